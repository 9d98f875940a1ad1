"""The hybrid loop: flow, detect, change mode."""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from impact.compiling import entry_point, kernel
from impact.rules import FELL_BACK, GAINED_ENERGY, OUT_OF_BOUNDS
from impact.scatter import Scatter
from impact.vectors import ZERO, Vec, dot, put
from rock3d.bodies.barriers import Barriers
from rock3d.ground.motion import GroundMotion, expand_ground
from rock3d.models.ending import IN_DOUBT, NOT_FINITE, OVERTURNED, RUNNING, SLIPS
from rock3d.models.integrator.polynomials import excursion
from rock3d.models.integrator.steps import clock_after, grow_after_step, limit_after_impact
from rock3d.models.peaks import AUDIT_EVERY, note_pose, start_peaks
from rock3d.models.rigid.flow import expand, moved
from rock3d.models.rigid.guards import CORNER_LANDS, NEAR_RELEASE, NOTHING, Trigger, first_trigger
from rock3d.models.rigid.metrics import Findings, findings
from rock3d.models.rigid.peaks import Points, audit, note_forces, note_forces_at_rest, note_tilts
from rock3d.models.rigid.start import SPINS, Release, first_state, is_balanced
from rock3d.models.rigid.state import (
    EDGE,
    EDGE_IMPACT,
    FACET_IMPACT,
    KNOWN_LANDINGS,
    LIFT,
    NO_EVENT,
    OVERTURN,
    REST,
    Settings,
    Shape,
    State,
    Step,
    at_time,
    energy_height,
    read_checkpoint,
    write_checkpoint,
)
from rock3d.models.rigid.transitions import Transition, transition
from rock3d.models.rigid.uplift import first_uplift, skip_quiet
from rock3d.models.rigid.verdict import cannot_fall, has_just_landed, judged, status_after

# In units of the time scale.
LONGEST_STEP = 2.0
_SHORTEST_HORIZON = 1e-9
_HOLD = 1e-3
_BRIEF_SPAN = 0.1  # on still ground, the forces change little within it

_QUICK_LIFTS = 8  # this many lifts, each within a hold of the last, and the hinge is held
_STEPS_PER_KNOT = 8  # under shaking; the steps between knots are taken again when sampling
_KNOTS_PER_STEP = 3  # at most, with that of a fall
_STEPS_IN_A_CALL = 50_000  # between calls, Python can be interrupted
_FORCE_SAMPLES = 6  # in a time scale
_BRIEF_ORDER = 5  # up to this order, a step is too brief for the forces to change much


class Ahead(NamedTuple):
    """The ground motion to come: a polynomial of this degree, good for this span."""

    degree: int
    span: float
    end: float  # the next kink or the end of the run
    kink: float
    is_still: bool  # for good
    may_jump: bool  # at the end


