"""ObsPy's streams, and the miniSEED and SAC files that are read through it."""

import pickle
import sys
import warnings
from math import cos, radians, sin

import numpy as np
import pytest
from record_writers import knet, refusals_when_damaged, shaking, written

from rock3d import Ground, InputError, Record, Scene

X, Y, Z = (shaking(np.random.default_rng(seed), 300) / 100 for seed in range(3))
TIMES = 0.01 * np.arange(299)
MOTION = np.c_[X, Y, Z][:-1]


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


@pytest.fixture
def trace(obspy):
    def make(channel, values, start=0.0, kind=np.float32, **sac):
        header = {"channel": channel, "delta": 0.01, "starttime": obspy.UTCDateTime(1e9 + start)}
        return obspy.Trace(values.astype(kind), header | ({"sac": sac} if sac else {}))

    return make


@pytest.fixture
def saved(obspy, tmp_path):
    def save(kind, *traces, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.dat"
        obspy.Stream(traces).write(str(path), format=kind, **options)
        return path

    return save


def motion(*paths, **keys):
    return Ground(record=[{"file": it, "units": "m/s2", **keys} for it in paths]).acceleration(
        TIMES
    )


@pytest.mark.parametrize("order", "<>")
def test_miniseed_keeps_its_accelerometers_and_their_start_times(trace, saved, order):
    others = [trace("HHZ", X), trace("HDF", X)]
    traces = [trace("HNZ", Z), trace("HNN", Y[20:], 0.2), trace("HNE", X), *others]
    path = saved("MSEED", *traces, byteorder=order)
    assert motion(path)[21:] == pytest.approx(MOTION[21:], abs=1e-6)
    assert not motion(path)[:20, 1].any()
    with pytest.raises(InputError, match="names no unit"):
        Ground(record=path)


@pytest.mark.parametrize(
    ("kind", "options"), [("SAC", {}), ("SAC", {"byteorder": ">"}), ("SACXY", {})]
)
def test_sac_headers_orient_files_and_streams(obspy, trace, saved, kind, options):
    traces = [
        trace(code, X * sin(radians(it)) + Y * cos(radians(it)), cmpaz=it, cmpinc=90)
        for code, it in (("HN1", 147), ("HN2", 237))
    ]
    paths = [saved(kind, it, **options) for it in (*traces, trace("HN3", -Z, cmpinc=180))]
    assert motion(*paths) == pytest.approx(MOTION, abs=1e-5)
    stream = obspy.Stream([obspy.read(path, format=kind)[0] for path in paths])
    assert Ground.from_stream(stream, "m/s2").acceleration(TIMES) == pytest.approx(MOTION, abs=1e-5)


def test_a_stream_is_turned_by_its_labels(obspy, trace):
    stream = obspy.Stream([trace("180", -Y), trace("270", -X), trace("DWN", -Z)])
    assert Ground.from_stream(stream, "m/s2").acceleration(TIMES) == pytest.approx(MOTION, abs=1e-6)


def test_a_dip_written_as_the_inclination_does_not_swap_the_axes(trace, saved):
    dips = (("HNE", X, 0), ("HNN", Y, 0), ("HNZ", Z, -90))
    paths = [saved("SAC", trace(code, it, cmpaz=0, cmpinc=dip)) for code, it, dip in dips]
    assert motion(*paths) == pytest.approx(MOTION, abs=1e-6)
    assert "contradicts" in Record(file=paths[0], units="m/s2").warnings[0]


@pytest.mark.parametrize(("kind", "stored"), [("MSEED", np.int32), ("SAC", np.float32)])
def test_counts_need_a_scale(trace, saved, kind, stored):
    path = saved(kind, trace("HNE", np.round(1e5 * X), kind=stored))
    for keys in ({}, {"units": "m/s2"}, {"scale": 1e-5}):
        with pytest.raises(InputError, match="counts"):
            Record(file=path, **keys)
    record = Record(file=path, units="m/s2", scale=1e-5)
    assert record.series[1] == pytest.approx(X, abs=6e-6)
    assert "counts" in record.warnings[0]


def test_files_that_are_not_plain_acceleration(trace, saved):
    for path, message in (
        (saved("MSEED", trace("BHZ", X)), "not acceleration"),
        (saved("SAC", trace("HNE", X, idep=7)), "not acceleration"),
        (saved("SAC", trace("HN1", X, cmpinc=54.7)), "from the vertical"),
        (saved("MSEED", trace("HNE", X), trace("HNE", X, 10)), "gaps"),
    ):
        with pytest.raises(InputError, match=message):
            Record(file=path, units="m/s2")
    assert motion(saved("SAC", trace("BHE", X, idep=8)))[:, 0] == pytest.approx(X[:-1], abs=1e-6)


@pytest.mark.parametrize(("kind", "options"), [("MSEED", {"reclen": 512}), ("SAC", {})])
@pytest.mark.parametrize("lost", [4, 128, 256, 300])
def test_a_cut_off_file_is_reported(trace, saved, kind, options, lost):
    path = saved(kind, trace("HNE", X), **options)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match="cut off"):
        Record(file=path, units="m/s2")


