"""Random three-component runs: do they all end, with finite numbers and a decided outcome?

python benchmarks/robustness.py DATA_DIR [--runs 10000]
"""

import argparse
import json
import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from real_data import earthquake, scanned_rock
from scipy.spatial.transform import Rotation

from rock3d import Block, Ground, Run, Scene, simulate

SHAPES = ("cuboid", "cuboid", "rock", "prism", "polyhedron")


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
    return Block(vertices=np.vstack([base, upper]) * [*widths / 2, height])


def random_law(rng: np.random.Generator) -> dict[str, Any]:
    edge, lon = rng.uniform(0.1, 1, 2)
    universal = {"lambda_edge": edge, "lambda_lon": lon, "lambda_lat": rng.uniform(-1, 1)}
    laws = [
        {"law": "housner"},
        {"law": "universal", **universal},
        {"law": "universal", **universal},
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--runs", type=int, default=10_000)
    arguments = parser.parse_args()
    rock = scanned_rock(arguments.data)
    quakes = [earthquake(arguments.data, name) for name in ("RSN6", "RSN77")]
    simulate(random_scene(0, rock, quakes)).sample([0.0])

    def one(index: int) -> dict[str, Any]:
        scene = random_scene(index, rock, quakes)
        started = time.perf_counter()
        run = simulate(scene)
        row = {"seconds": time.perf_counter() - started, **errors(run)}
        numbers = (run.end_time, run.peak_tilt, run.drift, run.yaw, run.least_normal_force)
        row["finite"] = math.isfinite(sum(numbers) + row["gap"] + row["residual"])
        row["shape"] = SHAPES[index % len(SHAPES)]
        return row | {"outcome": run.outcome, "impacts": run.impacts}

    with ThreadPoolExecutor(2) as pool:
        table = pd.DataFrame(pool.map(one, range(arguments.runs)))
    undecided = table[table.outcome == "undecided"]
    print(pd.crosstab(table["shape"], table.outcome), "\n")
    print(table.groupby("shape")[["impacts", "seconds"]].quantile([0.5, 0.99, 1]), "\n")
    print("undecided runs:", list(undecided.index))
    report = {
        "runs": len(table),
        "undecided": len(undecided),
        "not_finite": int((~table.finite).sum()),
        "slowest_s": table.seconds.max(),
        "worst_gap": table.gap.max(),
        "worst_energy_residual": table.residual.max(),
    }
    print(json.dumps(report))
    sys.exit(int(report["not_finite"] > 0 or len(undecided) >= 0.001 * len(table)))


if __name__ == "__main__":
    main()
