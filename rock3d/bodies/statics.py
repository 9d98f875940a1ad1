"""Which facet a body stands on, and how far the ground can be tilted under it."""

import math

import numpy as np

from impact.compiling import called_kernel
from impact.tiers import compiled_when_busy
from impact.vectors import Array, Indices, Vec, as_vec, cross, dot, norm, row, sub
from rock3d.bodies.hull import Hull
from rock3d.bodies.wrapping import extent
from rock3d.errors import InputError

FALLEN_TILT = math.radians(30)
AZIMUTHS = np.radians(np.arange(0, 360, 5))  # the directions that are reported and drawn
DOWN = np.array([0.0, 0.0, -1.0])

_UNTURNED = np.eye(3)


def require_inside(hull: Hull, center: Array) -> None:
    _checked_stance(hull, center, (0.0, 0.0, -1.0))


def standing_facet(hull: Hull, center: Array, down: Array) -> tuple[int, float]:
    """The stable facet that faces most nearly down, and the angle that it is off by."""
    way = as_vec(down.tolist())
    facet, nearest = _checked_stance(hull, center, way)
    angle = _angle(hull.normals[facet].tolist(), way)
    if angle > FALLEN_TILT and _angle(hull.normals[nearest].tolist(), way) < 1e-3:
        raise InputError(
            "the body cannot stand: its centre of mass is not over its base, and it would fall by "
            f"{math.degrees(angle):.0f} deg. Check its shape, center_of_mass and which axis is up"
        )
    return facet, angle


def _angle(a: Vec, b: Vec) -> float:
    return math.atan2(norm(cross(a, b)), dot(a, b))


def _checked_stance(hull: Hull, center: Array, down: Vec) -> tuple[int, int]:
    is_inside, facet, nearest = _stance(
        hull.points, hull.inwards, hull.normals, hull.offsets, as_vec(center.tolist()), down
    )
    if not is_inside:
        raise InputError(
            "the centre of mass is not inside the body, so it cannot stand; center_of_mass is "
            "measured from the middle of the base, or in the coordinates of a mesh or vertex list"
        )
    return facet, nearest


@compiled_when_busy
def _stance(
    points: Array, inwards: Array, normals: Array, offsets: Indices, center: Vec, down: Vec
) -> tuple[bool, int, int]:
    """Whether the centre is inside, and the stable facet and any facet that face most down."""
    size, depth = extent(points)[0], math.inf
    stable, nearest, stable_chord, nearest_chord = 0, 0, math.inf, math.inf
    for facet in range(len(normals)):
        normal, first, end = row(normals, facet), offsets[facet], offsets[facet + 1]
        depth = min(depth, dot(sub(row(points, first), center), normal))
        chord = norm(sub(normal, down))
        if chord < nearest_chord:
            nearest, nearest_chord = facet, chord
        if chord < stable_chord and margin(points, inwards, first, end, center) > 1e-12 * size:
            stable, stable_chord = facet, chord
    return depth > 1e-9 * size, stable, nearest


@called_kernel
def margin(points: Array, inwards: Array, first: int, end: int, center: Vec) -> float:
    """How far inside the nearest of a facet's half-edges the centre of mass is seen."""
    least = math.inf
    for edge in range(first, end):
        least = min(least, dot(sub(center, row(points, edge)), row(inwards, edge)))
    return least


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
    x, y, z = cross(start.tolist(), end.tolist())
    if not (x or y or z) and start.dot(end) > 0:
        return _UNTURNED.copy()
    turn = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(_UNTURNED + turn + turn @ turn / (1 + start @ end))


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
