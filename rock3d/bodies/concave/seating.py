"""Fitting convex parts to a body's hull, so that it bears on another body as on the ground."""

from collections.abc import Sequence

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, base_facet_of, hull_of
from rock3d.bodies.concave.polytopes import ROUNDING, beyond, polytope, thinned, within
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.bodies.supports import planes_of

_NEAR = 1e-5  # of the size
# A rough base rolls over these facets before it tips: their slope, and their share of the height.
_ROLLING, _LOW = np.cos(np.radians(30)), 0.05
_SPREAD = 3  # a corner recedes by up to so many times as much as the faces that meet at it
_MOST_ROLLING = 200  # vertices


def seated(parts: Sequence[Hull], body: Body) -> tuple[tuple[Hull, ...], float]:
    """The parts, which are in the body's pose, and how far that distorts them.

    An inset wider than a leg or a wall removes it, and an outline may put a foot where none is.
    """
    whole, size = hull_of(body), 2 * body.radius
    planes, feet = planes_of(whole), _feet(body)
    clipped = [_within(part, planes, size) for part in parts]
    if not (inside := list(filter(None, clipped))):
        return (whole,), size
    gaps = np.array([beyond(planes_of(hull), feet) for hull in inside])
    is_owner = gaps <= np.maximum(gaps.min(axis=0), _NEAR * size)
    hulls = tuple(
        convex_hull(_joined(hull.vertices, feet[owns], _NEAR * size)) if owns.any() else hull
        for hull, owns in zip(inside, is_owner, strict=True)
    )
    distortion = float(gaps.min(axis=0).max())
    if changed := [old for old, new in zip(parts, clipped, strict=True) if old is not new]:
        corners = np.vstack([part.vertices for part in changed])
        lost = np.min([beyond(planes_of(hull), corners) for hull in hulls], axis=0)
        distortion = max(
            distortion, float((lost - _SPREAD * beyond(planes, corners).clip(0)).max())
        )
    return hulls, max(distortion, 0.0)


def _within(hull: Hull, planes: Array, size: float) -> Hull | None:
    if beyond(planes, hull.vertices).max() <= ROUNDING * size:
        return hull
    part = polytope(hull.vertices)
    part = part and within(part, planes, size)
    return convex_hull(thinned(part, _NEAR * size).corners) if part else None


def _feet(body: Body) -> Array:
    """The corners of the base, and those around it that the body may roll onto."""
    hull = hull_of(body)
    down = hull.normals[base_facet_of(body)]
    heights = (body.base[0] - hull.vertices) @ down
    around = np.unique(hull.corners[(hull.normals @ down > _ROLLING)[hull.facet]])
    around = np.setdiff1d(around, base := hull.corners[hull.edges_of(base_facet_of(body))])
    around = around[np.argsort(heights[around], kind="stable")][:_MOST_ROLLING]
    return hull.vertices[np.r_[base, around[heights[around] < _LOW * heights.max()]]]


def _joined(corners: Array, feet: Array, reach: float) -> Array:
    """A foot takes the place of a corner that differs from it only by rounding."""
    distances = np.linalg.norm(corners[:, None] - feet, axis=2).min(axis=1, initial=np.inf)
    return np.vstack([feet, corners[distances > reach]])
