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
