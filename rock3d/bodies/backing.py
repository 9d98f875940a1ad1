"""Making a solid of an open surface that does not move, such as terrain or the face of a wall."""

from dataclasses import replace

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies import statics
from rock3d.bodies.edges import Edges, area_vectors
from rock3d.bodies.probes import surface_samples
from rock3d.bodies.trimming import cap
from rock3d.bodies.winding import Winding
from rock3d.caching import derived
from rock3d.files import DataFile

_THICKNESS = 0.1  # of the size, behind the hindmost point
_ONE_SIDED = 0.1  # the least length of the mean normal
_MISFITS = 0.01  # the share of the surface that may fail to be the solid's boundary


def backed(mesh: DataFile, up: Array) -> DataFile:
    """Filled in behind, as far as a flat back. A mesh that is closed, or has no one back, stays."""
    if mesh.notes["closed"] or not len(mesh.arrays["faces"]):
        return mesh
    facing = area_vectors(mesh.arrays["vertices"], mesh.arrays["faces"]).sum(axis=0)
    # Terrain is touched from above, whichever way its triangles wind.
    is_inverted = bool(facing @ up < -0.5 * np.linalg.norm(facing))
    if is_inverted not in (known := _backings(mesh)):
        known.setdefault(is_inverted, _backed(mesh, is_inverted))
    return known[is_inverted] or mesh


@derived
def _backings(_: DataFile) -> dict[bool, DataFile | None]:
    return {}


def _backed(mesh: DataFile, is_inverted: bool) -> DataFile | None:
    vertices, faces = mesh.arrays["vertices"], mesh.arrays["faces"][:, :: -1 if is_inverted else 1]
    vectors = area_vectors(vertices, faces)
    front = vectors.sum(axis=0)
    if np.linalg.norm(front) <= _ONE_SIDED * np.linalg.norm(vectors, axis=1).sum():
        return None
    front /= np.linalg.norm(front)
    size, rim = np.ptp(vertices, axis=0).max(), Edges(faces).rim
    loose, numbers = np.unique(rim, return_inverse=True)
    heights = vertices @ front
    back = vertices[loose] - np.outer(heights[loose] - heights.min() + _THICKNESS * size, front)
    (start, end), (below_start, below_end) = rim.T, len(vertices) + numbers.reshape(-1, 2).T
    skirt = np.r_[np.c_[end, start, below_start], np.c_[end, below_start, below_end]]
    points, closed = np.vstack([vertices, back]), np.vstack([faces, skirt])
    way = 1 if front[2] >= 0 else -1  # the least rotation is ill-defined near a half turn
    turn = np.diag([1, way, way]) @ statics.swing(front, -way * statics.DOWN)
    closed = np.vstack([closed, cap((points - points.mean(axis=0)) @ turn.T, closed)])
    if not _bounds(points, closed, faces, 1e-5 * size):
        return None
    side = f"({', '.join(f'{round(-part, 2) + 0.0:g}' for part in front)})"
    notes = {**mesh.notes, "closed": True, "backed": side}
    return replace(mesh, arrays={"vertices": points, "faces": closed}, notes=notes)


def _bounds(vertices: Array, closed: Indices, faces: Indices, skin: float) -> bool:
    """Whether these faces have the solid behind them, and air in front."""
    points, owners = surface_samples(vertices, faces, 1000)
    normals = area_vectors(vertices, faces[owners])
    steps = skin * normals / np.linalg.norm(normals, axis=1, keepdims=True)
    spots = np.vstack([points + steps, points - steps])
    ahead, behind = Winding(vertices, closed).at(spots).reshape(2, -1)
    return bool(((ahead != 0) | (behind != 1)).mean() <= _MISFITS)
