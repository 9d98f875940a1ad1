"""Which way components point, and how they make up x (east), y (north) and z (up).

A bearing is a compass direction, clockwise from north. Labels give it in degrees.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rock3d.errors import InputError
from rock3d.ground.components import Component
from rock3d.ground.labels import label_bearing, possible_bearing

OWN_BEARINGS = {"x": 90.0, "y": 0.0}
SQUARE = 1.5  # degrees off a right angle that the rounding of two labels explains

_MOST_SKEW = 45.0  # beyond it, solving for east and north would magnify the noise

Share = tuple[float, float]


class Place(NamedTuple):
    """The key that takes a component, and its bearing in radians if that is not the key's own."""

    axis: str
    bearing: float | None = None


def is_vertical(part: Component) -> bool:
    return part.direction in ("z", "down")


def stated_bearing(part: Component) -> float | None:
    """In degrees, from the header or else from the label."""
    if is_vertical(part):
        return None
    return label_bearing(part.name) if part.bearing is None else part.bearing


def skew(first: float, second: float) -> float:
    """How many degrees two bearings are from a right angle."""
    return round(abs((first - second) % 180 - 90), 9)


def places(parts: Sequence[Component], names: Sequence[str]) -> list[Place]:
    """Horizontals go to the nearer of x and y. Those with no bearing follow in their order."""
    level = [part for part in parts if not is_vertical(part)]
    bearings = _bearings(level)
    is_clear = len(parts) == 1 or len(level) < len(parts)
    is_clear |= all(
        part.direction or it is not None for part, it in zip(level, bearings, strict=True)
    )
    if not is_clear or len(level) > 2 or len(parts) - len(level) > 1 or _are_parallel(bearings):
        raise InputError(
            f"cannot tell the axis of each of {', '.join(names)!r:.200}; set x, y and z one by "
            "one, each with its file and component"
        )
    horizontals = iter(_horizontal_places(bearings))
    return [Place("z") if is_vertical(part) else next(horizontals) for part in parts]


def lone_place(part: Component, place: Place) -> Place:
    """One horizontal with an azimuth in degrees is for a planar analysis, so it stays along x."""
    bearing = stated_bearing(part)
    is_in_degrees = any(map(str.isdigit, part.name)) or part.bearing is not None
    if (
        bearing is None
        or not is_in_degrees
        or bearing == OWN_BEARINGS["x"]
        or part.direction == "y"
    ):
        return place
    return Place("x", math.radians(OWN_BEARINGS["x"]))


def _bearings(level: Sequence[Component]) -> list[float | None]:
    """A number that may be a channel's counts as a bearing only at right angles to the other."""
    stated = [stated_bearing(part) for part in level]
    possible = [
        possible_bearing(part.name) if it is None else it
        for part, it in zip(level, stated, strict=True)
    ]
    match possible:
        case [float(first), float(second)] if skew(first, second) <= SQUARE:
            return possible
    return stated


def _are_parallel(bearings: Sequence[float | None]) -> bool:
    known = [it for it in bearings if it is not None]
    return len(known) == 2 and skew(*known) > _MOST_SKEW


def _horizontal_places(bearings: Sequence[float | None]) -> list[Place]:
    known = [it % 360 for it in bearings if it is not None]
    if not known:
        return [Place(axis) for axis in "xy"[: len(bearings)]]
    partner = _at_right_angles(known[0])
    pair = [partner if it is None else it % 360 for it in (*bearings, None)[:2]]
    eastward = [abs(_unit_vector(math.radians(it))[0]) for it in pair]
    axes = "xy" if eastward[0] >= eastward[1] else "yx"
    found = list(zip(axes, pair, strict=True))[: len(bearings)]
    is_turned = any(bearing != OWN_BEARINGS[axis] for axis, bearing in found)
    return [Place(axis, math.radians(bearing) if is_turned else None) for axis, bearing in found]


def _at_right_angles(bearing: float) -> float:
    """Of the two such bearings, the one nearer to north or east."""
    return max(
        ((bearing + turn) % 360 for turn in (90, -90)),
        key=lambda it: sum(_unit_vector(math.radians(it))),
    )


def _unit_vector(bearing: float) -> Share:
    """Rounded, so that south is exactly the opposite of north."""
    return round(math.sin(bearing), 15) + 0.0, round(math.cos(bearing), 15) + 0.0


def shares(x: float | None, y: float | None) -> tuple[Share, Share]:
    """What each of the channels x and y, with these bearings, adds toward east and north.

    Two sensors measure the projections of one motion, so a pair is solved for that motion. At a
    right angle this is a rotation.
    """
    first = (1.0, 0.0) if x is None else _unit_vector(x)
    second = (0.0, 1.0) if y is None else _unit_vector(y)
    if x is None or y is None:
        return first, second
    if _are_parallel([math.degrees(x), math.degrees(y)]):
        raise InputError(
            f"x and y have the bearings {math.degrees(x):g} and {math.degrees(y):g} deg, over "
            f"{_MOST_SKEW:g} deg from a right angle; correct them"
        )
    area = first[0] * second[1] - first[1] * second[0]
    return (second[1] / area, -second[0] / area), (-first[1] / area, first[0] / area)
