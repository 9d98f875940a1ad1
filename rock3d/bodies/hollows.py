"""Whether bodies whose convex hulls touch really do, or span a hollow of one of them."""

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, hull_of
from rock3d.bodies.moments import moments
from rock3d.bodies.outlines import margin_in
from rock3d.bodies.probes import vertical_hits

Placed = tuple[Body, Array]

_TOUCHES = 0.01  # of the upper body's radius
_GRID = 12
_MOST_CORNERS = 200


def hollow_warning(index: int, upper: Placed, seats: list[Placed]) -> str | None:
    (body, shift), base = upper, upper[0].base + upper[1]
    if not any(_is_concave(each) for each, _ in (upper, *seats)):
        return None
    reach = _TOUCHES * body.radius
    low, high = base.min(axis=0), base.max(axis=0)
    grid = np.meshgrid(*np.linspace(low[:2], high[:2], _GRID).T)
    level = max(hull_of(seat).vertices[:, 2].max() + at[2] for seat, at in seats)
    # A thin rim or small feet would slip between the points of the grid.
    corners = [_corners_at(upper, shift[2], reach), *(_corners_at(s, level, reach) for s in seats)]
    spots = np.vstack([np.reshape(grid, (2, -1)).T, *corners])
    tops = np.max([_surface(seat, spots, 1) for seat in seats], axis=0)
    gaps = (-_surface(upper, spots, -1) - shift[2]) + (level - tops)
    if margin_in(spots[gaps <= reach], body.center_of_mass + shift) > 0:
        return None
    if gaps.min() <= reach:
        found = "is held up in part by a hollow"
    else:
        found = "floats over a hollow" + f", {gaps.min():.3g} m clear" * bool(gaps.min() < np.inf)
    return (
        f"Do not rely on this run: block {index} {found}. Blocks touch by their convex hulls, "
        "which span every recess. Give the part that really carries it as a block of its own."
    )


def _is_concave(body: Body) -> bool:
    hull = hull_of(body)
    has_own_surface = len(body.vertices) > len(hull.vertices)
    return has_own_surface and body.volume < 0.999 * moments(hull.vertices, hull.triangles())[0]


def _corners_at(placed: Placed, level: float, reach: float) -> Array:
    points = placed[0].vertices + placed[1]
    near = points[np.abs(points[:, 2] - level) <= reach, :2]
    return np.asarray(near[:: len(near) // _MOST_CORNERS + 1])


def _surface(placed: Placed, spots: Array, way: int) -> Array:
    """The greatest of way × z on the body's surface over each spot, or −∞ beside it."""
    hits = vertical_hits(placed[0].vertices + placed[1], placed[0].faces, spots)
    return -hits._replace(heights=-way * hits.heights).lowest(len(spots))
