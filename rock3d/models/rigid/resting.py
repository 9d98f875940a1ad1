"""At rest nothing is integrated: the ground motion is searched for the next uplift."""

import math
from typing import Any

from impact.compiling import kernel
from impact.vectors import cross, dot, row, vec
from rock3d.models.integrator.polynomials import NEVER, excursion, first_negative, project
from rock3d.models.rigid.guards import BASE_LIFTS, NEAR_RELEASE, NOTHING, RELEASE, Trigger
from rock3d.models.rigid.state import Settings, Shape, State, Step


@kernel
def first_uplift(
    series: Any, state: State, shape: Shape, settings: Settings, step: Step
) -> Trigger:
    """When the resultant of gravity and ground inertia leaves the base, and over which edge."""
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
