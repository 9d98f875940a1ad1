"""The agencies' formats: written and read again, damaged at random, and the real files."""

import random
import re
from functools import partial

import numpy as np
import pytest
from record_writers import (
    WRITERS,
    cosmos,
    csmip,
    csmip_v1,
    esm,
    geonet,
    knet,
    old_csmip,
    peer,
    refusals_when_damaged,
    smc,
    written,
)
from support import DATA, G, needs_data

from rock3d import Ground, InputError, Record, Scene, load_run, simulate
from rock3d.ground.orientation import stated_bearing
from rock3d.scene.record import component_of, records_in
from scenes.command.record_info import record_info

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
EACH_WRITER = pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: writer.__name__)


@EACH_WRITER
@pytest.mark.parametrize("seed", range(8))
def test_written_and_read_again_under_any_name_and_encoding(tmp_path, writer, seed):
    choose = random.Random(seed).choice
    count, dt = choose(range(30, 500)), choose([0.005, 0.01, 0.02])
    path = tmp_path / choose(["a.AT2", "a.csv", "a.V2", "a"])
    _, expected = written(path, writer, seed, count, dt)
    ending, last = choose(["\n", "\r\n", "\r\r\n", "\r"]), choose(["", "\n", "\n\n\n", "\n\x1a"])
    path.write_bytes((path.read_text()[:-1] + last).replace("\n", ending).encode(choose(ENCODINGS)))
    for number, values in enumerate(expected, 1):
        record = Record(file=path, component=number)
        assert (record.series[0] == np.arange(count) * dt).all()
        assert record.series[1] == pytest.approx(values, abs=6e-5)
        assert len(record.warnings) == (writer is csmip_v1)


@pytest.mark.parametrize(
    "writer", [peer, esm, knet, smc, csmip, old_csmip, csmip_v1, cosmos, geonet]
)
def test_a_cut_off_file_is_reported(tmp_path, writer):
    path, expected = written(tmp_path / "a", writer)
    whole = path.read_bytes()
    for length in range(len(whole) // 2, len(whole) - 70, 97):
        path.write_bytes(whole[:length])
        try:
            record = Record(file=path, component=1)
        except InputError as error:
            assert re.search("cut off|not a finite number", str(error))
        else:  # cut between two components
            assert len(expected) > 1
            assert record.series[1] == pytest.approx(expected[0], abs=6e-5)


@pytest.mark.parametrize("cut", [2, 3, 4, 5, 8])
def test_a_file_cut_within_its_last_number_is_reported(tmp_path, cut):
    path, _ = written(tmp_path / "a", peer, edit=lambda text: text[:-cut])
    with pytest.raises(InputError, match="cut off"):
        Record(file=path)


@pytest.mark.parametrize(
    ("writer", "old", "new"),
    [
        (peer, "ACCELERATION TIME SERIES IN UNITS OF G", "VELOCITY TIME SERIES IN UNITS OF CM/S"),
        (peer, "ACCELERATION TIME SERIES IN UNITS OF G", "DISPLACEMENT TIME HISTORY"),
        (peer, "ACCELERATION TIME SERIES IN UNITS OF G", "TIME SERIES IN UNITS OF CM/SEC"),
        (esm, "TYPE: ACCELERATION", "TYPE: VELOCITY"),
        (esm, "TYPE: ACCELERATION", "TYPE: ACCELERATION RESPONSE SPECTRUM"),
        (esm, "cm/s^2", "cm/s"),
        (cosmos, "cceleration", "cceleration response spectra"),
        (cosmos, "acceleration pts", "velocity pts"),
        (cosmos, "cm/sec2(04)", "cm/sec(05)"),
        (smc, "2 CORRECTED ACCELEROGRAM", "3 VELOCITY"),
        (smc, "2 CORRECTED ACCELEROGRAM", "4 DISPLACEMENT"),
    ],
)
def test_other_quantities_are_refused_whatever_unit_is_claimed(tmp_path, writer, old, new):
    path, _ = written(tmp_path / "a.AT2", writer, edit=lambda text: text.replace(old, new))
    with pytest.raises(InputError, match="use the acceleration file"):
        Record(file=path, units="cm/s2")


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "Downloaded 2020\n\nscale 1.0\n" + text,
        lambda text: text.replace("DT=", "dt="),
        lambda text: text.replace("SEC,", "SEC,  4 POLE @ 0.10 Hz, LP=40.0"),
        lambda text: text.replace(
            "SERIES IN UNITS OF G", "HISTORY IN UNITS OF G. FILTER: HP=0.1 Hz"
        ),
        lambda text: text.replace("SEC,", "SEC\nFiltered from 0.1 to 40 Hz"),
        lambda text: re.sub("NPTS.*", "  401   0.01000   NPTS, DT", text),
        lambda text: text + "*** End of Data ***\n",
        lambda text: text[:-1] + "  0.0000000E+00" * 4,
        lambda text: re.sub(r"(\d)E([-+])", r"\1D\2", text),
        lambda text: re.sub(r"(E[-+]\d\d) +-", r"\1-", text),
        lambda text: text.replace("Nowhere", "Displacement Ridge"),
    ],
)
def test_at2_as_it_comes(tmp_path, edit):
    clean = Record(file=written(tmp_path / "clean", peer, count=401)[0])
    record = Record(file=written(tmp_path / "other", peer, count=401, edit=edit)[0])
    assert np.array_equal(record.series, clean.series)
    assert record.warnings == ()


