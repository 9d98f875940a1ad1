"""How often a fragility's 95% intervals hold the truth, on simulated outcomes.

python benchmarks/intervals.py [--trials 1000] [--seed 0]

Each record has a capacity of its own, and each run scatters about it. Both are lognormal, so the
true curve is too. The studies differ in how the dispersion is shared and which intensities are run.
"""

import argparse
import math
import sys
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rock3d.studies.fragility import fit, obstacle

RECORDS = (5, 8, 22)
TARGET = 0.92


class Design(NamedTuple):
    """The true median is 1. Scales multiply each record's own intensity, of this dispersion."""

    between: float
    within: float
    scales: np.ndarray
    draws: int
    own_intensity: float


DESIGNS = {
    "records and runs": Design(0.35, 0.2, np.geomspace(0.3, 3, 10), 10, 0.3),
    "records alone": Design(0.4, 0.0, np.geomspace(0.3, 3, 10), 1, 0.3),
    "equal shares": Design(0.3, 0.3, np.geomspace(0.25, 4, 8), 20, 0.0),
    "mostly runs": Design(0.1, 0.35, np.geomspace(0.3, 3, 10), 5, 0.3),
    "few runs": Design(0.3, 0.25, np.geomspace(0.3, 3, 8), 1, 0.3),
    "lower half": Design(0.35, 0.2, np.geomspace(0.2, 1, 8), 10, 0.3),
}


def trial(design: Design, records: int, rng: np.random.Generator) -> list[float] | None:
    """Whether the median, the dispersion and the 5% point are covered; the second's width."""
    record = np.repeat(np.arange(records), len(design.scales) * design.draws)
    own, capacity = np.exp(rng.normal(0, [[design.own_intensity], [design.between]], (2, records)))
    intensities = own[record] * np.resize(design.scales, len(record))
    fell = intensities > capacity[record] * np.exp(rng.normal(0, design.within, len(record)))
    if obstacle(intensities, fell, ""):
        return None
    curves = fit(intensities, fell, record, 1, int(rng.integers(2**32)))
    dispersion = math.hypot(design.between, design.within)
    at_five = curves.at(np.exp([dispersion * NormalDist().inv_cdf(0.05)]))[:, 0]
    truths = ((curves.medians(), 1.0), (curves.dispersions(), dispersion), (at_five, 0.05))
    bounds = [(*curves.interval(found, 0.95), truth) for found, truth in truths]
    low, high, _ = bounds[1]
    return [*(low <= truth <= high for low, high, truth in bounds), high / max(low, 1e-9)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments, least = parser.parse_args(), 1.0
    print(f"{'':<18}records  fitted  median  dispersion  5% point  dispersion high/low")
    for number, (name, design) in enumerate(DESIGNS.items()):
        for records in RECORDS:
            rng = np.random.default_rng([arguments.seed, number, records])
            found = np.array(
                list(filter(None, (trial(design, records, rng) for _ in range(arguments.trials))))
            )
            median, dispersion, tail = shares = found[:, :3].mean(axis=0)
            least = min(least, *shares)
            print(
                f"{name:<18}{records:7}{len(found):8}{median:8.1%}{dispersion:12.1%}{tail:10.1%}"
                f"{np.median(found[:, 3]):21.2f}",
                flush=True,
            )
    sys.exit(int(least < TARGET))


if __name__ == "__main__":
    main()
