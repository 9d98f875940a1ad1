"""Convex hulls as the engine's tables."""

from collections.abc import Sequence

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.hull import Hull
from rock3d.caching import derived
from rock3d.models.friction import state
from rock3d.models.friction.hulls import MANY
from rock3d.models.friction.state import COARSE_CORNERS, Shapes


def shapes_of(hulls: Sequence[Hull], centers: Sequence[Array]) -> Shapes:
    """In turn, each measured from the centre of mass of its body."""
    tables, vertex, face, corner, edge = [], 0, 0, 0, 0
    for hull, center in zip(hulls, centers, strict=True):
        own = Shapes._make(array.copy() for array in _tables_of(hull))
        own.vertices[:] -= center
        own.hulls["center"] -= center
        own.faces["center"] -= center
        own.faces["offset"] = (hull.normals * own.vertices[hull.corners[hull.offsets[:-1]]]).sum(1)
        for table, names, first in (
            (own.hulls, "first_vertex last_vertex", vertex),
            (own.hulls, "first_face last_face", face),
            (own.hulls, "first_edge last_edge", edge),
            (own.faces, "first last coarse", corner),
            (own.corners, "vertex far", vertex),
            (own.corners, "around", corner),
            (own.corners, "face", face),
            (own.corners, "edge", edge),
        ):
            for name in names.split() if first else ():
                table[name] += first
        own.spokes[:, 0] += corner
        own.edges[:] += (vertex, vertex, face, face)
        tables.append(own)
        vertex, face = vertex + len(own.vertices), face + len(own.faces)
        corner, edge = corner + len(own.corners), edge + len(own.edges)
    if len(tables) == 1:
        return tables[0]
    return Shapes(*(np.concatenate(each).view(each[0].dtype) for each in zip(*tables, strict=True)))


@derived
def _tables_of(hull: Hull) -> Shapes:
    halves = np.arange(len(hull.corners))
    is_first, far = hull.twin > halves, hull.corners[hull.twin]
    edges = np.c_[hull.corners, far, hull.facet, hull.facet[hull.twin]][is_first]
    corners = np.zeros(len(halves), state.CORNER)
    corners["vertex"], corners["far"], corners["face"] = hull.corners, far, hull.facet
    corners["around"], corners["inward"] = hull.following[hull.twin], hull.inwards
    corners["edge"] = (np.cumsum(is_first) - 1)[np.minimum(halves, hull.twin)]
    spokes = np.zeros((len(hull.vertices), 2), np.int64)
    spokes[hull.corners, 0] = halves
    faces = np.zeros(len(hull.normals), state.FACE)
    faces["normal"], faces["first"], faces["last"] = (
        hull.normals,
        hull.offsets[:-1],
        hull.offsets[1:],
    )
    for face in np.flatnonzero(np.diff(hull.offsets) > MANY).tolist():
        points = hull.points[hull.edges_of(face)]
        center, along, across = _round_axes(points, hull.normals[face])
        flat = (points - center) @ along + 1j * ((points - center) @ across)
        corners["bearing"][hull.edges_of(face)] = np.r_[0, np.angle(flat[1:]) % (2 * np.pi)]
        faces["center"][face], faces["along"][face], faces["across"][face] = center, along, across
        faces["coarse"][face] = hull.offsets[face] + _coarse_outline(flat)
    whole = np.zeros(1, state.HULL)
    whole["last_vertex"], whole["last_face"], whole["last_edge"] = (
        len(spokes),
        len(faces),
        len(edges),
    )
    whole["center"] = center = hull.vertices.mean(axis=0)
    whole["radius"] = np.linalg.norm(hull.vertices - center, axis=1).max()
    whole["is_large"] = len(spokes) > MANY
    return Shapes(
        whole,
        np.array(hull.vertices, order="C"),
        spokes,
        faces,
        corners,
        np.ascontiguousarray(edges),
    )


def _round_axes(points: Array, normal: Array) -> tuple[Array, Array, Array]:
    """A polygon's centre, and two rows that make it about round, with its first corner at 0°."""
    lengths = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    weights = lengths + np.roll(lengths, 1)
    center = np.average(points, axis=0, weights=weights)
    spreads, axes = np.linalg.eigh(np.cov((points - center).T, aweights=weights, bias=True))
    long = axes[:, 2] / np.sqrt(2 * spreads[2])
    short = np.cross(normal, axes[:, 2]) / np.sqrt(2 * max(spreads[1], 1e-24 * spreads[2]))
    first = (points[0] - center) @ (long + 1j * short)
    rows = (long + 1j * short) * abs(first) / first
    return center, rows.real, rows.imag


def _coarse_outline(points: Array) -> Indices:
    """Of corners given as complex numbers: by turns the farthest from the outline so far.

    Each is taken with the one opposite, so that a symmetric face keeps a symmetric outline.
    """
    chosen: list[int] = []
    beyond, places = np.abs(points), np.arange(len(points))
    while len(chosen) < COARSE_CORNERS:
        beyond[chosen] = -1.0
        chosen.append(int(np.argmax(beyond)))
        misses = np.abs(points + points[chosen[-1]])
        misses[chosen] = np.inf
        chosen = sorted([*chosen, int(np.argmin(misses))])
        after = np.searchsorted(chosen, places, side="right")
        start, end = points[np.take(chosen, after - 1)], points[np.take(chosen, after, mode="wrap")]
        beyond = np.abs(((points - start) * np.conj(end - start)).imag) / np.abs(end - start)
    return np.array(chosen)
