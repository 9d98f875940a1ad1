"""Pieces of a solid whose size is 1, and the ways to divide one. manifold3d does the cutting."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.concave.flats import FLATNESS
from rock3d.bodies.concave.polytopes import SLIVER, Polytope, distinct, polytope
from rock3d.bodies.edges import Edges, area_vectors
from rock3d.lazy import Lazy

manifold3d, vhacdx = Lazy("manifold3d"), Lazy("vhacdx")

_TRIED = 6  # the largest flat faces
_VOXELS = 15_000
_WAYS = np.array([way for way in product((-1.0, 0.0, 1.0), repeat=3) if way > (0, 0, 0)])
_WAYS /= np.linalg.norm(_WAYS, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Piece:
    """`kerfs` are the planes that it was cut on, each with the half width that the cut took."""

    solid: Any
    kerfs: tuple[tuple[Array, float], ...] = ()

    @cached_property
    def mesh(self) -> tuple[Array, Indices]:
        return mesh_of(self.solid)

    @cached_property
    def hull(self) -> Polytope | None:
        """With what the cuts took given back. A sliver has none."""
        points = self.mesh[0].copy()
        for plane, kerf in self.kerfs:
            heights = points @ plane[:3] + plane[3]
            points -= np.outer(heights * (np.abs(heights) < 1.5 * kerf), plane[:3])
        hull = polytope(points)
        hull = hull and polytope(distinct(hull.corners, FLATNESS))
        return hull if hull and hull.volume > SLIVER * hull.area else None


def mesh_of(solid: Any) -> tuple[Array, Indices]:
    mesh = solid.to_mesh64()
    return np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, np.int64)


def solid_of(vertices: Array, faces: Indices) -> Any:
    """It is empty if the triangles do not close."""
    used, faces = np.unique(faces, return_inverse=True)
    triangles = np.ascontiguousarray(faces.reshape(-1, 3), np.uint64)
    return manifold3d.Manifold(manifold3d.Mesh64(vertices[used], triangles))


def united(solids: list[Any]) -> Any:
    return manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add)


def shells_of(vertices: Array, faces: Indices) -> list[Indices]:
    """The triangles of each closed surface, but for those of cavities."""
    shells = Edges(faces).shells
    volumes = np.bincount(shells, (vertices[faces[:, 0]] * area_vectors(vertices, faces)).sum(1))
    groups = np.split(faces[np.argsort(shells, kind="stable")], np.cumsum(np.bincount(shells))[:-1])
    return [group for group, volume in zip(groups, volumes, strict=True) if volume > 0]


def covered_flat(piece: Piece, planes: Array) -> Array | None:
    """The best plane to cut on, of those with a face of the piece that lies under its hull."""
    assert piece.hull is not None
    vertices, faces = piece.mesh
    planes = planes[(piece.hull.corners @ planes[:, :3].T + planes[:, 3]).max(0) > 10 * FLATNESS]
    if not len(planes):
        return None
    is_on = np.abs(vertices @ planes[:, :3].T + planes[:, 3]) < 4 * FLATNESS
    facing = (area_vectors(vertices, faces) @ planes[:, :3].T).clip(0)
    areas = (facing * is_on[faces].all(axis=1)).sum(axis=0).round(9)
    order = np.argsort(-areas, kind="stable")
    planes = planes[order[areas[order] > 10 * FLATNESS]]
    planes = planes[np.sort(np.unique(planes.round(5) + 0.0, axis=0, return_index=True)[1])][
        :_TRIED
    ]
    volumes = [
        sum(side.solid.hull().volume() for side in loose(cut_on(piece, it))) for it in planes
    ]
    # Where the volume does not tell, as between shelves, the largest face leaves the fewest parts.
    return planes[np.argmax(volumes < 1.01 * np.min(volumes))] if len(planes) else None


def cut_on(piece: Piece, plane: Array) -> list[Piece]:
    """The cut is as wide as the rounding of any face in its plane, which would leave a film."""
    heights = np.abs(piece.mesh[0] @ plane[:3] + plane[3])
    kerf = 1.5 * float(heights[heights < 2 * FLATNESS].max(initial=0.0)) + 1e-10
    return [
        Piece(piece.solid.trim_by_plane(tuple(way * plane[:3]), kerf - way * plane[3]), kerfs)
        for kerfs in [(*piece.kerfs, (plane, kerf))]
        for way in (1, -1)
    ]


def loose(pieces: list[Piece]) -> list[Piece]:
    """Each connected solid by itself."""
    return [Piece(solid, piece.kerfs) for piece in pieces for solid in piece.solid.decompose()]


def best_plane(piece: Piece, spot: Array) -> Array:
    """Of some planes through the spot, the one that leaves the least volume in the hulls."""
    assert piece.hull is not None
    corners = piece.hull.corners
    axes = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False)[2]
    ways = np.vstack([_WAYS, axes])
    low, high = (of(corners @ ways.T, axis=0) for of in (np.min, np.max))
    levels = (ways @ spot).clip(0.85 * low + 0.15 * high, 0.15 * low + 0.85 * high)
    planes = np.c_[ways, -levels]
    vertices, faces = piece.mesh
    sides = np.c_[faces.ravel(), np.roll(faces, -1, axis=1).ravel()]
    volumes = [_volume_after(vertices, sides, plane) for plane in planes]
    return np.asarray(planes[np.argmin(np.round(volumes, 12))])


def _volume_after(vertices: Array, sides: Indices, plane: Array) -> float:
    heights = vertices @ plane[:3] + plane[3]
    is_above = heights > 0
    start, end = sides[is_above[sides[:, 0]] & ~is_above[sides[:, 1]]].T
    shares = (heights[start] / (heights[start] - heights[end]))[:, None]
    rim = vertices[start] + shares * (vertices[end] - vertices[start])
    return sum(
        float(manifold3d.Manifold.hull_points(np.vstack([vertices[side], rim])).volume())
        for side in (is_above, ~is_above)
    )


def partitioned(piece: Piece, count: int) -> list[Piece]:
    """The real solid within each of V-HACD's hulls, which are of voxels and so overlap."""
    vertices, faces = piece.mesh
    cells = vhacdx.compute_vhacd(
        vertices,
        np.c_[np.full(len(faces), 3), faces].astype(np.uint32).ravel(),
        maxConvexHulls=count,
        resolution=_VOXELS,
        maxRecursionDepth=6,
        shrinkWrap=False,
        maxNumVerticesPerCH=2048,
        asyncACD=False,  # with threads, the order of the hulls depends on the machine's load
    )
    return [
        Piece(piece.solid ^ manifold3d.Manifold.hull_points(corners), piece.kerfs)
        for corners, _ in cells
    ]
