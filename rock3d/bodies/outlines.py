"""Convex outlines seen from above."""

import numpy as np
import scipy

from impact.vectors import Array


def outline_of(points: Array) -> Array:
    """Rows of a, b and c, with a·x + b·y + c the distance beyond each side. A line has none."""
    if len(points) < 3:
        return np.zeros((0, 3))
    try:
        return np.asarray(scipy.spatial.ConvexHull(points[:, :2]).equations)
    except scipy.spatial.QhullError:
        return np.zeros((0, 3))


def margin_in(points: Array, spot: Array) -> float:
    """How far a spot lies inside the outline of these points; negative if it is outside."""
    sides = outline_of(points)
    return -float((sides @ (*spot[:2], 1.0)).max()) if len(sides) else -np.inf


def outlines_overlap(first: Array, second: Array, least: float) -> bool:
    """Whether no side of either outline leaves the other less than this far within it."""
    return all(
        ((other[:, :2] @ sides[:, :2].T).min(axis=0) + sides[:, 2]).max() < -least
        for sides, other in ((outline_of(first), second), (outline_of(second), first))
    )


def corners_around(points: Array, tolerance: float = 0.0) -> Array:
    """The outline's corners, anticlockwise, without those this near to straight."""
    if len(points) < 3:
        return np.zeros((0, 2))
    options = f"C-{tolerance:.3e}" if tolerance else None
    try:
        return points[scipy.spatial.ConvexHull(points[:, :2], qhull_options=options).vertices, :2]
    except scipy.spatial.QhullError:
        return np.zeros((0, 2))


def clipped_to(points: Array, triangles: Array, slack: float) -> Array:
    """The parts of triangles, shape (n, 3, 2), within the outline of these points, as triangles."""
    sides = outline_of(points)
    is_within = np.ones(len(triangles), bool)
    for side in sides:  # one at a time, since a fine base has many of both
        is_within &= (triangles @ side[:2] + side[2] <= slack).all(axis=1)
    found = [triangles[is_within]]
    for polygon in triangles[~is_within]:
        for side in sides[(polygon @ sides[:, :2].T + sides[:, 2] > slack).any(axis=0)]:
            polygon = _clipped(polygon, polygon @ side[:2] + side[2])
        corners = np.arange(2, len(polygon))
        found.append(polygon[np.c_[0 * corners, corners - 1, corners]])
    return np.concatenate(found)


def _clipped(polygon: Array, beyond: Array) -> Array:
    """One step of Sutherland and Hodgman's clipping."""
    following, is_in = np.roll(beyond, -1), beyond <= 0
    crosses = is_in != (following <= 0)
    shares = np.divide(beyond, beyond - following, out=np.zeros(len(beyond)), where=crosses)
    crossings = polygon + shares[:, None] * (np.roll(polygon, -1, axis=0) - polygon)
    return np.asarray(np.stack([polygon, crossings], axis=1)[np.c_[is_in, crosses]])
