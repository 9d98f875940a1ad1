"""Searches on one convex hull. On a large one they walk along edges, and visit few vertices."""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import Indices, Vec, dot, norm, row, sub, vec
from rock3d.models.friction.state import Shapes

MANY = 32  # corners of a face, or vertices of a hull

_WINDOW = (-13, -4, -1, 0, 1, 2, 5, 14)  # corners, from the last one before a bearing
_OUTER = 0.5  # of the way from a face's centre to its outline


@called_kernel
def deepest(shapes: Shapes, hull: Any, direction: Vec, start: int) -> tuple[float, int]:
    """The least extent of a hull along a direction, and the vertex there."""
    least, found = dot(row(shapes.vertices, start), direction), start
    if not hull.is_large:
        least = math.inf
        for vertex in range(hull.first_vertex, hull.last_vertex):
            extent = dot(row(shapes.vertices, vertex), direction)
            if extent < least:
                least, found = extent, vertex
        return least, found
    while True:  # on a convex hull, a vertex with no lower neighbour is the lowest
        start = found
        corner = first = shapes.spokes[start, 0]
        while True:
            extent = dot(row(shapes.vertices, shapes.corners[corner].far), direction)
            if extent < least:
                least, found = extent, shapes.corners[corner].far
            if has_many_corners(shapes.faces[shapes.corners[corner].face]):
                least, found = _stride_around(shapes, corner, direction, least, found)
            corner = shapes.corners[corner].around
            if corner == first:
                break
        if found == start:
            return least, found


@called_kernel
def _stride_around(
    shapes: Shapes, corner: int, direction: Vec, least: float, found: int
) -> tuple[float, int]:
    """Both ways around a face from a corner, in doubling strides, for as long as that descends."""
    face = shapes.faces[shapes.corners[corner].face]
    size = face.last - face.first
    for stride in (2, -2):
        while abs(stride) < size:
            vertex = shapes.corners[face.first + (corner - face.first + stride) % size].vertex
            extent = dot(row(shapes.vertices, vertex), direction)
            if extent >= least:
                break
            least, found, stride = extent, vertex, 2 * stride
    return least, found


@called_kernel
def vertices_below(
    shapes: Shapes, start: int, direction: Vec, level: float, visit: int, out: Indices
) -> int:
    """List those whose extent is at most `level`, as that of `start` is. They are connected."""
    out[0], shapes.spokes[start, 1], count, done = start, visit, 1, 0
    while done < count:
        corner = first = shapes.spokes[out[done], 0]
        while True:
            far = shapes.corners[corner].far
            if shapes.spokes[far, 1] != visit:
                shapes.spokes[far, 1], out[count] = visit, far
                count += dot(row(shapes.vertices, far), direction) <= level
            corner = shapes.corners[corner].around
            if corner == first:
                break
        done += 1
    return count


@called_kernel
def corner_facing(shapes: Shapes, vertex: int, direction: Vec) -> int:
    """At a vertex, the corner of the face whose normal is nearest the direction."""
    best, found = -math.inf, 0
    corner = first = shapes.spokes[vertex, 0]
    while True:
        fit = dot(vec(shapes.faces[shapes.corners[corner].face].normal), direction)
        if fit > best:
            best, found = fit, corner
        corner = shapes.corners[corner].around
        if corner == first:
            return found


@called_kernel
def corner_of(shapes: Shapes, face: int, vertex: int) -> int:
    """The face's corner at that vertex, or −1."""
    corner = first = shapes.spokes[vertex, 0]
    while shapes.corners[corner].face != face:
        corner = shapes.corners[corner].around
        if corner == first:
            return -1
    return int(corner)


@called_kernel
def edge_across(shapes: Shapes, vertex: int, direction: Vec) -> int:
    """The edge from a vertex that is most nearly square to the direction."""
    least, found = math.inf, 0
    corner = first = shapes.spokes[vertex, 0]
    while True:
        along = sub(row(shapes.vertices, shapes.corners[corner].far), row(shapes.vertices, vertex))
        if abs(dot(along, direction)) < least * norm(along):
            least, found = abs(dot(along, direction)) / norm(along), shapes.corners[corner].edge
        corner = shapes.corners[corner].around
        if corner == first:
            return found


@kernel
def has_many_corners(face: Any) -> bool:
    return bool(face.last - face.first > MANY)


@called_kernel
def outline_near(shapes: Shapes, face: Any, point: Vec, lowest: int, out: Indices) -> int:
    """List, in order, the corners of a face that take part in a contact. Return their number.

    A face with many gives a coarse outline within its own, which is exact where it matters: toward
    the point at which it bears, opposite that, where it would land, and at a `lowest` corner.
    """
    size = face.last - face.first
    if size <= MANY:
        for at in range(size):
            out[at] = face.first + at
        return int(size)
    count = len(face.coarse)
    for at in range(count):
        out[at] = face.coarse[at]
    arm = sub(point, vec(face.center))
    x, y = dot(arm, vec(face.along)), dot(arm, vec(face.across))
    if x * x + y * y < _OUTER**2:
        return count
    near, far = _before(shapes, face, math.atan2(y, x)), _before(shapes, face, math.atan2(-y, -x))
    for shift in _WINDOW:
        count = _insert(out, count, face.first + (near + shift) % size)
    for shift in range(2):
        count = _insert(out, count, face.first + (far + shift) % size)
    return _insert(out, count, lowest) if lowest >= 0 else count


@called_kernel
def _before(shapes: Shapes, face: Any, bearing: float) -> int:
    """The place in its face of the last corner before a bearing, by bisection."""
    low, high, bearing = face.first, face.last, bearing % math.tau
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if shapes.corners[middle].bearing <= bearing else (low, middle)
    return int(low - face.first)


@called_kernel
def _insert(ordered: Indices, count: int, value: int) -> int:
    place = count
    while place and ordered[place - 1] > value:
        place -= 1
    if place and ordered[place - 1] == value:
        return count
    for at in range(count, place, -1):
        ordered[at] = ordered[at - 1]
    ordered[place] = value
    return count + 1
