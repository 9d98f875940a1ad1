"""How far apart two convex hulls are: the best of their separating axes."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Mat, Vec, add, apply, cross, dot, norm, row, scale, sub, vec
from rock3d.models.friction.hulls import deepest
from rock3d.models.friction.state import Shapes, apply_back, mat, to_body

_PARALLEL = 1e-4  # the sine under which two edges give no axis of their own
_ALIKE = math.sqrt(0.5)


class RelativePose(NamedTuple):
    """From one body's axes to another's."""

    turn: Mat
    shift: Vec


class Axis(NamedTuple):
    """A face of the first hull, or an edge or a vertex of each. The direction is in its axes."""

    gap: float
    direction: Vec
    own: int
    other: int


@kernel
def relative_pose(body: Any, other: Any) -> RelativePose:
    """The other body's rotation and centre in the first one's axes."""
    (a, b, c), frame = mat(body.frame), mat(other.frame)
    x, y, z = (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])
    turn = (apply_back(frame, x), apply_back(frame, y), apply_back(frame, z))
    return RelativePose(turn, to_body(body, vec(other.center)))


@kernel
def transformed(relative: RelativePose, point: Vec) -> Vec:
    return add(apply(relative.turn, point), relative.shift)


@kernel
def face_axis(shapes: Shapes, face: int, other: Any, relative: RelativePose, start: int) -> Axis:
    """Its `other` is the other hull's deepest vertex, which is sought from `start`."""
    normal = vec(shapes.faces[face].normal)
    least, vertex = deepest(shapes, other, apply_back(relative.turn, normal), start)
    return Axis(
        least + dot(normal, relative.shift) - shapes.faces[face].offset, normal, face, vertex
    )


@called_kernel
def best_face(shapes: Shapes, hull: Any, other: Any, relative: RelativePose, aside: Vec) -> Axis:
    """The face normal of the first hull along which the two are farthest apart.

    Normals within 45° of `aside`, which may be zero, are passed over.
    """
    best, start = Axis(-math.inf, ZERO, 0, 0), other.first_vertex
    for face in range(hull.first_face, hull.last_face):
        if dot(vec(shapes.faces[face].normal), aside) < _ALIKE:
            axis = face_axis(shapes, face, other, relative, start)
            best, start = axis if axis.gap > best.gap else best, axis.other
    return best


@called_kernel
def gap_along(shapes: Shapes, hull: Any, other: Any, relative: RelativePose, axis: Axis) -> Axis:
    """The gap along an axis's direction, with each hull's nearest vertex, sought from its own."""
    theirs = deepest(shapes, other, apply_back(relative.turn, axis.direction), axis.other)
    ours = deepest(shapes, hull, scale(axis.direction, -1.0), axis.own)
    gap = theirs[0] + dot(axis.direction, relative.shift) + ours[0]
    return Axis(gap, axis.direction, ours[1], theirs[1])


@kernel
def ends_of(shapes: Shapes, edge: int) -> tuple[Vec, Vec]:
    return row(shapes.vertices, shapes.edges[edge, 0]), row(shapes.vertices, shapes.edges[edge, 1])


@kernel
def normals_at(shapes: Shapes, edge: int) -> tuple[Vec, Vec]:
    faces = shapes.faces
    return vec(faces[shapes.edges[edge, 2]].normal), vec(faces[shapes.edges[edge, 3]].normal)


@called_kernel
def best_edges(
    shapes: Shapes, hull: Any, other: Any, relative: RelativePose, to_beat: float
) -> Axis:
    """Edges can touch only if their arcs cross on the sphere of normals. `own` is −1 if none."""
    best, center = Axis(to_beat, ZERO, -1, -1), vec(hull.center)
    for theirs in range(other.first_edge, other.last_edge):
        (c, d), (start, end) = normals_at(shapes, theirs), ends_of(shapes, theirs)
        c, d = apply(relative.turn, c), apply(relative.turn, d)
        arc, start, end = cross(d, c), transformed(relative, start), transformed(relative, end)
        for ours in range(hull.first_edge, hull.last_edge):
            a, b = normals_at(shapes, ours)
            if dot(a, arc) * dot(b, arc) >= 0.0:
                continue
            own_arc = cross(b, a)
            if dot(c, own_arc) * dot(d, own_arc) >= 0.0 or dot(c, own_arc) * dot(b, arc) >= 0.0:
                continue
            direction, point = cross(own_arc, arc), ends_of(shapes, ours)[0]
            if norm(direction) < _PARALLEL * norm(own_arc) * norm(arc):
                continue
            outward = dot(direction, sub(point, center))
            direction = scale(direction, math.copysign(1.0 / norm(direction), outward))
            if dot(direction, sub(start, point)) > best.gap:
                # Rounding can pass arcs that only lie on one circle, so the gap is measured.
                trial = Axis(0.0, direction, hull.first_vertex, other.first_vertex)
                gap = gap_along(shapes, hull, other, relative, trial).gap
                if gap > best.gap:
                    best = Axis(gap, direction, ours, theirs)
    return best
