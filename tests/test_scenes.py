"""Scenes in code and in files."""

import copy
import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import rock3d
import scenes
from rock3d import Block, InputError, Scene, Start, simulate

BLOCK = {"size": [0.1, 0.06, 0.4]}


def test_objects_dictionaries_and_units_give_the_same_scene():
    built = Scene(block=Block(size=(0.1, 0.06, 0.4)), start=Start(tilt=math.pi / 18))
    written = Scene(block=[{"size": ["100 mm", "0.06 m", np.float64(0.4)]}], start={"tilt": "10°"})
    assert built == written
    assert hash(built) == hash(written)
    assert built != written.replace({"start.tilt": 0.1})


def test_scenes_are_immutable():
    values = np.array([0.0, 1.0])
    scene = Scene(block=BLOCK, ground={"x": {"values": values, "dt": 1}})
    values[1] = 9
    assert scene.ground.acceleration(0.5)[0, 0] == 0.5
    with pytest.raises(ValueError, match="frozen"):
        scene.duration = 3
    with pytest.raises(ValueError, match="read-only"):
        scene.ground.x.values[0] = 1


def test_replace_checks_and_rebuilds_only_what_changed():
    scene = Scene(block=BLOCK, impact={"law": "universal", "lambda_lon": 0.5})
    changed = scene.replace({"impact.lambda_lon": 0.7, "duration": 2})
    assert changed.block is scene.block
    assert changed.to_dict()["impact"]["lambda_edge"] == 0.7
    assert changed.replace({"duration": None}).duration is None
    assert scene.replace({"block.size": (1, 1, 4)}).block.body.volume == pytest.approx(4)
    assert scene.block.model_copy(update={"size": (1, 1, 4)}).body.volume == pytest.approx(4)
    with pytest.raises(InputError, match=r"impact\.lambda_lot: unknown key"):
        scene.replace({"impact.lambda_lot": 1})


