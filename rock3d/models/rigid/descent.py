"""The point of return on a slope: where gravity alone would lower the block.

There it depends on the block's heading, so it cannot be tabulated as on level ground. The block is
lowered slowly, without slipping, from its vertex to an edge, and then from facet to facet.
"""

import math

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, add_scaled, cross, dot, norm, reject, row, scale, unit, vec
from rock3d.models.rigid.guards import RELEASE
from rock3d.models.rigid.slope import seen_by
from rock3d.models.rigid.state import REST, VERTEX, Shape, State
from rock3d.models.settings import Settings


@called_kernel
def descends_to_a_fall(state: State, shape: Shape, vertical: Vec, settings: Settings) -> bool:
    """Whether it meets the overturning tilt, or a fallen facet, before an upright one holds it."""
    edge, up, seen = state.edge, state.up, seen_by(state, vertical)
    if state.mode == VERTEX:
        edge, up, seen = _onto_an_edge(shape, edge, up, seen)
    if state.mode != REST and _restoring(shape, edge, seen) < 0.0:
        edge = shape.edges[edge].twin
    for _ in range(len(shape.edges)):  # a block that is still rolling by then has rolled away
        axis, flat = vec(shape.edges[edge].direction), scale(vec(shape.edges[edge].normal), -1.0)
        seen = _turned(seen, axis, math.atan2(dot(cross(flat, up), axis), dot(flat, up)))
        up = flat
        if up[2] <= settings.overturn_cosine:
            return True
        margin, weakest = weakest_edge(shape, edge, seen)
        if margin >= -RELEASE * shape.radius:
            return up[2] < settings.fallen_cosine
        edge = shape.edges[weakest].twin
    return True


@called_kernel
def weakest_edge(shape: Shape, edge: int, seen: Vec) -> tuple[float, int]:
    """Of this half-edge's facet: the least restoring lever arm of the weight, and its half-edge."""
    least, weakest = math.inf, edge
    for side in range(shape.edges[edge].facet_start, shape.edges[edge].facet_end):
        arm = _restoring(shape, side, seen)
        if arm < least:
            least, weakest = arm, side
    return least, weakest


@kernel
def _restoring(shape: Shape, edge: int, seen: Vec) -> float:
    """The lever arm with which the weight turns the block toward the half-edge's own facet."""
    return dot(cross(vec(shape.edges[edge].direction), row(shape.points, edge)), seen)


@kernel
def _onto_an_edge(shape: Shape, corner: int, up: Vec, seen: Vec) -> tuple[int, Vec, Vec]:
    """Turn about the weight's moment, the way of steepest descent, until a neighbour lands."""
    moment = cross(row(shape.points, corner), seen)
    if norm(moment) == 0.0:
        return corner, up, seen
    axis, edge, landing, soonest = unit(moment), corner, corner, math.tau
    while True:
        # The neighbour's gap is a·cos θ + b·sin θ + c.
        toward = vec(shape.edges[edge].direction)
        a, b = dot(toward, reject(up, axis)), dot(toward, cross(up, axis))
        c, size = dot(toward, axis) * dot(up, axis), math.hypot(a, b)
        if abs(c) < size:
            angle = max(math.atan2(b, a) + math.acos(-c / size), 0.0)
            if angle < soonest:
                landing, soonest = edge, angle
        edge = shape.edges[shape.edges[edge].twin].following
        if edge == corner:
            return landing, _turned(up, axis, soonest), _turned(seen, axis, soonest)


@called_kernel
def _turned(a: Vec, axis: Vec, angle: float) -> Vec:
    """A ground direction in body axes once the body has turned, by Rodrigues' rotation formula."""
    kept = add_scaled(scale(axis, dot(axis, a)), reject(a, axis), math.cos(angle))
    return add_scaled(kept, cross(a, axis), math.sin(angle))
