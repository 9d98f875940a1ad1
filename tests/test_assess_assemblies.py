"""Studies and assessments of scenes with fixed blocks, tethers and slopes."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh
from support import G

import rock3d
import scenes
import viewers
from rock3d import InputError, Scene
from rock3d.assessing.design import designs_of
from scenes.command.assess import assess as assess_command

CABINET = {"name": "cabinet", "size": (0.4, 0.9, 2.0), "mass": 100}
WALL = {"name": "wall", "size": (0.2, 2, 2.4), "position": (-0.32, 0, 0), "fixed": True}
PLINTH = {"size": (1.2, 1.2, 0.5), "fixed": True}
STRAP = {
    "name": "strap",
    "between": ("cabinet", "wall"),
    "points": ((0, 0, 2), (0.1, 0, 2)),
    "stiffness": 2e4,
    "slack": 0.01,
}
CONTACT = {"friction": 0.8, "step": 2e-3}
PULSE = {"x": {"pulse": "rectangular", "amplitude": "-0.6 g", "duration": 0.6}}
STEPS = [{"x": PULSE["x"] | {"duration": it}} for it in (0.3, 0.45)]


def cabinet(**keys):
    """The wall comes first, so that block 0 is not the cabinet."""
    blocks = [WALL, CABINET | {"position": (0, 0, 0)}]
    plain = {"block": blocks, "contact": CONTACT, "ground": PULSE, "assess": {"draws": 2}}
    return Scene(**plain | keys)


def direct(study, rows):
    return [rock3d.simulate(study.scene_of(row)) for row in rows]


def test_the_forces_are_those_of_whole_runs_and_a_capped_one_is_called_that(tmp_path):
    vary = {"tether.slack": {"uniform": (0, "40 mm")}}
    others = {"none": {"tether": False}, "weak": {"tether.strength": "700 N"}}
    scene = cabinet(
        tether=STRAP, study={"vary": vary}, assess={"draws": 11, "alternatives": others}
    )
    result = rock3d.assess(scene, 1, out=tmp_path)
    summary = result.summary()
    none, weak = summary["alternatives"]
    runs = direct(result.studies["as given"], range(11))
    peaks = sorted(run.details["tethers"][0]["peak_force"] for run in runs)
    (row,), (force,) = summary["tethers"], summary["tethers"][0]["forces"]
    assert (force["median"], force["upper"], force["greatest"]) == (peaks[5], peaks[9], peaks[10])
    assert (row["probability"], row["cut_short"], force["greatest_is_capped"]) == (0, 0, False)
    assert "its tether is taken never to break" in result.verdict
    assert (none["probability"], none["tethers"]) == (1, None)
    (row,), (force,) = weak["tethers"], weak["tethers"][0]["forces"]
    assert 0 < row["break_probability"] == pytest.approx(np.mean(np.array(peaks) > 700))
    assert (force["greatest"], force["greatest_is_capped"]) == (700, True)
    assert (summary["criteria"], summary["capacity_by_direction"][0]["static"]) == (None, None)
    assert "unanchored" not in " ".join(summary["assumptions"])
    assert rock3d.load_assessment(tmp_path).summary() == summary


def test_a_strap_that_always_holds_is_run_over_the_intensities_of_the_scene_as_given(tmp_path):
    (tmp_path / "curve.csv").write_text("PGA (g),annual rate\n0.01,0.5\n1,1e-4\n9,1e-8\n")
    strap = STRAP | {"points": ((0, 0, 1.2), (0.1, 0, 1.2))}
    others = {"strap": {"tether": strap | {"strength": "2.5 kN"}}, "chain": {"tether": strap}}
    keys = {"ground": {"azimuth": 0}, "impact": {"law": "housner"}, "study": {"records": STEPS}}
    scene = cabinet(
        **keys, hazard={"file": tmp_path / "curve.csv"}, assess={"alternatives": others}
    )
    result = rock3d.assess(scene, 1)
    given, breaking, holding = (it.samples for it in result.studies.values())
    assert holding.pga.min() <= given.pga.min() < given.pga.max() < holding.pga.max()
    assert holding.pga.max() == pytest.approx(3 * G)
    assert len(set(holding.intensity) & set(given.intensity)) >= 5
    strap, chain = result.summary()["alternatives"]
    assert "no run overturned up to a geometric-mean PGA of 3 g" in chain["headline"]
    assert (chain["risk"]["bound"], chain["break_risk"]) == ("at most", None)
    strongest = direct(result.studies["chain"], holding.index[holding.pga > 2.99 * G])
    peak = max(run.details["tether_force"] for run in strongest)
    assert chain["tethers"][-1]["forces"][0]["greatest"] == peak
    shares = breaking.groupby("intensity").broken_tethers.mean().tolist()
    assert [row["break_probability"] for row in strap["tethers"]] == shares
    assert (shares[0], shares[-1]) == (0, 1)
    assert strap["break_risk"]["probability"] >= strap["risk"]["probability"]
    viewers.report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "2.5 kN (capped by its strength)" in page
    assert "over 3 g (no run fell)" in page


def test_the_command_compares_the_ready_made_straps(tmp_path, capsys):
    text = (Path(scenes.__file__).parent / "ready" / "strap-assessment.toml").read_text("utf-8")
    text = text.replace("[assess]", "[assess]\ndraws = 2").replace(
        "[contact]", "[contact]\nstep = 1e-3"
    )
    (tmp_path / "scene.toml").write_text(text, "utf-8")
    assess_command(str(tmp_path / "scene.toml"), out=tmp_path / "out", workers=1, report=False)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert (summary["probability"], summary["alternatives"][0]["probability"]) == (1, 0)
    assert "peak force in right strap: 90th percentile" in capsys.readouterr().out


def test_forces_that_a_duration_cuts_short_are_said_to_be():
    summary = rock3d.assess(cabinet(tether=STRAP, duration=0.3), 1).summary()
    assert summary["tethers"][0]["cut_short"] == 2
    assert "cut short" in summary["headline"]


OTHER = STRAP | {"name": "other", "slack": 0.02}


@pytest.mark.parametrize(
    ("changes", "slacks"),
    [
        ({"tether": False}, []),
        ({"tether": {"slack": "5 mm"}}, [0.005, 0.005]),
        ({"tether.1.slack": "5 mm"}, [0.01, 0.005]),
        ({"tether.0": False, "tether.1.slack": 0.03}, [0.03]),
        ({"tether": {"2": STRAP | {"name": "third", "slack": 0}}}, [0.01, 0.02, 0]),
        ({"tether": OTHER}, [0.02]),
        ({"tether": [OTHER, STRAP]}, [0.02, 0.01]),
    ],
)
def test_an_alternative_adds_removes_or_changes_tethers(changes, slacks):
    scene = cabinet(tether=[STRAP, OTHER], assess={"alternatives": {"it": changes}})
    _, design = designs_of(scene)
    assert [tether.slack for tether in design.scene.tether or ()] == slacks


def test_what_an_alternative_gives_is_not_varied_under_another_name():
    keys = {"study": {"vary": {"tether.slack": {"uniform": (0, 0.1)}}}}
    scene = cabinet(tether=STRAP, assess={"alternatives": {"it": {"tether.0.slack": 0}}}, **keys)
    assert ["tether.slack" in it.scene.study.vary for it in designs_of(scene)] == [True, False]


LEANING = {"size": (0.4, 0.4, 2), "position": (0, 0, 0.2 * math.sin(0.1)), "tilt": 0.1}
STEEP = {"block": CABINET, "slope": {"angle": "15 deg"}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"block": [CABINET, WALL | {"position": (-0.2, 0, 0)}]}, '"cabinet" and "wall" overlap'),
        (
            {"assess": {"alternatives": {"near": {"block.0.position.x": -0.2}}}},
            '"near".*"wall" and "cabinet" overlap',
        ),
        (STEEP | {"contact": {"friction": 2}}, 'no shaking at all "cabinet" falls'),
        (STEEP, 'no shaking at all "cabinet" falls'),
        (STEEP | {"contact": CONTACT | {"friction": 0.1}}, "no shaking at all it moves"),
        (STEEP | {"contact": {"friction": 0.1}, "model": "rigid"}, "slides down the slope"),
        ({"block": [WALL, LEANING]}, "no shaking at all it moves"),
        (
            {"block": CABINET, "study": {"vary": {"slope.angle": [0.1, 0.3]}}},
            "slope.angle = 0.3 and no shaking",
        ),
        ({"block": CABINET, "ground": {}, "start": {"position": (0, 0, 2)}}, "in flight"),
        ({"tether": STRAP, "study": {"verdict_only": True}}, "whole runs"),
        ({"assess": {"alternatives": {"a": {"block.size": (1, 1, 2)}}}}, "block.1.size"),
        ({"assess": {"alternatives": {"a": {"tether.slack": 0}}}}, "none to change"),
    ],
)
def test_what_has_no_answer_is_refused_before_any_work(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        rock3d.assess(cabinet(**keys), 1, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "model"),
    [
        ({"block": [PLINTH, CABINET]}, "friction"),
        ({"block": CABINET | {"position": (1, 0, 0)}}, "rigid"),
        ({"block": CABINET}, "rigid"),
        ({"block": CABINET, "slope": {"angle": "2 deg"}}, "rigid"),
        ({"block": CABINET, "slope": {"angle": "8 deg"}}, "friction"),
    ],
)
def test_a_plinth_needs_the_friction_model_and_a_slope_more_friction(keys, model):
    assert next(designs_of(cabinet(contact={"friction": 0.4}, **keys))).scene.model == model


def test_a_block_on_a_plinth_has_its_own_criteria_and_may_slide_off():
    keys = {"block": [PLINTH, CABINET], "contact": CONTACT | {"friction": 0.02}}
    summary = rock3d.assess(cabinet(**keys), 1).summary()
    assert summary["criteria"]["acceleration"] == pytest.approx(0.2 * G)
    assert summary["probability"] == 1
    stands = rock3d.assess(cabinet(**keys).replace({"ground.scale": 0.01}), 1)
    assert "endless" not in " ".join(stands.warnings)
    assert "not to slide or walk off" in rock3d.assess(cabinet(model="rigid", **keys), 1).verdict


def test_only_a_free_scan_whose_joints_stay_closed_is_inset(tmp_path):
    trimesh.creation.box(bounds=((-0.2, -0.2, 0), (0.2, 0.2, 1))).export(tmp_path / "box.stl")
    scan = {"mesh": tmp_path / "box.stl", "units": "m"}

    def inset(*blocks):
        vary = next(designs_of(cabinet(block=blocks))).scene.study.vary
        return [key for key in vary if key.endswith("inset")]

    assert inset(scan | {"fixed": True}, scan) == ["block.1.support.inset"]
    assert inset(WALL, scan | {"position": (0, 0, 0)}) == ["block.1.support.inset"]
    assert not inset(WALL, scan | {"position": (0, 0, 0.02), "tilt": 0.1})
    assert not inset(scan | {"split": True})
    assert not inset(scan, scan | {"position": (0, 0, 1)})


def test_a_study_varies_an_assemblys_keys_in_their_units(tmp_path):
    vary = {
        "block.1.position.x": {"uniform": (0, "20 mm")},
        "tether.slack": ["5 mm", "3 cm"],
        "tether.0.stiffness": {"loguniform": ("10 kN/m", "20 N/mm")},
        "slope.angle": {"uniform": (0, "2 deg")},
        "start.velocity.x": {"uniform": (0, "5 cm/s")},
    }
    scene = cabinet(tether=STRAP, study={"vary": vary, "draws": 2})
    result = rock3d.study(scene, tmp_path, workers=1)
    table = result.samples
    assert table.equals(rock3d.study(scene, workers=2).samples)
    assert table.equals(rock3d.load_study(tmp_path).samples)
    x, slack, stiffness, angle, speed = table.loc[3, list(vary)]
    by_hand = cabinet(
        block=[WALL, CABINET | {"position": (x, 0, 0)}],
        tether=STRAP | {"slack": slack, "stiffness": stiffness},
        slope={"angle": angle},
        start={"velocity": (speed, 0, 0)},
    )
    assert (slack, 1e4 < stiffness < 2e4, 0 < speed < 0.05) == (0.03, True, True)
    assert table.tether_0_force[3] == rock3d.simulate(by_hand).details["tether_force"] > 0
    greatest = table.groupby("tether.slack").tether_force.max().tolist()
    assert result.tether_forces("tether.slack").greatest.tolist() == greatest


def test_a_study_lists_whole_tethers_or_none(tmp_path):
    scene = cabinet(model="friction", study={"vary": {"tether": [False, STRAP, [STRAP, OTHER]]}})
    rock3d.study(scene, tmp_path, workers=1)
    table = rock3d.load_study(tmp_path).samples
    assert table.tether.tolist() == ["none", "[strap]", "[strap, other]"]
    assert table.outcome.tolist() == ["overturned", "rest", "rest"]
    assert table[["tether_0_force", "tether_1_force"]].count().tolist() == [2, 1]


def test_a_study_that_cannot_start_is_refused_once(tmp_path):
    scene = cabinet(study={"vary": {"ground.scale": [1, 2]}}).replace({"block.0.position.x": -0.2})
    with pytest.raises(InputError, match='"wall" and "cabinet" overlap'):
        rock3d.study(scene, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_block_on_a_plinth_has_the_map_and_spectrum_of_one_on_the_ground():
    block, ground = {"alpha": 0.2, "p": 2}, {"x": {"pulse": "sine", "amplitude": 1, "period": 0.6}}
    alone, raised = (
        rock3d.study(
            Scene(
                block=blocks,
                ground=ground,
                study={"vary": {key: [2, 4], "ground.scale": [1, 2.5, 9]}},
            ),
            workers=1,
        )
        for blocks, key in ((block, "block.p"), ([PLINTH, block], "block.1.p"))
    )
    assert raised.overturning_map().response.equals(alone.overturning_map().response)
    assert np.allclose(raised.spectrum().tilt_over_alpha, alone.spectrum().tilt_over_alpha)
    viewers.plot_spectrum(raised)
    viewers.plot_overturning_map(raised)


def test_a_friction_study_with_fewer_metrics_opens_with_the_table_that_it_had(tmp_path):
    stored = Path(__file__).parent / "data" / "study-friction-format-2"
    shutil.copy(stored.with_suffix(".npz"), tmp_path / "study.npz")
    result = rock3d.load_study(tmp_path)
    result.save(tmp_path / "saved")
    again = rock3d.study(result.scene, tmp_path / "saved", workers=1)
    assert (tmp_path / "saved" / "samples.csv").read_text() == stored.with_suffix(
        ".csv"
    ).read_text()
    with pytest.raises(InputError, match="'impact_speed' is not known"):
        again.distribution("impact_speed")
