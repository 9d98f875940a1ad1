"""What follows from the corners of a polyhedron's facets: each half-edge's neighbours and axes."""

from typing import NamedTuple

import numpy as np

from impact.compiling import called_kernel
from impact.tiers import compiled_when_busy
from impact.vectors import ZERO, Array, Indices, add, cross, put_row, row, sub, unit

# The rows of the table of half-edges. The last links those that leave one vertex.
_FACET, _FOLLOWING, _TWIN, _NEXT_OUT = range(4)


class Links(NamedTuple):
    """`Hull` describes these."""

    facet: Indices
    following: Indices
    twin: Indices
    points: Array
    directions: Array
    inwards: Array
    normals: Array
    triangles: Indices
    is_closed: bool


def links_of(vertices: Array, corners: Indices, offsets: Indices) -> Links:
    count, facets = len(corners), len(offsets) - 1
    points, directions, inwards = (
        vertices.take(corners, 0),
        np.empty((count, 3)),
        np.empty((count, 3)),
    )
    edges, stars = np.empty((4, count), np.int64), np.zeros((2, len(vertices)), np.int64)
    normals, triangles = np.empty((facets, 3)), np.empty((count - 2 * facets, 3), np.int64)
    is_closed = _link(
        corners, offsets, points, edges, stars, directions, inwards, normals, triangles
    )
    facet, following, twin = edges[_FACET], edges[_FOLLOWING], edges[_TWIN]
    return Links(facet, following, twin, points, directions, inwards, normals, triangles, is_closed)


@compiled_when_busy
def _link(
    corners: Indices,
    offsets: Indices,
    points: Array,
    edges: Indices,
    stars: Indices,
    directions: Array,
    inwards: Array,
    normals: Array,
    triangles: Indices,
) -> bool:
    for facet in range(len(normals)):
        first, end = offsets[facet], offsets[facet + 1]
        apex, area = row(points, first), ZERO
        for edge in range(first + 1, end - 1):
            area = add(area, cross(sub(row(points, edge), apex), sub(row(points, edge + 1), apex)))
            fan = edge - 2 * facet - 1
            triangles[fan, 0], triangles[fan, 1] = corners[first], corners[edge]
            triangles[fan, 2] = corners[edge + 1]
        normal = unit(area)
        put_row(normals, facet, normal)
        for edge in range(first, end):
            following = edge + 1 if edge + 1 < end else first
            direction = unit(sub(row(points, following), row(points, edge)))
            put_row(directions, edge, direction)
            put_row(inwards, edge, cross(normal, direction))
            edges[_FACET, edge], edges[_FOLLOWING, edge], edges[_TWIN, edge] = facet, following, -1
    return _pair(corners, edges, stars)


@called_kernel
def _pair(corners: Indices, edges: Indices, stars: Indices) -> bool:
    """Whether all have a twin. `stars` gets each vertex's number of half-edges, and its last."""
    for edge in range(len(corners)):
        edges[_NEXT_OUT, edge], stars[1, corners[edge]] = stars[1, corners[edge]], edge
        stars[0, corners[edge]] += 1
    for edge in range(len(corners)):
        start, end = corners[edge], corners[edges[_FOLLOWING, edge]]
        other = stars[1, end]
        # Each pair is found from its end with fewer edges, since an apex can have thousands.
        for _ in range(stars[0, end] if stars[0, end] <= stars[0, start] else 0):
            if corners[edges[_FOLLOWING, other]] == start:
                edges[_TWIN, edge], edges[_TWIN, other] = other, edge
            other = edges[_NEXT_OUT, other]
    least = 0
    for edge in range(len(corners)):
        least = min(least, edges[_TWIN, edge])
    return least == 0
