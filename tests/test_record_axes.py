"""Labelled components are turned to x east and y north, and every output says how."""

import json
import tomllib
from math import cos, radians, sin

import numpy as np
import pytest
import tomli_w
from record_writers import cosmos, csmip, esm, geonet, peer, smc, table
from typer.testing import CliRunner

from rock3d import Ground, InputError, Record, Scene, load_run, simulate
from scenes.command.main import app_for
from scenes.command.record_info import record_info

TIMES = 0.02 * np.arange(50)
EAST, NORTH = 100 * np.sin(2 * np.pi * TIMES), 400 * np.sin(np.pi * TIMES)  # cm/s²
MOTION = np.c_[EAST, NORTH, 0 * EAST][:-1] / 100
BLOCK = {"size": (0.2, 0.6, 1.0)}


def sensed(bearing):
    """What a sensor that points this many degrees clockwise from north records."""
    return EAST * sin(radians(bearing)) + NORTH * cos(radians(bearing))


def save(path, writer, parts, dt=0.02):
    path.write_text("\n".join(writer(parts, dt)) + "\n")
    return path


@pytest.fixture
def files(tmp_path):
    def write(bearings, writer=peer):
        return [
            save(tmp_path / f"{number}.rec", writer, {label: sensed(bearing)})
            for number, (label, bearing) in enumerate(bearings.items())
        ]

    return write


def motion(**keys):
    return Ground(**keys).acceleration(TIMES[:-1])


def run_of(**ground):
    return simulate(Scene(block=BLOCK, ground=ground))


PAIRS = [
    {"N": 0, "E": 90},
    {"360": 0, "090": 90},
    {"000": 0, "90": 90},
    {"180": 180, "270": 270},
    {"N": 0, "W": 270},
    {"South": 180, "East": 90},
    {"NS": 0, "EW": 90},
    {"N-S": 0, "WE": 90},
    {"HNN": 0, "HLE": 90},
    {"147": 147, "237": 237},
    {"147": 147, "057": 57},
    {"9": 9, "279": 279},
    {"045": 45, "135": 135},
    {"NE": 45, "NW": 315},
    {"N28W": 332, "S62W": 242},
    {"S00E": 180, "N90E": 90},
    {"S69E": 111, "N21E": 21},
    {"022.5": 22.5, "112.5": 112.5},
]


@pytest.mark.parametrize("pair", PAIRS, ids="/".join)
@pytest.mark.parametrize("order", [1, -1])
def test_any_labelled_pair_gives_the_same_motion(files, pair, order):
    assert motion(record=files(pair)[::order]) == pytest.approx(MOTION, abs=1e-6)


@pytest.mark.parametrize("pair", PAIRS[1:5] + PAIRS[9:11], ids="/".join)
def test_the_verdict_does_not_depend_on_the_labels(files, pair):
    north, east = files(PAIRS[0])
    expected = run_of(x=east, y=north)
    assert (expected.outcome, run_of(x=north, y=east).outcome) == ("rest", "overturned")
    run = run_of(record=files(pair))
    assert run.outcome == "rest"
    assert run.peak_tilt == pytest.approx(expected.peak_tilt, rel=1e-4)


@pytest.mark.parametrize(
    ("writer", "pair"),
    [
        (csmip, {"5 Deg": 5, "275 Deg": 275}),
        (cosmos, {"340 Deg": 340, "70 Deg": 70}),
        (geonet, {"N28W": 332, "S62W": 242}),
        (table, {"acc 180": 180, "acc 270": 270}),
        (table, {"ELC180": 180, "ELC270": 270}),
        (table, {"acc_W": 270, "acc_S": 180}),
        (table, {"roof W": 270, "roof N": 0}),
        (table, {"N 28 W": 332, "S 62 W": 242}),
    ],
)
def test_pairs_within_one_file(tmp_path, writer, pair):
    path = save(tmp_path / "a", writer, {label: sensed(it) for label, it in pair.items()})
    assert motion(record=path) == pytest.approx(MOTION, abs=1e-5)


