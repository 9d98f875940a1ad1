"""The λ values of a slightly uneven base, from its sequence of elementary impacts.

Each point that lands sticks (H4a), and all land in the perfect block's pose (H5). The heights then
decide only the order of the landings, so their common scale drops out.
"""

import math
from typing import NamedTuple

import numpy as np

from impact.edge import resolve_edge
from impact.facet import facet_depth, impulse_point, resolve_facet
from impact.laws import Law, rule_of
from impact.pivoting import Approach
from impact.rules import NO_CORNER, TIE
from impact.vectors import (
    ZERO,
    Array,
    Indices,
    Mat,
    Vec,
    apply,
    as_vec,
    cross,
    dot,
    norm,
    sub,
    unit,
)

_UP: Vec = (0.0, 0.0, 1.0)
_STICKING = rule_of(Law())
_MOST_IMPACTS = 100_000


class UnevenBase(NamedTuple):
    """Points are in the perfect base's plane, from the centre of mass; inertia is per unit mass."""

    inertia: Mat
    corners: Array  # of the perfect base, in order
    points: Array  # the vertices of the real base's hull
    heights: Array


def facet_lambdas(base: UnevenBase, side: int) -> tuple[float, float, float]:
    """λ_lon, λ_lat and the restitution, on falling flat from the side that starts at a corner."""
    start, axis, inward = _side(base, side)
    along, across = base.points @ axis, (base.points - start) @ inward
    rim = _rim(base, side)
    # The block arrives hinged on the stretch of that side which lies under its centre of mass.
    after = min(max(int(np.searchsorted(along[rim], 0.0)), 1), len(rim) - 1)
    first, second = rim[after - 1], rim[after]
    slope = (base.heights[second] - base.heights[first]) / (along[second] - along[first])
    gaps = base.heights - base.heights[first] - slope * (along - along[first])
    off_rim = np.setdiff1d(np.arange(len(gaps)), rim)
    gaps[off_rim] -= across[off_rim] * (gaps[off_rim] / across[off_rim]).min()
    before = Approach(base.inertia, as_vec(base.points[first]), cross(_UP, inward), _UP)
    point, omega = _resultant(before, base.points, gaps)
    depth = facet_depth(before.pivot, base.corners, inward)
    lambda_lon = 2.0 * dot(sub(point, before.pivot), inward) / depth - 1.0
    middle, right = (
        impulse_point(before, base.corners, inward, depth, (lambda_lon, lateral))
        for lateral in (0.0, 1.0)
    )
    half_chord = sub(right, middle)
    is_corner = norm(half_chord) < TIE * depth
    lambda_lat = 0.0 if is_corner else dot(sub(point, middle), half_chord) / norm(half_chord) ** 2
    return lambda_lon, lambda_lat * (abs(lambda_lat) > TIE), dot(omega, before.omega)


def edge_lambda(base: UnevenBase, side: int, *, backward: bool) -> float:
    """λ_edge on landing along a side, from its first corner or from its second, at no lean."""
    rim = _rim(base, side)[:: -1 if backward else 1]
    points, heights = base.points[rim], base.heights[rim]
    span = as_vec(points[-1] - points[0])
    along = (points - points[0]) @ span / dot(span, span)
    gaps = heights - heights[0] - along * (heights[1] - heights[0]) / along[1]
    before = Approach(base.inertia, as_vec(points[0]), cross(_UP, unit(span)), _UP)
    point, _ = _resultant(before, points, gaps)
    return 2.0 * dot(sub(point, before.pivot), span) / dot(span, span) - 1.0


def _side(base: UnevenBase, side: int) -> tuple[Vec, Vec, Vec]:
    """Its first corner, its direction, and the direction from it into the base."""
    start = as_vec(base.corners[side])
    axis = unit(sub(as_vec(base.corners[(side + 1) % len(base.corners)]), start))
    inward = cross(_UP, axis)
    if dot(sub(as_vec(base.corners.mean(axis=0)), start), inward) < 0:
        inward = sub(ZERO, inward)
    return start, axis, inward


def _rim(base: UnevenBase, side: int) -> Indices:
    """The points on a side, in order along it."""
    start, axis, inward = _side(base, side)
    across = (base.points - start) @ inward
    rim = np.flatnonzero(across <= TIE * across.max())
    return rim[np.argsort(base.points[rim] @ axis)]


def _resultant(before: Approach, points: Array, gaps: Array) -> tuple[Vec, Vec]:
    """Where the whole sequence's impulse meets the ground, by (8) and (9), and ω after it."""
    after = _land(before, points, gaps)
    linear = sub(cross(after.pivot, after.omega), cross(before.pivot, before.omega))
    angular = apply(before.inertia, sub(after.omega, before.omega))
    z = before.pivot[2]
    x, y = (z * linear[0] - angular[1]) / linear[2], (z * linear[1] + angular[0]) / linear[2]
    return (x, y, z), after.omega


def _land(motion: Approach, points: Array, gaps: Array) -> Approach:
    """Let the points land in turn, until none is falling."""
    slowest, touches = TIE * np.ptp(points, axis=0).max(), TIE * np.abs(gaps).max()
    for _ in range(_MOST_IMPACTS):
        rates = (points - motion.pivot) @ cross(_UP, motion.omega)
        falling = np.flatnonzero(rates < -slowest)
        if not len(falling):
            return motion
        gaps = gaps + rates * max((gaps[falling] / -rates[falling]).min(), 0.0)
        touching = np.flatnonzero(gaps <= touches)
        gaps[touching] = 0.0
        motion = _stick(motion, points[touching], points[touching[rates[touching].argmin()]])
    raise ValueError(f"the base does not settle within {_MOST_IMPACTS} elementary impacts")


def _stick(motion: Approach, touching: Array, fastest: Array) -> Approach:
    span = fastest - motion.pivot
    widths = (touching - motion.pivot) @ cross(_UP, as_vec(span))
    if np.abs(widths).max() <= TIE * (span @ span):
        omega = resolve_edge(_STICKING, motion, as_vec(fastest)).omega
        return motion._replace(pivot=as_vec(fastest), omega=omega)
    middle = touching.mean(axis=0)
    corners = np.array(sorted(touching, key=lambda point: math.atan2(*(point - middle)[:2])))
    rebound = resolve_facet(_STICKING, motion, corners)
    pivot = motion.pivot if rebound.pivot == NO_CORNER else as_vec(corners[rebound.pivot])
    return motion._replace(pivot=pivot, omega=rebound.omega)
