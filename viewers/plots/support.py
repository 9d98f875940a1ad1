"""How a block stands: its shape, its contact points from below, and its tipping angles."""

import math
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d import Block, Body, Scene
from rock3d.bodies.statics import AZIMUTHS
from rock3d.files import PathLike
from rock3d.scene.block_keys import upright_of
from viewers.lazy import Axes, Figure
from viewers.plots.outlines import paint, paint_solid, shades, simplified
from viewers.plots.together import draw_plan, draw_together
from viewers.style import BLUE, GREY, INK, ORANGE, VERMILION, legend, save

__all__ = ["draw_plan", "plot_support", "plot_together"]

_NEAR = 0.05  # of the height: the part of the underside that is coloured
_CENTER: dict[str, Any] = {"marker": "P", "ls": "", "color": INK, "mec": "white", "ms": 11}
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 2}


def plot_support(block: Block, path: PathLike | None = None) -> "Figure":
    """The block from the side and from below, and the slope that tips it in each direction."""
    figure = Figure(figsize=(15, 5.8), dpi=110, layout="constrained")
    _draw_support(figure, block)
    return save(figure, path)


def plot_together(scene: Scene, block: Block | None = None) -> "Figure":
    """All the blocks and tethers as they start, and below them how one `block` stands."""
    figure = Figure(figsize=(15, 10.5) if block else (11, 4.5), dpi=110, layout="constrained")
    if block is None:
        draw_together(figure, scene)
    else:
        grid = figure.add_gridspec(2, height_ratios=(4.7, 5.8))
        draw_together(figure.add_subfigure(grid[0]), scene)
        _draw_support(figure.add_subfigure(grid[1]), block, "By itself on level ground: ")
    return figure


def _draw_support(figure: Any, block: Block, preface: str = "") -> None:
    body = block.body
    tipping = np.asarray(body.tipping_angle(AZIMUTHS))
    weakest, surface = float(AZIMUTHS[tipping.argmin()]), simplified(body)
    _draw_side(figure.add_subplot(131), body, surface, weakest)
    # Positions are those that support.outline takes.
    origin = upright_of(block) @ np.linalg.inv(body.placement)[:3, 3]
    _draw_underside(figure.add_subplot(132), body, surface, weakest, origin[:2])
    _draw_angles(figure.add_subplot(133, projection="polar"), body, tipping)
    name = block.mesh.path.name if block.mesh else block.name or "The block"
    figure.suptitle(
        f"{preface}{name} stands on {len(body.base)} points, and tips at "
        f"{math.degrees(tipping.min()):.1f}° "
        f"({math.tan(tipping.min()):.3g} g) toward {math.degrees(weakest):.0f}°",
        parse_math=False,
    )


def _draw_side(ax: "Axes", body: Body, surface: tuple[Array, Indices], weakest: float) -> None:
    cosine, sine = math.cos(weakest), math.sin(weakest)
    view = np.array([[cosine, sine, 0], [0, 0, 1], [sine, -cosine, 0]]).T
    points, faces = surface[0] @ view, surface[1]
    paint_solid(ax, points, faces)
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
    far = 0.5 + 0.5 * shades(points, faces)
    colours = np.where(is_near, scale.to_rgba(heights)[:, :3], far)
    paint(ax, points * (1, 1, -1), faces[:, ::-1], colours)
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
