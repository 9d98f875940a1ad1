"""By which faces or edges two neighbouring convex parts are nearest."""

from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Vec, add_scaled, apply, cross, dot, put, row, scale, sub, vec
from rock3d.models.friction.distance import best_axis, distance_axis
from rock3d.models.friction.hulls import corner_facing, edge_across
from rock3d.models.friction.separating_axes import (
    Axis,
    RelativePose,
    best_edges,
    best_face,
    ends_of,
    face_axis,
    relative_pose,
    transformed,
)
from rock3d.models.friction.state import Shapes, World, body_at

_FEW_EDGE_PAIRS = 1300  # up to which all are tried: two drums of twelve sides have 1296
_GRAZE = 1e-4  # of the smaller radius
_MOST_GRAZED_FACES = 400


class Features(NamedTuple):
    """The `axis` is of a face of `near.other`, or if `is_swapped` of `near.body`; or of two edges.

    The `point` is where they touch, in the same axes.
    """

    axis: Axis
    point: Vec
    is_swapped: bool
    is_edges: bool


@kernel
def is_intricate(hull: Any, other: Any) -> bool:
    pairs = (hull.last_edge - hull.first_edge) * (other.last_edge - other.first_edge)
    return bool(hull.is_large or other.is_large or pairs > _FEW_EDGE_PAIRS)


@called_kernel
def nearest_features(world: World, near: Any) -> Features:
    """By the separating-axis theorem. A face is preferred to edges that do no better."""
    shapes, upper, lower = world.shapes, world.bodies[near.body], body_at(world, near.other)
    top, bottom = shapes.hulls[near.hull], shapes.hulls[near.other_hull]
    relative, back = relative_pose(lower, upper), relative_pose(upper, lower)
    tie = 0.1 * world.reach + 1e-9 * min(upper.radius, lower.radius)
    if is_intricate(top, bottom):
        return _by_walking(shapes, near, (relative, back), world.reach, tie)
    axis = best_face(shapes, bottom, top, relative, ZERO)
    swapped = best_face(shapes, top, bottom, back, ZERO)
    edges = best_edges(shapes, bottom, top, relative, max(axis.gap, swapped.gap) + tie)
    if edges.own >= 0:
        return Features(edges, _crossing(shapes, edges, relative), False, True)
    if swapped.gap > axis.gap + tie:
        return Features(
            swapped, transformed(back, row(shapes.vertices, swapped.other)), True, False
        )
    return Features(axis, transformed(relative, row(shapes.vertices, axis.other)), False, False)


@called_kernel
def _by_walking(
    shapes: Shapes, near: Any, poses: tuple[RelativePose, RelativePose], reach: float, tie: float
) -> Features:
    """The same, from the features of the last time."""
    (relative, back), top, bottom = poses, shapes.hulls[near.hull], shapes.hulls[near.other_hull]
    guess = Axis(0.0, vec(near.axis), near.other_vertex, near.vertex)
    if not near.is_known:
        guess = _first_guess(shapes, near, relative, back)
    found, point = best_axis(shapes, bottom, top, relative, guess)
    near.is_known, near.other_vertex, near.vertex = True, found.own, found.other
    put(near.axis, found.direction)
    if found.gap > reach:
        return Features(found, point, False, False)
    against = scale(apply(back.turn, found.direction), -1.0)
    face = shapes.corners[corner_facing(shapes, found.own, found.direction)].face
    axis = face_axis(shapes, face, top, relative, found.other)
    face = shapes.corners[corner_facing(shapes, found.other, against)].face
    swapped = face_axis(shapes, face, bottom, back, found.own)
    if max(axis.gap, swapped.gap) + tie < found.gap:
        own = edge_across(shapes, found.own, found.direction)
        edges = Axis(found.gap, found.direction, own, edge_across(shapes, found.other, against))
        return Features(edges, point, False, True)
    if swapped.gap > axis.gap + tie:
        return Features(swapped, transformed(back, point), True, False)
    return Features(axis, point, False, False)


@called_kernel
def _first_guess(shapes: Shapes, near: Any, relative: RelativePose, back: RelativePose) -> Axis:
    """Hulls that overlap have several axes that are best nearby, so all faces are tried."""
    top, bottom = shapes.hulls[near.hull], shapes.hulls[near.other_hull]
    guess = Axis(0.0, (0.0, 0.0, 1.0), near.other_vertex, near.vertex)
    guess = distance_axis(shapes, bottom, top, relative, guess)[0]
    if guess.gap > 0.0:
        return guess
    axis = best_face(shapes, bottom, top, relative, ZERO)
    swapped = best_face(shapes, top, bottom, back, ZERO)
    way = scale(apply(relative.turn, swapped.direction), -1.0)
    return Axis(0.0, axis.direction if axis.gap > swapped.gap else way, guess.own, guess.other)


@kernel
def _crossing(shapes: Shapes, axis: Axis, relative: RelativePose) -> Vec:
    """The closest point of two crossing edges, on the first."""
    (start, end), (near, far) = ends_of(shapes, axis.own), ends_of(shapes, axis.other)
    near, far = transformed(relative, near), transformed(relative, far)
    across = cross(sub(far, near), axis.direction)
    share = dot(sub(near, start), across) / dot(sub(end, start), across)
    return add_scaled(start, sub(end, start), min(max(share, 0.0), 1.0))


@called_kernel
def only_grazes(world: World, near: Any, found: Features) -> bool:
    """Whether the parts are all but apart along another axis too, as at the seam of a flat floor.

    A block that slides over the seam has sunk by a rounding error, and would trip on the side of
    the next part. So such parts touch only once they overlap by more.
    """
    shapes, upper, lower = world.shapes, world.bodies[near.body], body_at(world, near.other)
    top, bottom = shapes.hulls[near.hull], shapes.hulls[near.other_hull]
    if top.last_face - top.first_face + bottom.last_face - bottom.first_face > _MOST_GRAZED_FACES:
        return False
    relative, back = relative_pose(lower, upper), relative_pose(upper, lower)
    outward = found.axis.direction
    if found.is_swapped:
        outward = scale(apply(relative.turn, outward), -1.0)
    inward = scale(apply(back.turn, outward), -1.0)
    gap = best_face(shapes, bottom, top, relative, outward).gap
    gap = max(gap, best_face(shapes, top, bottom, back, inward).gap)
    return bool(gap > -_GRAZE * min(upper.radius, lower.radius))
