"""The rock3d command, run as a user runs it."""

import json

import numpy as np
import pytest
import trimesh
import typer
from support import DATA, G, needs_data
from typer.testing import CliRunner

from rock3d import load_run
from scenes.command.main import app_for

FILES = {"summary.json", "events.csv", "trajectory.csv", "run.npz"}


def test_run_prints_json_alone_and_writes_its_files(command, tmp_path):
    done = command("run", "symmetry-breaking", "--json")
    folder = tmp_path / "symmetry-breaking-run"
    summary = json.loads(done.stdout)
    assert done.returncode == 0
    assert (
        summary == json.loads((folder / "summary.json").read_text()) == load_run(folder).summary()
    )
    assert (summary["format_version"], summary["outcome"]) == (1, "rest")
    assert {path.name for path in folder.iterdir()} - {"still.png"} == FILES | {"plot.png"}
    assert (folder / "still.png").exists() or "OpenGL" in done.stderr


def test_list_new_and_run_the_copy(command, tmp_path):
    assert "pulse" in [
        scene["name"] for scene in json.loads(command("list", "--json").stdout)["scenes"]
    ]
    assert command("new", "pulse").returncode == 0
    done = command("run", "pulse.toml", "--out", "out", "--no-pictures")
    assert (done.returncode, "overturned at" in done.stdout) == (0, True)
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES
    (tmp_path / "pulse.toml").write_text("my edits")
    assert command("new", "pulse").returncode == 2
    assert (tmp_path / "pulse.toml").read_text() == "my edits"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[block]\nsize = [1, -1, 4]", "block.size: must be positive"),
        ("[block]\nsize = [1, nan, 4]", "block.size: must be a finite number"),
        (
            "[block]\nsize = [1, 1, 4]\n[start]\ntlit = 0.1",
            "start.tlit: unknown key; did you mean 'tilt'?",
        ),
        ("[block]\nsize = [1, 1, 4]\n[ground]\nx = 'absent.AT2'", "absent.AT2 does not exist"),
        ("[block]\nsize = [1, 1, 4]\ncenter_of_mass = [0.7, 0, 2]", "cannot stand"),
        ("[block]\nsize = [1, 1, 4]\n[start]\nangular_velocity = [0, 0, 1]", "slip"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_earlier_output(command, tmp_path, text, message):
    (tmp_path / "scene.toml").write_text(text)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "summary.json").write_text("earlier")
    done = command("run", "scene.toml", "--out", "out", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: scene.toml: ")
    assert message in done.stderr
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_a_misspelt_scene_name_gets_a_suggestion(command):
    done = command("run", "symetry-breaking")
    assert (done.returncode, "did you mean 'symmetry-breaking'" in done.stderr) == (2, True)


def test_the_help_lists_every_subcommand_and_a_misspelt_one_is_refused():
    names = "run list new info study assess fit crosscheck render view".split()  # noqa: SIM905
    assert list(typer.main.get_command(app_for("--help")).commands) == names
    assert CliRunner().invoke(app_for("rnu"), ["rnu"]).exit_code == 2


def test_info(command, tmp_path):
    (tmp_path / "table.txt").write_text("0 0.1\n0.02 -0.3\n0.04 0\n")
    assert command("info", "table.txt").returncode == 2
    (part,) = json.loads(command("info", "table.txt", "--units", "g", "--json").stdout)[
        "components"
    ]
    assert (part["samples"], part["dt"], part["peak"]) == (3, 0.02, pytest.approx(0.3 * G))
    trimesh.creation.box((100, 60, 400)).apply_translation((10, 20, 30)).export(
        tmp_path / "box.stl"
    )
    mesh = json.loads(command("info", "box.stl", "--units", "mm", "--json").stdout)
    assert mesh["volume"] == pytest.approx(0.0024)
    assert mesh["center_of_mass"] == pytest.approx([0.01, 0.02, 0.03])
    assert np.array(mesh["base"])[:, 2] == pytest.approx([-0.17] * 4)
    assert min(mesh["tipping_angles"]) == pytest.approx(np.arctan(0.15))
    assert "8.53 deg, toward" in command("info", "box.stl", "--units", "mm").stdout


def test_results_are_written_when_the_renderer_crashes(command, tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "pyvista.py").write_text("import os; os.abort()")
    done = command("run", "housner", "--out", "out", PYTHONPATH=str(tmp_path / "broken"))
    assert (done.returncode, "libegl1" in done.stderr) == (0, True)
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES | {"plot.png"}


@needs_data
@pytest.mark.parametrize(
    "block",
    ["size = [0.4, 0.3, 2]", f"mesh = '{DATA / 'granite_rock' / 'final_sp2_1.obj'}'"],
    ids=["cuboid", "rock"],
)
def test_el_centro_in_three_components(command, tmp_path, block):
    stem = DATA / "records" / "RSN6_IMPVALL.I_I-ELC"
    ground = f"x = '{stem}180-hor1.AT2'\ny = '{stem}270-hor2.AT2'\nz = '{stem}-UP.AT2'"
    (tmp_path / "scene.toml").write_text(f"[block]\n{block}\n[ground]\n{ground}")
    assert command("run", "scene.toml", "--out", "out", "--no-pictures").returncode == 0
    run = load_run(tmp_path / "out")
    energy = run.energy()
    assert run.outcome in ("rest", "overturned")
    assert energy.residual.abs().max() < 1e-8 * energy.ground_work.max()
