"""The values of every sample, from the seed alone.

Only NumPy's bit generators and Sobol's unscrambled points are used. Unlike their distributions
and scramblers, these stay the same from version to version.
"""

import hashlib
import math

import numpy as np
import scipy
from numpy.typing import NDArray

from impact.vectors import Array
from rock3d.studies.plan import Factor, Plan

_SOBOL_BITS = 32


def draw(plan: Plan) -> Array:
    """Shape (samples, factors). A listed factor's column holds indices into its levels."""
    values = np.empty((plan.count, len(plan.factors)))
    drawn = [factor for factor in plan.factors if plan.is_saltelli or not factor.levels]
    shares = _saltelli(plan) if plan.is_saltelli else _shares(plan, drawn)
    for factor, column in zip(drawn, shares, strict=True):
        values[:, plan.factors.index(factor)] = factor.variation.quantiles(column[: plan.count])
    combination, stride = np.arange(plan.count), 1
    for factor in () if plan.is_saltelli else plan.listed[::-1]:
        combination, level = np.divmod(combination, len(factor.levels))
        values[:, plan.factors.index(factor)] = level
        if factor is plan.paired:
            columns = [plan.factors.index(other) for other in drawn]
            values[:, columns] = values[:, columns][np.arange(plan.count) - stride * level]
        stride *= len(factor.levels)
    return values


def _shares(plan: Plan, drawn: list[Factor]) -> list[Array]:
    """Numbers between 0 and 1. Each combination of listed values gets its own, independent design.

    One design dealt out over them all would alias: every other Sobol point is in the same half.
    """
    cells = min(plan.cells, plan.count)
    draws = math.ceil(plan.count / cells)
    if plan.study.sampling == "sobol":
        return [
            _centred(points[:, None] ^ _bits(plan, factor.key, cells, _SOBOL_BITS), _SOBOL_BITS)
            for factor, points in zip(drawn, _sobol_points(len(drawn), draws), strict=True)
        ]
    shares = [_centred(_bits(plan, factor.key, draws * cells, 52), 52) for factor in drawn]
    if plan.study.sampling == "latin-hypercube":
        for index, factor in enumerate(drawn):
            order = _bits(plan, f"{factor.key} strata", draws * cells, 64).reshape(draws, cells)
            strata = order.argsort(axis=0).ravel()
            shares[index] = np.minimum((strata + shares[index]) / draws, np.nextafter(1, 0))
    return shares


def _saltelli(plan: Plan) -> list[Array]:
    """Each draw is a point A, a point B, and then A with each factor in turn taken from B."""
    count = len(plan.factors)
    points = _sobol_points(2 * count, plan.count // plan.cells)
    shares = []
    for index, factor in enumerate(plan.factors):
        first, second = points[[index, count + index]] ^ _bits(plan, factor.key, 2, 32)[:, None]
        column = np.repeat(first[:, None], plan.cells, axis=1)
        column[:, 1] = column[:, 2 + index] = second
        shares.append(_centred(column, _SOBOL_BITS))
    return shares


def _sobol_points(dimensions: int, count: int) -> NDArray[np.uint64]:
    """As whole numbers, shape (dimensions, count), ready for a random digital shift."""
    sequence = scipy.stats.qmc.Sobol(max(dimensions, 1), scramble=False, bits=_SOBOL_BITS)
    points = sequence.random_base2((count - 1).bit_length())[:count, :dimensions]
    return (points.T * 2.0**_SOBOL_BITS).astype(np.uint64)


def _bits(plan: Plan, stream: str, count: int, bits: int) -> NDArray[np.uint64]:
    """Each key has its own stream, so varying one more key leaves the others' values alone."""
    digest = hashlib.sha256(f"{plan.study.seed} {stream}".encode()).digest()
    words = np.random.Philox(key=int.from_bytes(digest[:16], "big")).random_raw(count)
    return words >> np.uint64(64 - bits)


def _centred(words: NDArray[np.uint64], bits: int) -> Array:
    return np.asarray((words.ravel() + 0.5) / 2.0**bits)
