"""The flat faces that a body stands on and carries others on, and where stacked bodies stand."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body
from rock3d.errors import InputError

_LEAST_RISE = math.radians(10)  # of the facets around a flat base

_tops: WeakKeyDictionary[Body, Array] = WeakKeyDictionary()


def rise_of(body: Body) -> float:
    """The least slope of the facets around the base."""
    hull = body._hull
    around = hull.normals[hull.facet[hull.twin[hull.edges_of(body._base_facet)]]]
    return math.acos(min(-around[:, 2].min(), 1.0))


def require_flat_base(body: Body, mend: str) -> None:
    if (rise := rise_of(body)) < _LEAST_RISE:
        raise InputError(
            f"has no flat base: a facet beside the one it stands on rises by only "
            f"{math.degrees(rise):.2g} deg. {mend}"
        )


def top_of(body: Body) -> Array:
    """The hull's highest vertices: the corners of its top, if that is flat and level."""
    if (top := _tops.get(body)) is None:
        points = body._hull.vertices
        top = _tops[body] = points[points[:, 2] > points[:, 2].max() - 1e-9 * body.radius]
    return top


def stacked(bodies: Sequence[Body], offsets: Array) -> Array:
    """The shift of each from its standing pose that centres its base on the top below."""
    steps = offsets.copy()
    for index in range(1, len(bodies)):
        steps[index] += top_of(bodies[index - 1]).mean(axis=0) - bodies[index].base.mean(axis=0)
        steps[index, np.abs(steps[index]) < 1e-13 * bodies[index].radius] = 0.0
    return np.cumsum(steps, axis=0)
