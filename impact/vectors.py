"""3-vectors and 3×3 matrices as tuples, which compiled code keeps in registers."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impact.compiling import kernel

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
AnyArray = NDArray[Any]
Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]

ZERO: Vec = (0.0, 0.0, 0.0)


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@kernel
def scale(a: Vec, factor: float) -> Vec:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


@kernel
def add_scaled(a: Vec, b: Vec, factor: float) -> Vec:
    """a + factor·b."""
    return (a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor)


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@kernel
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    length = norm(a)
    return (a[0] / length, a[1] / length, a[2] / length)


@kernel
def renormalised(a: Vec) -> Vec:
    """The unit vector of one that is nearly so: a Newton step, with no root and no division."""
    return scale(a, 1.5 - 0.5 * dot(a, a))


@kernel
def reject(a: Vec, direction: Vec) -> Vec:
    """The part of a that is square to a unit direction."""
    return add_scaled(a, direction, -dot(a, direction))


@kernel
def apply(matrix: Mat, a: Vec) -> Vec:
    return (dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a))


@kernel
def inverse(matrix: Mat) -> Mat:
    """By Cramer's rule: the adjugate over the determinant."""
    a, b, c = cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1])
    factor = 1.0 / dot(matrix[0], a)
    return (
        scale((a[0], b[0], c[0]), factor),
        scale((a[1], b[1], c[1]), factor),
        scale((a[2], b[2], c[2]), factor),
    )


@kernel
def vec(array: Any) -> Vec:
    return (array[0], array[1], array[2])


@kernel
def put(array: Any, a: Vec) -> None:
    array[0], array[1], array[2] = a


@kernel
def row(array: Any, index: int) -> Vec:
    at = np.uint64(index)  # spares the test for a negative index
    return (array[at, 0], array[at, 1], array[at, 2])


@kernel
def put_row(array: Any, index: int, a: Vec) -> None:
    at = np.uint64(index)
    array[at, 0], array[at, 1], array[at, 2] = a


def as_vec(values: Any) -> Vec:
    x, y, z = values
    return (float(x), float(y), float(z))


def as_mat(values: Any) -> Mat:
    a, b, c = values
    return (as_vec(a), as_vec(b), as_vec(c))
