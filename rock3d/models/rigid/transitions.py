"""The changes of mode in Fig. 7 of Várkonyi et al. (2021): impacts, captures and releases."""

from typing import Any, NamedTuple

from impact.compiling import kernel
from impact.edge import resolve_edge
from impact.facet import resolve_facet
from impact.pivoting import Approach, hinge_rate, rise_rate
from impact.rules import GAINED_ENERGY, NO_CORNER, TIE, Rebound, Rule
from impact.scatter import DRAWN_PER_IMPACT, Scatter, Site, rule_at
from impact.vectors import ZERO, dot, norm, put_row, reject, row, scale, unit, vec
from rock3d.models.integrator.steps import zeno_remainder
from rock3d.models.rigid.guards import (
    BASE_LIFTS,
    CORNER_LANDS,
    END_LIFTS,
    TILT_LIMIT,
    TOUCHING,
    Trigger,
)
from rock3d.models.rigid.state import (
    EDGE,
    EDGE_IMPACT,
    FACET_IMPACT,
    KNOWN_LANDINGS,
    LIFT,
    OVERTURN,
    REST,
    UPLIFT,
    VERTEX,
    ZENO_EDGE,
    ZENO_REST,
    Settings,
    Shape,
    State,
    orthonormalised,
    switched,
)

# The ratio of a Zeno series is measured from its last impact this many times over the tolerance.
_BASELINE = 4.0
_FINE_CHATTER = 1e-3


class Transition(NamedTuple):
    state: State
    kind: int
    flags: int
    remainder: float


@kernel
def transition(
    state: State,
    trigger: Trigger,
    shape: Shape,
    scatter: Scatter,
    settings: Settings,
    progress: Any,
) -> Transition:
    if trigger.what == TILT_LIMIT:
        return Transition(state, OVERTURN, 0, 0.0)
    if trigger.what == BASE_LIFTS:
        progress.impact_speed, progress.chatter_limit = 0.0, settings.zeno_speed
        return Transition(switched(state, shape, EDGE, trigger.edge, ZERO), UPLIFT, 0, 0.0)
    if trigger.what == END_LIFTS:
        progress.chatter_speed = 0.0
        state = orthonormalised(state, reject(state.up, vec(shape.edges[trigger.edge].direction)))
        return Transition(switched(state, shape, VERTEX, trigger.edge, state.omega), LIFT, 0, 0.0)
    speed = norm(state.omega)
    if speed > _BASELINE * settings.zeno_speed:
        progress.impact_time, progress.impact_speed = state.time, speed
    facet = trigger.edge
    if trigger.what == CORNER_LANDS:
        facet = _facet_landing_too(state, shape, settings, trigger.edge)
        if facet < 0:
            return _land_on_edge(state, trigger.edge, shape, scatter, settings, progress)
    return _land_on_facet(state, facet, shape, scatter, settings, progress)


@kernel
def _facet_landing_too(state: State, shape: Shape, settings: Settings, edge: int) -> int:
    """A half-edge of a facet that comes down at the same instant as this edge, or −1."""
    flat = TOUCHING + TIE * norm(state.omega) * settings.time_scale
    twin = shape.edges[edge].twin
    for side, other in (
        (edge, shape.edges[shape.edges[edge].preceding].twin),
        (twin, shape.edges[twin].following),
    ):
        is_flat = dot(state.up, vec(shape.edges[side].inward)) < flat
        if (
            is_flat
            and rise_rate(vec(shape.edges[other].direction), ZERO, state.omega, state.up) < 0
        ):
            return int(side)
    return -1


@kernel
def _land_on_edge(
    state: State, edge: int, shape: Shape, scatter: Scatter, settings: Settings, progress: Any
) -> Transition:
    axis, twin = vec(shape.edges[edge].direction), shape.edges[edge].twin
    before = Approach(shape.inertia, row(shape.points, edge), state.omega, state.up)
    speed = norm(reject(state.omega, axis))
    if speed < progress.chatter_limit:
        # Every edge impact keeps the angular momentum about the edge, so their limit does.
        omega = scale(axis, hinge_rate(before, before.pivot, axis))
        elapsed = state.time - progress.chatter_time
        remainder = zeno_remainder(elapsed, progress.chatter_speed, speed)
        return Transition(switched(state, shape, EDGE, edge, omega), ZENO_EDGE, 0, remainder)
    if speed > _BASELINE * settings.zeno_speed:
        progress.chatter_time, progress.chatter_speed = state.time, speed
    rule = _rule_on(edge, shape, scatter, progress)
    rebound = resolve_edge(rule, before, row(shape.points, twin))
    mode = VERTEX if rebound.partner == NO_CORNER else EDGE
    state = switched(state, shape, mode, twin, rebound.omega)
    return Transition(state, EDGE_IMPACT, rebound.flags, 0.0)


@kernel
def _land_on_facet(
    state: State, edge: int, shape: Shape, scatter: Scatter, settings: Settings, progress: Any
) -> Transition:
    facet = shape.edges[edge]
    state = orthonormalised(state, scale(vec(facet.normal), -1.0))
    progress.chatter_speed = 0.0
    speed = norm(state.omega)
    if speed < settings.zeno_speed:
        remainder = zeno_remainder(state.time - progress.impact_time, progress.impact_speed, speed)
        return Transition(switched(state, shape, REST, edge, ZERO), ZENO_REST, 0, remainder)
    omega, pivot, partner, flags = _facet_rebound(state, edge, shape, scatter, progress)
    rebound = Rebound(scale(omega, speed), pivot, partner, flags)
    # Energy that this impact adds is taken back by the chatter after it. Cutting that chatter
    # short could keep the block rocking for ever, just above the tolerance.
    limit = _FINE_CHATTER * speed if rebound.flags & GAINED_ENERGY else settings.zeno_speed
    progress.chatter_limit = min(limit, settings.zeno_speed)
    mode = REST
    if rebound.pivot != NO_CORNER:
        mode, edge = VERTEX, facet.facet_start + rebound.pivot
    if rebound.partner != NO_CORNER:
        partner = facet.facet_start + rebound.partner
        mode, edge = EDGE, edge if shape.edges[edge].following == partner else partner
    state = switched(state, shape, mode, edge, rebound.omega)
    return Transition(state, FACET_IMPACT, rebound.flags, 0.0)


@kernel
def _facet_rebound(
    state: State, edge: int, shape: Shape, scatter: Scatter, progress: Any
) -> Rebound:
    """At unit speed. Every fall from one hinge has the same, so the latest are remembered."""
    facet, slot = shape.edges[edge], edge % KNOWN_LANDINGS
    known = progress.known_landings[slot]
    repeats = state.mode == EDGE and DRAWN_PER_IMPACT not in scatter.sources
    if repeats and known[0] == edge:
        return Rebound(row(progress.known_omegas, slot), known[1], known[2], known[3])
    before = Approach(shape.inertia, row(shape.points, state.edge), unit(state.omega), state.up)
    corners = shape.points[facet.facet_start : facet.facet_end]
    rebound = resolve_facet(_rule_on(edge, shape, scatter, progress), before, corners)
    if repeats:
        known[0], known[1], known[2], known[3] = edge, rebound.pivot, rebound.partner, rebound.flags
        put_row(progress.known_omegas, slot, rebound.omega)
    return rebound


@kernel
def _rule_on(edge: int, shape: Shape, scatter: Scatter, progress: Any) -> Rule:
    return rule_at(scatter, Site(edge, min(edge, shape.edges[edge].twin), progress.impacts))
