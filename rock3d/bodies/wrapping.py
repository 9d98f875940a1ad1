"""The convex hull of a few points, by gift wrapping. Setting Qhull up takes longer than a run.

Only clear cases are taken: every point must lie on a facet's plane or well inside it, and every
corner must be sharp. Each facet is checked against all points, so a hull that is returned is right.
"""

import math

import numpy as np

from impact.compiling import called_kernel
from impact.tiers import compiled_when_busy
from impact.vectors import (
    ZERO,
    Array,
    Indices,
    Vec,
    cross,
    dot,
    norm,
    put_row,
    row,
    scale,
    sub,
    unit,
)

MOST_POINTS = 64
ROUNDING = 4 * float(np.finfo(float).eps)  # of the greatest coordinate

_ON_PLANE = 4e-15  # of the size
_CLEAR = 1000  # times the tolerance to which Qhull would merge facets
# Two square directions with which no drawn body lines up.
_ACROSS, _ALONG = (0.8017, 0.5345, 0.2673), (-0.5345, 0.8017, 0.0)
# The rows of the scratch table.
_MEMBERS, _CORNERS, _OFFSETS, _ORDER, _NUMBERS = range(5)


def wrapped(points: Array, noise: float) -> tuple[Array, Indices, Indices] | None:
    """The fields of a Hull, or None if the case is not a clear one."""
    count = len(points)
    if not 4 <= count <= MOST_POINTS:
        return None
    vertices, lists = np.empty((count, 3)), np.empty((2, 6 * count), np.int64)
    scratch, normals = np.zeros((5 + count, 6 * count), np.int64), np.empty((2 * count, 3))
    used, corners, facets = _wrap(points.copy(), float(noise), scratch, normals, vertices, lists)
    return (vertices[:used], lists[0, :corners], lists[1, : facets + 1]) if facets else None


@compiled_when_busy
def _wrap(
    points: Array, noise: float, scratch: Indices, normals: Array, vertices: Array, lists: Indices
) -> tuple[int, int, int]:
    """The numbers of vertices, corners and facets. `scratch[5 + a, b]` marks the half-edge a→b."""
    size, reach = extent(points)
    clear = _CLEAR * merging_tolerance(noise, size, reach)
    start, end = _first_edge(points)
    facets, corners, done, looked = 0, 0, 0, 0
    while True:
        normal, members = _plane(points, start, end, _ON_PLANE * size, clear, scratch)
        if members < 3 or facets == len(normals) or corners + members > scratch.shape[1]:
            return 0, 0, 0
        corners = _polygon(points, (start, end), normal, members, clear, scratch, corners)
        if not corners:
            return 0, 0, 0
        put_row(normals, facets, normal)
        facets += 1
        scratch[_OFFSETS, facets] = corners
        while scratch[5 + start, end]:  # on to a half-edge that has no twin yet
            if looked == corners:
                used = _write(points, scratch, normals, facets, vertices, lists)
                return (used, corners, facets) if 2 * (used + facets - 2) == corners else (0, 0, 0)
            end, looked = scratch[_CORNERS, looked], looked + 1
            is_last = looked == scratch[_OFFSETS, done + 1]
            start = scratch[_CORNERS, scratch[_OFFSETS, done] if is_last else looked]
            done += 1 if is_last else 0


@called_kernel
def merging_tolerance(noise: float, size: float, reach: float) -> float:
    """To which Qhull merges the facets of points that have this `extent`."""
    return max(noise, ROUNDING * reach, 1e-12 * size)


@called_kernel
def extent(points: Array) -> tuple[float, float]:
    """The greatest range of a coordinate, and its greatest size."""
    size, reach = 0.0, 0.0
    for axis in range(3):
        low, high = math.inf, -math.inf
        for index in range(len(points)):
            low, high = min(low, points[index, axis]), max(high, points[index, axis])
        size, reach = max(size, high - low), max(reach, high, -low)
    return size, reach


