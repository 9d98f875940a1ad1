"""What a study varies, and how its samples are drawn."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats
from support import DATA, needs_data

import rock3d
import scenes
from rock3d import InputError, Scene, simulate
from rock3d.studies.plan import Plan
from rock3d.studies.sampling import draw

BASE = {"block": {"size": [0.1, 0.06, 0.4]}, "impact": {"law": "universal"}, "duration": 0.01}
PULSE = {"pulse": "sine", "amplitude": "0.5 g", "period": 0.4}


def scene(vary, base=BASE, **keys):
    return Scene(**base, study={"vary": vary, **keys})


def drawn(vary, **keys):
    return draw(Plan(scene(vary, **keys)))


@pytest.mark.parametrize("sampling", ["random", "latin-hypercube", "sobol"])
@pytest.mark.parametrize(
    ("variation", "distribution"),
    [
        ({"uniform": ["1 deg", "3 deg"]}, stats.uniform(math.radians(1), math.radians(2))),
        ({"loguniform": [0.01, 1]}, stats.loguniform(0.01, 1)),
        ({"triangular": [0, 1, 4]}, stats.triang(0.25, 0, 4)),
        ({"normal": [1, "2 rad"]}, stats.norm(1, 2)),
        ({"normal": [1, 2], "limits": [0, 2]}, stats.truncnorm(-0.5, 0.5, 1, 2)),
        ({"lognormal": ["90 deg", 0.3]}, stats.lognorm(0.3, scale=math.pi / 2)),
    ],
)
def test_each_distribution_is_the_one_named(sampling, variation, distribution):
    values = drawn({"start.yaw": variation}, samples=2048, sampling=sampling)[:, 0]
    assert stats.kstest(values, distribution.cdf).pvalue > 0.01


@pytest.mark.parametrize("sampling", ["latin-hypercube", "sobol"])
def test_every_combination_of_listed_values_gets_a_stratified_design_of_its_own(sampling):
    vary = {
        "ground.scale": [1, 2],
        "start.yaw": {"uniform": [0, 1]},
        "impact.tau": {"uniform": [0, 1]},
    }
    values = drawn(vary, draws=64, sampling=sampling)
    for cell in (values[0::2], values[1::2]):
        assert np.ptp(cell[:, 0]) == 0
        for column in cell[:, 1:].T:
            assert sorted((64 * column).astype(int)) == list(range(64))
        assert abs(np.corrcoef(cell[:, 1:].T)[0, 1]) < 0.35
    assert not np.allclose(np.sort(values[0::2, 1]), np.sort(values[1::2, 1]))


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_a_sample_depends_only_on_the_seed_and_its_index(sampling):
    vary = {"ground.scale": [1, 2, 3], "impact.lambda_lat": "theoretical"}
    few, many = (drawn(vary, samples=count, seed=7, sampling=sampling) for count in (2, 200))
    assert np.array_equal(few, many[:2])
    more = drawn(vary | {"start.yaw": {"normal": [0, 1]}}, samples=200, seed=7, sampling=sampling)
    assert np.array_equal(more[:, :2], many)
    assert not np.isin(drawn(vary, samples=200, seed=8, sampling=sampling)[:, 1], many).any()


def test_lists_and_grids_are_crossed_and_any_key_can_vary():
    vary = {
        "block.size.y": {"grid": ["50 mm", "200 mm", 3], "spacing": "log"},
        "ground": {"x": {"period": {"grid": [1, 0.25, 4], "spacing": "reciprocal"}}},
        "duration": [0.01, "20 ms"],
    }
    result = rock3d.study(scene(vary, BASE | {"ground": {"x": PULSE}}))
    table = result.samples
    assert list(table.columns[:5]) == [
        *("sample", "block.size.y", "ground.x.period", "scene.duration", "outcome")
    ]
    assert len(table) == len(table.drop_duplicates(list(table.columns[1:4]))) == 24
    assert set(table["block.size.y"]) == {0.05, 0.1, 0.2}
    assert set((1 / table["ground.x.period"]).round(9)) == {1, 2, 3, 4}
    last = result.scene_of(23)
    assert (last.block.size, last.ground.x.period, last.duration) == ((0.1, 0.2, 0.4), 0.25, 0.02)


def test_presets_set_the_law_and_yield_to_a_key_of_their_own():
    base = BASE | {"impact": {"law": "kalliontzis", "nu": 0.8, "material_factor": 0.9}}
    result = rock3d.study(scene({"impact.lambda_edge": [0.5], "impact": "empirical"}, base))
    table = result.samples
    assert set(table["impact.lambda_edge"]) == {0.5}
    assert 1 < table["impact.lambda_lon"].max() < 1.5
    assert -5 < table["impact.lambda_lat"].min() < -4
    assert (result.scene_of(0).impact.law, result.scene_of(0).impact.material_factor) == (
        "universal",
        0.9,
    )


def test_seeds_left_out_are_drawn_for_each_sample_and_given_ones_are_kept():
    rough = {"rough": {"height": "1 um", "correlation": "30 mm"}}
    base = BASE | {"block": BASE["block"] | {"imperfection": rough}}
    vary = {"impact": {"preset": "theoretical", "per": "impact"}}
    result = rock3d.study(scene(vary, base, samples=4))
    assert list(result.samples.columns[1:3]) == ["impact.seed", "block.imperfection.seed"]
    assert (result.samples.iloc[:, 1:3].nunique() == 4).all()
    assert result.scene_of(1).impact.to_dict()["lambda_lat"]["per"] == "impact"
    fixed = rock3d.study(result.scene.replace({"block.imperfection.seed": 5}))
    assert fixed.scene_of(3).block.imperfection.seed == 5


def test_a_scene_with_a_study_survives_json_and_pickling():
    vary = {
        "impact": {"values": [{"law": "housner"}, {"law": "ther-kollar"}], "labels": ["a", "b"]},
        "start.tilt": {"uniform": [0, "5 deg"]},
    }
    first = scene(vary, records=[{"name": "one", "x": PULSE}])
    assert Scene(**json.loads(json.dumps(first.to_dict()))).to_dict() == first.to_dict()
    assert pickle.loads(pickle.dumps(first)) == first
    assert list(first.replace({"study.vary.start.tilt": None}).study.vary) == ["impact"]


@pytest.fixture
def suite(tmp_path):
    (tmp_path / "data").mkdir()
    for name, peak in (("a.txt", 0.1), ("b.txt", 0.2), ("c.txt", 0.3)):
        (tmp_path / "data" / name).write_text(f"0 0\n0.1 {peak}\n0.3 {-peak}\n0.4 0\n")
    (tmp_path / "data" / "suite.csv").write_text(
        "Id;First;Second\n\n007;a.txt;b.txt\n8;c.txt;c.txt"
    )

    def load(text):
        (tmp_path / "s.toml").write_text(f"block.size = [1, 1, 4]\n[study]\n{text}")
        return scenes.load(tmp_path / "s.toml")

    return load


@pytest.mark.parametrize(
    ("text", "names", "peaks"),
    [
        (
            "records = { table = 'data/suite.csv', name = 'id', x = 'First', y = 'Second', "
            "units = 'g' }",
            ["007", "8"],
            [math.hypot(0.1, 0.2), math.hypot(0.3, 0.3)],
        ),
        ("records = { files = 'data/[ab].txt', units = 'g' }", ["a.txt", "b.txt"], [0.1, 0.2]),
        ("records = [{ x = { file = 'data/c.txt', units = 'g' } }]", ["c.txt"], [0.3]),
        ("vary.'ground.y' = [{ file = 'data/b.txt', units = 'g' }]", ["b.txt"], [0.2]),
    ],
)
def test_records_are_read_from_tables_patterns_and_lists(suite, text, names, peaks):
    table = rock3d.study(suite(text)).samples
    assert list(table.iloc[:, 1]) == names
    assert table.pga.to_numpy() == pytest.approx(9.81 * np.array(peaks))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("records = { table = 'data/suite.csv' }", "no column is headed x, y or z"),
        ("records = { table = 'data/suite.csv', x = 'Frist' }", "did you mean 'first'"),
        ("records = { table = 'data/suite.csv', x = 'First' }", "line 3: x: .*names no unit"),
        ("records = { files = '*.AT2' }", "no file matches"),
        ("records = ['absent.AT2']", "record 1: the file .* does not exist"),
        ("vary.'ground.x' = ['absent.AT2']", "absent.AT2 does not exist"),
    ],
)
def test_bad_suites_are_refused_on_reading(suite, text, message):
    with pytest.raises(InputError, match=message):
        suite(text)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"impact.lamda_lat": [1]}}, "did you mean 'lambda_lat'"),
        ({"vary": {"start.tilt": {"unifrom": [0, 1]}}}, "did you mean 'uniform'"),
        ({"vary": {"start.tilt": {"uniform": [0, "1 mm"]}}}, "'mm' is not a unit of angle"),
        ({"vary": {"start.tilt": {"uniform": [1, 0]}}}, "must increase"),
        ({"vary": {"start.tilt": {"uniform": [0, 1], "values": [1]}}}, "exactly one of"),
        ({"vary": {"start.tilt": {"loguniform": [0, 1]}}}, "must be positive"),
        ({"vary": {"start.tilt": {"normal": [0, 0.1], "limits": [5, 9]}}}, "leave nothing"),
        ({"vary": {"start.tilt": {"uniform": [0, 1], "per": "edge"}}}, "only the impact law"),
        ({"vary": {"start.tilt": {"values": [0, 1], "labels": ["a", "a"]}}}, "2 different names"),
        ({"vary": {"start.tilt": 0.1}}, "expected a list such as"),
        ({"vary": {"start.tilt": []}}, "one or more values"),
        ({"vary": {"block.size": {"uniform": [1, 2]}}}, "vary one item, as in block.size.0"),
        ({"vary": {"block.size.3": [1]}}, "not one of its items"),
        ({"vary": {"solver.max_steps": {"uniform": [1, 9]}}}, "use integers"),
        ({"vary": {"impact": "theoretic"}}, "did you mean 'theoretical'"),
        ({"vary": {"impact.tau": "empirical"}}, "a preset is for impact"),
        ({"vary": {"study.seed": [1]}}, "cannot vary itself"),
        ({"vary": {"impact.nu": [0.5]}}, "valid scene: impact: the universal law takes no nu"),
        ({"vary": {"start.tilt": [0.1]}, "samples": 2, "draws": 2}, "not both"),
        ({"vary": {"start.tilt": [0.1]}, "compare": "start.tlit"}, "did you mean 'start.tilt'"),
        ({"vary": {"start.yaw": {"grid": [0, 1, 10**5]}}, "draws": 1000}, "over the limit"),
        ({"vary": {"start.yaw": [0, 1]}, "sampling": "saltelli", "samples": 100}, "3 samples a"),
        ({"vary": {"ground.x": [PULSE]}, "records": [{"x": PULSE}]}, "cannot be varied too"),
        ({"records": [{"name": "a", "x": PULSE}] * 2}, "2 records are named 'a'"),
        ({"vary": {"impact": "theoretical", "impact.law": ["housner"]}}, "cannot be varied too"),
        ({"vary": {"impact.law": ["universal", "chatzis"]}}, "with impact.law = chatzis is a"),
        ({"vary": {"block.size.x": [1], "block.size.0": [2]}}, "is the same key as"),
        ({"vary": {"start.tilt": [0.1, 0.1]}}, "lists a value twice"),
        ({"samples": 10}, "nothing varies"),
    ],
)
def test_bad_studies_get_a_clear_error(keys, message):
    with pytest.raises(InputError, match=message):
        rock3d.study(Scene(**BASE, study=keys))


def test_peaks_match_closed_forms_and_ignore_direction_and_axes():
    vary = {"ground.azimuth": [0, 1], "ground.axes": ["x", "xyz"], "ground.scale": [-2]}
    ground = {"x": PULSE, "y": PULSE, "z": PULSE}
    table = rock3d.study(scene(vary, BASE | {"ground": ground})).samples
    assert table.pga.to_numpy() == pytest.approx(math.sqrt(2) * 9.81)
    assert table.pgv.to_numpy() == pytest.approx(math.sqrt(2) * 9.81 * 0.4 / math.pi)


def test_planar_axes_keep_the_part_of_the_turned_shaking_that_is_along_x():
    ground = {"x": PULSE, "z": PULSE, "azimuth": "60 deg", "axes": "x"}
    turned = Scene(block=BASE["block"], ground=ground | {"scale": 2})
    assert turned.ground.acceleration(0.1)[0] == pytest.approx([0.5 * 9.81, 0, 0])
    assert simulate(turned).opmf == 0


def test_planar_and_spatial_shaking_share_their_draws_and_count_once_together():
    vary = {"ground.scale": [1, 2], "ground.axes": ["x", "xyz"], "impact.tau": [0, 0.1]}
    result = rock3d.study(scene(vary | {"start.yaw": {"uniform": [0, 1]}}, draws=5))
    planar, spatial = (rows for _, rows in result.samples.groupby("ground.axes", observed=True))
    assert list(planar["start.yaw"]) == list(spatial["start.yaw"])
    assert planar["start.yaw"].nunique() == 20
    assert result.probability([]).high[0] == result.probability().high[0]


@needs_data
def test_the_far_field_suite_has_the_peaks_of_its_own_table():
    table = DATA / "records" / "far_field" / "MetaData.txt"
    records = {"table": table, "name": "RSN", "x": "AccelXfile", "units": "g"}
    found = rock3d.study(Scene(**BASE, study={"records": records})).samples
    listed = np.loadtxt(table, delimiter=",", skiprows=1, usecols=3)
    assert found.pga.to_numpy() / 9.81 == pytest.approx(listed, rel=1e-3)


def test_a_changed_distribution_is_read_again():
    law = {"law": "universal", "lambda_lat": {"uniform": [-1, 1], "per": "impact"}}
    scene = Scene(
        block={"size": (1, 1, 4)}, impact=law, study={"vary": {"gravity": {"uniform": [9, 10]}}}
    )
    for bad in (0, [], {}):
        with pytest.raises(InputError, match=r"expected \[low, high\]"):
            scene.replace({"impact.lambda_lat.uniform": bad})
    narrower = scene.replace(
        {"impact.lambda_lat.uniform": [0, 0.5], "study.vary.gravity.uniform": ["1 g", "2 g"]}
    )
    assert narrower.impact.lambda_lat.uniform == (0, 0.5)
    assert narrower.study.vary["gravity"].uniform == (9.81, 19.62)
