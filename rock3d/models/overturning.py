"""What it is to have fallen, and to be unable to, in every model.

A body is *past its point of return* if gravity would lower it onto a facet from which it cannot get
upright without raising its centre of mass. It has overturned if it reaches the overturning tilt,
rests on a fallen facet, or stays past that point once its fall has ended. Where a run stops with
the body past it, an unrecorded continuation shows whether the body comes back.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, add_scaled, cross, dot, reject, unit, vec
from rock3d.bodies.barriers import Barriers

DWELL_TIME = 10.0  # time scales: a body that is past the point of return for so long stays there
LOOK_AHEAD_TIMES = np.linspace(0, DWELL_TIME, 41)[1:]  # at which Python sees the pose
SHORT_OF_FLAT = 1e-3  # in fixed steps, a cuboid's side lands just short of the overturning tilt

_ROUNDING = 1e-9


class Stance(NamedTuple):
    """`to_fall` is the least height of the centre of mass at which the body can pass to a fall."""

    to_fall: float
    is_past_return: bool


@called_kernel
def lowest_corner(barriers: Barriers, edge: int, up: Vec) -> int:
    """A half-edge from the lowest vertex. The hull is convex, so it descends from any other."""
    best = edge
    while True:
        start = edge = best
        while True:
            twin = barriers[edge].twin
            if dot(vec(barriers[twin].point), up) < dot(vec(barriers[best].point), up):
                best = twin
            edge = barriers[twin].following
            if edge == start:
                break
        if best == start:
            return best


@called_kernel
def stance_of(barriers: Barriers, corner: int, up: Vec) -> Stance:
    """`corner` is a half-edge from the lowest vertex, and `up` is in the body's axes."""
    height = -dot(vec(barriers[corner].point), up)
    below = barriers[_facet_below(barriers, corner, up)]
    # From the facet, not from here: a body that tips over its strong side could at first still
    # twist back upright without rising, but gravity does not lead it that way.
    is_past_return = below.to_return > dot(vec(below.point), vec(below.normal)) * (1.0 + _ROUNDING)
    return Stance(max(below.to_fall, height), bool(is_past_return))


@kernel
def _facet_below(barriers: Barriers, corner: int, up: Vec) -> int:
    """A half-edge of a facet that the body reaches by only descending: onto an edge, then over."""
    pivot = vec(barriers[corner].point)
    downhill, edge, landing, soonest = reject(pivot, up), corner, corner, math.inf
    while True:
        direction = vec(barriers[edge].direction)
        if dot(direction, downhill) < 0.0:
            reach = max(dot(direction, up), 0.0) / -dot(direction, downhill)
            if reach < soonest:
                landing, soonest = edge, reach
        edge = barriers[barriers[edge].twin].following
        if edge == corner:
            break
    hinged = unit(add_scaled(up, downhill, soonest)) if soonest < math.inf else up
    overhang = reject(reject(pivot, vec(barriers[landing].direction)), hinged)
    twin = barriers[landing].twin
    is_own = dot(overhang, vec(barriers[landing].normal)) < dot(
        overhang, vec(barriers[twin].normal)
    )
    return int(landing if is_own else twin)


@kernel
def gravity_adds_tilt(pivot: Vec, up: Vec) -> bool:
    """Whether the weight's moment about the pivot overturns, rather than restores."""
    return pivot[2] < up[2] * dot(up, pivot)


@kernel
def has_landed(pivot: Vec, up: Vec, omega: Vec) -> bool:
    """Whether a fall has ended: neither the motion nor gravity adds to the tilt."""
    return cross(up, omega)[2] >= 0.0 and not gravity_adds_tilt(pivot, up)


@kernel
def is_upright(stance: Stance, up: Vec, fallen_cosine: float) -> bool:
    return up[2] >= fallen_cosine and not stance.is_past_return


@kernel
def is_trapped(stance: Stance, energy_height: float) -> bool:
    """Whether the body cannot fall with the energy that would lift it to this height."""
    return energy_height < stance.to_fall * (1.0 - _ROUNDING)


def stance_at(barriers: Barriers, up: Vec) -> Stance:
    return stance_of(barriers, lowest_corner(barriers, 0, up), up)


def stays_down(barriers: Barriers, ups: Iterable[Vec], rest_tilt: float) -> bool:
    """Whether a body that is past the point of return still is after these later poses."""
    is_past_return = True
    for up in ups:
        stance = stance_at(barriers, up)
        if is_upright(stance, up, math.cos(rest_tilt)):
            return False
        is_past_return = stance.is_past_return
    return is_past_return
