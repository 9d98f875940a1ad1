"""What a study's sample costs beside its bare run, and what a second core gains.

python benchmarks/samples.py DATA_DIR
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from real_data import earthquake, scanned_rock

import rock3d

ROUNDS = 3
SECONDS = 5.0  # for a study on one core
BARE_RUNS = 200


def studies(data: Path) -> dict[str, rock3d.Scene]:
    release = rock3d.Scene(block={"size": (0.1, 0.06, 0.4)}, start={"tilt": 0.2, "azimuth": 0.2})
    lossy = release.replace({"impact": {"law": "universal", "lambda_lon": 0.9}})
    flawed = release.replace({"start.azimuth": 0, "block.imperfection.bump.height": 1e-5})
    rough = {"rough": {"height": 2e-6, "correlation": 0.01}}
    drum = release.replace({"block": {"sides": 12, "diameter": 0.1, "height": 0.4}})
    rock = rock3d.Scene(block=scanned_rock(data), ground=earthquake(data, "RSN6"))
    cases = {
        "start.tilt": (release, "start.tilt", 0.15, 0.2),
        "impact.lambda_lat": (lossy, "impact.lambda_lat", -0.5, 0.5),
        "a cuboid's size": (release, "block.size.x", 0.09, 0.11),
        "a cuboid's inset": (release, "block.support.inset", 0, 0.002),
        "a prism's diameter": (drum, "block.diameter", 0.09, 0.11),
        "a bump's height": (flawed, "block.imperfection.bump.height", 1e-6, 1e-5),
        "a rough base": (release.replace({"block.imperfection": rough}), "start.tilt", 0.15, 0.2),
        "a record's scale": (rock, "ground.scale", 0.5, 1),
        "a scan's scale": (rock, "block.scale", 0.9, 1.1),
        "a scan's inset": (rock, "block.support.inset", 0, 0.01),
    }
    return {
        name: scene.replace({"study": {"samples": 100, "vary": {key: {"uniform": ends}}}})
        for name, (scene, key, *ends) in cases.items()
    }


def seconds_of_study(scene: rock3d.Scene, workers: int | None) -> float:
    started = time.perf_counter()
    rock3d.study(scene, workers=workers)
    return time.perf_counter() - started


def seconds_of_runs(samples: list[rock3d.Scene]) -> float:
    started = time.perf_counter()
    for sample in samples:
        rock3d.simulate(sample)
    return time.perf_counter() - started


def busy_cores(scene: rock3d.Scene) -> float:
    """On a shared host, two busy cores may each be slower than one alone."""
    before = sum(os.times()[:4])
    seconds = seconds_of_study(scene, None)
    return (sum(os.times()[:4]) - before) / seconds


def measure(name: str, scene: rock3d.Scene) -> None:
    """The bare runs are of the study's own samples, with their bodies already made."""
    rock3d.study(scene)
    count = max(round(100 * SECONDS / seconds_of_study(scene, 1)), 100)
    scene = scene.replace({"study.samples": count})
    result = rock3d.study(scene)
    samples = [result.scene_of(index) for index in range(min(count, BARE_RUNS))]
    seconds_of_runs(samples)
    rounds = [
        (seconds_of_runs(samples), seconds_of_study(scene, 1), seconds_of_study(scene, None))
        for _ in range(ROUNDS)
    ]
    bare, one, every = 1e3 * np.median(rounds, axis=0) / (len(samples), count, count)
    cells = f"{bare:9.3f}{one:9.3f}{one / bare:7.2f}{one / every:10.2f}{busy_cores(scene):6.2f}"
    print(f"{name:<20}{count:8}{cells}", flush=True)


def main() -> None:
    print(f"{'What varies':<20} samples run (ms)   sample  ratio all cores  busy")
    for name, scene in studies(Path(sys.argv[1])).items():
        measure(name, scene)


if __name__ == "__main__":
    main()
