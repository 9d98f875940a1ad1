"""Symmetric matrices whose entries lie near the diagonal, as those of a column or a row do."""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import Array
from rock3d.models.friction.state import BAND


@kernel
def times_row(band: Array, vector: Array, at: int) -> float:
    """One entry of a banded matrix times a vector."""
    total = 0.0
    for back in range(min(BAND, at + 1)):
        total += band[at, back] * vector[at - back]
    for on in range(1, min(BAND, len(band) - at)):
        total += band[at + on, on] * vector[at + on]
    return total


@called_kernel
def quadratic(band: Array, vector: Array) -> float:
    """The quadratic form vᵀA v."""
    total = 0.0
    for at in range(len(band)):
        total += vector[at] * times_row(band, vector, at)
    return total


@called_kernel
def solve_in_place(matrix: Array, skyline: Any, vector: Array) -> None:
    """Cholesky's method within the skyline of the lower triangle. It overwrites the matrix."""
    for at in range(len(vector)):
        first, own = skyline[at], matrix[at]
        for column in range(first, at):
            rest, other = own[column], matrix[column]
            for inner in range(max(first, skyline[column]), column):
                rest -= own[inner] * other[inner]
            own[column] = rest * other[column]
        rest, value = own[at], vector[at]
        for inner in range(first, at):
            rest -= own[inner] * own[inner]
            value -= own[inner] * vector[inner]
        own[at] = 1.0 / math.sqrt(max(rest, 1e-15 * own[at]))  # the reciprocal is kept
        vector[at] = value * own[at]
    for at in range(len(vector) - 1, -1, -1):
        vector[at] *= matrix[at, at]
        for inner in range(skyline[at], at):
            vector[inner] -= matrix[at, inner] * vector[at]
