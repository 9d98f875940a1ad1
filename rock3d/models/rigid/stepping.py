"""The smooth part of the hybrid loop: one step, from its series up to the first event in it."""

import math
from typing import NamedTuple

from impact.compiling import kernel
from impact.rules import FELL_BACK, GAINED_ENERGY, OUT_OF_BOUNDS
from impact.vectors import ZERO, Vec, put
from rock3d.ground.motion import Segment, next_piece, segment_from
from rock3d.models.integrator.polynomials import excursion
from rock3d.models.integrator.steps import clock_after, grow_after_step, limit_after_impact
from rock3d.models.peaks import AUDIT_EVERY, note_pose
from rock3d.models.rigid import state as codes
from rock3d.models.rigid.flow import expand, moved
from rock3d.models.rigid.guards import CORNER_LANDS, NOTHING, Trigger, first_trigger
from rock3d.models.rigid.peaks import Points, audit, note_forces, note_forces_at_rest, note_tilts
from rock3d.models.rigid.slope import add_gravity, load_degree, seen_standing
from rock3d.models.rigid.state import Problem, State, Step, Work, at_time, energy_height
from rock3d.models.rigid.transitions import Transition
from rock3d.models.rigid.uplift import first_uplift, skip_quiet

# In units of the time scale.
LONGEST_STEP = 2.0
_SHORTEST_HORIZON = 1e-9
_HOLD = 1e-3
_BRIEF_SPAN = 0.1  # on still ground, the forces change little within it

_QUICK_LIFTS = 8  # this many lifts, each within a hold of the last, and the hinge is held
_FORCE_SAMPLES = 6  # in a time scale
_BRIEF_ORDER = 5  # up to this order, a step is too brief for the forces to change much


class Flow(NamedTuple):
    """A step whose Taylor terms are in the series."""

    step: Step
    reach: Vec  # a bound on the movement of `up` within it
    is_held: bool  # whether a hinge is kept from lifting


@kernel
def next_segment(problem: Problem, work: Work, state: State) -> tuple[State, Segment]:
    """Pass over what cannot lift a block at rest, and expand the ground motion from there."""
    (series, progress, peaks), shape = work, problem.shape
    ground_motion, settings, piece = problem.ground_motion, problem.settings, progress.piece
    if state.mode == codes.REST:
        piece = next_piece(ground_motion, piece, state.time)
        piece = skip_quiet(ground_motion, piece, state, shape, settings, problem.vertical, peaks)
        state = at_time(state, max(state.time, ground_motion.pieces[piece].start))
    segment = segment_from(ground_motion, piece, state.time, settings.duration, series.ground)
    add_gravity(series, problem.vertical, settings.gravity)
    progress.piece, peaks.ground_is_still = segment.piece, segment.is_still
    if segment.is_still and math.isnan(progress.free_energy):
        progress.free_energy = energy_height(state, shape, settings)
        put(progress.free_vertical, seen_standing(state, problem.vertical))
    return state, segment


@kernel
def expand_flow(problem: Problem, work: Work, state: State, segment: Segment) -> Flow:
    """At rest nothing moves, and the step is the ground motion's own."""
    if state.mode == codes.REST:
        step = Step(1, 0.0) if segment.is_still else Step(segment.degree, segment.span)
        return Flow(step, ZERO, False)
    (series, progress, _), settings = work, problem.settings
    hold = progress.lift_time + _HOLD * settings.time_scale - state.time
    is_held = progress.quick_lifts >= _QUICK_LIFTS and hold > 0.0
    span = min(segment.span, progress.horizon, hold if is_held else math.inf)
    degree = load_degree(segment.degree, problem.vertical)
    step = expand(series, state, problem.shape, settings, degree, span)
    return Flow(step, excursion(series.up, step.order, step.span), is_held)


@kernel
def detect(problem: Problem, work: Work, state: State, flow: Flow) -> Trigger:
    """The first guard that the step crosses."""
    shape, settings, (step, reach, is_held) = problem.shape, problem.settings, flow
    if state.mode == codes.REST:
        return first_uplift(work.series, state, shape, settings, step)
    if not step.span > 0.0:  # the terms overflowed
        return Trigger(NOTHING, math.nan, state.edge)
    return first_trigger(work.series, state, shape, settings, step, reach, is_held)


@kernel
def follow(
    problem: Problem, work: Work, state: State, segment: Segment, flow: Flow, trigger: Trigger
) -> State:
    """Move on to the trigger, and note the response peaks on the way."""
    (series, progress, peaks), shape, settings = work, problem.shape, problem.settings
    step = Step(flow.step.order, trigger.span)
    time = clock_after(state.time, trigger.span, segment.end)
    if state.mode == codes.REST:
        if trigger.what == NOTHING or trigger.span > 0.0:
            note_forces_at_rest(peaks, series, state.time, step)
        return at_time(state, time)
    if not step.span > 0.0:
        return at_time(state, state.time + step.span)
    grow_after_step(progress, step.span, LONGEST_STEP * settings.time_scale)
    note_tilts(peaks, series, step, flow.reach, state.mode == codes.EDGE)
    is_brief = step.order <= _BRIEF_ORDER or (
        segment.is_still and step.span * settings.frequency < _BRIEF_SPAN
    )
    # In chatter the forces alternate between two values, so two flights in eight are enough.
    if not (is_brief and trigger.what == CORNER_LANDS and progress.impacts % 8 > 1):
        # The next step samples the forces again at its start, but they may have jumped by then.
        needs_end = trigger.what != NOTHING and not is_brief
        if time == segment.end:
            piece = problem.ground_motion.pieces[segment.piece]
            needs_end |= time < segment.kink or piece.ends_in_jump != 0
        # A step of high order bends more, by a wave or by its length, so it gets more samples.
        intervals = max(1, step.order - 8)
        if segment.degree <= 1:
            intervals = min(intervals, 1 + int(_FORCE_SAMPLES * step.span * settings.frequency))
        note_forces(problem, work, state, step, Points(intervals, needs_end))
    reached = moved(series, state, shape, step, time)
    if progress.swings % AUDIT_EVERY == 0:
        audit(problem, work, state, reached, step)
    progress.swings += 1
    note_pose(peaks, reached.up, True)
    return reached


@kernel
def count_step(problem: Problem, work: Work, change: Transition, segment: Segment) -> None:
    """Count the step and its event, and from that set the length of the next."""
    progress, time, time_scale = work.progress, change.state.time, problem.settings.time_scale
    progress.steps += time < segment.kink  # the work limit must not cut a long record short
    if change.kind == codes.NO_EVENT:
        return
    progress.rest_time = time + change.remainder
    if change.kind == codes.EDGE_IMPACT or change.kind == codes.FACET_IMPACT:
        if not work.peaks.has_hit:  # after an edge impact, the lean may be greatest right now
            work.peaks.has_hit = True
            note_pose(work.peaks, change.state.up, False)
        progress.impacts += 1
        progress.fallbacks += (change.flags & FELL_BACK) != 0
        progress.gains += (change.flags & GAINED_ENERGY) != 0
        progress.out_of_bounds += (change.flags & OUT_OF_BOUNDS) != 0
        limit_after_impact(progress, time, _SHORTEST_HORIZON * time_scale)
    else:
        progress.horizon = LONGEST_STEP * time_scale
    if change.kind == codes.LIFT:
        is_quick = time - progress.lift_time < 2.0 * _HOLD * time_scale
        progress.quick_lifts = progress.quick_lifts + 1 if is_quick else 0
        progress.lift_time = time
