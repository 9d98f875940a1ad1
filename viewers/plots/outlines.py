"""Bodies, tethers and names, as plans and elevations draw them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d import Body
from rock3d.bodies.edges import area_vectors, row_labels, sums_by
from rock3d.bodies.outlines import outline_of
from viewers.assembly import box_of
from viewers.lazy import Axes
from viewers.style import FIXED_COLOUR, FIXED_EDGE, INK, TETHER_COLOUR

_MOST_FACES = 60_000
_STONE = (0.98, 0.95, 0.9)
_LONGEST_LABEL = 24
FIXED_KEY: dict[str, Any] = {"marker": "s", "ms": 9, "color": FIXED_COLOUR, "mec": FIXED_EDGE}


def simplified(body: Body, most: int = _MOST_FACES) -> tuple[Array, Indices]:
    """With the vertices in each cell of a grid made one, if there are too many faces to draw."""
    if len(body.faces) <= most:
        return body.vertices, body.faces
    area = np.linalg.norm(area_vectors(body.vertices, body.faces), axis=1).sum()
    cells = row_labels(np.floor(body.vertices / (3 * area / most) ** 0.5) + 0.0)
    faces = cells[body.faces]
    vertices = sums_by(cells, body.vertices) / np.bincount(cells)[:, None]
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def paint(ax: "Axes", points: Array, faces: Indices, colours: Array) -> None:
    """The third coordinate points at the viewer. Nearer faces are drawn over farther ones."""
    from matplotlib.collections import PolyCollection

    is_back = area_vectors(points, faces)[:, 2] < 0
    order = np.lexsort((points[faces, 2].mean(axis=1), ~is_back))
    style: dict[str, Any] = {"antialiased": False, "linewidths": 0, "rasterized": True}
    ax.add_collection(PolyCollection(list(points[faces[order], :2]), fc=colours[order], **style))
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")


def shades(points: Array, faces: Indices) -> Array:
    normals = area_vectors(points, faces)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    return np.asarray(0.4 + 0.55 * np.abs(normals @ (-0.4, 0.5, 0.77)))[:, None]


def paint_solid(ax: "Axes", points: Array, faces: Indices) -> None:
    paint(ax, points, faces, shades(points, faces) * _STONE)


def fill_union(ax: "Axes", polygons: Sequence[Array], **style: Any) -> Any:
    """Anticlockwise polygons as one patch, so that it is no darker where they overlap."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    paths = (Path(np.vstack([corners, corners[:1]]), closed=True) for corners in polygons)
    # Unlike add_patch, this leaves the limits alone, which saves a walk along every side.
    return ax.add_artist(PathPatch(Path.make_compound_path(*paths), **style))


def draw_silhouette(
    ax: "Axes", points: Array, faces: Indices, fill: str, edge: str, zorder: float = 1
) -> list[Any]:
    """Along the third coordinate. The fill covers every edge but the outer half of the outline."""
    areas = area_vectors(points, faces)[:, 2]
    triangles = points[np.where(areas[:, None] > 0, faces, faces[:, ::-1])[areas != 0], :2]
    style = {"zorder": zorder, "joinstyle": "round"}
    return [
        fill_union(ax, list(triangles), fc=colour, ec=colour, lw=width, **style)
        for colour, width in ((edge, 2.0), (fill, 0.4))
    ]


def draw_tethers(ax: "Axes", ends: Array) -> None:
    """`ends` has shape (n, 2, 2)."""
    for number, pair in enumerate(ends):
        ax.plot(*pair.T, color=INK, lw=4, zorder=6)
        style: dict[str, Any] = {
            "color": TETHER_COLOUR,
            "lw": 2.2,
            "mec": INK,
            "ms": 5,
            "zorder": 6,
        }
        ax.plot(*pair.T, "o-", label=None if number else "tether", **style)


def write_name(
    ax: "Axes", name: str, place: Array, lines: int = 0, remark: str = "", **style: Any
) -> None:
    """Centred so many lines below the place."""
    from matplotlib.patheffects import withStroke

    text = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
    text += remark
    usual: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small", "zorder": 7}
    text = "\n\n" * lines + text
    halo = [withStroke(linewidth=2, foreground="white")]
    ax.text(
        place[0], place[1], text, parse_math=False, path_effects=halo, clip_on=True, **usual | style
    )


def name_fixed(ax: "Axes", name: str, points: Array, view: Array, covers: list[Array]) -> None:
    """Well inside its outline and the view, and clear of the outlines of the points in `covers`."""
    box = box_of(points[:, :2])
    if (box[1] < view[0]).any() or (box[0] > view[1]).any():
        return
    low, high = box.clip(*view)
    shares = np.linspace(0.1, 0.9, 9)
    places = low + (high - low) * np.stack(np.meshgrid(shares, shares), axis=2).reshape(-1, 2)
    room = np.minimum(-_beyond(points, places), np.minimum(places - low, high - places).min(axis=1))
    clear = np.min([_beyond(cover, places) for cover in covers], axis=0)
    # Along a thin wall there is as much room at one place as at the next.
    best = (np.minimum(room, clear) + 0.01 * clear - 1e6 * (room < 0)).argmax()
    width, height = high - low
    write_name(ax, name, places[best], fontstyle="italic", rotation=90 * (height > 2 * width))


def _beyond(points: Array, places: Array) -> Array:
    sides = outline_of(points)
    return np.asarray((places @ sides[:, :2].T + sides[:, 2]).max(axis=1, initial=-1e9))


def set_view(ax: "Axes", view: Array) -> None:
    """To one scale on both axes, with at least this box in view."""
    ax.ignore_existing_data_limits = True
    ax.update_datalim(view)
    ax.use_sticky_edges = False
    ax.margins(0.07)
    ax.set_autoscale_on(True)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
