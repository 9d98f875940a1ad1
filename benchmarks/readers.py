"""Time and memory of `rock3d info` as files grow, and refusals past the limits under a cap.

python benchmarks/readers.py
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

CAP_BYTES, CAP_SECONDS = 2 * 2**30, 20


def write_record(path: Path, count: int) -> None:
    values = np.random.default_rng(0).normal(0, 0.05, min(count, 100_000))
    with path.open("w") as file:
        if path.suffix == ".AT2":
            file.write(f"ACCELERATION IN UNITS OF G\nNPTS= {count}, DT= .0050 SEC\n")
            block = ("%15.7E" * 5 + "\n") * (len(values) // 5) % tuple(values)
            file.writelines([block] * (count // len(values)))
            return
        file.write("time (s),acc (g)\n")
        for first in range(0, count, len(values)):
            rows = np.c_[0.005 * (first + np.arange(len(values))), values]
            file.write("%.3f,%.6f\n" * len(values) % tuple(rows.ravel()))


def write_scan(path: Path, faces: int) -> None:
    """A lumpy boulder, open at its poles, with a scanner's noise of a tenth of a millimetre.

    As XYZ it is a cloud of half as many points.
    """
    import trimesh

    side = round((faces / 2) ** 0.5)
    down, around = np.meshgrid(
        np.linspace(0.02, np.pi - 0.02, side + 1), np.arange(side) * 2 * np.pi / side, indexing="ij"
    )
    radii = (
        0.4
        + 0.02 * np.sin(5 * around) * np.sin(7 * down)
        + np.random.default_rng(0).normal(0, 1e-4, down.shape)
    )
    points = radii * np.array(
        [np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    )
    index = np.arange(down.size).reshape(down.shape)
    a, b, c, d = index[:-1], index[1:], np.roll(index, -1, 1)[1:], np.roll(index, -1, 1)[:-1]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    mesh = trimesh.Trimesh(points.reshape(3, -1).T, triangles, process=False)
    if path.suffix == ".xyz":
        np.savetxt(path, mesh.vertices, "%.6f")
    elif path.suffix == ".gltf":
        path.write_bytes(trimesh.exchange.gltf.export_gltf(mesh, embed_buffers=True)["model.gltf"])
    else:
        mesh.export(path)


def write_rows(path: Path, count: int) -> None:
    path.write_bytes(
        {".csv": b"0.1\n", ".obj": b"f 1 2 3\n", ".xyz": b"1 2 3\n"}[path.suffix] * count
    )


def write_blank(path: Path, size: int) -> None:
    with path.open("wb") as file:
        file.write(bytes(80) + ((size - 84) // 50).to_bytes(4, "little"))
        file.truncate(size)


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS))


def measure(
    write: Callable[[Path, int], None], name: str, count: int, is_capped: bool = False
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
            pool.submit(write, path, count).result()
        command, started = [sys.executable, "-m", "scenes", "info", name], time.perf_counter()
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(
            command, cwd=folder, preexec_fn=cap if is_capped else None, **pipes
        ) as child:
            message = child.stderr.read()
            _, status, usage = os.wait4(child.pid, 0)
        seconds, code = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        print(
            f"{name:<8}{count:>14,}{path.stat().st_size / 1e6:7.0f} MB{seconds:7.1f} s"
            f"{usage.ru_maxrss / 1024:7.0f} MiB  exit {code} {message[:150] * bool(code)}",
            flush=True,
        )


def main() -> None:
    for name in ("a.AT2", "a.csv"):
        for count in (10**4, 10**5, 10**6, 10**7):
            measure(write_record, name, count)
    for name in ("a.ply", "a.stl", "a.obj", "a.gltf", "a.3mf", "a.dae", "a.xyz"):
        for count in (50_000, 500_000, 5_000_000):
            measure(write_scan, name, count)
    print(f"Past the limits, with {CAP_BYTES / 2**30:g} GiB and {CAP_SECONDS} s:")
    measure(write_record, "a.AT2", 25 * 10**6, is_capped=True)
    measure(write_rows, "a.csv", 25 * 10**6, is_capped=True)
    measure(write_rows, "a.obj", 12 * 10**6, is_capped=True)
    measure(write_rows, "a.xyz", 12 * 10**6, is_capped=True)
    measure(write_blank, "a.stl", 84 + 50 * 30 * 10**6, is_capped=True)
    measure(write_blank, "a.csv", 5 * 10**9, is_capped=True)


if __name__ == "__main__":
    main()
