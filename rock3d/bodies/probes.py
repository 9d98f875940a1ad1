"""Probing a surface of triangles with lines, level planes and sample points."""

from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Flags, Indices
from rock3d.bodies.edges import area_vectors

_BATCH = 50_000  # triangles


class Hits(NamedTuple):
    """For each crossing: the spot's row, the height, and whether the surface faces up there."""

    spots: Indices
    heights: Array
    faces_up: Flags

    def lowest(self, count: int, chosen: Flags | slice = slice(None)) -> Array:
        """Over each of so many spots, or infinity where there is no crossing."""
        found = np.full(count, np.inf)
        np.minimum.at(found, self.spots[chosen], self.heights[chosen])
        return found


def vertical_hits(vertices: Array, faces: Indices, spots: Array) -> Hits:
    """Of the upright lines through `spots`, shape (n, 2)."""
    slack = 1e-9 * np.ptp(vertices, axis=0).max()
    batches = np.array_split(faces, len(faces) // _BATCH + 1)
    found = [_hits(vertices[batch], spots, slack) for batch in batches]
    return Hits(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _hits(triangles: Array, spots: Array, slack: float) -> Hits:
    low, high = triangles.min(axis=1) - slack, triangles.max(axis=1) + slack
    order = np.argsort(spots[:, 0])
    first, last = (np.searchsorted(spots[order, 0], ends[:, 0]) for ends in (low, high))
    face = np.repeat(np.arange(len(triangles)), last - first)
    spot = order[np.arange(len(face)) - (np.cumsum(last - first) - last)[face]]
    is_near = (low[face, 1] <= spots[spot, 1]) & (spots[spot, 1] <= high[face, 1])
    corners, spot = triangles[face[is_near]], spot[is_near]
    arms = (corners[..., :2] - spots[spot, None]) @ (1, 1j)
    weights = (np.roll(arms, -1, axis=1).conj() * np.roll(arms, -2, axis=1)).imag
    areas = weights.sum(axis=1)
    is_hit = (np.abs(areas) > slack**2) & ((weights * areas[:, None]).min(1) > -1e-9 * areas**2)
    heights = (weights * corners[..., 2]).sum(axis=1)[is_hit] / areas[is_hit]
    return Hits(spot[is_hit], heights, areas[is_hit] > 0)


def surface_samples(vertices: Array, faces: Indices, count: int) -> tuple[Array, Indices]:
    """So many points, spread evenly and always alike, and the triangle of each."""
    areas = np.cumsum(np.linalg.norm(area_vectors(vertices, faces), axis=1))
    steps = np.arange(count) + 0.5
    owners = np.searchsorted(areas, steps * areas[-1] / count)
    shares = np.outer(steps, (0.7548776662466927, 0.5698402909980532)) % 1  # Roberts's sequence
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    weights = np.c_[shares, 1 - shares.sum(axis=1)]
    return np.einsum("sc,sci->si", weights, vertices[faces[owners]]), owners


def section_points(vertices: Array, faces: Indices, level: float) -> Array:
    """Where the triangles' sides cross this height, shape (n, 2)."""
    is_above = (vertices[:, 2] > level)[faces]
    face, corner = np.nonzero(is_above != np.roll(is_above, -1, axis=1))
    start, end = vertices[faces[face, corner]], vertices[faces[face, (corner + 1) % 3]]
    shares = (level - start[:, 2:]) / (end - start)[:, 2:]
    return np.asarray((start + shares * (end - start))[:, :2])
