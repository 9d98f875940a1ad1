"""The AVRF of Várkonyi et al. (2021), section 3.2, for any model."""

import math

import numpy as np

from impact.compiling import kernel
from impact.vectors import Array, Vec, add_scaled, scale
from rock3d.bodies.body import Body, hull_of

SWINGS = 10  # the peaks that it is taken from


@kernel
def down_at_peak(forward: Vec, sine: float) -> Vec:
    """The direction, in the block's axes, that points down at a swing's peak."""
    return add_scaled(scale(forward, sine), (0.0, 0.0, -1.0), math.sqrt(max(1.0 - sine**2, 0.0)))


@kernel
def avrf(rises: Array) -> float:
    """The median ratio of speeds between free swings, or NaN. It overwrites its argument.

    `rises` are how far each swing lifts the centre of mass.
    """
    count, before = 0, 0.0
    for swing in range(len(rises)):
        rise = rises[swing]
        if min(before, rise) > 0.0:
            _insert_in_order(rises, count, math.sqrt(rise / before))
            count += 1
        before = rise
    return float(0.5 * (rises[(count - 1) // 2] + rises[count // 2])) if count else math.nan


@kernel
def _insert_in_order(values: Array, count: int, value: float) -> None:
    while count > 0 and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


def rises_of(body: Body, downs: Array) -> Array:
    """How far the centre of mass is lifted when each of these directions points down."""
    depths = downs @ (hull_of(body).vertices - body.center_of_mass).T
    return np.asarray(depths.max(axis=1) - body.center_of_mass[2])


def avrf_of(body: Body, forward: Vec, sines: Array) -> float:
    """From the sine of each free swing's peak lean."""
    downs = [down_at_peak(forward, sine) for sine in sines.tolist()]
    return avrf(rises_of(body, np.array(downs))) if len(downs) > 1 else math.nan
