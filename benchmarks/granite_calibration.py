"""Calibrate the two constants of granite_rock.py, and cross-validate them.

python benchmarks/granite_calibration.py DATA_DIR
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from granite_rock import VOTES, motions, overturns, score, specimens

AZIMUTHS = np.arange(-20, 31, 5)  # degrees
INSETS = (0.0, 0.002, 0.004, 0.006, 0.008)  # m
FOLDS = 5


def predictions(data: Path, tests: pd.Series) -> dict[tuple[float, float], np.ndarray]:
    """For each inset and azimuth, a row for each specimen."""
    grounds, rocks, found = motions(data, tests), specimens(data), {}
    for inset in INSETS:
        blocks = [rock.replace({"support.inset": inset}) for rock in rocks]
        falls = {
            turn: [overturns(block, grounds, turn) for block in blocks]
            for turn in np.unique(AZIMUTHS[:, None] + VOTES)
        }
        for azimuth in AZIMUTHS.tolist():
            found[inset, azimuth] = np.mean([falls[azimuth + v] for v in VOTES], axis=0) > 0.5
    return found


def main(data: Path) -> None:
    table = pd.read_csv(data / "outcomes.csv")
    observed = table[["overturned_1", "overturned_2"]].to_numpy(bool).T
    found = predictions(data, table["test"])

    def best_on(chosen: object) -> tuple[float, float]:
        return max(found, key=lambda key: (found[key] == observed)[chosen].sum())

    print("mm \\ deg", *(f"{azimuth:9}" for azimuth in AZIMUTHS))
    for inset, keys in itertools.groupby(found, key=lambda key: key[0]):
        shares = [100 * (found[key] == observed).mean(axis=1) for key in keys]
        print(f"{1e3 * inset:8.0f}", *(f"{a:.1f}/{b:.1f}" for a, b in shares))
    print("Best on all tests:", best_on(...))
    # Neighbouring tests are one record at rising scales, so a fold is a run of them.
    held_out = np.zeros_like(observed)
    for fold in np.array_split(np.arange(len(table)), FOLDS):
        key = best_on((slice(None), np.setdiff1d(np.arange(len(table)), fold)))
        held_out[:, fold] = found[key][:, fold]
        print("  a fold chose", key)
    for row in range(2):
        key = best_on(1 - row)
        print(f"Specimen {row + 1}, held-out tests: {score(held_out[row], observed[row])}")
        print(f"  calibrated on the other, {key}: {score(found[key][row], observed[row])}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
