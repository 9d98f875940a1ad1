"""How far apart two convex bodies are: the best of their separating axes."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Mat, Vec, add, apply, cross, dot, norm, row, scale, sub, vec
from rock3d.models.friction.state import Shapes, apply_back, mat, to_body

_PARALLEL = 1e-4  # the sine under which two edges give no axis of their own


class RelativePose(NamedTuple):
    """From one body's axes to another's."""

    turn: Mat
    shift: Vec


class Axis(NamedTuple):
    """A face of the first body, or an edge of each. The direction is in the first body's axes."""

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


@called_kernel
def deepest(shapes: Shapes, body: Any, direction: Vec) -> tuple[float, int]:
    """The least extent of a body along one of its directions, and the vertex there."""
    least, found = math.inf, 0
    for vertex in range(body.first_vertex, body.last_vertex):
        extent = dot(row(shapes.vertices, vertex), direction)
        if extent < least:
            least, found = extent, vertex
    return least, found


@kernel
def face_axis(shapes: Shapes, face: int, other: Any, relative: RelativePose) -> Axis:
    """Its `other` is the other body's deepest vertex."""
    normal = vec(shapes.faces[face].normal)
    least, vertex = deepest(shapes, other, apply_back(relative.turn, normal))
    return Axis(
        least + dot(normal, relative.shift) - shapes.faces[face].offset, normal, face, vertex
    )


@called_kernel
def best_face(shapes: Shapes, body: Any, other: Any) -> Axis:
    """The face normal of the first body along which the two are farthest apart."""
    best, relative = Axis(-math.inf, ZERO, 0, 0), relative_pose(body, other)
    for face in range(body.first_face, body.last_face):
        axis = face_axis(shapes, face, other, relative)
        if axis.gap > best.gap:
            best = axis
    return best


@kernel
def ends_of(shapes: Shapes, edge: int) -> tuple[Vec, Vec]:
    return row(shapes.vertices, shapes.edges[edge, 0]), row(shapes.vertices, shapes.edges[edge, 1])


@kernel
def normals_at(shapes: Shapes, edge: int) -> tuple[Vec, Vec]:
    faces = shapes.faces
    return vec(faces[shapes.edges[edge, 2]].normal), vec(faces[shapes.edges[edge, 3]].normal)


@called_kernel
def best_edges(shapes: Shapes, body: Any, other: Any, to_beat: float) -> Axis:
    """Edges can touch only if their arcs cross on the sphere of normals. `own` is −1 if none."""
    best, relative = Axis(to_beat, ZERO, -1, -1), relative_pose(body, other)
    for theirs in range(other.first_edge, other.last_edge):
        (c, d), (start, end) = normals_at(shapes, theirs), ends_of(shapes, theirs)
        c, d = apply(relative.turn, c), apply(relative.turn, d)
        arc, start, end = cross(d, c), transformed(relative, start), transformed(relative, end)
        for ours in range(body.first_edge, body.last_edge):
            a, b = normals_at(shapes, ours)
            if dot(a, arc) * dot(b, arc) >= 0.0:
                continue
            own_arc = cross(b, a)
            if dot(c, own_arc) * dot(d, own_arc) >= 0.0 or dot(c, own_arc) * dot(b, arc) >= 0.0:
                continue
            direction, point = cross(own_arc, arc), ends_of(shapes, ours)[0]
            if norm(direction) < _PARALLEL * norm(own_arc) * norm(arc):
                continue
            direction = scale(
                direction, math.copysign(1.0 / norm(direction), dot(direction, point))
            )
            if dot(direction, sub(start, point)) > best.gap:
                # Rounding can pass arcs that only lie on one circle, so the gap is measured.
                gap = deepest(shapes, other, apply_back(relative.turn, direction))[0]
                gap += (
                    dot(direction, relative.shift)
                    + deepest(shapes, body, scale(direction, -1.0))[0]
                )
                if gap > best.gap:
                    best = Axis(gap, direction, ours, theirs)
    return best
