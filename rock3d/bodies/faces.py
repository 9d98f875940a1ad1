"""The flat faces that a body stands on and carries others on, and where stacked bodies stand."""

import math
from collections.abc import Sequence

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d.bodies.body import Bearing, Body, base_facet_of, bearing_of, hull_of
from rock3d.caching import derived
from rock3d.errors import InputError

_LEAST_RISE = math.radians(10)  # of the facets around a flat base
FLAT_BASE_MEND = (
    "If the real base is flat, cut the shape level with support.trim, or give support.outline; "
    'otherwise use model = "rigid" or "friction"'
)


def rise_of(body: Body) -> float:
    """The least slope of the facets around the base."""
    hull = hull_of(body)
    around = hull.normals[hull.facet[hull.twin[hull.edges_of(base_facet_of(body))]]]
    return math.acos(min(-around[:, 2].min(), 1.0))


def require_flat_base(body: Body) -> None:
    if bearing_of(body) is Bearing.FOUND and (rise := rise_of(body)) < _LEAST_RISE:
        raise InputError(
            f"has no flat base: a facet beside the one it stands on rises by only "
            f"{math.degrees(rise):.2g} deg. {FLAT_BASE_MEND}"
        )


@derived
def top_of(body: Body) -> Array:
    """The hull's highest vertices: the corners of its top, if that is flat and level."""
    points = hull_of(body).vertices
    return np.asarray(points[points[:, 2] > points[:, 2].max() - 1e-9 * body.radius])


def stacked(bodies: Sequence[Body], offsets: Array) -> Array:
    """The shift of each from its standing pose that centres its base on the top below."""
    steps = offsets.copy()
    for index in range(1, len(bodies)):
        steps[index] += top_of(bodies[index - 1]).mean(axis=0) - bodies[index].base.mean(axis=0)
        steps[index, np.abs(steps[index]) < 1e-13 * bodies[index].radius] = 0.0
    return np.cumsum(steps, axis=0)


def joint_of(bodies: Sequence[Body], shifts: AnyArray, index: int) -> AnyArray:
    """The least and greatest x and y that a block's base shares with the top below."""
    require_flat_base(bodies[index])
    faces = [bodies[index].base + shifts[index]]
    if index:
        faces.append(top_of(bodies[index - 1]) + shifts[index - 1])
        if len(faces[1]) < 3:
            raise InputError("cannot stand: the block below has no flat, level top")
    low = np.max([face.min(axis=0) for face in faces], axis=0)[:2]
    high = np.min([face.max(axis=0) for face in faces], axis=0)[:2]
    if (low >= high).any():
        raise InputError("cannot stand: it misses the block below; check its offset")
    return np.array([low, high])