@pytest.mark.parametrize(
    ("writer", "label"),
    [(peer, "DWN"), (smc, "down"), (csmip, "Down"), (old_csmip, "DOWN"), (cosmos, "Down")],
)
def test_down_is_turned_up(tmp_path, writer, label):
    path, (values,) = written(tmp_path / "a", writer, labels=[label])
    ground = Ground(record=path)
    assert ground.z.series[1] == pytest.approx(-values, abs=6e-5)
    assert "labelled down" in ground.z.warnings[0]


@pytest.mark.parametrize(
    ("title", "label"),
    [
        ("Quake, 1/1/2000, Nowhere, N, (ABC)", "N"),
        ("QUAKE 01/01/00, NOWHERE, DWN, (ABC)", "DWN"),
        ("QUAKE 01/01/00 1200, NOWHERE, 090 (ABC STATION 12, ROOF)", "090"),
        ("Quake, 1/1/2000, Nowhere, V, ABC", "V"),
        ("Quake, 1/1/2000, Nowhere, UP ABC", "UP"),
        ("Quake, 1/1/2000, Nowhere, 270 - ABC STATION 5", "270"),
        ("Quake, 1/1/2000, Nowhere, LA (left abutment), 164", "164"),
        ("Quake, 1/1/2000, Nowhere, Vertical,", "Vertical"),
        ("Quake, 1/1/2000, Nowhere, component 147 deg", "147"),
        ("Quake, 1/1/2000, Nowhere, XXX", "XXX"),
        ("Quake, 1/1/2000, N PALM", ""),
        ("Quake, 1/1/2000, East Nowhere", ""),
    ],
)
def test_an_at2_label_is_found_whatever_follows_it(tmp_path, title, label):
    def retitled(text):
        return re.sub("Invented-01.*", title, text)

    path, (values,) = written(tmp_path / "a", peer, edit=retitled)
    assert record_info(path, {})["components"][0]["name"] == label
    assert Record(file=path).series[1] == pytest.approx(
        values * (1 - 2 * (label == "DWN")), abs=6e-5
    )


def test_three_files_whose_labels_name_the_agency(tmp_path):
    (up, (z,)), (north, (y,)), (east, (x,)) = (
        written(tmp_path / label, peer, seed, labels=[f"{label}, (ABC)"])
        for seed, label in enumerate("VNE")
    )
    found = Ground(record=[up, north, east]).acceleration(0.01 * np.arange(399))
    assert found == pytest.approx(np.c_[x, y, z][:-1], abs=1e-6)
    run = simulate(Scene(block={"size": (1, 1, 3)}, ground={"x": up}, duration=0.1))
    assert any("labelled V, but is used along x" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    "pad",
    [
        lambda text: "".join(line.ljust(90, "\0") + "\n" for line in text.splitlines()),
        lambda text: text + "\0" * 300 + "\r\n" + "\0" * 99,
        lambda text: text.replace("*", "*\0\0 1989\0").replace("| 2 lines", "| 2\0lines"),
    ],
)
@pytest.mark.parametrize("writer", [smc, old_csmip, cosmos])
def test_nul_bytes_as_padding(tmp_path, writer, pad):
    path, (values, *_) = written(tmp_path / "a", writer, edit=pad)
    assert Record(file=path, component=1).series[1] == pytest.approx(values, abs=6e-5)


@pytest.mark.parametrize("writer", [old_csmip, csmip_v1, cosmos])
def test_no_break_spaces(tmp_path, writer):
    path, (values, *_) = written(tmp_path / "a", writer)
    path.write_bytes(path.read_bytes().replace(b" ", "\xa0".encode()))
    assert Record(file=path, component=1).series[1] == pytest.approx(values, abs=6e-5)


