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
    resamples = (outputs[random.integers(draws, size=draws)] for _ in range(_RESAMPLES))
    least = 1e-9 * outputs[:, :2].var()
    found = [_indices(rows) for rows in resamples if rows[:, :2].var() > least]
    lows, highs = np.quantile(found, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)
    columns: dict[str, Array] = {}
    for name, *parts in zip(("first_order", "total"), _indices(outputs), lows, highs, strict=True):
        columns |= dict(zip((name, f"{name}_low", f"{name}_high"), parts, strict=True))
    return columns | {
        "draws_changed": (np.abs(outputs[:, 2:] - outputs[:, :1]) > 1e-12).sum(axis=0)
    }


def _indices(outputs: Array) -> Array:
    """SciPy wants a power of 2 draws. Rows at the mean scale both sides of each ratio alike."""
    count = 1 << (len(outputs) - 1).bit_length()
    rows = np.pad(outputs - outputs[:, :2].mean(), ((0, count - len(outputs)), (0, 0))).T
    # Two equal outputs, since SciPy fails on one output of one factor.
    both: Any = {"f_A": rows[[0, 0]], "f_B": rows[[1, 1]], "f_AB": rows[2:, None].repeat(2, axis=1)}
    found = scipy.stats.sobol_indices(func=both, n=count)
    return np.reshape([found.first_order[0], found.total_order[0]], (2, -1))
