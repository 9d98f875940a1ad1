"""A contact hull whose level outlines are moved inward."""

import numpy as np

from impact.compiling import called_kernel
from impact.tiers import compiled_when_busy
from impact.vectors import (
    Array,
    Indices,
    Vec,
    add,
    apply,
    as_vec,
    cross,
    dot,
    inverse,
    norm,
    put_row,
    row,
    sub,
)
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.bodies.supports import intersection, planes_of
from rock3d.bodies.wrapping import MOST_POINTS, extent
from rock3d.errors import InputError

_LEAST_INSET = 1e-6  # of the size; a smaller one splits corners too finely for Qhull
_ROUNDING = 16 * float(np.finfo(float).eps)


def inset_hull(hull: Hull, center: Array, down: Array, inset: float) -> Hull:
    """With every level outline below the centre of mass moved inward. The top keeps its size."""
    count = len(hull.vertices)
    if count <= MOST_POINTS and len(hull.corners) == 3 * count:
        moved, kept = np.empty((count, 3)), np.empty((2 * count, 3))
        links = (hull.corners, hull.offsets, hull.facet, hull.twin, hull.following)
        where = (as_vec(center.tolist()), as_vec(down.tolist()), inset)
        if count := _slide_corners(hull.vertices, hull.normals, links, where, moved, kept):
            return convex_hull(kept[:count])
    size, planes = np.ptp(hull.vertices, axis=0).max(), planes_of(hull)
    if inset < _LEAST_INSET * size:
        return hull
    planes[:, 3] += inset * np.linalg.norm(np.cross(planes[:, :3], down), axis=1)
    if (planes @ (*center, 1)).max() > -1e-6 * size:
        raise InputError('leaves nothing to stand on. For millimetres write, for example, "4 mm"')
    inside = intersection(planes, center)
    lower, upper = inside[(inside - center) @ down >= 0], (hull.vertices - center) @ down < 0
    return convex_hull(np.vstack([lower, hull.vertices[upper]]))


@compiled_when_busy
def _slide_corners(
    vertices: Array,
    normals: Array,
    links: tuple[Indices, Indices, Indices, Indices, Indices],
    where: tuple[Vec, Vec, float],
    moved: Array,
    kept: Array,
) -> int:
    """The same points for a hull with three facets at each corner, as a prism has.

    Returns their number, or 0 if an edge would vanish, or in any other case of doubt.
    """
    (corners, offsets, facets, twins, following), (center, down, inset) = links, where
    size, reach = extent(vertices)
    for edge in range(len(corners)):
        a, b, c = facets[edge], facets[twins[edge]], facets[twins[following[twins[edge]]]]
        planes = (row(normals, a), row(normals, b), row(normals, c))
        if inset < _LEAST_INSET * size or abs(dot(planes[0], cross(planes[1], planes[2]))) < 1e-2:
            return 0
        sinks = (
            -inset * norm(cross(planes[0], down)),
            -inset * norm(cross(planes[1], down)),
            -inset * norm(cross(planes[2], down)),
        )
        point = add(row(vertices, corners[edge]), apply(inverse(planes), sinks))
        put_row(moved, corners[edge], point)
        for facet in range(len(normals)):
            normal = row(normals, facet)
            level = dot(normal, row(vertices, corners[offsets[facet]])) - 1e-6 * size
            level -= inset * norm(cross(normal, down))
            if dot(normal, center) > level or (
                facet not in (a, b, c) and dot(normal, point) > level
            ):
                return 0
    _make_alike(moved, _ROUNDING * reach)
    count = 0
    for index in range(len(vertices)):
        if dot(sub(row(moved, index), center), down) >= 0:
            put_row(kept, count, row(moved, index))
            count += 1
        if dot(sub(row(vertices, index), center), down) < 0:
            put_row(kept, count, row(vertices, index))
            count += 1
    return count


@called_kernel
def _make_alike(points: Array, rounding: float) -> None:
    """A symmetric body must stay exactly so, and lengths that differ by rounding are made one."""
    for index in range(3 * len(points)):
        value = points[index // 3, index % 3]
        length = abs(value) if abs(value) > rounding else 0.0
        for other in range(index):
            if abs(abs(points[other // 3, other % 3]) - length) <= rounding:
                length = abs(points[other // 3, other % 3])
                break
        points[index // 3, index % 3] = length if value > 0 else -length