def test_the_azimuth_of_an_smc_header(files):
    assert motion(record=files({"3": 3, "93": 93}, smc)) == pytest.approx(MOTION, abs=1e-4)


def test_an_oblique_pair_may_differ_in_step_length_and_start(tmp_path):
    first = save(tmp_path / "a", peer, {"147": sensed(147)})
    second = save(tmp_path / "b", peer, {"237": sensed(237)[:20]}, dt=0.013)
    times = np.linspace(0.001, 1.1, 777)
    a = np.interp(times, TIMES, sensed(147), 0, 0)
    b = np.interp(times, 0.1 + 0.013 * np.arange(20), sensed(237)[:20], 0, 0)
    found = 100 * Ground(record=[first, {"file": second, "start": 0.1}]).acceleration(times)
    for bearing, expected in ((147, a), (237, b)):
        along = found @ (sin(radians(bearing)), cos(radians(bearing)), 0)
        assert along == pytest.approx(expected, abs=1e-4)


def test_files_keep_the_start_times_of_their_headers(tmp_path):
    def starting(name, label, time):
        path = save(tmp_path / name, esm, {label: NORTH})
        stamp = f"DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: {time}\nNDATA"
        path.write_text(path.read_text().replace("NDATA", stamp))
        return path

    east, north = (
        starting("e", "HNE", "19991231_235959.900"),
        starting("n", "HNN", "20000101_000000.1"),
    )
    found = motion(record=[east, north])
    assert found[10:, 1] == pytest.approx(found[:-10, 0], abs=1e-6)
    assert any("0.2 s apart" in warning for warning in run_of(x=east, y=north).warnings)
    run = run_of(record=[east, starting("n", "HNN", "20000102_000000")])
    assert any("of one earthquake" in warning for warning in run.warnings)


def test_a_skew_pair_is_solved_with_a_warning_and_a_parallel_one_is_refused(files):
    paths = files({"010": 10, "085": 85})
    assert motion(record=paths) == pytest.approx(MOTION, abs=1e-6)
    assert any("not at right angles" in warning for warning in run_of(record=paths).warnings)
    for pair in ({"090": 90, "270": 270}, {"N": 0, "020": 20}):
        with pytest.raises(InputError, match="cannot tell the axis"):
            Ground(record=files(pair))


@pytest.mark.parametrize(("label", "bearing"), [("N", 0), ("S", 180), ("W", 270)])
def test_a_lone_component_acts_along_its_label(files, label, bearing):
    (path,) = files({label: bearing})
    way = (sin(radians(bearing)), cos(radians(bearing)), 0)
    assert motion(record=path) == pytest.approx(np.outer(sensed(bearing)[:-1] / 100, way), abs=1e-6)
    warnings = run_of(record=path, axes="xz").warnings
    assert any("does not point along x" in warning for warning in warnings) == (label != "W")


@pytest.mark.parametrize("bearing", [360, 180, 270, 147])
def test_a_lone_azimuth_stays_along_x_as_released_and_says_so(files, bearing):
    (path,) = files({str(bearing): bearing})
    assert motion(record=path) == pytest.approx(motion(x=path))
    assert any("the only horizontal" in warning for warning in run_of(record=path).warnings)
    way = (sin(radians(bearing)), cos(radians(bearing)), 0)
    turned = motion(record={"file": path, "bearing": f"{bearing} deg"})
    assert turned == pytest.approx(np.outer(sensed(bearing)[:-1] / 100, way), abs=1e-6)


@pytest.mark.parametrize(
    "labels", [("L", "T"), ("H1", "H2"), ("1", "2"), ("FN", "FP"), ("HN1", "HN2"), ("01", "02")]
)
def test_labels_without_an_azimuth_go_in_their_order_and_that_is_said(files, labels):
    paths = files(dict(zip(labels, (90, 0), strict=True)))
    assert motion(record=paths) == pytest.approx(MOTION, abs=1e-6)
    notes = [row["note"] for row in run_of(record=paths).summary()["mapping"]]
    assert notes == [f"gives no azimuth, so it was taken to point along +{axis}" for axis in "xy"]


