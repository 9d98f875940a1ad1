"""A body as the rigid engine takes it."""

import numpy as np

from impact.tiers import compiled_when_busy
from impact.vectors import (
    AnyArray,
    Array,
    Indices,
    Mat,
    Vec,
    apply,
    as_mat,
    as_vec,
    cross,
    dot,
    put,
    put_row,
    row,
    sub,
)
from rock3d.bodies.body import Body, base_facet_of, hull_of
from rock3d.bodies.statics import margin
from rock3d.caching import derived
from rock3d.models.rigid.state import HALF_EDGE, Shape
from rock3d.structs import blank


@derived
def shape_of(body: Body) -> Shape:
    hull, center = hull_of(body), as_vec(body.center_of_mass.tolist())
    inertia = as_mat((body.inertia / body.mass).tolist())
    points, edges = np.empty((len(hull.corners), 3)), blank(HALF_EDGE, len(hull.corners))
    axes = (hull.directions, hull.inwards, hull.normals)
    _fill(hull.points, axes, hull.offsets, hull.twin, center, inertia, points, edges)
    base = int(hull.offsets[base_facet_of(body)])
    return Shape(points, edges, inertia, body.radius, center, base)


@compiled_when_busy
def _fill(
    corners: Array,
    axes: tuple[Array, Array, Array],
    offsets: Indices,
    twins: Indices,
    center: Vec,
    inertia: Mat,
    points: Array,
    edges: AnyArray,
) -> None:
    directions, inwards, normals = axes
    for facet in range(len(normals)):
        first, end = offsets[facet], offsets[facet + 1]
        inside = margin(corners, inwards, first, end, center)
        for index in range(first, end):
            edge, direction = edges[index], row(directions, index)
            point = sub(row(corners, index), center)
            put_row(points, index, point)
            put(edge.direction, direction)
            put(edge.inward, row(inwards, index))
            put(edge.normal, row(normals, facet))
            edge.twin, edge.facet_start, edge.facet_end = twins[index], first, end
            edge.following = index + 1 if index + 1 < end else first
            edge.preceding = index - 1 if index > first else end - 1
            arm, edge.margin = cross(direction, point), inside
            edge.hinge_mobility = 1 / (dot(direction, apply(inertia, direction)) + dot(arm, arm))
