"""Uneven bases of prisms. A flaw is a height over the base's plane, and flaws add up."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from impact.vectors import Array, Indices
from rock3d.bodies import solids
from rock3d.bodies.moments import moments
from rock3d.errors import InputError

_DRAWN_CELLS = 16  # across a hollow base's surface, which is drawn and weighed but never touches
_STEPS_PER_CORRELATION = 3
_MOST_STEPS = 1000
_QUARTER_TURN = np.array([1.0, -1.0])


class Flaw(NamedTuple):
    """`points`, shape (n, 2), are where the height must be known besides the corners."""

    height: Callable[[Array], Array]
    points: Array
    is_convex: bool


def ridge(outline: Array, height: float, offset: float, azimuth: float) -> Flaw:
    across = np.array([math.cos(azimuth), math.sin(azimuth)])
    crest, reach = _middle(outline) @ across + offset, (outline @ across).tolist()
    low, high = min(reach) - crest, max(reach) - crest
    if not low < 0 < high:
        raise InputError(f"must be from {low + offset:g} to {high + offset:g} m", "ridge.offset")

    def tent(points: Array) -> Array:
        beside = points @ across - crest
        return np.asarray(height * np.maximum(beside / low, beside / high))

    return Flaw(tent, _crossings(outline, across, np.array([crest])), True)


def bump(outline: Array, height: float, at: Sequence[float]) -> Flaw:
    middle = _middle(outline)
    apex = middle + at
    if any(at) and _outwardness(outline, middle, apex[None])[0] > 1 - 1e-6:
        raise InputError("must lie inside the base, from whose middle it is measured", "bump.at")
    return Flaw(lambda points: height * _outwardness(outline, apex, points), apex[None], True)


def chip(outline: Array, corner: int, size: float, height: float) -> Flaw:
    if corner > len(outline):
        raise InputError(f"the base has only {len(outline)} corners", "chip.corner")
    tip = outline[corner - 1]
    sides = outline[[corner - 2, corner % len(outline)]] - tip
    lengths = np.linalg.norm(sides, axis=1, keepdims=True)
    if size >= lengths.min():
        raise InputError(f"must be under the shorter side's {lengths.min():g} m", "chip.size")
    cuts = size * sides / lengths
    slope = np.linalg.solve(cuts, np.ones(2))
    return Flaw(lambda points: height * np.maximum(1 - (points - tip) @ slope, 0), tip + cuts, True)


def concave(outline: Array, height: float) -> Flaw:
    middle = _middle(outline)
    net = _net(outline, (_DRAWN_CELLS, _DRAWN_CELLS))
    return Flaw(
        lambda points: height * (1 - _outwardness(outline, middle, points) ** 2), net, False
    )


def convex(outline: Array, height: float, facets: int, azimuth: float | None) -> Flaw:
    """A dome, or with an azimuth a cylinder that rolls that way."""
    middle = _middle(outline)
    axes = np.eye(2) if azimuth is None else np.array([[math.cos(azimuth)], [math.sin(azimuth)]])

    def squared(points: Array) -> Array:
        return np.asarray((((points - middle) @ axes) ** 2).sum(axis=1))

    if azimuth is None:
        points = _net(outline, (facets, facets))
    else:
        reach = outline @ axes[:, 0]
        stations = np.linspace(reach.min(), reach.max(), facets + 1)[1:-1]
        points = _crossings(outline, axes[:, 0], stations)
    return Flaw(lambda points: height * squared(points) / squared(outline).max(), points, True)


def rough(outline: Array, height: float, correlation: float, seed: int) -> Flaw:
    """A Gaussian field of standard deviation `height`, with correlation exp(−r²/correlation²).

    Scenes store only these arguments, so the field for them must never change.
    """
    step, extent = correlation / _STEPS_PER_CORRELATION, np.ptp(outline, axis=0)
    if extent.max() > _MOST_STEPS * step:
        least = extent.max() * _STEPS_PER_CORRELATION / _MOST_STEPS
        raise InputError(f"must be at least {least:.3g} m on this base", "rough.correlation")
    width, border = _STEPS_PER_CORRELATION / 2, 4 * _STEPS_PER_CORRELATION
    steps = np.ceil(extent / step).astype(int)
    noise = np.random.RandomState(seed).standard_normal(steps + 1 + 2 * border)
    field = scipy.ndimage.gaussian_filter(noise, width) * (2 * math.sqrt(math.pi) * width * height)
    low = outline.min(axis=0)
    return Flaw(
        lambda points: scipy.ndimage.map_coordinates(field, ((points - low) / step + border).T),
        _net(outline, np.maximum(steps, _DRAWN_CELLS).tolist()),
        False,
    )


def flawed_prism(outline: Array, height: float, flaws: Sequence[Flaw]) -> solids.Solid:
    """A prism whose lowest point is at z = 0. The base's corners stay its first vertices."""
    plan = np.concatenate([outline, *(flaw.points for flaw in flaws)])
    rise = functools.reduce(np.add, [flaw.height(plan) for flaw in flaws])
    lowest = rise.min()
    if rise.max() - lowest >= height:
        raise InputError(f"is taller than the block's {height:g} m; check its unit")
    solid = solids.solid(solids.under_top(plan, rise - lowest, outline, height))
    if all(flaw.is_convex for flaw in flaws):
        return solid
    touching = base_vertices(solid)[:, :2]
    plan = np.vstack([touching, _net(outline, (_DRAWN_CELLS, _DRAWN_CELLS))])
    base = np.c_[plan, np.sum([flaw.height(plan) for flaw in flaws], axis=0) - lowest]
    vertices, faces = _closed_surface(base, height)
    vertices -= solid.origin
    volume, centroid, inertia = moments(vertices, faces)
    surface = {"vertices": vertices, "faces": faces}
    return replace(solid, volume=volume, centroid=centroid, inertia=inertia, **surface)  # type: ignore[arg-type]


