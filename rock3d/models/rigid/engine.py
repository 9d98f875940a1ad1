"""The hybrid loop of Várkonyi et al. (2021), Fig. 7: flow, detect, impact, capture."""

import math
from typing import Any

from impact.compiling import entry_point, kernel
from impact.vectors import ZERO, AnyArray, Vec, put
from rock3d.ground.motion import Segment
from rock3d.models.log import is_full
from rock3d.models.peaks import start_peaks
from rock3d.models.rigid import stepping, transitions
from rock3d.models.rigid.start import SPINS, first_state, is_balanced
from rock3d.models.rigid.state import (
    EDGE,
    EDGE_IMPACT,
    FACET_IMPACT,
    NO_EVENT,
    OVERTURN,
    REST,
    ZENO_EDGE,
    ZENO_REST,
    Problem,
    State,
    Work,
    is_finite,
    read_checkpoint,
    unpack_problem,
    write_checkpoint,
)
from rock3d.models.rigid.transitions import Transition
from rock3d.models.rigid.verdict import Tally, note_rim, status_after, tally_of
from rock3d.models.status import Status

_STEPS_IN_A_CALL = 50_000  # between calls, Python can be interrupted
_STEPS_PER_CHECKPOINT = 8  # under shaking; the steps between are taken again when sampling
_CHECKPOINTS_PER_STEP = 3  # at most, with that of a fall
_LANDINGS = (EDGE_IMPACT, FACET_IMPACT, ZENO_EDGE, ZENO_REST)  # only these bring new contacts


@entry_point("the rigid engine, which takes about 15 s")
def advance(packed: Any, workspace: tuple[Any, Any, Any], log: AnyArray) -> Tally:
    """Go on for a while, or until the run ends or the log is full."""
    problem, work = unpack_problem(packed), Work(workspace[0][0], workspace[1][0], workspace[2][0])
    progress = work.progress
    state, status = _resume(problem, work, log)
    for _ in range(_STEPS_IN_A_CALL):
        if status != Status.RUNNING or is_full(log, progress.rows + _CHECKPOINTS_PER_STEP):
            break
        state, segment = stepping.next_segment(problem, work, state)
        flow = stepping.expand_flow(problem, work, state, segment)
        trigger = stepping.detect(problem, work, state, flow)
        reached = stepping.follow(problem, work, state, segment, flow, trigger)
        if transitions.lands(reached, trigger):
            landing = transitions.landing_of(problem, progress, reached, trigger)
            if landing.is_at_zeno_point:
                change = transitions.capture(problem, progress, landing)
            else:
                change = transitions.impact(problem, progress, landing)
        else:
            change = transitions.release(problem, progress, reached, trigger)
        if not is_finite(change.state):
            status = Status.NOT_FINITE
            _record(log, progress, transitions.unchanged(state), state.omega)
            break
        state = change.state
        stepping.count_step(problem, work, change, segment)
        if len(problem.top.rim) and change.kind in _LANDINGS:
            is_flat = change.kind in (FACET_IMPACT, ZENO_REST)
            note_rim(problem, progress, state, REST if is_flat else EDGE)
        status = status_after(problem, progress, change, reached, trigger, segment)
        _record_step(log, progress, change, reached.omega, status, segment)
    write_checkpoint(progress, state)
    if status != Status.IN_DOUBT:
        progress.status = status
    return tally_of(problem, work, state, status)


@kernel
def _resume(problem: Problem, work: Work, log: AnyArray) -> tuple[State, int]:
    progress, settings = work.progress, problem.settings
    progress.rows = 0
    if progress.horizon == 0.0:
        state = first_state(problem.release, problem.shape)
        write_checkpoint(progress, state)
        progress.status = Status.SLIPS if state.mode == SPINS else Status.RUNNING
        progress.horizon = stepping.LONGEST_STEP * settings.time_scale
        progress.chatter_limit, progress.free_energy = settings.zeno_speed, math.nan
        progress.is_balanced = is_balanced(state, problem.shape, problem.vertical)
        progress.rim_time = math.inf
        note_rim(problem, progress, state, state.mode)
        progress.known_landings[:, 0] = -1
        start_peaks(work.peaks, state.up, state.omega, problem.ground_motion, settings.friction)
        _record(log, progress, transitions.unchanged(state), ZERO)
    state = read_checkpoint(progress)
    if progress.status == Status.OVERTURNED:  # the look-ahead found that the block stays down
        _record(log, progress, Transition(state, OVERTURN, 0, 0.0), state.omega)
    return state, progress.status


@kernel
def _record_step(
    log: AnyArray, progress: Any, change: Transition, before: Vec, status: int, segment: Segment
) -> None:
    """Every event, a checkpoint now and then, and the last state."""
    state, most = change.state, 2 if segment.is_still else _STEPS_PER_CHECKPOINT
    progress.unlogged += 1
    if change.kind != NO_EVENT:
        _record(log, progress, change, before)
    is_due = state.mode != REST and progress.unlogged >= most
    if (is_due or status != Status.RUNNING) and change.kind != OVERTURN:
        kind = OVERTURN if status == Status.OVERTURNED else NO_EVENT
        _record(log, progress, Transition(state, kind, 0, 0.0), state.omega)


@kernel
def _record(log: AnyArray, progress: Any, change: Transition, omega_before: Vec) -> None:
    progress.unlogged = 0
    if len(log):
        row = log[progress.rows]
        write_checkpoint(row, change.state)
        put(row.omega_before, omega_before)
        row.kind, row.flags, row.remainder = change.kind, change.flags, change.remainder
        progress.rows += 1