def test_a_nul_byte_in_place_of_a_sign_is_damage(tmp_path):
    path, _ = written(tmp_path / "a", smc, edit=lambda text: re.sub(r"(E\+2)-", "\\1\0", text))
    with pytest.raises(InputError, match="not a finite number"):
        Record(file=path)


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"form": (1, "%15.6e", "1E15.6")}, 1),
        ({"form": (5, "%13.6E", "1P5E13.6")}, 1),
        ({"unit": ("g", 2), "form": (8, "%10.5f", "8f10.5")}, 981),
        ({"unit": ("in/sec2", 7)}, 2.54),
        ({"unit": ("gal", 10)}, 1),
        ({"unit": ("mg", 11)}, 0.981),
        ({"unit": ("micro g", 12)}, 0.000981),
        ({"has_velocity": True}, 1),
    ],
)
def test_cosmos_follows_its_format_lines_and_unit_codes(tmp_path, keys, factor):
    path, expected = written(tmp_path / "a", partial(cosmos, **keys), labels=WRITERS[cosmos])
    found = [record.series for record in records_in(path)]
    assert [times[1] for times, _ in found] == [0.01] * 3  # not the recorder's step
    assert np.array(found)[:, 1] / factor == pytest.approx(np.array(expected), abs=6e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unit": ("counts", 50)}, "raw counts"),
        ({"unit": ("sec & g", 3)}, "unevenly spaced"),
        ({"unit": ("g", 4)}, "not one unit"),
        ({"unit": ("psi", 60)}, "not one unit"),
        ({"real": {62: 0.01}}, "step in milliseconds"),
        ({"real": {62: -999}}, "set dt"),
        ({"whole": {2: 10}}, "use the acceleration file"),
        ({"whole": {54: 45}}, "labelled Up, but has the azimuth 45"),
    ],
)
def test_cosmos_files_that_are_refused(tmp_path, keys, message):
    path, _ = written(tmp_path / "a", partial(cosmos, **keys), labels=["Up"])
    with pytest.raises(InputError, match=message):
        Record(file=path)


@pytest.mark.parametrize(
    ("label", "azimuth", "code", "expected"),
    [
        ("90 Deg", -999, "", (1, 0, 0)),
        ("Other", 270, "HN1", (-1, 0, 0)),
        ("Other", 0, "BNZ", (0, 0, 1)),
        ("Up", 360, "", (0, 0, 1)),
        ("Other", 0, "HNN", (0, 1, 0)),
        ("Other", -999, "HNE", (1, 0, 0)),
        ("Other", 401, "HNZ", (0, 0, -1)),
        ("1 Deg", 1, "", (np.sin(np.radians(1)), np.cos(np.radians(1)), 0)),
    ],
)
def test_cosmos_orientation(tmp_path, label, azimuth, code, expected):
    writer = partial(cosmos, whole={54: azimuth}, code=code)
    path, (values,) = written(tmp_path / "a", writer, labels=[label])
    bearing = stated_bearing(component_of(Record(file=path)))  # a lone one is turned if asked
    record = {"file": path, "bearing": None if bearing is None else np.radians(bearing)}
    found = Ground(record=record).acceleration(0.01 * np.arange(399))
    assert found == pytest.approx(np.outer(values[:-1], expected), abs=1e-6)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"* VOL1DS FILE: 1\nInvented\nCOMP L1\n1 2\n3 4\n", "BHRC"),
        (b"Invented\nUNIVERSIDAD DE CHILE - RENADIC\n1 2\n3 4\n", "RENADIC"),
        (b"FILE 1 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I\n1 2\n3 4\n", "USC"),
        (b"UNCORRECTED ACCELEROGRAM DATA\nCHAN  1:  90 DEG\n1 2\n3 4\n", "CSMIP V1"),
        (b"RESPONSE AND FOURIER AMPLITUDE SPECTRA\n1 2\n3 4\n", "CSMIP"),
        (b"ARCHIVO ESTANDAR DE ACELERACION:\n", "ASA"),
        (b"WID2 2000/01/01\nDAT2\n1 2\n", "GSE"),
        (b"KMI\x01\0\0", "Kinemetrics"),
        (b"MS\x03\0\0", "miniSEED 3"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        (b"MATLAB 5.0 MAT-file\0\0a", "MATLAB"),
        (b"\x80\x04\x95\0\0a", "pickle"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7-Zip"),
        (b"%PDF-1.4\n1 0\n", "PDF"),
    ],
)
def test_an_unread_format_is_named(tmp_path, content, name):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=name):
        Record(file=tmp_path / "a", units="g")


