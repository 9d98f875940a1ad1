"""How a block stands: its shape, its contact points from below, and its tipping angles."""

import math
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d import Block, Body, Scene
from rock3d.bodies.edges import area_vectors, row_labels, sums_by
from rock3d.bodies.faces import stacked
from rock3d.bodies.statics import AZIMUTHS
from rock3d.files import PathLike
from rock3d.scene.block_keys import upright_of
from rock3d.scene.scene import bodies_of, offsets_of
from viewers.lazy import Axes, Figure
from viewers.style import BLUE, GREY, INK, ORANGE, VERMILION, legend, save

_MOST_FACES = 60_000
_STONE = (0.98, 0.95, 0.9)
_NEAR = 0.05  # of the height: the part of the underside that is coloured
_CENTER: dict[str, Any] = {"marker": "P", "ls": "", "color": INK, "mec": "white", "ms": 11}
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 2}


def plot_support(block: Block, path: PathLike | None = None) -> "Figure":
    """The block from the side and from below, and the slope that tips it in each direction."""
    body = block.body
    tipping = np.asarray(body.tipping_angle(AZIMUTHS))
    weakest, surface = float(AZIMUTHS[tipping.argmin()]), _simplified(body)
    figure = Figure(figsize=(15, 5.8), dpi=110, layout="constrained")
    _draw_side(figure.add_subplot(131), body, surface, weakest)
    # Positions are those that support.outline takes.
    origin = upright_of(block) @ np.linalg.inv(body.placement)[:3, 3]
    _draw_underside(figure.add_subplot(132), body, surface, weakest, origin[:2])
    _draw_angles(figure.add_subplot(133, projection="polar"), body, tipping)
    name = block.mesh.path.name if block.mesh else "The block"
    figure.suptitle(
        f"{name} stands on {len(body.base)} points, and tips at {math.degrees(tipping.min()):.1f}° "
        f"({math.tan(tipping.min()):.3g} g) toward {math.degrees(weakest):.0f}°",
        parse_math=False,
    )
    return save(figure, path)


def plot_together(scene: Scene) -> "Figure":
    """All the blocks as they start, seen along y and along x."""
    points, faces = _surfaces(scene)
    figure = Figure(figsize=(11, 4.5), dpi=110, layout="constrained")
    views = {"x": ((1, 0, 0), (0, 0, 1), (0, -1, 0)), "y": ((0, 1, 0), (0, 0, 1), (1, 0, 0))}
    for ax, (axis, view) in zip(figure.subplots(1, 2), views.items(), strict=True):
        seen = points @ np.transpose(view)
        _paint(ax, seen, faces, _shades(seen, faces) * _STONE)
        ax.axhline(0, color=GREY, lw=1)
        ax.set(xlabel=f"{axis} (m)", ylabel="Height (m)")
    return figure


def draw_plan(ax: "Axes", scene: Scene) -> float:
    """The blocks from above, with the lowest one's base. Returns the radius that holds them."""
    points, faces = _surfaces(scene)
    _paint(ax, points, faces, _shades(points, faces) * _STONE)
    base = scene.blocks[0].body.base[:, :2] + offsets_of(scene)[0, :2]
    ax.plot(*np.vstack([base, base[:1]]).T, color=VERMILION, lw=1.2, label="base")
    return 1.05 * float(np.hypot(*points[:, :2].T).max())


def _surfaces(scene: Scene) -> tuple[Array, Indices]:
    bodies = bodies_of(scene)
    points, faces = zip(*map(_simplified, bodies), strict=True)
    shifts, firsts = stacked(bodies, offsets_of(scene)), np.cumsum([0, *map(len, points[:-1])])
    return np.vstack([*map(np.add, points, shifts)]), np.vstack([*map(np.add, faces, firsts)])


def _simplified(body: Body) -> tuple[Array, Indices]:
    """With the vertices in each cell of a grid made one, if there are too many faces to draw."""
    if len(body.faces) <= _MOST_FACES:
        return body.vertices, body.faces
    area = np.linalg.norm(area_vectors(body.vertices, body.faces), axis=1).sum()
    cells = row_labels(np.floor(body.vertices / math.sqrt(3 * area / _MOST_FACES)) + 0.0)
    faces = cells[body.faces]
    vertices = sums_by(cells, body.vertices) / np.bincount(cells)[:, None]
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _paint(ax: "Axes", points: Array, faces: Indices, colours: Array) -> None:
    """The third coordinate points at the viewer. Nearer faces are drawn over farther ones."""
    from matplotlib.collections import PolyCollection

    is_back = area_vectors(points, faces)[:, 2] < 0
    order = np.lexsort((points[faces, 2].mean(axis=1), ~is_back))
    style: dict[str, Any] = {"antialiased": False, "linewidths": 0, "rasterized": True}
    ax.add_collection(PolyCollection(list(points[faces[order], :2]), fc=colours[order], **style))
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")