@called_kernel
def _first_edge(points: Array) -> tuple[int, int]:
    """One side of the points' outline, seen from a slanted direction."""
    start, end, steepest = 0, 0, -math.inf
    for index in range(len(points)):
        if dot(row(points, index), _ACROSS) < dot(row(points, start), _ACROSS):
            start = index
    for index in range(len(points)):
        spoke = sub(row(points, index), row(points, start))
        if dot(spoke, _ACROSS) > 0 and dot(spoke, _ALONG) / dot(spoke, _ACROSS) > steepest:
            end, steepest = index, dot(spoke, _ALONG) / dot(spoke, _ACROSS)
    return start, end


@called_kernel
def _plane(
    points: Array, start: int, end: int, flat: float, clear: float, scratch: Indices
) -> tuple[Vec, int]:
    """The normal of the facet left of a half-edge, and how many points lie on it; 0 if in doubt."""
    origin = row(points, start)
    side, normal = sub(row(points, end), origin), ZERO
    for index in range(len(points)):
        spoke = sub(row(points, index), origin)
        if index != end and (normal == ZERO or dot(normal, spoke) > 0):
            normal = cross(side, spoke)
    if not norm(normal) > clear * norm(side):
        return ZERO, 0
    rough = unit(normal)
    for index in range(len(points)):  # the widest triangle in that plane fixes it best
        spoke = sub(row(points, index), origin)
        if abs(dot(rough, spoke)) < clear and dot(cross(side, spoke), rough) > dot(normal, rough):
            normal = cross(side, spoke)
    normal, members = unit(normal), 0
    for index in range(len(points)):
        height = dot(normal, sub(row(points, index), origin))
        if abs(height) <= flat:
            scratch[_MEMBERS, members] = index
            members += 1
        elif not height < -clear:
            return ZERO, 0
    return normal, members if members < len(points) else 0


@called_kernel
def _polygon(
    points: Array,
    edge: tuple[int, int],
    normal: Vec,
    members: int,
    clear: float,
    scratch: Indices,
    corners: int,
) -> int:
    """Add the corners of a facet, from its half-edge on. Returns their new total; 0 if in doubt."""
    here, ahead = edge
    for _ in range(members):
        inward = cross(normal, sub(row(points, ahead), row(points, here)))
        if scratch[5 + here, ahead] or not norm(inward) > clear:
            return 0
        inward, following = scale(inward, 1 / norm(inward)), here
        for member in range(members):
            index = scratch[_MEMBERS, member]
            if index in (here, ahead):
                continue
            spoke = sub(row(points, index), row(points, ahead))
            if not dot(inward, spoke) > clear:
                return 0
            if dot(cross(sub(row(points, following), row(points, ahead)), spoke), normal) < 0:
                following = index
        scratch[_CORNERS, corners], scratch[5 + here, ahead] = here, 1
        here, ahead, corners = ahead, following, corners + 1
        if here == edge[0]:
            return corners
    return 0


@called_kernel
def _write(
    points: Array, scratch: Indices, normals: Array, facets: int, vertices: Array, lists: Indices
) -> int:
    """In Qhull's order: facets by their normals, and each from its first vertex."""
    used, written = 0, 0
    for corner in range(scratch[_OFFSETS, facets]):
        scratch[_NUMBERS, scratch[_CORNERS, corner]] = 1
    for index in range(len(points)):
        if scratch[_NUMBERS, index]:
            put_row(vertices, used, row(points, index))
            scratch[_NUMBERS, index], used = used, used + 1
    for facet in range(facets):
        place = facet
        while place and row(normals, facet) < row(normals, scratch[_ORDER, place - 1]):
            scratch[_ORDER, place], place = scratch[_ORDER, place - 1], place - 1
        scratch[_ORDER, place] = facet
    lists[1, 0] = 0
    for place in range(facets):
        facet = scratch[_ORDER, place]
        first, sides = scratch[_OFFSETS, facet], scratch[_OFFSETS, facet + 1]
        sides, least = sides - first, 0
        for turn in range(sides):
            if scratch[_CORNERS, first + turn] < scratch[_CORNERS, first + least]:
                least = turn
        for turn in range(sides):
            lists[0, written] = scratch[_NUMBERS, scratch[_CORNERS, first + (least + turn) % sides]]
            written += 1
        lists[1, place + 1] = written
    return used
