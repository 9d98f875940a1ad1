"""Which points are inside a closed surface."""

import math

import numpy as np

from impact.vectors import Array, Indices

# A slanted ray keeps clear of the edges of a regular model.
_SLANT = np.array([[1.0, 0.13, 0.29], [-0.11, 1.0, 0.17], [-0.31, -0.19, 1.0]])
_MOST_ENTRIES = 4_000_000
_BATCH = 5000  # points


class Winding:
    """Counts the crossings of a ray. A grid across the rays lists the triangles over each cell."""

    def __init__(self, vertices: Array, faces: Indices) -> None:
        self._points, self._faces = vertices @ _SLANT, faces
        self._low, self._extent = self._points[:, :2].min(0), np.ptp(self._points[:, :2], axis=0)
        self._side = 2 * max(math.isqrt(len(faces)) // 2, 32)
        while True:  # long triangles would fill a fine grid
            self._side //= 2
            a, b, c = self._cells(self._points)[faces.T]
            first = np.minimum(np.minimum(a, b), c)
            spans = np.maximum(np.maximum(a, b), c) - first + 1
            if (counts := spans[:, 0] * spans[:, 1]).sum() <= _MOST_ENTRIES + 2 * len(faces):
                break
        face, rank = _runs(counts)
        row, column = np.divmod(rank, spans[face, 1])
        cells = (first[face, 0] + row) * self._side + first[face, 1] + column
        self._listed = face[np.argsort(cells, kind="stable")]
        self._starts = np.r_[0, np.cumsum(np.bincount(cells, minlength=self._side**2))]

    def at(self, points: Array) -> Array:
        """The winding numbers: 1 inside, 0 outside, and more where shells overlap."""
        batches = np.array_split(points @ _SLANT, len(points) // _BATCH + 1)
        return np.concatenate([self._crossings(batch) for batch in batches])

    def _cells(self, points: Array) -> Indices:
        shares = (points[:, :2] - self._low) / self._extent
        return np.asarray((shares * self._side).clip(0, self._side - 1), np.int64)

    def _crossings(self, spots: Array) -> Array:
        cells = self._cells(spots) @ (self._side, 1)
        spot, rank = _runs(self._starts[cells + 1] - self._starts[cells])
        corners = self._faces[self._listed[self._starts[cells][spot] + rank]].T
        x, y = (self._points[:, axis][corners] - spots[spot, axis] for axis in (0, 1))
        weights = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
        hit = np.flatnonzero((weights > 0).all(axis=0) | (weights < 0).all(axis=0))
        heights = self._points[corners[:, hit], 2] - spots[spot[hit], 2]
        is_above = (np.abs(weights[:, hit]) * heights).sum(axis=0) > 0
        return np.asarray(np.bincount(spot[hit], is_above * np.sign(weights[0, hit]), len(spots)))


def _runs(counts: Indices) -> tuple[Indices, Indices]:
    """Each number as often as its count, and the place of each copy among its like."""
    numbers = np.repeat(np.arange(len(counts)), counts)
    return numbers, np.arange(len(numbers)) - (np.cumsum(counts) - counts)[numbers]