def test_one_file_fills_three_axes_and_its_run_reopens_without_it(tmp_path):
    path, (first, up, second) = written(tmp_path / "a.V2", csmip)
    scene = Scene(block={"size": (1, 1, 3)}, ground={"record": path, "scale": 0.5}, duration=1)
    found = scene.ground.acceleration(0.01 * np.arange(399))
    assert found == pytest.approx(0.5 * np.c_[second, first, up][:-1], abs=1e-6)
    assert Record(file=path, component="UP").series[1] == pytest.approx(up, abs=1e-6)
    assert Scene(**scene.to_dict()).ground.z.component == 2
    simulate(scene).save(tmp_path / "run")
    with pytest.raises(InputError, match=r"1 \(360\), 2 \(Up\), 3 \(90\); set component"):
        Ground(x=path)
    with pytest.raises(InputError, match="also given by record"):
        Ground(record=path, x={"seed": 1, "peak": 1})
    path.unlink()
    assert load_run(tmp_path / "run").scene == scene


def test_files_are_sorted_by_their_labels_and_may_differ_in_step_and_length(tmp_path):
    up, north, east = (
        written(tmp_path / label, esm, count=count, dt=dt, labels=[label])[0]
        for label, count, dt in (("HNZ", 100, 0.02), ("HNN", 300, 0.005), ("HNE", 50, 0.01))
    )
    ground = Ground(record=[up, north, east])
    assert [part.file.path for part in (ground.x, ground.y, ground.z)] == [east, north, up]
    assert ground.replace({"record": north}).x is None
    run = simulate(Scene(block={"size": (1, 1, 3)}, ground={"x": up}, duration=0.1))
    assert any("labelled HNZ, but is used along x" in warning for warning in run.warnings)
    with pytest.raises(InputError, match="cannot tell the axis"):
        Ground(record=[up, up])


@EACH_WRITER
def test_damage_gives_only_our_error(tmp_path, writer):
    path, _ = written(tmp_path / "a", writer, count=40)
    assert 100 < refusals_when_damaged(path) < 400


def test_a_header_that_promises_too_much_is_refused_unread(tmp_path):
    path, _ = written(tmp_path / "a", peer, edit=lambda text: text.replace("    400", "900000000"))
    with pytest.raises(InputError, match="over the limit of 20,000,000"):
        Record(file=path)


@needs_data
@pytest.mark.parametrize(
    ("pattern", "keys", "samples", "dt", "peaks", "unit"),
    [
        ("RSN6_*", {}, [5378, 5372, 5346], 0.01, [0.178137, 0.280795, 0.210743], G),
        ("RSN77_*", {}, [4172] * 3, 0.01, [1.21904, 1.23832, 0.68743], G),
        ("elcentro_chopra.csv", {}, [1560], 0.02, [0.31882], G),
        ("NIS090.AT2", {}, [4096], 0.01, [0.502749], G),
        ("elcentro.dat", {}, [1560], 0.02, [0.31882], G),
        ("elcentro_S00E*", {"units": "gal", "dt": 0.02}, [2688], 0.02, [341.705], 0.01),
        ("test_motion*", {"units": "m/s2"}, [4684], 0.01, [1.41], 1),
        ("HL.DLFA*", {}, [13876] * 3, 0.005, [0.227973, 0.190172, 0.208807], 0.01),
        ("AOM005*", {}, [9500] * 3, 0.01, [29.070, 28.821, 11.817], 0.01),
        ("0111?.smc", {}, [6001, 6002, 6004], 0.005, [104.41, 48.347, 70.437], 0.01),
        ("CE58667.V2", {}, [7500] * 3, 0.01, [27.1136, 11.2437, 26.4113], 0.01),
        ("*.V2A", {}, [8192] * 3, 0.02, [9733.1, 7966.4, 18021.9], 0.001),
    ],
)
def test_real_records(pattern, keys, samples, dt, peaks, unit):
    paths = sorted((DATA / "records").glob(pattern))
    parts = [part for path in paths for part in record_info(path, keys)["components"]]
    assert [(part["samples"], part["dt"]) for part in parts] == [(count, dt) for count in samples]
    assert [part["peak"] / unit for part in parts] == pytest.approx(peaks, rel=3e-5)
    if len(parts) == 3:
        ground = Ground(record=paths)
        assert ground.x and ground.y and ground.z


@needs_data
def test_the_far_field_set_has_the_peaks_of_its_table():
    folder = DATA / "records" / "far_field"
    for row in (folder / "MetaData.txt").read_text().split()[1:]:
        _, *names, peak_x, peak_y, _, _ = row.split(",")
        for name, peak in zip(names, (peak_x, peak_y), strict=True):
            values = Record(file=folder / name, units="g").series[1]
            assert np.abs(values).max() / G == pytest.approx(float(peak), rel=1e-4)
