"""The energy barriers between a body's upright poses and its fallen ones.

Each is a height of the centre of mass over level ground: the least, over all ways of rolling from
one pose to the other, of the greatest on the way. The lowest way always leads over edges.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from impact.rules import TIE
from impact.vectors import AnyArray, Array
from rock3d.bodies.body import Body, base_facet_of, hull_of
from rock3d.bodies.hull import Hull
from rock3d.structs import struct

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
    hull, limit = hull_of(body), math.cos(overturn_tilt - TIE)
    points, normals = hull.points - body.center_of_mass, hull.normals[hull.facet]
    heights, margins = (points * normals).sum(axis=1), -(points * hull.inwards).sum(axis=1)
    beyond = normals[hull.twin]

    def peaks(turns: Array) -> Array:
        """The greatest height on rolling off each facet by these angles."""
        angles = np.arctan2(margins, heights).clip(0, turns)
        return np.asarray(heights * np.cos(angles) + margins * np.sin(angles))

    passes = peaks(np.arctan2(np.abs((beyond * hull.inwards).sum(1)), (beyond * normals).sum(1)))
    cosines, slopes, first = -normals[:, 2], hull.inwards[:, 2], hull.offsets[:-1]
    shares = limit / np.maximum(np.hypot(cosines, slopes), 1e-300)
    to_limit = peaks(np.maximum(np.arctan2(slopes, cosines) + np.arccos(shares.clip(-1, 1)), 0))
    exits = np.minimum.reduceat(np.where(cosines[hull.twin] <= limit, to_limit, np.inf), first)
    is_stable = np.minimum.reduceat(margins, first) > 0
    is_fallen = (cosines[first] <= limit) | (is_stable & (cosines[first] < math.cos(rest_tilt)))
    is_upright = is_stable & ~is_fallen
    is_upright[base_facet_of(body)] = True
    table = np.zeros(len(points), BARRIER)
    table["point"], table["direction"], table["normal"] = points, hull.directions, normals
    table["twin"], table["following"] = hull.twin, hull.following
    table["to_fall"] = _flooded(hull, passes, np.where(is_fallen, heights[first], exits))
    table["to_return"] = _flooded(hull, passes, np.where(is_upright, heights[first], np.inf))
    return table


def _flooded(hull: Hull, passes: Array, levels: Array) -> Array:
    """For each half-edge, the level at which its facet joins any of those with a finite one."""
    neighbours = hull.facet[hull.twin]
    while True:
        reached = np.minimum.reduceat(np.maximum(passes, levels[neighbours]), hull.offsets[:-1])
        if not (reached < levels).any():
            return levels[hull.facet]
        levels = np.minimum(levels, reached)