@entry_point("the rigid engine, which takes about 20 s")
def advance(
    shape: Shape,
    barriers: Barriers,
    ground_motion: GroundMotion,
    scatter: Scatter,
    settings: Settings,
    release: Release,
    log: NDArray[Any],
    workspace: tuple[NDArray[Any], NDArray[Any], NDArray[Any]],
    is_new: bool,
) -> Findings:
    """Run from the release, or go on with `progress.status`. An empty log is left empty."""
    series, progress, peaks = workspace[0][0], workspace[1][0], workspace[2][0]
    if is_new:
        state = first_state(release, shape)
        _start(progress, state, shape, settings)
        start_peaks(peaks, state.up, state.omega, ground_motion, settings.friction)
        _record(log, progress, Transition(state, NO_EVENT, 0, 0.0), ZERO)
        status = SLIPS if state.mode == SPINS else RUNNING
    else:
        state, status = read_checkpoint(progress), progress.status
    if status == OVERTURNED:  # the look-ahead found that the block stays down
        _record(log, progress, Transition(state, OVERTURN, 0, 0.0), state.omega)
    for _ in range(_STEPS_IN_A_CALL):
        if status != RUNNING or 0 < len(log) < progress.checkpoints + _KNOTS_PER_STEP:
            break
        if state.mode == REST:
            state = _after_quiet(state, shape, ground_motion, settings, progress, peaks)
        segment = _look_ahead(series, ground_motion, settings, progress, state.time)
        peaks.ground_is_still = segment.is_still
        if segment.is_still and math.isnan(progress.free_energy):
            progress.free_energy = energy_height(state, shape, settings)
        if state.mode == REST:
            reached, trigger = _wait(series, state, shape, settings, segment, peaks)
        else:
            reached, trigger = _swing(series, state, shape, settings, segment, progress, peaks)
        change = Transition(reached, NO_EVENT, 0, 0.0)
        if trigger.what != NOTHING and trigger.what != NEAR_RELEASE and _is_finite(reached):
            change = transition(reached, trigger, shape, scatter, settings, progress)
        if not _is_finite(change.state):
            status = NOT_FINITE
            _record(log, progress, Transition(state, NO_EVENT, 0, 0.0), state.omega)
            break
        state = change.state
        progress.unlogged += 1
        progress.steps += (
            state.time < segment.kink
        )  # the work limit must not cut a long record short
        if change.kind != NO_EVENT:
            _record(log, progress, change, reached.omega)
            _count(change, settings, progress, peaks)
        is_settled = state.mode == REST and trigger.what == NOTHING and segment.is_still
        if settings.stops_when_trapped and segment.is_still:
            is_settled |= cannot_fall(state, shape, barriers, settings)
        status = status_after(change, shape, settings, progress, is_settled)
        if status != OVERTURNED and (
            status != RUNNING
            or progress.is_looking_ahead
            or has_just_landed(reached, shape, settings, progress)
        ):
            status = judged(status, state, barriers, settings, progress)
        is_due = state.mode != REST and progress.unlogged >= (
            2 if segment.is_still else _STEPS_PER_KNOT
        )
        if (is_due or status != RUNNING) and change.kind != OVERTURN:
            kind = OVERTURN if status == OVERTURNED else NO_EVENT
            _record(log, progress, Transition(state, kind, 0, 0.0), state.omega)
    write_checkpoint(progress, state)
    if status != IN_DOUBT:
        progress.status = status
    return findings(status, state, shape, barriers, settings, release.yaw, progress, peaks)


@kernel
def _start(progress: Any, state: State, shape: Shape, settings: Settings) -> None:
    progress.checkpoints = progress.piece = progress.steps = progress.quick_lifts = 0
    progress.impacts = progress.fallbacks = progress.gains = progress.out_of_bounds = 0
    progress.event_time = progress.flight = progress.lift_time = progress.cleared_until = 0.0
    progress.swings = progress.is_looking_ahead = 0
    progress.free_energy = math.nan
    progress.chatter_time = progress.chatter_speed = progress.rest_time = 0.0
    progress.impact_time = progress.impact_speed = 0.0
    progress.horizon = LONGEST_STEP * settings.time_scale
    progress.chatter_limit = settings.zeno_speed
    progress.is_balanced = is_balanced(state, shape)
    for slot in range(KNOWN_LANDINGS):
        progress.known_landings[slot, 0] = -1


@kernel
def _after_quiet(
    state: State,
    shape: Shape,
    ground_motion: GroundMotion,
    settings: Settings,
    progress: Any,
    peaks: Any,
) -> State:
    _find_piece(ground_motion, progress, state.time)
    progress.piece = skip_quiet(ground_motion, progress.piece, state, shape, settings, peaks)
    return at_time(state, max(state.time, ground_motion.pieces[progress.piece].start))


@kernel
def _find_piece(ground_motion: GroundMotion, progress: Any, time: float) -> None:
    while ground_motion.pieces[progress.piece + 1].start <= time:
        progress.piece += 1


@kernel
def _look_ahead(
    series: Any, ground_motion: GroundMotion, settings: Settings, progress: Any, time: float
) -> Ahead:
    """Expand the ground motion from this time on."""
    _find_piece(ground_motion, progress, time)
    kink = ground_motion.pieces[progress.piece + 1].start
    end = min(kink, settings.duration)
    degree, longest = expand_ground(ground_motion, progress.piece, time, series.ground)
    series.ground[0, 2] += settings.gravity
    may_jump = end < kink or ground_motion.pieces[progress.piece].ends_in_jump != 0
    is_still = kink == longest == math.inf
    return Ahead(0 if is_still else degree, min(longest, end - time), end, kink, is_still, may_jump)


