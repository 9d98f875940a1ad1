"""Studies at scale: a record suite, an assessment, workers, memory, and the Zeno tolerance.

python benchmarks/studies.py DATA_DIR
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

SUITE = """
block.size = [0.4, 0.3, 2.0]
solver.zeno_tolerance = {zeno}
[study]
draws = 50
seed = 1
records = {{ table = '{table}', name = "RSN", x = "AccelXfile", y = "AccelYfile", units = "g" }}
[study.vary]
"ground.scale" = {{ grid = [0.15, 1.5, 10] }}
"impact" = "theoretical"
"""
ROCK = """
block = {{ mesh = '{data}/granite_rock/SP1.ply', units = "m" }}
hazard.file = '{data}/hazard/openquake-layout.csv'
[study]
records = {{ table = '{table}', name = "RSN", x = "AccelXfile", y = "AccelYfile", units = "g" }}
"""
SHORT = """
block.size = [0.1, 0.06, 0.4]
impact.law = "universal"
duration = 0.5
[study]
samples = 1_000_000
[study.vary]
"start.tilt" = { uniform = [0.1, 0.3] }
"impact.lambda_lat" = "theoretical"
"""


def time_study(name: str, scene: str, *options: str, verb: str = "study") -> float:
    """The whole command, from reading the records to writing the report."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "scene.toml").write_text(scene)
        command = [sys.executable, "-m", "scenes", verb, "scene.toml", "--json", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        started = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, **pipes) as child:
            found = json.load(child.stdout)
            megabytes = os.wait4(child.pid, 0)[2].ru_maxrss / 1024  # on Linux
        seconds = time.perf_counter() - started
    print(
        f"{name:<24}{seconds:6.1f} s{megabytes:5.0f} MiB; {found['samples']} samples, "
        f"{found['overturned']} overturned, {found['undecided']} undecided",
        flush=True,
    )
    return seconds


def time_workers(scene: str) -> None:
    """`rock3d.study` alone, without starting Python, reading the records and drawing the report."""
    import rock3d

    described, seconds = rock3d.Scene.from_dict(tomllib.loads(scene)), []
    rock3d.study(described.replace({"study.draws": 1}))
    for workers in (1, 2):
        started = time.perf_counter()
        rock3d.study(described, workers=workers)
        seconds.append(time.perf_counter() - started)
    one, two = seconds
    print(f"rock3d.study: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times")


def main() -> None:
    data = Path(sys.argv[1]).resolve()
    table = data / "records" / "far_field" / "MetaData.txt"
    suite = SUITE.format(table=table, zeno=1e-4)
    time_study("warming the cache", suite.replace("draws = 50", "draws = 1"), "--no-report")
    rock = ROCK.format(data=data, table=table)
    time_study("assessing the rock", rock, "--workers", "2", verb="assess")
    time_study("suite, two workers", suite, "--workers", "2")
    time_study("suite, one worker", suite, "--workers", "1")
    time_study("suite, Zeno at 1e-6", SUITE.format(table=table, zeno=1e-6), "--workers", "2")
    brief = suite.replace("[study]", "[study]\nverdict_only = true")
    time_study("suite, verdicts only", brief, "--workers", "2")
    time_study("a million short runs", SHORT)
    time_workers(suite)  # last, since a child's peak memory starts from its parent's


if __name__ == "__main__":
    main()
