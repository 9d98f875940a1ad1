"""Contact hulls for a body that bears elsewhere than its surface says. The mass stays as it is."""

import numpy as np
import scipy

from impact.vectors import Array
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.bodies.outlines import corners_around, margin_in, outline_of
from rock3d.errors import InputError

_BEYOND = 0.05  # of the body's width: the most that an outline may reach past it


def on_outline(hull: Hull, center: Array, upright: Array, outline: Array, origin: Array) -> Hull:
    """Standing on the polygon at its lowest level, and clear of the ground for 45° around it.

    `outline` is in the block's own coordinates once upright, where the hull's zero is `origin`.
    """
    points, middle, shift = hull.vertices @ upright.T, upright @ center, (upright @ origin)[:2]
    corners, level = corners_around(outline - shift), points[:, 2].min()
    if len(corners) < 3:
        raise InputError("needs three points that are not in one line")
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    beyond = -min(margin_in(points, corner) for corner in corners)
    if margin_in(corners, middle) <= 0 or beyond > _BEYOND * (high - low).max():
        fault = "does not surround the centre of mass, so the body cannot stand on it"
        (x, y), (left, front), (right, back) = middle[:2] + shift, low + shift, high + shift
        raise InputError(
            f"{'reaches beyond the body' if margin_in(corners, middle) > 0 else fault}. In the "
            f"block's own coordinates, in metres, the centre of mass is over ({x:.9g}, {y:.9g}), "
            f"x runs from {left:.9g} to {right:.9g}, and y from {front:.9g} to {back:.9g}"
        )
    sides = outline_of(corners)
    funnel = np.c_[sides[:, :2], -np.ones(len(sides)), sides[:, 2] + level]
    planes = planes_of(hull)
    planes[:, :3] = planes[:, :3] @ upright.T
    inside = intersection(np.vstack([planes, funnel]), middle)
    is_raised = inside[:, 2] > level + 1e-6 * np.ptp(points, axis=0).max()
    base = np.c_[corners, np.full(len(corners), level)]
    return convex_hull(np.vstack([base, inside[is_raised]]) @ upright)


def planes_of(hull: Hull) -> Array:
    """Rows of a, b, c and d, with a·x + b·y + c·z + d the distance beyond each facet."""
    return np.asarray(np.c_[hull.normals, -(hull.normals * hull.points[hull.offsets[:-1]]).sum(1)])


def intersection(planes: Array, inside: Array) -> Array:
    """The corners of the space within all the planes."""
    corners = scipy.spatial.HalfspaceIntersection(planes, inside).intersections
    # A symmetric body must stay exactly symmetric, so lengths that differ by rounding are made one.
    lengths = np.sort(np.r_[0.0, np.abs(corners).ravel()])
    distinct = lengths[np.diff(lengths, prepend=-1) > 16 * np.spacing(lengths[-1])]
    return np.asarray(
        np.sign(corners) * distinct[distinct.searchsorted(np.abs(corners), "right") - 1]
    )
