"""Shapes of uniform density, in their own coordinates."""

from dataclasses import dataclass

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.errors import InputError


@dataclass(frozen=True, eq=False)
class Solid:
    """A surface to draw, a hull to touch the ground, and the moments of the volume inside.

    `origin` is where the arrays' zero lies in the user's coordinates: a scan can be far from its
    own. `inertia` is per unit mass, about the centroid. Unless the surface `is_closed`, the moments
    are those of the hull.
    """

    origin: Array
    vertices: Array
    faces: Indices
    hull: Hull
    volume: float
    centroid: Array
    inertia: Array
    is_closed: bool


def prism(outline: Array, height: float) -> Solid:
    """An upright prism on a convex outline, shape (n, 2). Its base vertices come first."""
    require_convex(outline)
    return solid(np.vstack([np.c_[outline, np.full(len(outline), z)] for z in (0.0, height)]))


def require_convex(outline: Array) -> None:
    """The sides must turn one way, and once around. Repeated points are passed over."""
    sides = (np.roll(outline, -1, axis=0) - outline) @ (1, 1j)
    sides = sides[sides != 0]
    turns = np.angle(np.roll(sides, -1) / sides)
    if abs(abs(turns.sum()) - 2 * np.pi) > 1e-6 or np.abs(turns).sum() > 2 * np.pi + 1e-6:
        raise InputError(
            "the points must go in order around a convex outline; use a mesh for a concave one",
            "base",
        )


def corners_of(outline: Array) -> Array:
    """A convex outline without its repeated points, and those in the middle of a side."""
    outline = outline[(outline != np.roll(outline, 1, axis=0)).any(axis=1)]
    sides = (np.roll(outline, -1, axis=0) - outline) @ (1, 1j)
    return np.asarray(outline[np.abs(np.angle(sides / np.roll(sides, 1))) > 1e-9])


def rectangle(x: float, y: float) -> Array:
    """Corners V1 to V4 as Várkonyi et al. number them."""
    return np.multiply([(x, -y), (x, y), (-x, y), (-x, -y)], 0.5)


def regular_polygon(sides: int, diameter: float) -> Array:
    """With the side from V1 to V2 facing +x, as in `rectangle`."""
    angles = (2 * np.arange(sides) - 1) * np.pi / sides
    return np.asarray(np.c_[np.cos(angles), np.sin(angles)] * diameter / 2)


def solid(
    points: Array, faces: Indices | None = None, *, closed: bool = False, noise: float = 0.0
) -> Solid:
    """The volume inside `faces` if they are closed, and otherwise inside the points' hull."""
    origin = (points.min(axis=0) + points.max(axis=0)) / 2
    vertices = points - origin
    hull = convex_hull(vertices, max(noise, 4 * np.finfo(float).eps * np.abs(points).max()))
    if faces is None or not len(faces):
        vertices, faces, closed = hull.vertices, hull.triangles(), True
    boundary = (vertices, faces) if closed else (hull.vertices, hull.triangles())
    return Solid(origin, vertices, faces, hull, *moments(*boundary), closed)


def moments(vertices: Array, faces: Indices) -> tuple[float, Array, Array]:
    """Sum the tetrahedra from the origin. Importing trimesh for this would slow every start."""
    size, volume, first, second = np.abs(vertices).max(), 0.0, np.zeros(3), np.zeros((3, 3))
    for start in range(0, len(faces), 100_000):
        triangles = vertices[faces[start : start + 100_000]]
        volumes, sums = np.linalg.det(triangles) / 6, triangles.sum(axis=1)
        volume, first = volume + volumes.sum(), first + volumes @ sums
        second += np.einsum("t,tci,tcj->ij", volumes, triangles, triangles)
        second += (volumes * sums.T) @ sums
    if abs(volume) < 1e-12 * size**3:
        raise InputError("the surface encloses no volume")
    centroid = first / (4 * volume)
    spread = second / (20 * volume) - np.outer(centroid, centroid)
    inertia = np.trace(spread) * np.eye(3) - (spread + spread.T) / 2
    # A symmetric body must stay exactly symmetric, so rounding is cleared.
    centroid[np.abs(centroid) < 1e-14 * size] = 0.0
    inertia[np.abs(inertia) < 1e-14 * np.trace(inertia)] = 0.0
    return abs(float(volume)), centroid, inertia
