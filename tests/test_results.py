"""Saved runs."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trimesh
from support import G, random_scene, release, universal

import scenes
from rock3d import InputError, Scene, load_run, load_study, simulate
from rock3d.models import log
from rock3d.models.rigid.state import CHECKPOINT
from rock3d.results import archive, csv_files


def test_an_archive_reopens_as_the_same_run_without_its_source_files(tmp_path):
    trimesh.creation.box((0.4, 0.3, 2)).export(tmp_path / "box.stl")
    (tmp_path / "table.csv").write_text("t,a (g)\n0,0\n0.3,0.4\n0.5,-0.3\n")
    ground = {"x": tmp_path / "table.csv", "y": {"values": [0, 3, 0], "dt": 0.2}}
    run = simulate(
        Scene(block={"mesh": tmp_path / "box.stl"}, ground=ground, impact=universal(0.5))
    )
    run.save(tmp_path / "out")
    (tmp_path / "box.stl").unlink()
    (tmp_path / "table.csv").unlink()
    again = load_run(tmp_path / "out")
    assert again.scene == run.scene
    assert (
        again.summary() == run.summary() == json.loads((tmp_path / "out/summary.json").read_text())
    )
    for read in (lambda r: r.events, lambda r: r.sample(), lambda r: r.energy([0.4])):
        pd.testing.assert_frame_equal(read(again), read(run), check_exact=True)
    assert simulate(again.scene).summary() == run.summary()


def test_an_archive_of_format_1_opens():
    """The file is kept as it was written. Every later version must read it."""
    run = load_run(Path(__file__).parent / "data" / "format-1.npz")
    assert (run.outcome, run.scene.impact.lambda_lat) == ("moving", 0.5)
    assert run.events.time[2] == pytest.approx(0.42987093, abs=1e-8)
    assert run.sample(0.6).wy[0] == pytest.approx(-0.27919802, abs=1e-8)
    assert run.scene.ground.acceleration(0.9)[0] == pytest.approx([0.1 * G, 1, 0.5])


def test_archives_of_format_2_open():
    """These too are kept as they were written."""
    data = Path(__file__).parent / "data"
    run, result = load_run(data / "format-2.npz"), load_study(data / "study-format-2.npz")
    assert (run.outcome, run.stands, run.scene.impact.limit_energy) == ("moving", True, True)
    assert run.events.time[0] == pytest.approx(0.25051813, abs=1e-8)
    assert result.samples.stands.tolist() == [True, True, False, False]
    assert result.summary()["probability"] == 0.5 and result.summary()["kernel_digest"]


def test_tables_are_written_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "_ROWS_AT_ONCE", 100)
    run = release((0.1, 0.06, 0.4), 0.2, impact=universal(0.5, 0.5, 0.5))
    run.save(tmp_path)
    for name, table in (("events", run.events), ("trajectory", run.sample())):
        written = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(written, table, check_dtype=False, rtol=1e-12, atol=0)
    assert " ".join(written.columns) == "time block x y z qx qy qz qw wx wy wz tilt mode"
    assert written.time.iloc[-1] == run.end_time


def test_tables_are_written_as_pandas_writes_them(tmp_path):
    columns = {
        "time": np.array([0.1 + 0.2, -0.0, 1e16, 1e-5, 5e-324, np.inf, np.nan]),
        "single": np.array([0.1, 1e-5, 3, 1e16, -0.0, np.inf, np.nan], np.float32),
        "block": np.arange(7, dtype=np.int8),
        "fallback": np.arange(7) > 3,
        "name": np.array(["a, b", 'the "bust"', "", "é", "two\nlines", None, np.nan], object),
    }
    for rows in (0, 7):
        part = {name: values[:rows] for name, values in columns.items()}
        csv_files.write_csv([part], tmp_path / "table.csv")
        expected = pd.DataFrame(part).to_csv(index=False, lineterminator="\n")
        assert (tmp_path / "table.csv").read_bytes() == expected.encode()


def test_a_failed_save_leaves_earlier_files_alone(tmp_path, monkeypatch):
    release((1, 1, 4), 0.1).save(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(archive, "write_npz", disk_full)
    with pytest.raises(InputError, match="No space left"):
        release((1, 1, 4), 0.2).save(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_damaged_newer_and_pickled_archives_are_refused(tmp_path):
    release((1, 1, 4), 0.1).save(tmp_path)
    archive = tmp_path / "run.npz"
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(archive).namelist())
    archive.write_bytes(archive.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        load_run(archive)
    np.savez(archive, header=np.frombuffer(b'{"format_version": 99, "version": "9"}', np.uint8))
    with pytest.raises(InputError, match="upgrade"):
        load_run(archive)
    np.savez(archive, header=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="allow_pickle"):
        load_run(archive)


def test_samples_come_in_any_order_and_modes_follow_the_events():
    run = release((0.1, 0.1, 0.4), 0.2, impact=universal(0.7, 0.7, 0.5))
    zeno = run.events.time[run.events.kind == "zeno_edge"].iloc[0]
    states = run.sample([100, 0.1, zeno + 1e-9, zeno - 1e-9])
    assert list(states["mode"]) == ["rest", "edge", "edge", "vertex"]
    assert len(run.sample([])) == 0
    with pytest.raises(InputError, match="below 0"):
        run.sample(-1)


def test_ground_work_matches_quadrature_of_the_trajectory():
    pulse = {"pulse": "sine", "amplitude": "0.5 g", "period": 0.5}
    run = simulate(Scene(block={"size": (1, 1, 4), "mass": 10}, ground={"x": pulse}))
    states = run.sample(np.linspace(0, 0.5, 20_001))
    work = -10 * np.trapezoid(0.5 * G * np.sin(4 * np.pi * states.time), states.x)
    last = run.energy(run.duration).iloc[0]
    assert (last.ground_work, last.dissipated) == pytest.approx((work, work), rel=1e-6)


def test_growing_the_log_changes_nothing(monkeypatch):
    whole = simulate(random_scene(4))
    monkeypatch.setattr(log, "_BYTES_IN_A_CALL", 5 * CHECKPOINT.itemsize)
    pd.testing.assert_frame_equal(simulate(random_scene(4)).events, whole.events, check_exact=True)


def test_events_give_the_impulse_and_where_it_acts():
    run = release({"size": (0.1, 0.06, 0.4), "mass": 2}, 0.2, impact=universal(0.5, 0.5, 0.5))
    facet, edge = run.events.iloc[0], run.events.iloc[1]
    assert (facet.impulse_x, facet.impulse_y) == pytest.approx((-0.025, 0.015))  # (21)
    assert (edge.impulse_x, edge.impulse_y) == pytest.approx((-0.05, 0.015), abs=1e-5)  # (19)
    heights = run.sample(facet.time + np.array([-1e-7, 0, 1e-7])).z
    assert facet.impulse == pytest.approx(2 * np.diff(heights, 2)[0] / 1e-7, rel=1e-4)
    assert run.events.impulse.iloc[-1] == 0


def test_a_progress_callback_may_simulate():
    scene, times = scenes.load("slide-rock").replace({"duration": 0.05}), []
    run = simulate(scene, progress=lambda time: times.append((time, simulate(scene).drift)))
    assert times and {drift for _, drift in times} == {run.drift}
    assert [time for time, _ in times] == sorted({time for time, _ in times})
