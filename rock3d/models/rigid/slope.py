"""Gravity on a slope.

The engine's ground axes are the slope's own, so `up` is its normal. `vertical` is the true one.
"""

from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Vec, add, add_scaled, cross, dot, put_row, reject, row, scale
from rock3d.models.rigid.hinge import hinge_of
from rock3d.models.rigid.state import EDGE, Shape, State

LEVEL: Vec = (0.0, 0.0, 1.0)


@kernel
def is_sloping(vertical: Vec) -> bool:
    return vertical[0] != 0.0 or vertical[1] != 0.0


@kernel
def add_gravity(series: Any, vertical: Vec, gravity: float) -> None:
    """To the ground's acceleration."""
    put_row(series.ground, 0, add_scaled(row(series.ground, 0), vertical, gravity))


@kernel
def load_degree(ground_degree: int, vertical: Vec) -> int:
    """A flow takes a load of degree 0 to be normal to the ground."""
    return 1 if ground_degree == 0 and is_sloping(vertical) else ground_degree


@kernel
def seen_by(state: State, vertical: Vec) -> Vec:
    """In body axes."""
    return _combined(state.east, cross(state.up, state.east), state.up, vertical)


@called_kernel
def seen_standing(state: State, vertical: Vec) -> Vec:
    """The same, had the block been set back on its base by the least rotation."""
    level = reject(seen_by(state, vertical), state.up)
    x, y, _ = add_scaled(level, state.up, -level[2] / max(1.0 + state.up[2], 1e-9))
    return (x, y, vertical[2])


@called_kernel
def expand_vertical(series: Any, state: State, shape: Shape, vertical: Vec, order: int) -> None:
    """Write `series.vertical`, in body axes, for a step that has been expanded."""
    if state.mode != EDGE:
        for k in range(order + 1):
            east, north, up = row(series.east, k), row(series.north, k), row(series.up, k)
            put_row(series.vertical, k, _combined(east, north, up, vertical))
        return
    hinge, seen = hinge_of(state, shape), seen_by(state, vertical)
    across = reject(seen, hinge.axis)
    for k in range(order + 1):
        cosine, sine, _ = row(series.turn, k)
        turning = add_scaled(scale(across, cosine), cross(across, hinge.axis), sine)
        along = ZERO if k else scale(hinge.axis, dot(seen, hinge.axis))
        put_row(series.vertical, k, add(turning, along))


@kernel
def weight_adds_tilt(pivot: Vec, up: Vec, seen: Vec) -> bool:
    """Whether the weight's moment about the pivot turns the block away from the ground's normal."""
    return pivot[2] * dot(up, seen) < seen[2] * dot(up, pivot)


@kernel
def _combined(east: Vec, north: Vec, up: Vec, shares: Vec) -> Vec:
    return add_scaled(add_scaled(scale(east, shares[0]), north, shares[1]), up, shares[2])
