"""Time whole calls of rock3d.simulate on one thread, and the command from cold and warm.

python benchmarks/speed.py DATA_DIR
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from real_data import earthquake, scanned_rock

import scenes
from rock3d import Scene, simulate

TWINS = 200


def cases(data: Path) -> dict[str, Scene]:
    spatial = scenes.load("symmetry-breaking")
    cuboid = Scene(block={"size": (0.4, 0.3, 2)}, ground=earthquake(data, "RSN6"))
    rock = cuboid.replace({"block": scanned_rock(data)})
    return {
        "planar release": scenes.load("housner"),
        "spatial release": spatial,
        "cuboid, RSN6, housner": cuboid,
        "cuboid, RSN6, universal": cuboid.replace({"impact": spatial.impact}),
        "rock, RSN6, housner": rock,
        "rock, RSN6, universal": rock.replace({"impact": spatial.impact}),
    }


def time_calls(name: str, scene: Scene) -> None:
    """Chaos changes the number of impacts, so each case is timed over near-identical twins."""
    simulate(scene)
    seconds, impacts = [], []
    for index in range(TWINS):
        twin = scene.replace({"gravity": scene.gravity + 1e-7 * index})
        started = time.perf_counter()
        impacts.append(simulate(twin).impacts)
        seconds.append(time.perf_counter() - started)
    median, slow = 1e3 * np.quantile(seconds, [0.5, 0.9])
    print(
        f"{name:<26}{median:7.2f} ms, 90% under {slow:6.2f} ms, {np.median(impacts):6.0f} impacts"
    )


def time_command(name: str, arguments: list[str], folder: str) -> None:
    command = [sys.executable, "-m", "scenes", "run", *arguments, "--out", "out"]
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        child.stdout.readline()
        answered = time.perf_counter() - started
        child.stdout.read()
        megabytes = os.wait4(child.pid, 0)[2].ru_maxrss / 1024  # of the largest process, on Linux
    total = time.perf_counter() - started
    print(f"{name:<26}summary at {answered:5.2f} s, done at {total:5.2f} s, {megabytes:4.0f} MiB")


def main() -> None:
    # First, while this process is small: a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder:
        time_command("first command", ["symmetry-breaking"], folder)
        time_command("warm command", ["symmetry-breaking"], folder)
        time_command("warm, --no-pictures", ["symmetry-breaking", "--no-pictures"], folder)
        lossless = "block.size = [0.1, 0.06, 0.4]\nstart = { tilt = 0.1, azimuth = 0.4 }\n"
        lossless += "impact = { law = 'universal', lambda_lon = 0 }"
        (Path(folder) / "lossless.toml").write_text(lossless)
        time_command("to the work limit", ["lossless.toml"], folder)
    for name, scene in cases(Path(sys.argv[1])).items():
        time_calls(name, scene)


if __name__ == "__main__":
    main()
