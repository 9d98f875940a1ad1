"""The best separating axis of two large hulls, by the method of Gilbert, Johnson and Keerthi.

That finds the distance of hulls that are apart. Those that touch or overlap are first drawn apart
along the axis so far, and the direction of their distance is then a better axis.
"""

from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, add_scaled, cross, dot, norm, row, scale, sub
from rock3d.models.friction.separating_axes import Axis, RelativePose, gap_along, transformed
from rock3d.models.friction.state import Shapes

_ROUNDS = 64
_CLEAR = 1e-6  # of the smaller radius: how far apart the hulls are drawn


class Span(NamedTuple):
    """From a point of the first hull to one of the other, in the first one's axes."""

    start: Vec
    way: Vec


@called_kernel
def best_axis(
    shapes: Shapes, hull: Any, other: Any, relative: RelativePose, guess: Axis
) -> tuple[Axis, Vec]:
    """The axis that the guess leads to, with the nearest vertices; and the first hull's point."""
    best = gap_along(shapes, hull, other, relative, guess)
    point, clear = row(shapes.vertices, best.own), _CLEAR * min(hull.radius, other.radius)
    for _ in range(_ROUNDS):
        apart = max(clear - best.gap, 0.0)
        drawn = RelativePose(relative.turn, add_scaled(relative.shift, best.direction, apart))
        found, point = distance_axis(shapes, hull, other, drawn, best)
        found = gap_along(shapes, hull, other, relative, found)
        gain = found.gap - best.gap
        best = found if gain >= 0.0 else best
        if gain <= 1e-6 * clear or apart == 0.0:
            break
    return best, point


@called_kernel
def distance_axis(
    shapes: Shapes, hull: Any, other: Any, relative: RelativePose, guess: Axis
) -> tuple[Axis, Vec]:
    """The direction of the hulls' distance, and its start. If they overlap, its gap is negative."""
    axis = gap_along(shapes, hull, other, relative, guess)
    a = b = c = nearest = _span(shapes, relative, axis)
    rounding = 1e-15 * (hull.radius + other.radius)
    for _ in range(_ROUNDS):
        length = norm(nearest.way)
        if length <= rounding:
            break
        toward = Axis(0.0, scale(nearest.way, 1.0 / length), axis.own, axis.other)
        axis = gap_along(shapes, hull, other, relative, toward)
        if length - axis.gap <= rounding:
            break
        new = _span(shapes, relative, axis)
        least, kept = length, (a, b)
        for first, second in ((a, b), (b, c), (c, a)):
            found = _nearest_in_triangle(new, first, second)
            if norm(found.way) < least:
                least, kept, nearest = norm(found.way), (first, second), found
        if least == length:
            break
        a, b, c = new, kept[0], kept[1]
    return axis, nearest.start


@kernel
def _span(shapes: Shapes, relative: RelativePose, axis: Axis) -> Span:
    start = row(shapes.vertices, axis.own)
    return Span(start, sub(transformed(relative, row(shapes.vertices, axis.other)), start))


@called_kernel
def _nearest_in_triangle(a: Span, b: Span, c: Span) -> Span:
    """The shortest span between these. The side from b to c has been searched before."""
    u, v = sub(b.way, a.way), sub(c.way, a.way)
    normal = cross(u, v)
    area = dot(normal, normal)
    if area > 1e-24 * dot(u, u) * dot(v, v):
        s, t = dot(cross(v, a.way), normal) / area, dot(cross(a.way, u), normal) / area
        if s >= 0.0 and t >= 0.0 and s + t <= 1.0:
            start = add_scaled(a.start, sub(b.start, a.start), s)
            # From the normal, since a sum of the corners would lose the direction of a short span.
            way = scale(normal, dot(a.way, normal) / area)
            return Span(add_scaled(start, sub(c.start, a.start), t), way)
    first, second = _nearest_in_segment(a, b), _nearest_in_segment(a, c)
    return first if dot(first.way, first.way) < dot(second.way, second.way) else second


@kernel
def _nearest_in_segment(a: Span, b: Span) -> Span:
    along = sub(b.way, a.way)
    share = min(max(-dot(a.way, along) / max(dot(along, along), 1e-300), 0.0), 1.0)
    return Span(add_scaled(a.start, sub(b.start, a.start), share), add_scaled(a.way, along, share))
