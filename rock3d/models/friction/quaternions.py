"""Quaternions (x, y, z, w) in kernels."""

import math
from typing import Any

from impact.compiling import kernel
from impact.vectors import Mat, Vec, add_scaled, cross, dot, scale, vec

Quaternion = tuple[float, float, float, float]


@kernel
def turned_by(turn: Any, spin: Vec, span: float) -> Quaternion:
    """A normalised Euler step of the kinematic equation q′ = ½ ω q."""
    half = scale(spin, 0.5 * span)
    axis = add_scaled(add_scaled(vec(turn), half, turn[3]), cross(half, vec(turn)), 1.0)
    w = turn[3] - dot(half, vec(turn))
    factor = 1.0 / math.sqrt(dot(axis, axis) + w * w)
    return axis[0] * factor, axis[1] * factor, axis[2] * factor, w * factor


@kernel
def frame_of(turn: Any) -> Mat:
    """The rotation matrix, by the Euler-Rodrigues formula."""
    x, y, z, w = turn[0], turn[1], turn[2], turn[3]
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)),
        (2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)),
        (2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)),
    )
