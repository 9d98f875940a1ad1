"""The part of one hull's face that lies over another's, and the normal at each of its corners."""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import (
    Array,
    Vec,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    put_row,
    row,
    scale,
    sub,
    unit,
    vec,
)
from rock3d.models.friction.hulls import corner_of, has_many_corners, outline_near
from rock3d.models.friction.separating_axes import RelativePose, transformed
from rock3d.models.friction.state import Shapes, World, apply_back

# After a clipped point's coordinates: the corner that starts the side which leaves it, and those of
# the two sides that made it. They are −1 where there is none.
_LEAVES, _OWN_SIDE, _OTHER_SIDE, POINT_WIDTH = range(3, 7)


@called_kernel
def clipped(
    world: World, near: Any, relative: RelativePose, bearing: Vec, slack: float
) -> tuple[int, Array]:
    """`near.other_face` over `near.face`, in whose axes the points and the `bearing` point are."""
    shapes, side, points, corners = world.shapes, 0, world.polygons[0], world.lists[0]
    own, other, lowest = shapes.faces[near.face], shapes.faces[near.other_face], -1
    if has_many_corners(other):
        lowest = corner_of(
            shapes, near.other_face, near.other_vertex if near.is_swapped else near.vertex
        )
    theirs = apply_back(relative.turn, sub(bearing, relative.shift))
    count = outline_near(shapes, other, theirs, lowest, corners)
    for at in range(count):
        vertex = row(shapes.vertices, shapes.corners[corners[at]].vertex)
        put_row(points, at, transformed(relative, vertex))
        points[at, _LEAVES], points[at, _OWN_SIDE] = corners[at], -1.0
    sides = outline_near(shapes, own, bearing, -1, corners)
    for place in range(sides):
        corner = shapes.corners[corners[place]]
        start, inward = row(shapes.vertices, corner.vertex), vec(corner.inward)
        if has_many_corners(own):
            end = row(shapes.vertices, shapes.corners[corners[(place + 1) % sides]].vertex)
            inward = unit(cross(vec(own.normal), sub(end, start)))
        limit, least = dot(inward, start) - slack, math.inf
        for at in range(count):
            least = min(least, dot(inward, row(points, at)))
        if least < limit:
            side = 1 - side
            count = _cut(points[:count], inward, limit, corners[place], world.polygons[side])
            points = world.polygons[side]
    return count, points


@called_kernel
def is_over(shapes: Shapes, face: Any, point: Vec) -> bool:
    for corner in shapes.corners[face.first : face.last]:
        if dot(sub(point, row(shapes.vertices, corner.vertex)), vec(corner.inward)) < 0.0:
            return False
    return True


@kernel
def _cut(points: Array, inward: Vec, limit: float, corner: int, out: Array) -> int:
    """Sutherland-Hodgman clipping by one side. Return the number of points."""
    count, before = 0, len(points) - 1
    earlier = dot(inward, row(points, before)) - limit
    for at in range(len(points)):
        value = dot(inward, row(points, at)) - limit
        if (value >= 0.0) != (earlier >= 0.0):
            start = row(points, before)
            share = earlier / (earlier - value)
            put_row(out, count, add_scaled(start, sub(row(points, at), start), share))
            out[count, _LEAVES] = points[before, _LEAVES] if value >= 0.0 else -1.0
            out[count, _OWN_SIDE], out[count, _OTHER_SIDE] = corner, points[before, _LEAVES]
            count += 1
        if value >= 0.0:
            for column in range(POINT_WIDTH):
                out[count, column] = points[at, column]
            count += 1
        before, earlier = at, value
    return count


@kernel
def normal_at(shapes: Shapes, near: Any, relative: RelativePose, point: Array) -> Vec:
    """That of whichever face a corner lies on, or the one across two edges that cross."""
    own = vec(shapes.faces[near.face].normal)
    if point[_OWN_SIDE] < 0.0:
        return own
    theirs = scale(apply(relative.turn, vec(shapes.faces[near.other_face].normal)), -1.0)
    if point[_OTHER_SIDE] < 0.0:
        return theirs if dot(theirs, own) > 0.1 else own
    along = cross(apply(relative.turn, vec(shapes.corners[int(point[_OTHER_SIDE])].inward)), theirs)
    across = cross(cross(vec(shapes.corners[int(point[_OWN_SIDE])].inward), own), along)
    fit = dot(across, own)
    # Edges that nearly lie along each other give a normal that rounding decides.
    if abs(fit) < 0.05 or abs(fit) < (dot(theirs, own) - 0.02) * norm(across):
        return own
    return scale(across, math.copysign(1.0 / norm(across), fit))
