"""At rest nothing is integrated: the ground motion is searched for the next uplift."""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, add, add_scaled, apply, cross, dot, put, row, scale, vec
from rock3d.ground.motion import GroundMotion
from rock3d.models.integrator.polynomials import NEVER, excursion, first_negative, project
from rock3d.models.rigid.guards import BASE_LIFTS, NEAR_RELEASE, NOTHING, RELEASE, Trigger
from rock3d.models.rigid.state import Shape, State, Step
from rock3d.models.settings import Settings


@called_kernel
def skip_quiet(
    ground_motion: GroundMotion,
    piece: int,
    state: State,
    shape: Shape,
    settings: Settings,
    vertical: Vec,
    peaks: Any,
) -> int:
    """The first of the next pieces of a record that might lift the block, or that ends the run.

    A piece is straight, so it stays within a cone inside the base and the friction cone if both
    its ends do.
    """
    spread = shape.edges[state.edge].margin / -dot(row(shape.points, state.edge), state.up)
    spread = min(spread, peaks.friction) if peaks.slip_speed == 0.0 else 0.0
    pieces, gravity = ground_motion.pieces, scale(vertical, settings.gravity)
    if len(ground_motion.waves) or spread <= 0.0 or pieces[piece].start != state.time:
        return piece
    friction, least_normal, pull = vec(peaks.forces)
    first = piece
    while pieces[piece + 1].start < settings.duration:
        line = pieces[piece]
        end = add_scaled(vec(line.value), vec(line.slope), pieces[piece + 1].start - line.start)
        early = add(apply(ground_motion.mixing, vec(line.value)), gravity)
        late = add(apply(ground_motion.mixing, end), gravity)
        if not (_is_within(early, spread * spread) and _is_within(late, spread * spread)):
            break
        if not (_is_within(early, friction) and _is_within(late, friction)):
            friction = max(friction, _squared_slope(early), _squared_slope(late))
        least_normal = min(least_normal, early[2], late[2])
        piece += 1
    if piece > first:
        put(peaks.forces, (friction, least_normal, pull))
        put(peaks.standing, vec(peaks.forces))
        peaks.slip_time, peaks.excess = pieces[piece].start, 0.0
    return piece


@kernel
def _is_within(push: Vec, squared_slope: float) -> bool:
    """Whether the resultant lies within a cone about the ground's normal, such as Coulomb's."""
    return push[2] > 0.0 and push[0] ** 2 + push[1] ** 2 < squared_slope * push[2] ** 2


@kernel
def _squared_slope(push: Vec) -> float:
    return (push[0] ** 2 + push[1] ** 2) / push[2] ** 2


@called_kernel
def first_uplift(
    series: Any, state: State, shape: Shape, settings: Settings, step: Step
) -> Trigger:
    """The uplift condition: when the resultant of gravity and ground inertia leaves the base.

    For a planar block it is West's formula, a/g > tan α.
    """
    base = shape.edges[state.edge]
    first = Trigger(NOTHING, step.span, state.edge)
    push, reach = row(series.ground, 0), excursion(series.ground, step.order, step.span)
    sideways = math.sqrt((abs(push[0]) + reach[0]) ** 2 + (abs(push[1]) + reach[1]) ** 2)
    height = -dot(row(shape.points, state.edge), state.up)
    if base.margin > 0.0 and sideways * height < base.margin * (push[2] - reach[2]):
        return first  # the resultant stays within a circle inside the base
    margin = RELEASE * settings.gravity * shape.radius
    north = cross(state.up, state.east)
    least, most_loaded = -margin, -1
    for edge in range(base.facet_start, base.facet_end):
        arm = cross(vec(shape.edges[edge].direction), row(shape.points, edge))
        restoring = series.guard
        arm = (dot(arm, state.east), dot(arm, north), dot(arm, state.up))
        project(series.ground, step.order, arm, restoring)
        if restoring[0] < least:
            least, most_loaded = restoring[0], edge
        restoring[0] += 2.0 * margin
        span = first_negative(restoring, step.order, 0.0, first.span)
        if span != NEVER:
            first = Trigger(NEAR_RELEASE, span, edge)
    return Trigger(BASE_LIFTS, 0.0, most_loaded) if most_loaded >= 0 else first
