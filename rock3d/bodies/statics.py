"""Which facet a body stands on, and how far the ground can be tilted under it."""

import math

import numpy as np

from impact.vectors import Array
from rock3d.bodies.hull import Hull
from rock3d.errors import InputError

FALLEN_TILT = math.radians(30)
AZIMUTHS = np.radians(np.arange(0, 360, 5))  # the directions that are reported and drawn
DOWN = np.array([0.0, 0.0, -1.0])


def margins(hull: Hull, center: Array) -> Array:
    """For each facet, how far inside its nearest edge the centre of mass is seen."""
    inside = ((center - hull.points) * hull.inwards).sum(axis=1)
    return np.minimum.reduceat(inside, hull.offsets[:-1])


def require_inside(hull: Hull, center: Array) -> None:
    depths = ((hull.points[hull.offsets[:-1]] - center) * hull.normals).sum(axis=1)
    if depths.min() <= 1e-9 * np.ptp(hull.vertices, axis=0).max():
        raise InputError(
            "the centre of mass is not inside the body, so it cannot stand; center_of_mass is "
            "measured from the middle of the base, or in the coordinates of a mesh or vertex list"
        )


def standing_facet(hull: Hull, center: Array, down: Array) -> tuple[int, float]:
    """The stable facet that faces most nearly down, and the angle that it is off by."""
    require_inside(hull, center)
    size = np.ptp(hull.vertices, axis=0).max()
    angles = np.arctan2(np.linalg.norm(np.cross(hull.normals, down), axis=1), hull.normals @ down)
    facet = int(np.argmin(np.where(margins(hull, center) > 1e-12 * size, angles, np.inf)))
    if angles.min() < 1e-3 and angles[facet] > FALLEN_TILT:
        raise InputError(
            "the body cannot stand: its centre of mass is not over its base, and it would fall by "
            f"{math.degrees(angles[facet]):.0f} deg. Check its shape, center_of_mass and which "
            "axis is up"
        )
    return facet, float(angles[facet])


def still_point(arms: Array, omega: Array, size: float) -> Array:
    """Of points on the ground, measured from the centre of mass, the one that a start turns about.

    It is the one that would sink fastest. Of an edge or a facet that ties, it is the point nearest
    the centre of mass, so that a spin about the vertical does not throw the body sideways.
    """
    lowest = arms[arms[:, 2] <= arms[:, 2].min() + 1e-9 * size]
    rates = np.cross(omega, lowest)[:, 2]
    held = lowest[rates <= rates.min() + 1e-9 * size * np.linalg.norm(omega)]
    if len(held) > 2:
        return np.array([0.0, 0.0, held[0, 2]])
    span = held[-1] - held[0]
    return np.asarray(held[0] + span * np.clip(-held[0] @ span / max(span @ span, 1e-300), 0, 1))


def swing(start: Array, end: Array) -> Array:
    """The least rotation from one unit vector to another, which must not be its opposite."""
    x, y, z = np.cross(start, end)
    turn = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + turn + turn @ turn / (1 + start @ end))


def uplift_angle(hull: Hull, center: Array, facet: int, downhill: Array) -> float:
    """The slope at which the weight's line leaves the facet. `downhill` lies in its plane."""
    return math.atan(_leaving(hull, center, facet, downhill, 0.0)[0])


def tipping_angle(hull: Hull, center: Array, facet: int, downhill: Array) -> float:
    """The slope at which the body, rolling slowly from facet to facet, finds none that holds it."""
    slope = 0.0
    for _ in range(len(hull.corners)):
        slope, edge = _leaving(hull, center, facet, downhill, slope)
        next_facet = int(hull.facet[hull.twin[edge]])
        if hull.normals[next_facet] @ DOWN < math.cos(FALLEN_TILT):
            break
        downhill = swing(hull.normals[facet], hull.normals[next_facet]) @ downhill
        facet = next_facet
    return math.atan(slope)


def _leaving(
    hull: Hull, center: Array, facet: int, downhill: Array, slope: float
) -> tuple[float, int]:
    """The least slope, from the given one up, that tips the body off the facet; and the edge."""
    edges = hull.edges_of(facet)
    arms = center - hull.points[edges]
    inside = (arms * hull.inwards[edges]).sum(axis=1)
    approach = (arms[0] @ hull.normals[facet]) * (hull.inwards[edges] @ downhill)
    if (inside - slope * approach).min() < 0:
        return slope, edges.start + int(np.argmin(inside - slope * approach))
    slopes = np.divide(inside, approach, out=np.full(len(inside), np.inf), where=approach > 0)
    return float(slopes.min()), edges.start + int(np.argmin(slopes))
