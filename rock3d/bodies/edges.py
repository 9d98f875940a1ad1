"""How the triangles of a surface meet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from impact.vectors import Array, Flags, Indices
from rock3d.lazy import pd


@dataclass(frozen=True, eq=False)
class Edges:
    """Side 3f + k of the triangles runs from corner k of face f to the next."""

    faces: Indices

    @cached_property
    def _sorted(self) -> tuple[Indices, Indices, NDArray[np.int8]]:
        """The sides grouped by edge, where each group starts, and the way that each side runs."""
        starts, ends = self.faces.ravel(), np.roll(self.faces, -1, axis=1).ravel()
        keys = np.minimum(starts, ends) * (starts.max(initial=0) + 1) + np.maximum(starts, ends)
        order = np.argsort(keys)
        groups = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return order, groups, np.where(starts < ends, np.int8(1), np.int8(-1))[order]

    @cached_property
    def rim(self) -> Indices:
        """The sides, as pairs of vertices, that no side runs back along."""
        order, groups, ways = self._sorted
        surplus = np.add.reduceat(ways, groups, dtype=np.int64)
        unmatched = np.flatnonzero(surplus)
        face, corner = np.divmod(order[groups[unmatched]], 3)
        sides = np.c_[self.faces[face, corner], self.faces[face, (corner + 1) % 3]]
        is_reversed = ways[groups[unmatched]] * surplus[unmatched] < 0
        sides[is_reversed] = sides[is_reversed, ::-1]
        return np.repeat(sides, np.abs(surplus[unmatched]), axis=0)

    @property
    def is_branched(self) -> bool:
        order, groups, _ = self._sorted
        return bool(np.diff(groups, append=len(order)).max() > 2)

    def neighbours(self) -> tuple[Indices, Indices, Flags]:
        """The two faces of each edge that has just two, and whether they face the same way."""
        order, groups, ways = self._sorted
        first = groups[np.diff(groups, append=len(order)) == 2]
        return order[first] // 3, order[first + 1] // 3, ways[first] != ways[first + 1]

    @cached_property
    def shells(self) -> Indices:
        """A label for each face. Closed surfaces that only touch along an edge are kept apart."""
        patches = linked(*self.neighbours()[:2], len(self.faces))
        if not self.is_branched:
            return patches
        apart = self.faces + (self.faces.max() + 1) * patches[:, None]
        if not len(Edges(np.unique(apart, return_inverse=True)[1].reshape(-1, 3)).rim):
            return patches
        order, groups, _ = self._sorted
        later = np.setdiff1d(np.arange(len(order)), groups, assume_unique=True)
        return linked(order[later - 1] // 3, order[later] // 3, len(self.faces))


def linked(first: Indices, second: Indices, count: int) -> Indices:
    """A label for each of so many items, shared by those that the pairs connect."""
    graph = scipy.sparse.coo_array(
        (np.ones(len(first), bool), (first, second)), shape=(count, count)
    )
    return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1], np.int64)


def row_labels(rows: NDArray[np.generic]) -> Indices:
    """Equal rows share a label, counted in order of appearance. Hashing beats sorting rows."""
    labels = np.zeros(len(rows), np.int64)
    for column in rows.T:
        codes, distinct = pd.factorize(column)
        labels = pd.factorize(labels * len(distinct) + codes)[0]
    return labels


def area_vectors(vertices: Array, faces: Indices) -> Array:
    corner = vertices[faces[:, 0]]
    return 0.5 * np.cross(vertices[faces[:, 1]] - corner, vertices[faces[:, 2]] - corner)


def sums_by(labels: Indices, rows: Array) -> Array:
    return np.stack([np.bincount(labels, column) for column in rows.T], axis=1)
