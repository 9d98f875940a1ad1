"""Telling apart solids that touch, and so share edges once their vertices are joined."""

from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.edges import Edges, area_vectors, linked, row_labels

_LEAN = 5e-3  # rad: each face leans into its own solid, which orders those that lie back to back


class Joined(NamedTuple):
    """A surface with the walls between its solids, and the solid of each face.

    If it `is_tangled`, some faces could not be told apart, and their solids count as one.
    """

    vertices: Array
    faces: Indices
    solids: Indices
    is_tangled: bool


def joined_solids(vertices: Array, faces: Indices) -> Joined | None:
    """None if the surface is only written twice, as its front and its back."""
    places = row_labels(np.sort(faces, axis=1))
    ways = 2 * (faces < np.roll(faces, -1, axis=1)).sum(axis=1) - 3
    if not np.bincount(places, ways).any():
        return None
    faces = faces[np.sort(np.unique(2 * places + (ways > 0), return_index=True)[1])]
    volume = ((vertices[faces[:, 0]] - vertices.mean(axis=0)) * area_vectors(vertices, faces)).sum()
    outward = faces if volume >= 0 else faces[:, ::-1]
    face, edge, way = _around_edges(vertices, outward)
    # Going around an edge, a solid begins at a side that runs against it and ends at the next.
    following = np.arange(1, len(edge) + 1)
    following[np.diff(edge, append=-1) != 0] = np.flatnonzero(np.diff(edge, prepend=-1))
    is_clear = np.bincount(edge, way == way[following])[edge] == 0
    first, second, _ = Edges(faces).neighbours()
    paired = is_clear & (way < 0)
    first, second = np.r_[first, face[paired]], np.r_[second, face[following][paired]]
    solids = linked(first, second, len(faces))
    meetings = row_labels(np.c_[edge, solids[face]])
    is_open = np.bincount(edge, np.bincount(meetings, way)[meetings] != 0)[edge] > 0
    whole = linked(np.r_[first, face[is_open]], np.r_[second, face[following][is_open]], len(faces))
    return Joined(vertices, faces, whole, bool(whole.max() < solids.max()))


def _around_edges(vertices: Array, faces: Indices) -> tuple[Indices, Indices, Indices]:
    """The sides at edges of over two faces, in order around each: their faces, edges and ways."""
    start, end, apex = (np.roll(faces, -turn, axis=1).ravel() for turn in range(3))
    low, high = np.minimum(start, end), np.maximum(start, end)
    edges = row_labels(np.c_[low, high])
    sides = np.flatnonzero(np.bincount(edges)[edges] > 2)
    _, example, edge = np.unique(edges[sides], return_index=True, return_inverse=True)
    along = vertices[high[sides]] - vertices[low[sides]]
    along /= np.linalg.norm(along, axis=1, keepdims=True).clip(1e-300)
    across = np.cross(along, vertices[apex[sides]] - vertices[low[sides]])
    zero, way = across[example][edge], np.where(start[sides] < end[sides], 1, -1)
    angles = np.arctan2((np.cross(zero, across) * along).sum(axis=1), (zero * across).sum(axis=1))
    order = np.lexsort(((angles - _LEAN * way) % (2 * np.pi), edge))
    return sides[order] // 3, edge[order], way[order]
