"""Threads, clusters, interruptions and a study's files."""

import csv
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest

import impact
import rock3d
import scenes
import viewers
from rock3d import InputError
from rock3d.files import reading
from rock3d.models.rigid.model import RigidModel
from rock3d.studies import folder as study_folder
from rock3d.studies.local_pool import THREAD_NAME

SCENE = """
block.size = [0.3, 0.3, 1.2]
[study]
samples = 600
seed = 3
records = [{ x = { file = "record.txt", units = "g" } }, { y = { seed = 1, peak = 4 } }]
[study.vary]
"impact" = { preset = "theoretical", per = "impact" }
"ground.azimuth" = { uniform = [0, 1] }
"start.tilt" = { normal = [0, 0.7] }
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "record.txt").write_text("0 0\n0.1 0.6\n0.3 -0.6\n0.4 0\n")
    (folder / "scene.toml").write_text(SCENE)
    rock3d.study(scenes.load(folder / "scene.toml"), folder / "whole", workers=1)
    return folder


@pytest.fixture
def scene(home):
    return scenes.load(home / "scene.toml")


def assert_same_files(folder, home):
    for name in ("samples.csv", "summary.json"):
        assert (folder / name).read_bytes() == (home / "whole" / name).read_bytes()
    assert not (folder / "unfinished").exists()


def test_two_threads_write_the_table_of_one(scene, home, tmp_path):
    result = rock3d.study(scene, tmp_path, workers=2)
    assert {"rest", "overturned", "failed"} <= set(result.samples.outcome)
    assert_same_files(tmp_path, home)
    assert rock3d.load_study(tmp_path).samples.equals(result.samples)
    read = pd.read_csv(
        tmp_path / "samples.csv", converters={"peak_tilt": lambda text: float(text or "nan")}
    )
    assert read.peak_tilt.equals(result.samples.peak_tilt)


def test_a_cluster_writes_it_too_without_the_files_and_after_losing_a_worker(
    home, cluster, tmp_path
):
    copy = shutil.copytree(home, tmp_path / "copy")
    scene = scenes.load(copy / "scene.toml")
    shutil.rmtree(copy)
    with cluster.get_client() as client:
        victims = list(client.run(os.getpid).values())

        def kill_the_workers(done, total):
            if victims and done > total // (1 + len(victims)):
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        rock3d.study(scene, tmp_path / "out", client=client, progress=kill_the_workers)
    assert not victims
    table = (tmp_path / "out" / "samples.csv").read_bytes()
    assert table == (home / "whole" / "samples.csv").read_bytes()


def test_the_command_takes_a_scheduler(home, cluster, command, tmp_path):
    address = cluster.scheduler_address
    done = command("study", home / "scene.toml", "--scheduler", address, "--json", "--no-report")
    assert json.loads(done.stdout) == json.loads((home / "whole" / "summary.json").read_text())
    assert_same_files(tmp_path / "scene-study", home)


def interrupt(scene, folder):
    def stop(done, total):
        if done > total // 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rock3d.study(scene, folder, progress=stop)


def test_an_interrupted_study_goes_on_from_where_it_was(scene, home, tmp_path):
    interrupt(scene, tmp_path)
    with pytest.raises(InputError, match="samples still to run"):
        rock3d.load_study(tmp_path)
    part = next((tmp_path / "unfinished").iterdir())
    shutil.copy(part, part.with_stem(part.stem + "twice"))
    part.with_stem(part.stem + "cut").write_bytes(part.read_bytes()[:300])
    counts = []
    rock3d.study(scene, tmp_path, progress=lambda done, _: counts.append(done))
    assert 200 < counts[0] < counts[-1] == 600
    assert_same_files(tmp_path, home)


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_command_resumes_after_a_signal(name, code, home, command, tmp_path):
    """Samples are slowed, and parts saved at once, so that the signal always comes in mid-study."""
    slowly = (
        "import time, rock3d.studies.sampler as s, rock3d.studies.scheduler as r;"
        "run = s._metrics; s._metrics = lambda *given: time.sleep(0.1) or run(*given);"
        "r._SAVE_SECONDS = 0; import scenes.__main__"
    )
    arguments = ("study", home / "scene.toml", "--no-report")
    with subprocess.Popen(
        [sys.executable, "-c", slowly, *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        while not list(tmp_path.glob("*/unfinished/[!.]*")) and child.poll() is None:
            time.sleep(0.05)
        child.send_signal(getattr(signal, name))
        assert b"Traceback" not in child.communicate()[1]
    assert child.returncode == code
    assert 0 < int(command(*arguments).stderr.split()[0]) < 600
    assert_same_files(tmp_path / "scene-study", home)


def test_resuming_with_a_changed_scene_or_record_is_refused(scene, home, tmp_path):
    interrupt(scene, tmp_path / "out")
    copy = shutil.copytree(home, tmp_path / "copy")
    moved = scenes.load(copy / "scene.toml")
    (copy / "record.txt").write_text("0 0\n0.1 0.7\n0.3 -0.6\n0.4 0\n")
    changes = {
        "study.records": scenes.load(copy / "scene.toml"),
        "block.size": scene.replace({"block.size.z": 1.3}),
        "study.seed": scene.replace({"study.seed": 4}),
    }
    for key, changed in changes.items():
        with pytest.raises(InputError, match=f"differs in {key}"):
            rock3d.study(changed, tmp_path / "out")
    assert rock3d.study(moved, tmp_path / "out").samples.equals(
        rock3d.load_study(home / "whole").samples
    )
    shown = scene.replace({"title": "Again", "study.confidence": 0.9})
    assert rock3d.study(shown, tmp_path / "out").summary()["confidence"] == 0.9
    with pytest.raises(InputError, match="another scene"):
        rock3d.study(scene.replace({"study.samples": 2})).save(tmp_path / "out")
    fewer = scene.replace({"study.samples": 4})
    assert len(rock3d.study(fewer, tmp_path / "out", restart=True).samples) == 4


@pytest.mark.parametrize("fault", [OSError(5, "Input/output error"), MemoryError(), RuntimeError()])
@pytest.mark.parametrize("is_reading", [False, True])
def test_a_machines_fault_is_no_result(fault, is_reading, scene, home, tmp_path, monkeypatch):
    calls = itertools.count()

    sound = RigidModel.simulate

    def failing(*sample):
        if next(calls) == 100:
            with reading("rock.obj") if is_reading else nullcontext():
                raise fault
        return sound(*sample)

    monkeypatch.setattr(RigidModel, "simulate", staticmethod(failing))
    with pytest.raises(type(fault)):
        rock3d.study(scene, tmp_path)
    rock3d.study(scene, tmp_path)
    assert_same_files(tmp_path, home)


def test_changed_physics_is_never_mixed_into_a_study(scene, home, tmp_path, monkeypatch):
    interrupt(scene, tmp_path / "begun")
    shutil.copytree(home / "whole", tmp_path / "whole")
    monkeypatch.setattr(study_folder, "KERNEL_DIGEST", "another")
    with pytest.raises(InputError, match="other physics"):
        rock3d.study(scene, tmp_path / "begun")
    assert any(
        "physics differs" in text for text in rock3d.study(scene, tmp_path / "whole").warnings
    )


def test_the_digest_follows_the_kernels(tmp_path):
    for package in (rock3d, impact):
        source = Path(package.__file__).parent
        shutil.copytree(
            source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__")
        )
    with (tmp_path / "impact" / "edge.py").open("a") as file:
        file.write("CHANGED = 1\n")
    script = "from rock3d.models.digest import KERNEL_DIGEST as digest; print(digest)"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip()
    assert len(found) == len(study_folder.KERNEL_DIGEST) and found != study_folder.KERNEL_DIGEST


@pytest.mark.parametrize("name", ["housner", "stack-release", "bed-release", "drum-column"])
def test_a_sample_that_would_take_hours_can_be_stopped(name):
    endless = {"x": {"pulse": "harmonic", "amplitude": "0.3 g", "period": 0.05}}
    keys = {"duration": 1e5, "ground": endless, "solver.max_steps": 10**9}
    scene = scenes.load(name).replace(keys)
    times = []

    def stop(*reached):
        times.append(reached[0])
        if len(times) % 3 == 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rock3d.simulate(scene, progress=stop)
    assert 0 < times[0] < times[1] < times[2]
    with pytest.raises(KeyboardInterrupt):
        rock3d.study(scene.replace({"study.vary": {"ground.scale": [1, 1.01]}}), progress=stop)
    for thread in threading.enumerate():
        if thread.name.startswith(THREAD_NAME):
            thread.join()  # for hours, unless the sample was stopped


def test_a_cluster_with_no_workers_says_so(scene, caplog):
    from distributed import LocalCluster

    def stop(*_):
        if "no workers" in caplog.text or next(calls) > 20:
            raise KeyboardInterrupt

    options, calls = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}, itertools.count()
    with LocalCluster(n_workers=0, **options) as empty, pytest.raises(KeyboardInterrupt):
        rock3d.study(scene, client=empty.scheduler_address, progress=stop)
    assert "no workers" in caplog.text


def test_a_study_and_a_run_do_not_overwrite_each_other(scene, home, command, tmp_path):
    rock3d.simulate(scenes.load("housner")).save(tmp_path / "run")
    with pytest.raises(InputError, match="no study to resume"):
        rock3d.study(scene, tmp_path / "run")
    assert "holds a study" in command("run", "housner", "--out", home / "whole").stderr


def test_any_sample_runs_alone_and_renders(home, command, tmp_path):
    table = rock3d.load_study(home / "whole").samples
    row = table[table.outcome == "rest"].iloc[-1]
    for source in (home / "whole", home / "scene.toml"):
        options = ("--sample", row["sample"], "--json", "--no-pictures", "--out", "one")
        alone = json.loads(command("run", source, *options).stdout)
        assert (alone["end_time"], alone["impacts"]) == (row.end_time, row.impacts)
    assert command("render", "one", "--out", "one.html").returncode == 0
    refused = command("run", home / "whole", "--sample", 600)
    assert (refused.returncode, "from 0 to 599" in refused.stderr) == (2, True)


def test_names_stay_text_in_the_table_and_the_report(tmp_path):
    changed = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "007", "1-2", "1E5", "MAR-1", "TRUE", "'a"]
    kept = ["Kobe, 1995", "Düzce", "神戸", "Marina 3", 'a<img src=x onerror="1">$^$']
    pulse = {"pulse": "sine", "amplitude": 1, "period": 1}
    records = [{"name": name, "x": pulse} for name in (*changed, *kept, "a;=1+1")]
    keys = {"records": records, "compare": "record"}
    result = rock3d.study(rock3d.Scene(block={"size": [1, 1, 4]}, study=keys), tmp_path)
    with (tmp_path / "samples.csv").open(encoding="utf-8-sig", newline="") as file:
        written = [row["record"] for row in csv.DictReader(file)]
    assert written == [*(f"'{name}" for name in changed), *kept, "a;'=1+1"]
    assert list(rock3d.load_study(tmp_path).samples.record) == [*changed, *kept, "a;=1+1"]
    viewers.report(result, tmp_path / "report.html")
    assert "<img src=x" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_study_of_format_1_opens_and_its_samples_are_drawn_as_they_were():
    stored = rock3d.load_study(Path(__file__).with_name("data") / "study-format-1.npz")
    again = rock3d.study(stored.scene.replace({"impact.limit_energy": False})).samples
    assert rock3d.simulate(stored.scene_of(0)).peak_tilt == again.peak_tilt[0]
    varied = list(again.columns[: again.columns.get_loc("outcome")])
    assert len(varied) == 6
    pd.testing.assert_frame_equal(again[varied], stored.samples[varied], rtol=1e-12)
    assert list(again.outcome) == list(stored.samples.outcome)
    assert again.peak_tilt.to_numpy() == pytest.approx(stored.samples.peak_tilt, 1e-6, nan_ok=True)


def test_a_finished_study_is_kept_when_a_later_reader_notes_more_of_its_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time (s),acc (g)\n0,0\n0.1,0.3\n0.2,0\n")
    file, study = rock3d.Record(file=path).file, {"vary": {"ground.scale": {"values": [1, 2]}}}
    parts = [{k: v for k, v in it.items() if k != "station"} for it in file.notes["components"]]
    earlier = type(file)(path, file.arrays, {**file.notes, "components": parts})
    old, new = (
        rock3d.Scene(block={"size": (1, 1, 4)}, ground={"x": {"file": source}}, study=study)
        for source in (earlier, path)
    )
    assert old != new
    samples = rock3d.study(old, tmp_path / "out").samples
    assert rock3d.study(new, tmp_path / "out").samples.equals(samples)
