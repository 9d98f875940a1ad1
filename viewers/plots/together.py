"""All the blocks of a scene, as they stand before it runs."""

import math
from typing import Any, NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d import Scene
from rock3d.bodies.outlines import margin_in
from rock3d.scene.attitude import rotation_by
from rock3d.scene.layout import is_placed, layout_of
from rock3d.scene.scene import free_blocks, names_of
from viewers.assembly import (
    block_name,
    box_of,
    fixed_blocks,
    framed,
    ground_of,
    is_assembly,
    slope_in_words,
    starting_points,
    starting_tethers,
)
from viewers.lazy import Axes
from viewers.plots.outlines import (
    FIXED_KEY,
    draw_silhouette,
    draw_tethers,
    name_fixed,
    paint_solid,
    set_view,
    simplified,
    write_name,
)
from viewers.style import FIXED_COLOUR, FIXED_EDGE, GREY, STONE_EDGE, VERMILION, legend

_MOST_NAMED = 8
_FIXED_FACES = 8000
_WIDEST_PLAN = 2.0  # in radii of the free blocks
_OUTLINED_FACES = 500


class _Surface(NamedTuple):
    number: int
    points: Array
    faces: Indices


def draw_together(figure: Any, scene: Scene) -> None:
    """Two elevations, and a plan of an assembly. On a slope they run down it and across it."""
    azimuth = scene.slope.azimuth if scene.slope and scene.slope.angle else 0.0
    along, across, up = rotation_by(0, 0, azimuth).T
    names = ["x (m)", "y (m)"]
    if azimuth:
        names = [f"Toward {round(math.degrees(azimuth) + it) % 360}° (m)" for it in (0, 90)]
    views = [((along, up, -across), names[0]), ((across, up, along), names[1])]
    axes = figure.subplots(1, 2 + is_assembly(scene))
    for ax, (view, name) in zip(axes, views, strict=False):
        # A slope is a line only when it is seen from the side.
        right, upward, near = np.array(view) @ ground_of(scene)[:, 2]
        gradient = -right / upward if abs(near) < 1e-9 else None
        _draw_view(ax, scene, np.array(view), gradient)
        ax.set(xlabel=name, ylabel="Height (m)")
    if is_assembly(scene):
        _draw_view(axes[2], scene, np.eye(3), None)
        axes[2].set(xlabel="x (m)", ylabel="y (m)")
        if fixed_blocks(scene) or scene.tether:
            legend(axes[2], loc="lower center", bbox_to_anchor=(0.5, 1))
        axes[0].set_title(slope_in_words(scene).capitalize(), fontsize="small")


def draw_plan(ax: "Axes", scene: Scene) -> float:
    """From above, around the origin, with the lowest block's base. Returns a radius that holds it.

    An assembly's free blocks are moved to the origin, and large fixed ones are cut off.
    """
    from matplotlib.patches import Circle

    free, fixed = _surfaces(scene)
    points = np.vstack([surface.points for surface in free])
    middle = box_of(points).mean(axis=0) * is_assembly(scene)
    own, *others = (
        1.05 * float(np.hypot(*(it - middle)[:, :2].T).max())
        for it in (points, *(surface.points for surface in fixed))
    )
    is_cut = any(other > _WIDEST_PLAN * own for other in others)
    radius = max(
        [own * (1.25 if is_cut else 1), *(it for it in others if it <= _WIDEST_PLAN * own)]
    )
    for _, corners, faces in sorted(fixed, key=lambda surface: surface.points[:, 2].max()):
        for patch in draw_silhouette(ax, corners - middle, faces, FIXED_COLOUR, FIXED_EDGE, 0.5):
            patch.set_clip_path(Circle((0, 0), radius, transform=ax.transData))
    if fixed:
        ax.plot([], [], ls="", label="fixed" + ", cut off at a circle" * is_cut, **FIXED_KEY)
    _draw_free(ax, [surface._replace(points=surface.points - middle) for surface in free])
    draw_tethers(ax, (starting_tethers(scene) - middle)[..., :2])
    for line in ax.lines:
        line.set_clip_path(Circle((0, 0), 1.05 * radius, transform=ax.transData))
    first = free[0].number
    if not is_placed(scene, first):
        base = scene.blocks[first].body.base @ ground_of(scene).T
        base = (starting_points(scene, first, base) - middle)[:, :2]
        ax.plot(*np.vstack([base, base[:1]]).T, color=VERMILION, lw=1.2, label="base")
    return radius


def _surfaces(scene: Scene) -> tuple[list[_Surface], list[_Surface]]:
    """Of the free blocks, and of the fixed ones."""
    found = []
    for number, body in enumerate(layout_of(scene).bodies):
        is_fixed = scene.blocks[number].fixed
        points, faces = simplified(body, _FIXED_FACES) if is_fixed else simplified(body)
        found.append(_Surface(number, starting_points(scene, number, points), faces))
    return [found[at] for at in free_blocks(scene)], [found[at] for at in fixed_blocks(scene)]


def _draw_view(ax: "Axes", scene: Scene, axes: Array, gradient: float | None) -> None:
    """Fixed blocks go behind, wherever they are. The ground is a line of this gradient."""
    free, fixed = (
        [surface._replace(points=surface.points @ axes.T) for surface in surfaces]
        for surfaces in _surfaces(scene)
    )
    points, tethers = np.vstack([it.points for it in free]), starting_tethers(scene) @ axes.T
    action = np.vstack([points, *tethers])[:, :2]
    if gradient is not None:
        below = action[0, 0] * np.array([1, gradient])
        action = np.vstack([action, below])
        ax.axline(tuple(below), slope=gradient, color=GREY, lw=1, zorder=0.7)
    view = framed(action, [surface.points[:, :2] for surface in fixed])
    _draw_free(ax, free)
    draw_tethers(ax, tethers[..., :2])
    if len(free) <= _MOST_NAMED:
        _name_free(ax, scene, free)
    # The largest go first, so that a wall seen face on does not cover the others.
    fixed.sort(key=lambda surface: -np.ptp(surface.points, axis=0)[:2].prod())
    for place, (number, corners, faces) in enumerate(fixed):
        draw_silhouette(ax, corners, faces, FIXED_COLOUR, FIXED_EDGE, 0.5)
        covers = [surface.points for surface in (*free, *fixed[place + 1 :])]
        name_fixed(ax, block_name(scene, number), corners, view, covers)
    if fixed:
        ax.plot([], [], ls="", label="fixed", **FIXED_KEY)
    set_view(ax, view)


def _name_free(ax: "Axes", scene: Scene, free: list[_Surface]) -> None:
    """Those that have a name, and whose middle is not hidden by a nearer one."""
    for number, points, _ in free:
        low, high = box_of(points)
        middle, (width, height, _) = (low + high) / 2, high - low
        nearer = (it.points for it in free if it.points[:, 2].max() > high[2] + 1e-9)
        if (name := names_of(scene)[number]) and all(margin_in(it, middle) < 0 for it in nearer):
            write_name(ax, name, middle, rotation=90 * (height > 2 * width))


def _draw_free(ax: "Axes", free: list[_Surface]) -> None:
    """Farthest first. An outline shows the joints between blocks whose faces are flush."""
    for _, points, faces in sorted(free, key=lambda surface: surface.points[:, 2].mean()):
        if len(faces) <= _OUTLINED_FACES:
            draw_silhouette(ax, points, faces, STONE_EDGE, STONE_EDGE)
        paint_solid(ax, points, faces)
