"""Random three-component runs: do they all end, with finite numbers and a decided outcome?

python benchmarks/robustness.py DATA_DIR [--runs 1000000] [--workers 2]

All are run as a study runs them. One in 101 is run again with its motion, to measure its errors.
"""

import argparse
import json
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from real_data import earthquake, scanned_rock
from scipy.spatial.transform import Rotation

from rock3d import Block, Ground, InputError, Run, Scene, simulate
from rock3d.models.model import model_of
from rock3d.models.monitoring import Scope

SHAPES = ("cuboid", "cuboid", "rock", "prism", "polyhedron")
CHECKED_EVERY = 101


def random_block(shape: str, rng: np.random.Generator) -> Block:
    height = 10 ** rng.uniform(-0.7, 0.7)
    widths = height / rng.uniform(1.5, 8, 2)
    if shape == "cuboid":
        return Block(size=(*widths, height))
    if shape == "prism":
        return Block(sides=rng.choice([3, 5, 6, 8, 16, 64]), diameter=widths[0], height=height)
    count = rng.integers(3, 8)
    angles = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * 2 * np.pi / count
    base = np.c_[np.cos(angles), np.sin(angles), np.zeros(count)]
    upper = np.c_[rng.uniform(-1, 1, (40, 2)), rng.uniform(0, 1, 40)]
    try:
        return Block(vertices=np.vstack([base, upper]) * [*widths / 2, height])
    except InputError:  # too lopsided to stand
        return random_block(shape, rng)


def random_law(rng: np.random.Generator) -> dict[str, Any]:
    edge, lon = rng.uniform(0.1, 1, 2)
    universal = {"lambda_edge": edge, "lambda_lon": lon, "lambda_lat": rng.uniform(-1, 1)}
    preset = dict(zip(universal, rng.uniform((0, 0, -1), 1), strict=True))
    laws = [
        {"law": "housner"},
        {"law": "universal", **universal},
        {"law": "universal", **universal},
        {"law": "universal", **preset, "limit_energy": True},  # the theoretical preset
        {"law": "ther-kollar", "material_factor": rng.choice([1, 0.989])},
        {"law": "kalliontzis", "nu": rng.uniform(0.6, 1)},
    ]
    return laws[rng.integers(len(laws))]


def random_scene(index: int, rock: Block, quakes: list[Ground]) -> Scene:
    rng = np.random.default_rng([2, index])
    shape = SHAPES[index % len(SHAPES)]
    quake = quakes[rng.integers(len(quakes))]
    peak = rng.uniform(0.05, 0.8) * 9.81
    scale = peak / np.abs(quake.x.series[1]).max()
    return Scene(
        block=rock if shape == "rock" else random_block(shape, rng),
        impact=random_law(rng),
        ground=quake.replace({"scale": scale, "azimuth": rng.uniform(0, 2 * np.pi)}),
    )


def errors(run: Run) -> dict[str, float]:
    """The worst penetration and energy residual, over the body's radius and weight × radius."""
    body = run.bodies[0]
    times = np.linspace(0, run.end_time, 50)
    states = run.sample(times)
    ups = Rotation.from_quat(states[["qx", "qy", "qz", "qw"]]).as_matrix()[:, 2]
    heights = states.z.to_numpy() + ((body.hull_vertices - body.center_of_mass) @ ups.T).min(axis=0)
    residual = np.abs(run.energy(times).residual.to_numpy()).max()
    return {
        "gap": np.abs(heights).max() / body.radius,
        "residual": residual / (body.mass * 9.81 * body.radius),
    }


@cache
def inputs(data: Path) -> tuple[Block, list[Ground]]:
    return scanned_rock(data), [earthquake(data, name) for name in ("RSN6", "RSN77")]


def one(data: Path, index: int) -> dict[str, Any]:
    scene = random_scene(index, *inputs(data))
    started = time.perf_counter()
    run = model_of(scene).simulate(scene, Scope.METRICS)
    row = {"seconds": time.perf_counter() - started}
    found = errors(simulate(scene)) if index % CHECKED_EVERY == 0 else {}
    numbers = (run.end_time, run.peak_tilt, run.drift, run.yaw, run.least_normal_force)
    row["finite"] = math.isfinite(sum((*numbers, *found.values())))
    row["sound"] = not any("broke down" in text or "balance fails" in text for text in run.warnings)
    row |= {"shape": SHAPES[index % len(SHAPES)], "limited": bool(scene.impact.limit_energy)}
    return row | found | {"outcome": run.outcome, "impacts": run.impacts}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    one(arguments.data, 0)
    rows = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for row in pool.map(partial(one, arguments.data), range(arguments.runs), chunksize=200):
            rows.append(row)
            if len(rows) % 50_000 == 0:
                left = sum(each["outcome"] == "undecided" for each in rows)
                print(f"{len(rows)} runs, {left} undecided", file=sys.stderr, flush=True)
    table = pd.DataFrame(rows)
    undecided = table[table.outcome == "undecided"]
    print(pd.crosstab([table["shape"], table.limited], table.outcome), "\n")
    print(table.groupby("shape")[["impacts", "seconds"]].quantile([0.5, 0.99, 1]), "\n")
    print("undecided runs:", list(undecided.index))
    report = {
        "runs": len(table),
        "undecided": len(undecided),
        "not_finite": int((~table.finite).sum()),
        "unsound": int((~table.sound).sum()),
        "slowest_s": table.seconds.max(),
        "worst_gap": table.gap.max(),
        "worst_energy_residual": table.residual.max(),
    }
    print(json.dumps(report))
    sys.exit(int(report["not_finite"] > 0 or len(undecided) >= 1e-4 * len(table)))


if __name__ == "__main__":
    main()
