"""How far convex parts are from a real surface, measured at samples of both."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy

from impact.vectors import Array, Flags, Indices
from rock3d.bodies.concave.flats import FLATNESS
from rock3d.bodies.concave.polytopes import Polytope
from rock3d.bodies.edges import area_vectors
from rock3d.bodies.probes import surface_samples
from rock3d.bodies.winding import Winding

_SAMPLES = 20_000
_ROUGH, _FINE = 300, 2000  # samples on a part
_CLOSE = 0.7  # of the tolerance: beyond this, a rough measure does not decide
_SEARCHES, _STEPS = 24, (0.5, 0.25, 0.25, 0.1, 0.1, 0.05, 0.02, 0.01)
_NEAREST = 4  # samples, whose triangles are searched for the nearest point
_SKIN = 5 * FLATNESS  # a point this far to one side of a surface is surely on that side
_FLAT_COVER = 20 * FLATNESS


class Gauge:
    """For a closed surface whose size is 1. Faces buried in another shell are no part of it."""

    def __init__(self, vertices: Array, faces: Indices, is_flat: Flags) -> None:
        self._winding = Winding(vertices, faces)
        points, owners = surface_samples(vertices, faces, _SAMPLES)
        # The deepest points of a recess are in its corners.
        chosen = np.arange(0, faces.size, 3 * (faces.size // _SAMPLES) + 1)
        middles = vertices[faces[chosen // 3]].mean(axis=1)
        points = np.vstack([points, 0.99 * vertices[faces.ravel()[chosen]] + 0.01 * middles])
        owners = np.r_[owners, chosen // 3]
        normals = area_vectors(vertices, faces[owners])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        is_bare = self._winding.at(points + _SKIN * normals) <= 0
        self.points, kept = points[is_bare], owners[is_bare]
        self._triangles, self._on_flats = vertices[faces[kept]], self.points[is_flat[kept]]
        # A search over one of these could stray to where it is buried in another shell.
        self._is_searched = ~np.isin(kept, owners[~is_bare])
        self._tree = scipy.spatial.KDTree(self.points)

    def burial(self, part: Polytope) -> tuple[float, Array]:
        """The greatest depth of the surface in the part, and where."""
        depths = part.depths(self.points)
        return float(depths.max()), self.points[depths.argmax()]

    def covers_flats(self, part: Polytope) -> bool:
        return bool(part.depths(self._on_flats).max(initial=0.0) > _FLAT_COVER)

    def excess(self, part: Polytope, tolerance: float) -> tuple[float, Array]:
        """The farthest that points on the part are outside the solid, and where."""
        for count in (_ROUGH, _FINE):
            points = surface_samples(*_shrunk(part), count)[0]
            distances = self._outside(points)
            if not _CLOSE * tolerance < distances.max() <= tolerance:
                break
        return float(distances.max()), points[distances.argmax()]

    def standing_out(self, parts: Sequence[Polytope]) -> float:
        """The greater of burial and excess, searched for from the worst of many samples."""
        triangles = np.vstack([corners[faces] for corners, faces in map(_shrunk, parts)])
        faces = np.arange(3 * len(triangles)).reshape(-1, 3)
        count = min(_FINE * len(parts), _SAMPLES)
        points, owners = surface_samples(triangles.reshape(-1, 3), faces, count)
        closely = partial(self._outside, nearest=8 * _NEAREST)
        excess = _greatest(closely, self._outside(points), points, triangles[owners])

        def depths(points: Array) -> Array:
            return np.asarray(np.max([part.depths(points) for part in parts], axis=0))

        sampled, chosen = depths(self.points), self._is_searched
        burial = _greatest(depths, sampled[chosen], self.points[chosen], self._triangles[chosen])
        return max(excess, burial, float(sampled.max()))

    def _outside(self, points: Array, nearest: int = _NEAREST) -> Array:
        """The distance from the solid."""
        distances, is_out = np.zeros(len(points)), self._winding.at(points) <= 0
        samples = np.asarray(self._tree.query(points[is_out], nearest)[1])
        distances[is_out] = _distances(points[is_out, None], self._triangles[samples]).min(axis=1)
        return distances


def _shrunk(part: Polytope) -> tuple[Array, Indices]:
    """So that where the part lies on the surface, it is surely inside."""
    middle = part.corners.mean(axis=0)
    share = _SKIN / max(-float(part.beyond(middle[None])[0]), 1000 * _SKIN)
    return part.corners + share * (middle - part.corners), part.triangles


def _greatest(
    measure: Callable[[Array], Array], values: Array, points: Array, triangles: Array
) -> float:
    """Each of the points with the greatest values moves about its triangle, in shrinking steps."""
    if (greatest := float(values.max(initial=0.0))) <= _SKIN:
        return greatest
    best = np.argsort(-values, kind="stable")[:_SEARCHES]
    points, triangles = points[best], triangles[best]
    for step in _STEPS:
        aims = np.concatenate([points[:, None], triangles], axis=1)
        aims = np.concatenate([aims, (triangles + np.roll(triangles, 1, axis=1)) / 2], axis=1)
        tried = points[:, None] + step * (aims - points[:, None])
        values = measure(tried.reshape(-1, 3)).reshape(tried.shape[:2])
        points, greatest = tried[np.arange(len(tried)), values.argmax(axis=1)], float(values.max())
    return greatest


def shortfall(parts: list[Polytope], points: Array) -> float:
    """The farthest that any of the points is from all the parts."""
    gaps = np.full(len(points), np.inf)
    for part in parts:
        low, high = part.corners.min(axis=0), part.corners.max(axis=0)
        boxed = np.maximum(low - points, points - high).max(axis=1)
        near = np.flatnonzero(boxed < gaps.clip(0))
        gaps[near] = np.minimum(gaps[near], np.maximum(boxed[near], part.beyond(points[near])))
    # The distance beyond a plane is too short near a corner, so the worst are measured exactly.
    worst = np.argsort(-gaps, kind="stable")[:32]
    worst = worst[gaps[worst] > 0]
    triangles = np.vstack([part.corners[part.triangles] for part in parts])
    return float(_distances(points[worst, None], triangles[None]).min(axis=1).max(initial=0.0))


def _distances(points: Array, triangles: Array) -> Array:
    """From points, shape (..., 3), to triangles, shape (..., 3, 3)."""
    arms, sides = points[..., None, :] - triangles, np.roll(triangles, -1, axis=-2) - triangles
    along = ((arms * sides).sum(axis=-1) / (sides**2).sum(axis=-1).clip(1e-300)).clip(0, 1)
    to_sides = np.linalg.norm(arms - along[..., None] * sides, axis=-1).min(axis=-1)
    normals = np.cross(sides[..., 0, :], sides[..., 1, :])
    is_over = ((np.cross(sides, arms) * normals[..., None, :]).sum(axis=-1) > 0).all(axis=-1)
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True).clip(1e-300)
    to_plane = np.abs((arms[..., 0, :] * normals).sum(axis=-1))
    return np.asarray(np.where(is_over, to_plane, to_sides))