def test_a_bearing_in_the_scene_orients_an_unlabelled_pair(files):
    first, second = files({"H1": 200, "H2": 110})
    pair = [{"file": first, "bearing": "200 deg"}, {"file": second, "bearing": "110 deg"}]
    assert motion(record=pair) == pytest.approx(MOTION, abs=1e-6)
    assert motion(record=[pair[0], second]) == pytest.approx(MOTION, abs=1e-6)
    assert motion(x=pair[0], y=pair[1]) == pytest.approx(MOTION, abs=1e-6)
    for keys, message in (
        ({"x": {"file": first, "bearing": 200}}, "for degrees write"),
        ({"z": pair[0]}, "a vertical has no bearing"),
        ({"x": pair[0], "y": pair[0]}, "from a right angle"),
    ):
        with pytest.raises(InputError, match=message):
            Ground(**keys)


@pytest.mark.parametrize("heading", ["u", "acc 2", "sensor 12", "acc_m_s_2", "test 147"])
def test_a_heading_that_only_looks_like_a_direction_stays_along_x(tmp_path, heading):
    path = save(tmp_path / "a", table, {heading: EAST})
    assert motion(record=path) == pytest.approx(MOTION * (1, 0, 0), abs=1e-6)


def test_x_and_y_stay_as_given(files):
    x, y = files({"180": 90, "270": 0})
    assert motion(x=x, y=y) == pytest.approx(MOTION, abs=1e-6)
    assert "used as given" in run_of(x=x, y=y).summary()["mapping"][0]["note"]


def test_scale_azimuth_and_axes_act_on_the_turned_motion(files):
    found = motion(record=files(PAIRS[9]), scale=2, azimuth="90 deg", axes="x")
    assert found == pytest.approx(-2 * MOTION[:, [1, 2, 2]], abs=1e-6)


def test_stored_scenes_reproduce_the_mapping(files, tmp_path):
    paths = files(PAIRS[9])
    run = run_of(record=paths)
    run.save(tmp_path / "run")
    expected = run.scene.ground.acceleration(TIMES)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    for keys in (summary["scene"], tomllib.loads(tomli_w.dumps(run.scene.to_dict()))):
        assert np.array_equal(Scene(**keys).ground.acceleration(TIMES), expected)
    for path in paths:
        path.unlink()
    assert load_run(tmp_path / "run").summary() == summary


def test_a_suite_entry_is_turned(files):
    study = {"records": [{"record": files(PAIRS[9])}]}
    (quake,) = Scene(block=BLOCK, study=study).study.records
    assert motion(x=quake.x, y=quake.y) == pytest.approx(MOTION, abs=1e-6)


def test_the_commands_report_the_mapping(tmp_path):
    parts = {"150 Deg": sensed(150), "Down": 0 * EAST, "240 Deg": sensed(240)}
    path, scene = save(tmp_path / "a.V2", csmip, parts), tmp_path / "scene.toml"
    scene.write_text(tomli_w.dumps({"block": BLOCK, "ground": {"record": "a.V2"}}))
    mapping = record_info(path, {})["mapping"]
    assert mapping == run_of(record=path).summary()["mapping"]
    half = 0.75**0.5
    assert [row["label"] for row in mapping] == ["240", "150", "Down"]
    assert np.array([[row[axis] for axis in "xyz"] for row in mapping]) == pytest.approx(
        np.array([[-half, -0.5, 0], [0.5, -half, 0], [0, 0, -1]])
    )
    for command in (["info", path], ["run", scene, "--no-pictures", "--out", tmp_path / "run"]):
        text = CliRunner().invoke(app_for(command[0]), list(map(str, command))).stdout
        assert "- 0.866 * [240] of a.V2 + 0.5 * [150] of a.V2" in text
    assert Record(file=path, component=1).bearing is None