@kernel
def _wait(
    series: Any, state: State, shape: Shape, settings: Settings, segment: Ahead, peaks: Any
) -> tuple[State, Trigger]:
    """Stay at rest through one piece of the ground motion, or until uplift."""
    step = Step(1, 0.0) if segment.is_still else Step(segment.degree, segment.span)
    trigger = first_uplift(series, state, shape, settings, step)
    if trigger.what == NOTHING or trigger.span > 0.0:
        note_forces_at_rest(peaks, series, state.time, Step(step.order, trigger.span))
    return at_time(state, clock_after(state.time, trigger.span, segment.end)), trigger


@kernel
def _swing(
    series: Any,
    state: State,
    shape: Shape,
    settings: Settings,
    segment: Ahead,
    progress: Any,
    peaks: Any,
) -> tuple[State, Trigger]:
    """Take one step about the vertex or edge, as far as the first event."""
    span = min(segment.span, progress.horizon)
    hold = progress.lift_time + _HOLD * settings.time_scale - state.time
    held = progress.quick_lifts >= _QUICK_LIFTS and hold > 0.0
    step = expand(series, state, shape, settings, segment.degree, min(span, hold) if held else span)
    if not step.span > 0.0:  # the terms overflowed
        return at_time(state, math.nan), Trigger(NOTHING, 0.0, state.edge)
    reach = excursion(series.up, step.order, step.span)
    trigger = first_trigger(series, state, shape, settings, step, reach, held)
    grow_after_step(progress, trigger.span, LONGEST_STEP * settings.time_scale)
    if trigger.span == 0.0:
        return state, trigger
    step = Step(step.order, trigger.span)
    note_tilts(peaks, series, step, reach, state.mode == EDGE)
    time = clock_after(state.time, step.span, segment.end)
    is_brief = step.order <= _BRIEF_ORDER or (
        segment.is_still and step.span * settings.frequency < _BRIEF_SPAN
    )
    # In chatter the forces alternate between two values, so two flights in eight are enough.
    if not (is_brief and trigger.what == CORNER_LANDS and progress.impacts % 8 > 1):
        # The next step samples the forces again at its start, but they may have jumped by then.
        needs_end = (time == segment.end and segment.may_jump) or (
            trigger.what != NOTHING and not is_brief
        )
        # A step of high order bends more, by a wave or by its length, so it gets more samples.
        intervals = max(1, step.order - 8)
        if segment.degree <= 1:
            intervals = min(intervals, 1 + int(_FORCE_SAMPLES * step.span * settings.frequency))
        note_forces(peaks, series, state, shape, settings, step, Points(intervals, needs_end))
    reached = moved(series, state, shape, step, time)
    if progress.swings % AUDIT_EVERY == 0:
        audit(peaks, series, state, reached, shape, settings, step)
    progress.swings += 1
    note_pose(peaks, reached.up, True)
    return reached, trigger


@kernel
def _is_finite(state: State) -> bool:
    return math.isfinite(state.time + dot(state.omega, state.omega))


@kernel
def _record(log: NDArray[Any], progress: Any, change: Transition, omega_before: Vec) -> None:
    state = change.state
    progress.unlogged = 0
    if len(log):
        checkpoint = log[progress.checkpoints]
        write_checkpoint(checkpoint, state)
        put(checkpoint.omega_before, omega_before)
        checkpoint.kind, checkpoint.flags, checkpoint.remainder = (
            change.kind,
            change.flags,
            change.remainder,
        )
        progress.checkpoints += 1


@kernel
def _count(change: Transition, settings: Settings, progress: Any, peaks: Any) -> None:
    time = change.state.time
    progress.rest_time = time + change.remainder
    if change.kind == EDGE_IMPACT or change.kind == FACET_IMPACT:
        peaks.has_hit = True
        progress.impacts += 1
        progress.fallbacks += (change.flags & FELL_BACK) != 0
        progress.gains += (change.flags & GAINED_ENERGY) != 0
        progress.out_of_bounds += (change.flags & OUT_OF_BOUNDS) != 0
        limit_after_impact(progress, time, _SHORTEST_HORIZON * settings.time_scale)
    else:
        progress.horizon = LONGEST_STEP * settings.time_scale
    if change.kind == LIFT:
        is_quick = time - progress.lift_time < 2.0 * _HOLD * settings.time_scale
        progress.quick_lifts = progress.quick_lifts + 1 if is_quick else 0
        progress.lift_time = time
