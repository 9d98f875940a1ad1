"""A fine surface with fewer triangles, so that it is quick to cut. Its size is 1."""

from typing import Any

import numpy as np

from impact.vectors import Array, Flags, Indices
from rock3d.bodies.concave.flats import FLATNESS
from rock3d.bodies.concave.pieces import solid_of
from rock3d.bodies.edges import area_vectors, row_labels, sums_by

_FINE, _FINE_IF_DRAWN, _VERY_FINE = 6000, 40_000, 100_000  # faces
_CELL, _SLACKS = 0.4, (0.03, 0.1)  # of the tolerance


def simplified(vertices: Array, faces: Indices, is_flat: Flags, tolerance: float) -> Any:
    """As a manifold3d solid. The error is measured later, against the real surface."""
    if len(faces) > _VERY_FINE:
        vertices, faces = _clustered(vertices, faces, is_flat, _CELL * tolerance)
    solid = solid_of(vertices, faces)
    if solid.num_tri() > _FINE and is_flat.any():
        solid = solid.simplify(FLATNESS / 4)
    for slack in _SLACKS:  # this may move the edges of flat faces, so those are spared for longer
        if solid.num_tri() > (_FINE_IF_DRAWN if is_flat.any() else _FINE):
            solid = solid.simplify(slack * tolerance)
    return solid


def _clustered(
    vertices: Array, faces: Indices, is_flat: Flags, cell: float
) -> tuple[Array, Indices]:
    """Those in one cell become one, but for those of flat faces and the two sides of a sheet."""
    vectors = area_vectors(vertices, faces)
    normals = np.stack(
        [np.bincount(faces.ravel(), np.repeat(it, 3), len(vertices)) for it in vectors.T], axis=1
    )
    cells = row_labels(np.floor(vertices / cell).astype(np.int64))
    example = np.empty(cells.max() + 1, np.int64)
    example[cells] = np.arange(len(cells))
    keys = 2 * cells + ((normals * normals[example[cells]]).sum(axis=1) < 0)
    kept = np.unique(faces[is_flat])
    keys[kept] = -1 - kept
    labels = row_labels(keys[:, None])
    faces = labels[faces]
    is_left = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    return sums_by(labels, vertices) / np.bincount(labels)[:, None], faces[is_left]