def base_vertices(prism: solids.Solid) -> Array:
    """The hull's vertices below the top, in the block's own coordinates."""
    vertices = prism.hull.vertices + prism.origin
    return np.asarray(vertices[vertices[:, 2] < vertices[:, 2].max() * (1 - 1e-9)])


def _closed_surface(base: Array, height: float) -> tuple[Array, Indices]:
    """Triangles over the base's points, walls up from its rim, and a fan over the top."""
    mesh = scipy.spatial.Delaunay(base[:, :2])
    triangle, opposite = np.nonzero(mesh.neighbors < 0)
    start, end = (mesh.simplices[triangle, (opposite + turn) % 3] for turn in (1, 2))
    top = np.c_[np.vstack([base[:, :2], base[:, :2].mean(axis=0)]), np.full(len(base) + 1, height)]
    up, apex = len(base), np.full(len(start), 2 * len(base))
    walls = [np.c_[start, end, end + up], np.c_[start, end + up, start + up]]
    faces = np.vstack([mesh.simplices[:, ::-1], *walls, np.c_[start + up, end + up, apex]])
    used, faces = np.unique(faces, return_inverse=True)
    return np.vstack([base, top])[used], faces.reshape(-1, 3).astype(np.int64)


def _next(ring: Array) -> Array:
    """As np.roll by −1, in a tenth of the time."""
    return np.concatenate((ring[1:], ring[:1]))


def _middle(outline: Array) -> Array:
    """The centroid."""
    following = _next(outline)
    areas = outline[:, 0] * following[:, 1] - outline[:, 1] * following[:, 0]
    return np.asarray(areas @ (outline + following) / (3 * areas.sum()))


def _outwardness(outline: Array, centre: Array, points: Array) -> Array:
    """0 at the centre and 1 on the outline, and linear along each ray."""
    normals = (_next(outline) - outline)[:, ::-1] * _QUARTER_TURN
    normals /= ((outline - centre) * normals).sum(axis=1, keepdims=True)
    outwardness, spokes = np.zeros(len(points)), points - centre
    for normal in normals:
        np.maximum(outwardness, spokes.dot(normal), out=outwardness)
    return outwardness


def _crossings(outline: Array, across: Array, stations: Array) -> Array:
    """Where the lines at these distances along a direction cross the outline, corners aside."""
    reach = outline @ across
    before, after = reach - stations[:, None], _next(reach) - stations[:, None]
    clear = np.minimum(np.abs(before), np.abs(after)) > 1e-9 * np.ptp(reach)
    line, side = np.nonzero((before * after < 0) & clear)
    share = (before[line, side] / (before - after)[line, side])[:, None]
    return np.asarray(outline[side] + share * (_next(outline) - outline)[side])


def _net(outline: Array, cells: Sequence[int]) -> Array:
    """A grid within the outline, and points as far apart along its sides."""
    low, extent = outline.min(axis=0), np.ptp(outline, axis=0)
    lines = [low[axis] + extent[axis] * np.arange(1, cells[axis]) / cells[axis] for axis in (0, 1)]
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    parts = [grid[_outwardness(outline, _middle(outline), grid) < 1 - 0.5 / max(cells)]]
    for start, side in zip(outline, _next(outline) - outline, strict=True):
        count = max(round(float(np.linalg.norm(side / extent * cells))), 1)
        parts.append(start + np.arange(1, count)[:, None] / count * side)
    return np.vstack(parts)
