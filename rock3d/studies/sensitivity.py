"""Sobol indices of a Saltelli design, by SciPy, with bootstrap intervals that follow the seed."""

from typing import Any

import numpy as np
import scipy

from impact.vectors import Array

_RESAMPLES = 400


def sobol_indices(outputs: Array, confidence: float, seed: int) -> dict[str, Array]:
    """`outputs` has a row for each draw: at A, at B, and at A with each factor taken from B."""
    # SciPy's own bootstrap takes no seed, and so would give other intervals at every call.
    random, draws = np.random.default_rng(seed), len(outputs)
    runs, least = outputs.T.copy(), 1e-9 * outputs[:, :2].var()
    resamples = (runs.take(random.integers(draws, size=draws), axis=1) for _ in range(_RESAMPLES))
    found = [_indices(resample) for resample in resamples if resample[:2].var() > least]
    lows, highs = np.quantile(found, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)
    columns: dict[str, Array] = {}
    for name, *parts in zip(("first_order", "total"), _indices(runs), lows, highs, strict=True):
        columns |= dict(zip((name, f"{name}_low", f"{name}_high"), parts, strict=True))
    return columns | {
        "draws_changed": (np.abs(outputs[:, 2:] - outputs[:, :1]) > 1e-12).sum(axis=0)
    }


def _indices(runs: Array) -> Array:
    """SciPy wants a power of 2 draws. More at the mean scale both sides of each ratio alike."""
    count = 1 << (runs.shape[1] - 1).bit_length()
    # With a spare factor, since SciPy fails on a single one.
    padded = np.full((max(len(runs), 4), 1, count), runs[:2].mean())
    padded[: len(runs), 0, : runs.shape[1]] = runs
    outputs: Any = {"f_A": padded[0], "f_B": padded[1], "f_AB": padded[2:]}
    found = scipy.stats.sobol_indices(func=outputs, n=count)
    return np.array([found.first_order, found.total_order])[:, : len(runs) - 2]
