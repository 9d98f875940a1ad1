"""Sobol indices from a Saltelli design. SciPy's own would give other intervals at every call."""

import numpy as np

from impact.vectors import Array

_RESAMPLES = 400


def sobol_indices(outputs: Array, confidence: float, seed: int) -> dict[str, Array]:
    """`outputs` has a row for each draw: at A, at B, and at A with each factor taken from B."""
    outputs = outputs - outputs[:, :2].mean()
    at_a, at_b, mixed = outputs[:, :1], outputs[:, 1:2], outputs[:, 2:]
    moments = [(at_a + at_b) / 2, (at_a**2 + at_b**2) / 2]
    terms = np.hstack([*moments, at_b * (mixed - at_a), (mixed - at_a) ** 2 / 2])
    random, draws = np.random.default_rng(seed), len(terms)
    weights = (
        np.bincount(random.integers(draws, size=draws), minlength=draws) for _ in range(_RESAMPLES)
    )
    means = np.array([terms.mean(axis=0), *(weight @ terms / draws for weight in weights)])
    variances = means[:, 1] - means[:, 0] ** 2
    is_defined = variances > 1e-9 * variances[0]
    shares = means[is_defined, 2:] / variances[is_defined, None]
    columns: dict[str, Array] = {}
    for name, found in zip(("first_order", "total"), np.hsplit(shares, 2), strict=True):
        low, high = np.quantile(found[1:], [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)
        columns |= {name: found[0], f"{name}_low": low, f"{name}_high": high}
    return columns | {"draws_changed": (np.abs(mixed - at_a) > 1e-12).sum(axis=0)}