def _shades(points: Array, faces: Indices) -> Array:
    normals = area_vectors(points, faces)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    return np.asarray(0.4 + 0.55 * np.abs(normals @ (-0.4, 0.5, 0.77)))[:, None]


def _draw_side(ax: "Axes", body: Body, surface: tuple[Array, Indices], weakest: float) -> None:
    cosine, sine = math.cos(weakest), math.sin(weakest)
    view = np.array([[cosine, sine, 0], [0, 0, 1], [sine, -cosine, 0]]).T
    points, faces = surface[0] @ view, surface[1]
    _paint(ax, points, faces, _shades(points, faces) * _STONE)
    ax.axhline(0, color=GREY, lw=1)
    ax.plot(*(body.base @ view).T[:2], "o", color=VERMILION, ms=5, label="contact points")
    ax.plot(*(body.center_of_mass @ view)[:2], label="centre of mass", **_CENTER)
    ax.set(title="From the side; the weakest direction is to the right", ylabel="Height (m)")
    ax.set_xlabel(f"Toward {math.degrees(weakest):.0f}° (m)")
    legend(ax, **_BELOW)


def _draw_underside(
    ax: "Axes", body: Body, surface: tuple[Array, Indices], weakest: float, origin: Array
) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import PowerNorm

    points, faces = surface[0] + (*origin, 0), surface[1]
    scale = ScalarMappable(
        PowerNorm(0.5, 0, 1e3 * _NEAR * points[:, 2].max(), clip=True), "YlGnBu_r"
    )
    heights = 1e3 * points[faces, 2].mean(axis=1)
    is_near = heights[:, None] < 1e3 * _NEAR * points[:, 2].max()
    far = 0.5 + 0.5 * _shades(points, faces)
    colours = np.where(is_near, scale.to_rgba(heights)[:, :3], far)
    _paint(ax, points * (1, 1, -1), faces[:, ::-1], colours)
    base, center = body.base[:, :2] + origin, body.center_of_mass[:2] + origin
    ax.plot(*np.vstack([base, base[:1]]).T, color=ORANGE, lw=2, label="support polygon")
    ax.plot(*base.T, "o", color=VERMILION, mec="white", mew=0.5, ms=6, label="contact points")
    ax.plot(*center, label="centre of mass", **_CENTER)
    way = np.array([math.cos(weakest), math.sin(weakest)])
    tip = center + way * 1.15 * ((points[:, :2] - center) @ way).max()
    ax.plot(*np.c_[center, tip], "--", color=VERMILION, lw=1.2, label="weakest direction", zorder=1)
    ax.invert_xaxis()
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params("x", nbins=4)
    ax.set(title="From below, so x runs to the left", xlabel="x (m)", ylabel="y (m)")
    ax.figure.colorbar(scale, ax=ax, label="Height above the ground (mm)", shrink=0.8)
    legend(ax, **_BELOW)


def _draw_angles(ax: "Axes", body: Body, tipping: Array) -> None:
    around = np.r_[AZIMUTHS, 2 * math.pi]
    lifts, tips = (np.degrees(np.r_[it, it[0]]) for it in (body.uplift_angle(AZIMUTHS), tipping))  # type: ignore[index]
    ax.plot(around, tips, color=BLUE, lw=2, label="tips over")
    ax.plot(around, lifts, color=ORANGE, lw=1.2, label="starts to lift")
    least = int(tipping.argmin())
    ax.plot(around[least], tips[least], "o", color=VERMILION, label=f"weakest, {tips[least]:.1f}°")
    ax.set(title="Slope of the ground, by direction seen from above", ylim=(0, 1.1 * tips.max()))
    step = float(f"{tips.max() / 3:.1g}")
    ax.set_yticks(np.arange(step, 1.1 * tips.max(), step))
    ax.yaxis.set_major_formatter("{x:g}°")
    legend(ax, **_BELOW)