def test_scenes_survive_copying_pickling_and_json():
    ground = {
        "x": {"values": [0, 4, 0], "dt": 0.2},
        "y": {"pulse": "sine", "amplitude": 2, "period": 1},
    }
    scene = Scene(block={"base": [(0, 0), (1, 0), (0, 1)], "height": 3}, ground=ground)
    expected = simulate(scene).peak_tilt
    from_json = Scene(**json.loads(json.dumps(scene.to_dict())))
    for twin in (copy.deepcopy(scene), pickle.loads(pickle.dumps(scene)), from_json):
        assert simulate(twin).peak_tilt == expected > 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"block": None}, "block: is required"),
        ({"block": {"size": [0.1, -0.06, 0.4]}}, "block.size: must be positive"),
        ({"block": {"size": [0.1, math.nan, 0.4]}}, "block.size: must be a finite number"),
        ({"block": {"size": [0.1, 0.4]}}, "block.size: expected a list of 3"),
        ({"block": {"size": [0.1, True, 0.4]}}, "block.size: expected a number"),
        ({"block": {"size": ["1 kg", 1, 1]}}, "'kg' is not a unit of length"),
        ({"block": {"size": ["0,1", 1, 1]}}, "block.size: expected a number"),
        ({"block": {"sise": [1, 1, 4]}}, "block.sise: unknown key; did you mean 'size'"),
        ({"block": {"mesh": "absent.obj"}}, "absent.obj does not exist"),
        ({"block": [BLOCK, BLOCK]}, "one block, not 2"),
        ({"start": {"tilt": 11}}, 'for degrees write "11 deg"'),
        ({"start": {"attitude": [0, 0, 0, 2]}}, "start.attitude: must be a quaternion"),
        ({"start": 3}, "start: expected a table"),
        ({"impact": {"lambda_lat": 0.5}}, "impact: the housner law takes no lambda_lat"),
        ({"impact": {"law": "newton"}}, "choose from housner"),
        ({"ground": {"x": {"pulse": "sine", "amplitude": 1}}}, "ground.x.period: is required"),
        ({"ground": {"x": {"pulse": "sin", "amplitude": 1}}}, "did you mean 'sine'"),
        ({"ground": {"x": {"values": [0, math.nan], "dt": 1}}}, "ground.x.values"),
        ({"ground": {"x": {"values": np.array([0, math.inf]), "dt": 1}}}, "item 2"),
        ({"ground": {"x": [0, 1]}}, "ground.x: expected a file name"),
        (
            {"ground": {"x": {"pulse": "harmonic", "amplitude": 1, "period": 1}}},
            "duration: is required",
        ),
        ({"duration": 0}, "duration: must be positive"),
        ({"model": "jelly"}, "choose from rigid"),
    ],
)
def test_bad_scenes_name_the_key_and_the_cause(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Scene(**{"block": BLOCK} | keys)


def test_paths_are_relative_to_the_file_and_read_once(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "table.csv").write_text("0,0\n1,0.5\n")
    text = "[block]\nsize = [1, 1, 4]\n[ground]\nx = { file = 'data/table.csv', units = 'g' }\n"
    (tmp_path / "scene.toml").write_text(text, "utf-8-sig")
    scene = scenes.load(tmp_path / "scene.toml")
    (tmp_path / "data" / "table.csv").unlink()
    assert scene.replace({"ground.x.scale": 2}).ground.acceleration(0.5)[0, 0] == pytest.approx(
        4.905
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[block\n", "line 1"),
        ("format_version = 2\n", "upgrade"),
        ("[blok]\n", "did you mean 'block'"),
    ],
)
def test_bad_scene_files_are_named(tmp_path, text, message):
    (tmp_path / "scene.toml").write_text(text)
    with pytest.raises(InputError, match=rf"scene\.toml.*{message}"):
        scenes.load(tmp_path / "scene.toml")


def test_ready_made_scenes_show_what_they_say():
    listed = {name: scenes.load(name) for name in scenes.ready_made()}
    runs = {
        name: simulate(scene)
        for name, scene in listed.items()
        if scene.model == "rigid" and not (scene.study or scene.assess)
    }
    fitted = runs.pop("varkonyi-fit")
    assert fitted.events.query("kind == 'facet_impact'").mode_after.iloc[0] == "vertex"
    assert ["outside the contact" in it for it in fitted.warnings] == [True]
    assert len(runs) == 6
    zeno = runs["zeno-edge"].events.query("kind == 'zeno_edge'").iloc[0]
    assert (zeno.time, zeno.mode_after) == (pytest.approx(0.732, abs=5e-4), "edge")
    # Housner's ratio for the diagonal: (A − B) / (A + B), with B twice that of a side.
    assert runs["diagonal"].avrf == pytest.approx((0.17 / 12 + 0.035) / (0.17 / 12 + 0.045))
    rock = runs["rock-earthquake"]
    assert (rock.outcome, abs(rock.yaw) > math.radians(5)) == ("rest", True)
    assert rock.energy().residual.abs().max() < 1e-8 * rock.energy().ground_work.max()
    assert (runs["housner"].opmf, runs["housner"].end_time) == (0, pytest.approx(4.2016, abs=5e-5))
    assert (runs["pulse"].outcome, runs["pulse"].impacts) == ("overturned", 1)
    assert runs["symmetry-breaking"].events.wx_after[0] == pytest.approx(0.03955043, abs=1e-8)
    assert not any(run.warnings for run in runs.values())


def test_the_scene_reference_names_every_key():
    names = ("scenes", "studies", "floors", "hazard", "assess")
    pages = [Path(__file__).parents[1] / "docs" / f"{name}.md" for name in names]
    reference = "".join(page.read_text("utf-8") for page in pages)
    for name in rock3d.__all__:
        for key in getattr(getattr(rock3d, name), "model_fields", ()):
            assert re.search(rf"`\[*{key}\]*`", reference), f"{name}.{key}"


def test_an_azimuth_that_may_be_degrees_is_flagged():
    assert '"180 deg"' in simulate(Scene(block=BLOCK, ground={"azimuth": 180})).warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path", ['"records\\north.txt"', "'records\\north.txt'", '".\\\\records\\\\north.txt"']
)
def test_a_scene_file_from_windows(tmp_path, encoding, path):
    (tmp_path / "records").mkdir()
    (tmp_path / "records" / "north.txt").write_text("0 0\n0.1 250\n")
    text = f"""title = "Säule\\n2"  # in C:\\work, "draft
        model = "Rigid"
        block.size = ["10 CM", "60 Mm", 0.4]
        start.tilt = "5 Degrees"
        impact.law = "Ther-Kollar"
        ground.x = {{ file = {path}, units = "CM/SEC^2" }}"""
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    scene = scenes.load(tmp_path / "a.toml")
    assert (scene.title, scene.block.size) == ("Säule\n2", (0.1, 0.06, 0.4))
    assert (scene.start.tilt, scene.ground.x.series[1][1]) == pytest.approx((0.0872665, 2.5))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("duration = 5", "block.duration: unknown key here; it goes above the first table"),
        ("tilt = 0.1", r"with a position; to release one from a lean, it goes under \[start\]"),
        ("[impact]\ntilt = 0.1", r"or under \[start\] or under \[overturning\]"),
        ("densty = 1", "did you mean 'density'"),
        ("[start]\ntilt = 11", 'for degrees write "11 deg"'),
        ("[overturning]\ntilt = 45", 'for degrees write "45 deg"'),
        ("[ground]\nx = 'A.toml'", "did you mean 'a.toml'"),
        ("[start]\ntilt = 0,1", "decimals take a point"),
    ],
)
def test_slips_in_a_scene_file_get_their_mend(tmp_path, lines, message):
    (tmp_path / "a.toml").write_text(f"[block]\nsize = [1, 1, 3]\n{lines}")
    with pytest.raises(InputError, match=message):
        scenes.load(tmp_path / "a.toml")
