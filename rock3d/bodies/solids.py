"""Shapes of uniform density, in their own coordinates."""

from dataclasses import dataclass, replace

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.bodies.moments import moments
from rock3d.bodies.wrapping import ROUNDING
from rock3d.errors import InputError

_LEAST_CHAMFER = 1e-6  # of the size; a smaller one splits corners too finely for Qhull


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
    return solid(under_top(outline, 0.0, outline, height))


def chamfered_cuboid(size: tuple[float, float, float], chamfer: float) -> Solid:
    """Its edges and corners are cut off, so that each face loses `chamfer` along every side."""
    if 2 * chamfer >= min(size):
        raise InputError(f"must be under half the least size, {min(size) / 2:g} m", "chamfer")
    cuboid = prism(rectangle(*size[:2]), size[2])
    if chamfer < _LEAST_CHAMFER * max(size):
        return cuboid
    corners = cuboid.vertices
    on_faces = [corners - chamfer * np.sign(corners) * (1 - axis) for axis in np.eye(3)[::-1]]
    return replace(solid(np.vstack(on_faces)), origin=cuboid.origin)


def under_top(plan: Array, rise: Array | float, outline: Array, height: float) -> Array:
    """The points of a base, and then the corners of a level top."""
    points, count = np.empty((len(plan) + len(outline), 3)), len(plan)
    points[:count, :2], points[:count, 2] = plan, rise
    points[count:, :2], points[count:, 2] = outline, height
    return points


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
    return np.array([[x / 2, -y / 2], [x / 2, y / 2], [-x / 2, y / 2], [-x / 2, -y / 2]])


def regular_polygon(sides: int, diameter: float) -> Array:
    """With the side from V1 to V2 facing +x, as in `rectangle`."""
    angles = (2 * np.arange(sides) - 1) * np.pi / sides
    return np.ascontiguousarray(np.array([np.cos(angles), np.sin(angles)]).T * diameter / 2)


def solid(
    points: Array, faces: Indices | None = None, *, closed: bool = False, noise: float = 0.0
) -> Solid:
    """The volume inside `faces` if they are closed, and otherwise inside the points' hull."""
    low, high = np.minimum.reduce(points), np.maximum.reduce(points)
    origin, reach = (low + high) / 2, max(-min(low.tolist()), *high.tolist())
    vertices = points - origin
    hull = convex_hull(vertices, max(noise, ROUNDING * reach))
    if faces is None or not len(faces):
        vertices, faces, closed = hull.vertices, hull.triangles(), True
    boundary = (vertices, faces) if closed else (hull.vertices, hull.triangles())
    return Solid(origin, vertices, faces, hull, *moments(*boundary), closed)
