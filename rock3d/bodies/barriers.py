"""The energy barriers between a body's upright poses and its fallen ones.

Each is a height of the centre of mass over level ground: the least, over all ways of rolling from
one pose to the other, of the greatest on the way. The lowest way always leads over edges.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from impact.compiling import called_kernel
from impact.rules import TIE
from impact.tiers import compiled_when_busy
from impact.vectors import AnyArray, Array, Indices, Vec, as_vec, dot, put, row, sub
from rock3d.bodies.body import Body, base_facet_of, hull_of
from rock3d.structs import blank, struct

Barriers = AnyArray

# A half-edge of the hull, measured from the centre of mass, with the barriers from its facet.
BARRIER = struct(
    ("point direction normal", "f8", 3), ("twin following", "i8"), ("to_fall to_return", "f8")
)


_known: WeakKeyDictionary[Body, tuple[float, float, Barriers]] = WeakKeyDictionary()


def barriers_of(body: Body, overturn_tilt: float, rest_tilt: float) -> Barriers:
    known = _known.get(body)
    if known is None or known[:2] != (overturn_tilt, rest_tilt):
        known = _known[body] = (overturn_tilt, rest_tilt, _table(body, overturn_tilt, rest_tilt))
    return known[2]


def _table(body: Body, overturn_tilt: float, rest_tilt: float) -> Barriers:
    hull = hull_of(body)
    table, levels = blank(BARRIER, len(hull.corners)), np.empty((2, len(hull.normals)))
    _fill(
        hull.points,
        (hull.directions, hull.inwards, hull.normals),
        (hull.facet, hull.twin, hull.following),
        as_vec(body.center_of_mass.tolist()),
        (math.cos(overturn_tilt - TIE), math.cos(rest_tilt), int(base_facet_of(body))),
        (np.empty(len(table)), levels),
        table,
    )
    return table


@compiled_when_busy
def _fill(
    points: Array,
    axes: tuple[Array, Array, Array],
    links: tuple[Indices, Indices, Indices],
    center: Vec,
    limits: tuple[float, float, int],
    scratch: tuple[Array, Array],
    table: Barriers,
) -> None:
    """The limits are the cosines of the overturning and resting tilts, and the base's facet."""
    (directions, inwards, normals), (facets, twins, following) = axes, links
    (limit, rest_limit, base), (passes, levels) = limits, scratch
    exit_level, is_stable = math.inf, True
    for index in range(len(points)):
        edge, facet = table[index], facets[index]
        point, inward = sub(row(points, index), center), row(inwards, index)
        normal, beyond = row(normals, facet), row(normals, facets[twins[index]])
        put(edge.point, point)
        put(edge.direction, row(directions, index))
        put(edge.normal, normal)
        edge.twin, edge.following = twins[index], following[index]
        height, margin = dot(point, normal), -dot(point, inward)
        passes[index] = _peak(height, margin, dot(beyond, normal), abs(dot(beyond, inward)))
        if -beyond[2] <= limit:
            cosine, sine = _turn_to(limit, -normal[2], inward[2])
            exit_level = min(exit_level, _peak(height, margin, cosine, sine))
        is_stable = is_stable and margin > 0
        if following[index] < index:  # the last of its facet
            is_fallen = -normal[2] <= limit or (is_stable and -normal[2] < rest_limit)
            is_upright = facet == base or (is_stable and not is_fallen)
            levels[0, facet] = height if is_fallen else exit_level
            levels[1, facet] = height if is_upright else math.inf
            exit_level, is_stable = math.inf, True
    _flood(facets, twins, passes, levels)
    for index in range(len(points)):
        edge = table[index]
        edge.to_fall, edge.to_return = levels[0, facets[index]], levels[1, facets[index]]


@called_kernel
def _peak(height: float, margin: float, cosine: float, sine: float) -> float:
    """The greatest height on rolling off a facet by an angle of up to a half turn."""
    if margin <= 0:
        return height
    if margin * cosine <= height * sine:
        return math.sqrt(height * height + margin * margin)
    return height * cosine + margin * sine


@called_kernel
def _turn_to(limit: float, upright: float, rise: float) -> tuple[float, float]:
    """The cosine and sine of the θ from 0 to π at which upright·cos θ + rise·sin θ falls to it."""
    reach = math.sqrt(upright * upright + rise * rise)
    if not reach:
        upright, reach = 1e-300, 1e-300
    share = min(max(limit / reach, -1.0), 1.0)
    other = math.sqrt((1 - share) * (1 + share))
    cosine = (upright * share - rise * other) / reach
    sine = (rise * share + upright * other) / reach
    if rise >= 0 and (sine < 0 or (upright < 0 and share < 0)):
        return -1.0, 0.0
    return (1.0, 0.0) if sine < 0 else (cosine, sine)


@called_kernel
def _flood(facets: Indices, twins: Indices, passes: Array, levels: Array) -> None:
    """Lower each facet's levels to those at which it joins any facet with a finite one."""
    is_sinking = True
    while is_sinking:
        is_sinking = False
        for index in range(len(facets)):
            for kind in range(2):
                level = max(passes[index], levels[kind, facets[twins[index]]])
                if level < levels[kind, facets[index]]:
                    levels[kind, facets[index]], is_sinking = level, True
