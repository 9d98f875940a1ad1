"""Predict which shake-table tests overturn a granite boulder. The last line is JSON.

python benchmarks/granite_rock.py DATA_DIR

The folder holds SP1.ply, SP2.ply, motions.npz and outcomes.csv, whose outcomes only score the
predictions. docs/experiments.md gives the method, and granite_calibration.py the two constants.
"""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import rock3d
from rock3d import Block, Ground

AZIMUTH = 0.0  # degrees from the scans' x axis to the table's
INSET = 0.002  # m by which the rock bears inside its scanned outline
VOTES = np.arange(-10, 11, 2.5)  # degrees about that azimuth
RATE = 800  # Hz
# No rock comes back from 30°, and following it further would only cost time.
LIMITS = {"overturning": {"tilt": "30 deg"}, "solver": {"zeno_tolerance": 1e-3}}


def specimens(data: Path) -> list[Block]:
    """The scans as given. The second is a cloud of points."""
    return [Block(mesh=data / name, units="m") for name in ("SP1.ply", "SP2.ply")]


def motions(data: Path, tests: pd.Series) -> list[Ground]:
    with np.load(data / "motions.npz") as file:
        keys = {"dt": 1 / RATE, "units": "g", "remove_offset": True}
        return [Ground(x={"values": file[str(test)], **keys}) for test in tests]


def overturns(block: Block, grounds: list[Ground], azimuth: float, **keys: object) -> np.ndarray:
    """A run that is undecided counts as overturned."""

    def falls(ground: Ground) -> bool:
        turned = ground.replace({"azimuth": np.radians(azimuth)})
        run = rock3d.simulate(rock3d.Scene(block=block, ground=turned, **LIMITS | keys))
        return run.outcome in ("overturned", "undecided")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.array(list(pool.map(falls, grounds)))


def score(predicted: np.ndarray, observed: np.ndarray) -> str:
    missed, false = (observed & ~predicted).sum(), (predicted & ~observed).sum()
    return f"{(predicted == observed).mean():.1%}, {missed} missed, {false} false alarms"


def main(data: Path) -> None:
    table = pd.read_csv(data / "outcomes.csv")
    grounds, agreements = motions(data, table["test"]), {}
    for number, specimen in enumerate(specimens(data), 1):
        block = specimen.replace({"support.inset": INSET})
        votes = [overturns(block, grounds, AZIMUTH + turn) for turn in VOTES]
        predicted, plain = np.mean(votes, axis=0) > 0.5, overturns(specimen, grounds, 0)
        observed = table[f"overturned_{number}"].to_numpy(bool)
        print(f"Specimen {number}, {observed.sum()} of {len(observed)} overturned")
        print(f"  uncalibrated: {score(plain, observed)}")
        print(f"  calibrated:   {score(predicted, observed)}")
        if f"dem_{number}" in table:
            print(f"  the data set's model: {score(table[f'dem_{number}'] > 0, observed)}")
        agreements[f"agreement_{number}"] = float((predicted == observed).mean())
    print(json.dumps(agreements))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
