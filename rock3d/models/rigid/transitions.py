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
from rock3d.models.rigid import guards
from rock3d.models.rigid import state as codes
from rock3d.models.rigid.guards import Trigger
from rock3d.models.rigid.state import Problem, Shape, State, is_finite, orthonormalised, switched
from rock3d.models.settings import Settings

# The ratio of a Zeno series is measured from its last impact this many times over the tolerance.
_BASELINE = 4.0
_FINE_CHATTER = 1e-3


class Transition(NamedTuple):
    state: State
    kind: int
    flags: int
    remainder: float


class Landing(NamedTuple):
    """An edge that comes down from its start, or a facet with this half-edge that lands flat."""

    state: State
    edge: int
    is_facet: bool
    speed: float  # of the approach
    is_at_zeno_point: bool


@kernel
def unchanged(state: State) -> Transition:
    return Transition(state, codes.NO_EVENT, 0, 0.0)


@kernel
def lands(state: State, trigger: Trigger) -> bool:
    return trigger.what in (guards.CORNER_LANDS, guards.FACET_LANDS) and is_finite(state)


@kernel
def release(problem: Problem, progress: Any, state: State, trigger: Trigger) -> Transition:
    """The changes with no impulse: uplift from rest, the lift of a hinge's end, or overturning."""
    shape = problem.shape
    if trigger.what == guards.TILT_LIMIT:
        return Transition(state, codes.OVERTURN, 0, 0.0)
    if trigger.what == guards.BASE_LIFTS:
        progress.impact_speed, progress.chatter_limit = 0.0, problem.settings.zeno_speed
        state = switched(state, shape, codes.EDGE, trigger.edge, ZERO)
        return Transition(state, codes.UPLIFT, 0, 0.0)
    if trigger.what == guards.END_LIFTS:
        progress.chatter_speed = 0.0
        state = orthonormalised(state, reject(state.up, vec(shape.edges[trigger.edge].direction)))
        state = switched(state, shape, codes.VERTEX, trigger.edge, state.omega)
        return Transition(state, codes.LIFT, 0, 0.0)
    return unchanged(state)


@kernel
def landing_of(problem: Problem, progress: Any, state: State, trigger: Trigger) -> Landing:
    """What comes down, and whether so slowly that its Zeno series is cut short."""
    shape, settings, facet, speed = problem.shape, problem.settings, trigger.edge, norm(state.omega)
    if speed > _BASELINE * settings.zeno_speed:
        progress.impact_time, progress.impact_speed = state.time, speed
    if trigger.what == guards.CORNER_LANDS:
        facet = _facet_landing_too(state, shape, settings, trigger.edge)
    if facet < 0:
        speed = norm(reject(state.omega, vec(shape.edges[trigger.edge].direction)))
        return Landing(state, trigger.edge, False, speed, speed < progress.chatter_limit)
    progress.chatter_speed = 0.0
    state = orthonormalised(state, scale(vec(shape.edges[facet].normal), -1.0))
    return Landing(state, facet, True, speed, speed < settings.zeno_speed)


@kernel
def capture(problem: Problem, progress: Any, landing: Landing) -> Transition:
    """The limit of a Zeno series of impacts: rest on a facet, or a hinge on an edge.

    Every edge impact keeps the angular momentum about the edge, so their limit does.
    """
    shape, (state, edge, is_facet, speed, _) = problem.shape, landing
    if is_facet:
        remainder = zeno_remainder(state.time - progress.impact_time, progress.impact_speed, speed)
        state = switched(state, shape, codes.REST, edge, ZERO)
        return Transition(state, codes.ZENO_REST, 0, remainder)
    before = Approach(shape.inertia, row(shape.points, edge), state.omega, state.up)
    axis = vec(shape.edges[edge].direction)
    omega = scale(axis, hinge_rate(before, before.pivot, axis))
    remainder = zeno_remainder(state.time - progress.chatter_time, progress.chatter_speed, speed)
    state = switched(state, shape, codes.EDGE, edge, omega)
    return Transition(state, codes.ZENO_EDGE, 0, remainder)


@kernel
def impact(problem: Problem, progress: Any, landing: Landing) -> Transition:
    """The edge or facet impact map of the scene's law, and the mode that it leaves."""
    shape, zeno_speed = problem.shape, problem.settings.zeno_speed
    state, edge, is_facet, speed, _ = landing
    if not is_facet:
        if speed > _BASELINE * zeno_speed:
            progress.chatter_time, progress.chatter_speed = state.time, speed
        before = Approach(shape.inertia, row(shape.points, edge), state.omega, state.up)
        rule, twin = _rule_on(edge, shape, problem.scatter, progress), shape.edges[edge].twin
        omega, _, partner, flags = resolve_edge(rule, before, row(shape.points, twin))
        mode = codes.VERTEX if partner == NO_CORNER else codes.EDGE
        return Transition(switched(state, shape, mode, twin, omega), codes.EDGE_IMPACT, flags, 0.0)
    omega, pivot, partner, flags = _facet_rebound(state, edge, shape, problem.scatter, progress)
    # Energy that this impact adds is taken back by the chatter after it. Cutting that chatter
    # short could keep the block rocking for ever, just above the tolerance.
    limit = _FINE_CHATTER * speed if flags & GAINED_ENERGY else zeno_speed
    progress.chatter_limit = min(limit, zeno_speed)
    mode, first = codes.REST, shape.edges[edge].facet_start
    if pivot != NO_CORNER:
        mode, edge = codes.VERTEX, first + pivot
    if partner != NO_CORNER:
        mode = codes.EDGE
        edge = edge if shape.edges[edge].following == first + partner else first + partner
    state = switched(state, shape, mode, edge, scale(omega, speed))
    return Transition(state, codes.FACET_IMPACT, flags, 0.0)


@kernel
def _facet_landing_too(state: State, shape: Shape, settings: Settings, edge: int) -> int:
    """A half-edge of a facet that comes down at the same instant as this edge, or −1."""
    flat = guards.TOUCHING + TIE * norm(state.omega) * settings.time_scale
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
def _facet_rebound(
    state: State, edge: int, shape: Shape, scatter: Scatter, progress: Any
) -> Rebound:
    """At unit speed. Every fall from one hinge has the same, so the latest are remembered."""
    facet, slot = shape.edges[edge], edge % codes.KNOWN_LANDINGS
    known = progress.known_landings[slot]
    repeats = state.mode == codes.EDGE and DRAWN_PER_IMPACT not in scatter.sources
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