@pytest.mark.parametrize(("kind", "name"), [("MSEED", "miniSEED"), ("SAC", "SAC")])
def test_without_obspy_the_format_is_named(trace, saved, monkeypatch, kind, name):
    path = saved(kind, trace("HNE", X))
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(InputError, match=f"a {name} file.*pip install obspy"):
        Record(file=path, units="m/s2")


def test_a_pickled_stream_is_never_loaded(trace, saved, monkeypatch):
    path, loaded = saved("PICKLE", trace("HNE", X)), []
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *given, **_: loaded.append(given))
    for start in (b"", b"000001D " + bytes(40)):
        path.write_bytes(start + path.read_bytes())
        with pytest.raises(InputError):
            Record(file=path, units="m/s2")
    assert not loaded


@pytest.mark.parametrize(
    ("kind", "stored", "options"),
    [
        ("MSEED", np.int32, {"reclen": 256}),
        ("MSEED", np.float32, {"reclen": 256}),
        ("SAC", np.float32, {}),
        ("SACXY", np.float32, {}),
    ],
)
def test_damage_gives_only_our_error(trace, saved, kind, stored, options):
    path = saved(kind, trace("HNE", 1e4 * X, kind=stored), **options)
    assert refusals_when_damaged(path, tries=200, units="m/s2", scale=1e-4) > 10


@pytest.mark.parametrize(("inclination", "sign"), [(0, 1), (180, -1), (-90, 1)])
@pytest.mark.parametrize("codes", [("HN1", "HN2", "HN3"), ("HN2", "HN3", "HN1"), "123"])
def test_the_inclination_decides_which_numbered_channel_is_vertical(
    obspy, trace, saved, codes, inclination, sign
):
    headers = ((sign * Z, 0, inclination), (Y, 0, 90), (X, 90, 90))
    traces = [
        trace(code, values, cmpaz=azimuth, cmpinc=angle)
        for code, (values, azimuth, angle) in zip(codes, headers, strict=True)
    ]
    paths = [saved("SAC", it) for it in traces]
    assert motion(*paths) == pytest.approx(MOTION, abs=1e-6)
    assert motion(*paths[::2]) == pytest.approx(MOTION * [1, 0, 1], abs=1e-6)
    ground = Ground.from_stream(obspy.Stream(traces), "m/s2")
    assert ground.acceleration(TIMES) == pytest.approx(MOTION, abs=1e-6)


def test_dips_of_numbered_channels_never_put_a_horizontal_on_z(obspy, trace, saved):
    dips = (("HN1", X, 0), ("HN2", Y, 0), ("HNZ", Z, -90))
    traces = [trace(code, it, cmpinc=dip) for code, it, dip in dips]
    ground = Ground.from_stream(obspy.Stream(traces), "m/s2")
    assert ground.acceleration(TIMES) == pytest.approx(MOTION, abs=1e-6)
    paths = [saved("SAC", it) for it in traces]
    with pytest.raises(InputError, match="cannot tell the axis"):
        motion(*paths)
    assert "taken as vertical" in Record(file=paths[0], units="m/s2").warnings[0]
    dips = (("HN1", Z, -90), ("HN2", Y, 0), ("HN3", X, 0))
    with pytest.raises(InputError, match="cannot tell the axis"):
        Ground.from_stream(obspy.Stream([trace(*it[:2], cmpinc=it[2]) for it in dips]), "m/s2")


def test_a_geophone_is_not_taken_as_an_accelerometer():
    trace = pytest.importorskip("obspy").Trace(np.sin(np.arange(100.0)), {"channel": "EPE"})
    with pytest.raises(InputError, match="EPE is not acceleration"):
        Ground.from_stream(trace, "m/s2")
