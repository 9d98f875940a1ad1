"""A mesh's decompositions, in the file's coordinates, so that every scale and pose shares them."""

import logging
import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.concave.decomposition import Decomposer
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.bodies.meshes import closed_above, mesh_solid
from rock3d.bodies.trimming import trimmed
from rock3d.caching import derived
from rock3d.files import DataFile

_SLOW = 2000  # faces
_KEPT = 8  # trims of one mesh
# Threads that need the same decomposition wait for it, and do not repeat it.
_LOCK = threading.Lock()


class Cut(NamedTuple):
    """A trim: the rows of the rotation that puts the mesh upright, and its height there."""

    upright: tuple[tuple[float, ...], ...]
    level: float


class Division(NamedTuple):
    """`covers_flats` if a part lies over some flat face."""

    parts: tuple[Hull, ...]
    error: float
    covers_flats: bool


class _Surface:
    def __init__(self, name: str, vertices: Array, faces: Indices) -> None:
        self._name, self._is_slow = name, len(faces) > _SLOW
        self._middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        self._size = float(np.ptp(vertices, axis=0).max())
        self._decomposer = Decomposer((vertices - self._middle) / self._size, faces)
        self._known: dict[float, Division] = {}

    def whole(self) -> Division:
        found = self._decomposer.whole
        return Division((), self._size * found.error, found.covers_flats)

    def within(self, tolerance: float) -> Division:
        if tolerance not in self._known:
            if self._is_slow:
                notice = "Dividing %s into convex parts. This takes some seconds."
                logging.getLogger("rock3d").warning(notice, self._name)
            found = self._decomposer.within(tolerance / self._size)
            hulls = (convex_hull(self._size * part.corners) for part in found.parts)
            parts = tuple(replace(it, vertices=it.vertices + self._middle) for it in hulls)
            self._known[tolerance] = Division(parts, self._size * found.error, found.covers_flats)
        return self._known[tolerance]


def division_of(mesh: DataFile, cut: Cut | None, tolerance: float | None) -> Division:
    """With no tolerance, it has no parts, and the error is that of the mesh's hull."""
    with _LOCK:
        surfaces = _surfaces(mesh)
        if cut not in surfaces:
            if len(surfaces) >= _KEPT:
                del surfaces[next(iter(surfaces))]
            surfaces[cut] = _Surface(mesh.path.name, *_above(mesh, cut))
        return surfaces[cut].whole() if tolerance is None else surfaces[cut].within(tolerance)


@derived
def _surfaces(_: DataFile) -> dict[Cut | None, _Surface]:
    return {}


def _above(mesh: DataFile, cut: Cut | None) -> tuple[Array, Indices]:
    if cut is None:
        return mesh.arrays["vertices"], mesh.arrays["faces"]
    upright = np.array(cut.upright)
    whole = mesh_solid(closed_above(mesh, upright, cut.level), 1.0, None)[0]
    solid = trimmed(whole, upright, cut.level)[0]
    return solid.vertices + solid.origin, solid.faces
