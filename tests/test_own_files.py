"""Commands replace their own earlier output, and nothing else."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import release, rotations

import rock3d
import scenes
import viewers
from rock3d import InputError
from rock3d.ownership import is_own

MINE = "time,my own notes\n"
STUDY = rock3d.Scene(block={"size": (1, 1, 4)}, study={"vary": {"start.tilt": [0.1, 0.3]}})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def savers():
    run, times = release((0.1, 0.1, 0.4), 0.2), np.arange(0, 1.5, 1 / 200)
    angles = rotations(run.sample((times - 0.2).clip(0))).as_rotvec()[:, 1]
    data = {"time (s)": times, "angle (rad)": angles}
    return {
        "run": run.save,
        "fit": rock3d.fit(run.scene, data, vary="impact.material_factor").save,
        "study": lambda folder: rock3d.study(STUDY, folder, restart=True),
        "crosscheck": lambda folder: rock3d.crosscheck(
            run.scene, step=1e-3, levels=1, duration=0.1
        ).save(folder),
    }


@pytest.mark.parametrize("name", ["run", "fit", "study", "crosscheck"])
def test_each_file_is_replaced_if_it_is_ours_and_kept_if_it_is_not(name, savers, tmp_path):
    if name == "crosscheck":
        pytest.importorskip("pybullet")
    savers[name](tmp_path)
    savers[name](tmp_path)
    assert len(contents(tmp_path)) >= 3
    for path, ours in contents(tmp_path).items():
        path.write_text(MINE)
        before = contents(tmp_path)
        with pytest.raises(InputError, match="left alone"):
            savers[name](tmp_path)
        assert contents(tmp_path) == before
        path.write_bytes(ours)


@pytest.mark.parametrize("edit", ["gravity = 1.62", "gravity = 9.81  # checked"])
def test_an_edited_fitted_scene_is_the_users(edit, savers, tmp_path):
    savers["fit"](tmp_path)
    scene = tmp_path / "fitted.toml"
    scene.write_text(scene.read_text().replace("gravity = 9.81", edit))
    with pytest.raises(InputError, match=r"fitted\.toml"):
        savers["fit"](tmp_path)


def test_a_users_picture_is_neither_deleted_nor_drawn_over(command, tmp_path):
    (out := tmp_path / "out").mkdir()
    Figure(figsize=(11, 5), dpi=120).savefig(out / "plot.png")
    viewers.plot(release((1, 1, 4), 0.1), out / "still.png")
    mine = (out / "plot.png").read_bytes()
    refused = command("run", "housner", "--out", "out")
    assert (refused.returncode, "plot.png" in refused.stderr, len(contents(out))) == (2, True, 2)
    assert command("run", "housner", "--out", "out", "--no-pictures").returncode == 0
    assert (out / "plot.png").read_bytes() == mine and not (out / "still.png").exists()


def test_the_unsigned_plot_of_the_first_release_is_known(tmp_path):
    release((1, 1, 4), 0.1).save(tmp_path)
    summary = tmp_path / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"version": "0.1.0"}))
    for width, is_ours in ((11, True), (6.4, False)):
        Figure(figsize=(width, 5), dpi=120).savefig(tmp_path / "plot.png")
        assert is_own(tmp_path / "plot.png", "run") == is_ours


@pytest.mark.parametrize("suffix", ["mp4", "gif", "png", "html", "pvd"])
def test_what_render_writes_is_known_as_its_own(suffix, opengl, tmp_path):
    run, path = release((1, 1, 4), 0.1, duration=0.1), tmp_path / f"picture.{suffix}"
    small = {"size": (160, 160), "plots": False}
    if suffix in ("html", "pvd"):
        (viewers.report if suffix == "html" else viewers.export_vtk)(run, path)
    else:
        (viewers.still if suffix == "png" else viewers.animate)(run, path, **small)
    assert all(is_own(file, "render") for file in contents(tmp_path))
    if suffix == "gif":
        assert Image.open(path).n_frames > 1


def test_a_users_movie_makes_render_take_the_next_name(opengl, command, tmp_path):
    release((1, 1, 4), 0.1, duration=0.1).save(tmp_path)
    (tmp_path / "movie.mp4").write_text(MINE)
    assert "movie-2.mp4" in command("render", ".", "--size", "160x160", "--no-plots").stdout
    assert (tmp_path / "movie.mp4").read_text() == MINE


def test_render_and_study_leave_a_users_page_alone(command, tmp_path):
    release((1, 1, 4), 0.1).save(tmp_path / "run")
    (page := tmp_path / "report.html").write_text(MINE)
    assert command("render", "run", "--out", page).returncode == 2
    assert command("study", "spectrum", "--out", ".", "--restart").returncode == 2
    for restart in (True, False):
        rock3d.study(
            scenes.load("spectrum").replace({"study": STUDY.study}), tmp_path, restart=restart
        )
    assert page.read_text() == MINE


@pytest.mark.parametrize("restart", [True, False])
def test_a_live_study_cannot_be_restarted_or_joined(restart, tmp_path):
    refusals = []

    def intrude(*_):
        with pytest.raises(InputError, match="is running") as refusal:
            rock3d.study(STUDY, tmp_path, restart=restart)
        refusals.append(refusal)

    assert len(rock3d.study(STUDY, tmp_path, progress=intrude).samples) == 2 and refusals
    assert {Path(path).name for path in contents(tmp_path)} == {
        "study.npz",
        "samples.csv",
        "summary.json",
    }
