"""The flat faces of a drawn shape, on which other things may stand."""

from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Flags, Indices
from rock3d.bodies.edges import Edges, area_vectors, linked, sums_by

FLATNESS = 2e-6  # of the size: what single precision can leave of a plane

# As shares of the area. A small face counts only between sharp edges, unlike a facet of a curve.
_LARGE, _SMALL = 0.03, 2e-4
_DRAWN, _NOTABLE = 0.5, 0.005
_SHARP = np.cos(np.radians(35))
_ALIKE = 0.25  # faces this near in area that meet at a slight hollow are facets of a curve
_MOST = 500


class Flats(NamedTuple):
    """Their outward planes, shape (n, 4), and which triangles belong to one."""

    planes: Array
    is_flat: Flags


def flats_of(vertices: Array, faces: Indices) -> Flats:
    """Of a surface whose size is 1."""
    vectors = area_vectors(vertices, faces)
    areas = np.linalg.norm(vectors, axis=1)
    normals = vectors / areas.clip(1e-300)[:, None]
    first, second, _ = Edges(faces).neighbours()
    cosines = np.einsum("ij,ij->i", normals[first], normals[second])
    is_level = cosines > 1 - 1e-6
    patches = linked(first[is_level], second[is_level], len(faces))
    sizes, ways = np.bincount(patches, areas).clip(1e-300), sums_by(patches, vectors)
    ways /= np.linalg.norm(ways, axis=1, keepdims=True).clip(1e-300)
    heights = np.einsum("fci,fi->fc", vertices[faces], ways[patches])
    levels = np.bincount(patches, areas * heights.mean(axis=1)) / sizes
    is_bent = np.abs(heights - levels[patches, None]).max(axis=1) > FLATNESS
    is_soft, total = ~is_level & (cosines > _SHARP), areas.sum()
    sharp, soft = (
        np.bincount(patches[np.r_[first[chosen], second[chosen]]], minlength=len(sizes))
        for chosen in (cosines <= _SHARP, is_soft)
    )
    is_flat = sizes > np.where(sharp > soft, _SMALL, _LARGE) * total
    is_flat &= np.bincount(patches, is_bent) == 0
    first, second = first[is_soft], second[is_soft]
    across = vertices[faces[second]].mean(axis=1) - vertices[faces[first, 0]]
    hollows = patches[np.c_[first, second][(across * normals[first]).sum(axis=1) > 0]]
    is_flat[hollows[sizes[hollows[:, ::-1]] > _ALIKE * sizes[hollows]]] = False
    is_polygon = np.bincount(patches) > 1
    if sizes[is_flat & is_polygon].sum() < _DRAWN * total:  # a scan has small ones by chance
        is_flat &= sizes > np.where(is_polygon, _NOTABLE, _LARGE) * total
    is_flat[np.argsort(-sizes * is_flat, kind="stable")[_MOST:]] = False
    return Flats(np.c_[ways, -levels][is_flat], is_flat[patches])
