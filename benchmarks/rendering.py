"""Time and memory of `rock3d render` at 720p and 30 frames a second, with no display.

python benchmarks/rendering.py DATA_DIR
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from real_data import earthquake, scanned_rock

import scenes
from rock3d import Scene, simulate

CASES = {
    "one block, 10 s": "block --end 10",
    "one block, 60 s": "block --end 10 --speed 0.16666667",
    "side by side, 10 s": "block --end 10 --with-perfect --exaggerate 20",
    "scanned rock, 10 s": "rock --end 10",
    "GIF, 10 s": "block --end 10 --out a.gif --size 1280x720 --fps 30",
    "GIF, 60 s": "block --end 10 --speed 0.16666667 --out a.gif --size 1280x720 --fps 30",
    "fan of 20, 10 s": "block " * 20 + "--end 10 --fan",
}


def main() -> None:
    data = Path(sys.argv[1])
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    with tempfile.TemporaryDirectory() as folder:
        simulate(scenes.load("symmetry-breaking")).save(Path(folder) / "block")
        rock = Scene(block=scanned_rock(data), ground=earthquake(data, "RSN6"))
        simulate(rock).save(Path(folder) / "rock")
        for name, arguments in CASES.items():
            command = [sys.executable, "-m", "scenes", "render", *arguments.split()]
            started = time.perf_counter()
            child = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
            seconds, megabytes = time.perf_counter() - started, usage.ru_maxrss / 1024
            print(f"{name:<20}{seconds:6.1f} s {megabytes:5.0f} MiB", flush=True)


if __name__ == "__main__":
    main()
