"""The agencies' formats: written and read again, damaged at random, and the real files."""

import random
import re
import warnings

import numpy as np
import pytest
from record_writers import WRITERS, csmip, esm, geonet, knet, peer, shaking, smc
from support import DATA, G, needs_data

from rock3d import Ground, InputError, Record, Scene, load_run, simulate
from scenes.command.record_info import record_info

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
EACH_WRITER = pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: writer.__name__)


def written(path, writer, seed=0, count=400, dt=0.01, labels=None, edit=str):
    rng = np.random.default_rng(seed)
    parts = {label: shaking(rng, count) for label in labels or WRITERS[writer]}
    path.write_text(edit("\n".join(writer(parts, dt)) + "\n"))
    return path, [values / 100 for values in parts.values()]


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
        assert record.warnings == ()


@pytest.mark.parametrize("writer", [peer, esm, knet, smc, csmip, geonet])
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


@pytest.mark.parametrize(("writer", "label"), [(peer, "DWN"), (smc, "down"), (csmip, "Down")])
def test_down_is_turned_up(tmp_path, writer, label):
    path, (values,) = written(tmp_path / "a", writer, labels=[label])
    ground = Ground(record=path)
    assert ground.z.series[1] == pytest.approx(-values, abs=6e-5)
    assert "labelled down" in ground.z.warnings[0]


def test_one_file_fills_three_axes_and_its_run_reopens_without_it(tmp_path):
    path, (first, up, second) = written(tmp_path / "a.V2", csmip)
    scene = Scene(block={"size": (1, 1, 3)}, ground={"record": path, "scale": 0.5}, duration=1)
    found = scene.ground.acceleration(0.01 * np.arange(399))
    assert found == pytest.approx(0.5 * np.c_[first, second, up][:-1], abs=1e-6)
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
    whole, rng, refused = path.read_bytes(), random.Random(1), 0
    scraps = [
        b"",
        b"\n",
        b"-",
        b",",
        b";",
        b"\t",
        b'"',
        b"#",
        b"nan",
        b"1e999",
        b"0",
        b"\xff",
        b"\0",
        b"9" * 30,
        b".",
        b"e",
        "²".encode(),
        b" ",
        b"1e-320",
        b"1e300",
    ]
    for _ in range(400):
        content = whole
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(1 + min(len(content), rng.choice([300, 1500, 10**6])))
            scrap = rng.choice([*scraps, content[at // 2 :][:60]])
            content = content[:at] + scrap + content[at + rng.choice([0, 1, 1, 8, 90, 10**6]) :]
        path.write_bytes(content)
        try:
            record = Record(file=path, component=1)
            assert np.isfinite(record.series).all() and record.warnings is not None
            Ground(record=path).duration  # noqa: B018
        except InputError as error:
            refused += 1
            assert len(str(error)) < 600
    assert 100 < refused < 400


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


@pytest.fixture
def obspy():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("obspy")


def test_an_obspy_stream_gives_what_the_files_do(tmp_path, obspy):
    paths = [
        written(tmp_path / label, knet, seed, labels=[label])[0]
        for seed, label in enumerate(("U-D", "N-S", "E-W"))
    ]
    stream = obspy.Stream([obspy.read(path)[0] for path in paths])
    ground, times = Ground.from_stream(stream, "m/s2", remove_offset=True), np.linspace(0, 3.9, 77)
    assert ground.acceleration(times) == pytest.approx(Ground(record=paths).acceleration(times))
    stream[0].stats.starttime += 0.5
    assert Ground.from_stream(stream, "m/s2").z.series[0][0] == 0.5
    for keys in ({"ground": stream}, {"ground": {"x": stream[0]}}, {"ground": {"record": stream}}):
        with pytest.raises(InputError, match="from_stream"):
            Scene(block={"size": (1, 1, 3)}, **keys)


def test_streams_that_are_not_plain_acceleration(obspy):
    stream = obspy.read()  # its example, from a seismometer
    with pytest.raises(InputError, match="keeps no unit"):
        Ground.from_stream(stream)
    with pytest.raises(InputError, match="EHZ is not acceleration"):
        Ground.from_stream(stream, "m/s2")
    assert Ground.from_stream(stream.copy().differentiate(), "m/s2").duration == pytest.approx(
        29.99
    )
    stream.remove_response(obspy.read_inventory(), output="ACC")
    assert np.array_equal(Ground.from_stream(stream, "m/s2").x.series[1], stream[2].data)
    with pytest.raises(InputError, match="gaps"):
        Ground.from_stream(stream + stream[:1], "m/s2")
