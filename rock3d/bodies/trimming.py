"""Cutting a solid off level, so that it stands on the cut."""

from dataclasses import replace

import numpy as np
import scipy

from impact.vectors import Array, Flags, Indices
from rock3d.bodies.edges import Edges, area_vectors
from rock3d.bodies.hull import convex_hull
from rock3d.bodies.moments import moments
from rock3d.bodies.outlines import corners_around
from rock3d.bodies.solids import Solid
from rock3d.errors import InputError

_ON_THE_CUT = 1e-6  # of the size; what is this near is taken as on it
_CRUMB = 0.05  # of the area of the surface that it was part of


def trimmed(solid: Solid, upright: Array, level: float) -> tuple[Solid, int]:
    """What lies above this height of its own coordinates, and how many loose crumbs were left out.

    `upright` turns the solid's axes so that z is up.
    """
    level -= upright[2] @ solid.origin
    points = solid.vertices @ upright.T - (0, 0, level)
    vertices, faces, crumbs = cut(points, solid.faces)
    is_base = vertices[:, 2] == 0
    # Corners that are straight but for the file's rounding would be flaws of the base.
    base = corners_around(vertices[is_base], 0.1 * _ON_THE_CUT * np.ptp(vertices, axis=0).max())
    if len(base) < 3:
        raise InputError("leaves no flat face to stand on; cut off more")
    if solid.is_closed:
        faces = np.vstack([faces, cap(vertices, faces)])
    contact = np.vstack([np.c_[base, np.zeros(len(base))], vertices[~is_base]])
    vertices, contact = ((part + np.array([0, 0, level])) @ upright for part in (vertices, contact))
    hull = convex_hull(contact)
    boundary = (vertices, faces) if solid.is_closed else (hull.vertices, hull.triangles())
    volume, centroid, inertia = moments(*boundary)
    shape = replace(solid, vertices=vertices, faces=faces, hull=hull)
    return replace(shape, volume=volume, centroid=centroid, inertia=inertia), crumbs


def cut(points: Array, faces: Indices) -> tuple[Array, Indices, int]:
    """The surface above z = 0, open at the cut, and the number of crumbs left out.

    Points of a cloud, which no face uses, stay if the surface nearest to them does.
    """
    is_above = points[:, 2] > _ON_THE_CUT * np.ptp(points, axis=0).max()
    if not is_above[faces].any():
        raise InputError("would leave nothing of the solid; cut off less")
    vertices, kept, sources = _clipped(points, faces, is_above)
    is_crumb, crumbs = _crumbs(vertices, kept, faces, sources)
    kept = kept[~is_crumb]
    is_used = np.bincount(kept.ravel(), minlength=len(vertices)) > 0
    was_used = np.bincount(faces.ravel(), minlength=len(points)) > 0
    if len(loose := np.flatnonzero(is_above & ~was_used)):
        nearest = scipy.spatial.KDTree(points[was_used]).query(points[loose])[1]
        is_used[loose] = is_used[np.flatnonzero(was_used)[nearest]]
    return vertices[is_used], (np.cumsum(is_used) - 1)[kept], crumbs


def require_trim_within(height: float, trim: float) -> None:
    if trim > 0.5 * height:
        raise InputError(
            f"would cut off over half of a block that is {height:.3g} m high. Plain numbers are "
            'metres; for millimetres write, for example, "20 mm"'
        )


def _clipped(points: Array, faces: Indices, is_above: Flags) -> tuple[Array, Indices, Indices]:
    """The points with those of the cut, the triangles above it, and the face that each is from."""
    counts = is_above[faces].sum(axis=1)
    whole, crossed = np.flatnonzero(counts == 3), np.flatnonzero(counts % 3)
    has_one = counts[crossed] == 1
    # Corner a is the one that is alone on its side.
    alone = (is_above[faces[crossed]] == has_one[:, None]).argmax(axis=1)
    a, b, c = (faces[crossed, (alone + turn) % 3] for turn in range(3))
    sides = np.sort(np.r_[np.c_[a, b], np.c_[a, c]], axis=1)
    keys, numbers = np.unique(sides @ (len(points), 1), return_inverse=True)
    start, end = (points[ends] for ends in np.divmod(keys, len(points)))
    shares = (start[:, 2:] / (start - end)[:, 2:]).clip(0, 1)
    crossings = (start + shares * (end - start)) * (1, 1, 0)
    ab, ac = len(points) + numbers.reshape(2, -1)
    pieces = [np.c_[a, ab, ac][has_one], np.c_[ab, b, c][~has_one], np.c_[ab, c, ac][~has_one]]
    sources = np.r_[whole, crossed[has_one], crossed[~has_one], crossed[~has_one]]
    return np.vstack([points, crossings]), np.vstack([faces[whole], *pieces]), sources


def _crumbs(vertices: Array, kept: Indices, faces: Indices, sources: Indices) -> tuple[Flags, int]:
    """Bumps of a floor that reach above the cut would otherwise be feet."""
    pieces = Edges(kept).shells
    if not pieces.any():
        return np.zeros(len(kept), bool), 0
    shells = Edges(faces).shells
    before = np.bincount(shells, np.linalg.norm(area_vectors(vertices, faces), axis=1))
    vectors = area_vectors(vertices, kept)
    after = np.bincount(pieces, np.linalg.norm(vectors, axis=1))
    volumes = np.bincount(pieces, vectors[:, 2] * vertices[kept, 2].mean(axis=1))
    parents = np.zeros(len(after), np.int64)
    parents[pieces] = shells[sources]
    is_crumb = (after < 0.5 * before[parents]) & (after < _CRUMB * after.sum())
    is_crumb &= (after < after.max()) & (volumes * volumes.sum() > 0)  # a hollow stays
    is_crumb &= (np.bincount(parents)[parents] > 1) | (after < _CRUMB * before[parents])
    return is_crumb[pieces], int(is_crumb.sum())


def cap(vertices: Array, faces: Indices) -> Indices:
    """Triangles that face down and close the cut, which may have several loops and holes."""
    import manifold3d

    sides = Edges(faces).rim[:, ::-1]
    following = np.empty(len(sides), np.int64)
    following[np.argsort(sides[:, 1])] = np.argsort(sides[:, 0])
    loops, remaining = [], dict(enumerate(following.tolist()))
    while remaining:
        first, side = remaining.popitem()
        loop = [first]
        while side != first:
            loop.append(side)
            side = remaining.pop(side)
        loops += [sides[loop, 0]] * (len(loop) > 2)
    from_below = [np.ascontiguousarray(vertices[loop][:, 1::-1]) for loop in loops]
    return np.asarray(np.concatenate(loops)[manifold3d.triangulate(from_below)])
