"""The hybrid loop: choose the open joints, flow, and resolve what ends the step."""

import math
from typing import Any

from numpy.typing import NDArray

from impact.compiling import called_kernel, entry_point, kernel
from rock3d.ground.shaking import Shaking
from rock3d.models.clock import Limits, Stretch, stretch_from
from rock3d.models.ending import COMES_BACK, FINISHED, NOT_FINITE, OVERTURNED, RUNNING, WORK_LIMIT
from rock3d.models.extremes import AUDIT_EVERY, note_audit, start_watch
from rock3d.models.integrator.steps import clock_after, pace_after_impact, pace_after_step
from rock3d.models.stack import state as codes
from rock3d.models.stack.flow import expand, move, push_term, wish_for_free_fall
from rock3d.models.stack.guards import (
    FALLS,
    LANDS,
    RELEASE,
    Trigger,
    first_trigger,
    watch_clearances,
    watch_forces,
    watch_leans,
)
from rock3d.models.stack.impacts import land
from rock3d.models.stack.joints import BOTH, choose
from rock3d.models.stack.state import (
    Pile,
    energy,
    is_past_return,
    is_trapped,
    lowest,
    place,
    write_joints,
)
from rock3d.models.stack.work import ground_work

# In units of the time scale.
LONGEST_STEP = 2.0
_SHORTEST_HORIZON = 1e-7
_HOLD = 1e-4

_STEPS_PER_ROW = 8
_ROWS_PER_STEP = 4  # at most
_BLOCK_STEPS_IN_A_CALL = 30_000  # between calls, Python can be interrupted


@entry_point("the stack engine, which takes about 20 s")
def advance(
    whole: Pile, shaking: Shaking, limits: Limits, notes: tuple[Any, Any], log: NDArray[Any]
) -> tuple[int, int]:
    """Go on for a while, or until the run ends or the log is full. An empty log is left empty."""
    progress, watch = notes[0][0], notes[1][0]
    progress.rows = 0
    if progress.horizon == 0.0:
        _start(whole, shaking, limits, progress, watch)
        _record(log, whole, progress)
    status = RUNNING
    for _ in range(_BLOCK_STEPS_IN_A_CALL // len(whole.blocks)):
        if status != RUNNING or 0 < len(log) < progress.rows + _ROWS_PER_STEP:
            break
        pile = lowest(whole, progress.standing)
        ahead = stretch_from(
            shaking, progress.piece, progress.time, limits.duration, progress.ground
        )
        progress.piece, watch.ground_is_still = ahead.piece, ahead.is_still
        opened = _open_joints(pile, ahead, limits, progress)
        if progress.event[codes.KIND]:
            _record(log, whole, progress)
        if opened == 0 and ahead.is_still:
            status = FINISHED
            break
        trigger = _step(pile, opened, ahead, limits, progress, watch)
        if not math.isfinite(progress.time):
            return NOT_FINITE, progress.rows
        if trigger.what == LANDS or trigger.what == FALLS:
            _resolve(pile, trigger, limits, progress, watch)
        if progress.event[codes.KIND] or progress.unlogged >= _STEPS_PER_ROW:
            _record(log, whole, progress)
        status = _status(whole, ahead, limits, progress)
    if status != RUNNING:
        _record(log, whole, progress)
        pile = lowest(whole, progress.standing)
        progress.ends_past_return = is_past_return(pile)
        progress.ends_trapped = is_trapped(pile, progress.barrier, limits.gravity)
    return status, progress.rows


@kernel
def _status(whole: Pile, ahead: Stretch, limits: Limits, progress: Any) -> int:
    pile = lowest(whole, progress.standing)
    if progress.standing < (len(whole.blocks) if progress.stops_when_trapped else 1):
        return OVERTURNED
    if progress.is_looking_ahead and not is_past_return(pile):
        return COMES_BACK
    may_stop = progress.stops_when_trapped and ahead.is_still
    if progress.time >= limits.duration or (
        may_stop and is_trapped(pile, progress.barrier, limits.gravity)
    ):
        return FINISHED
    return WORK_LIMIT if progress.steps >= limits.max_steps else RUNNING


@kernel
def _start(whole: Pile, shaking: Shaking, limits: Limits, progress: Any, watch: Any) -> None:
    place(whole)
    lean, spin = whole.blocks[0].lean, whole.blocks[0].spin
    start_watch(
        watch, (-math.sin(lean), 0.0, math.cos(lean)), (0.0, spin, 0.0), shaking, limits.friction
    )
    progress.horizon, progress.standing = LONGEST_STEP * limits.time_scale, len(whole.blocks)


@called_kernel
def _open_joints(pile: Pile, ahead: Stretch, limits: Limits, progress: Any) -> int:
    """Open each closed joint that would pull, and note the event."""
    was_moving = False
    for block in pile.blocks:
        block.old_side, block.is_free = block.side, block.angle != 0.0 or block.rate != 0.0
        block.banned = BOTH if progress.time < block.held_until else 0
        was_moving |= block.side != 0
    wish_for_free_fall(pile, push_term(progress.ground, ahead.degree, limits.gravity, 0))
    opened = choose(pile, RELEASE * limits.gravity)
    for joint in range(len(pile.blocks) - 1, -1, -1):
        block = pile.blocks[joint]
        if block.side != block.old_side:
            progress.event[codes.KIND] = codes.OPENING if was_moving else codes.UPLIFT
            progress.event[codes.JOINT], progress.event[codes.SPIN_BEFORE] = joint, block.spin
    if progress.event[codes.KIND]:
        place(pile)
        progress.horizon = max(progress.horizon, 0.1 * limits.time_scale)
    return opened


@kernel
def _step(
    pile: Pile, opened: int, ahead: Stretch, limits: Limits, progress: Any, watch: Any
) -> Trigger:
    span = min(ahead.span, progress.horizon) if opened else ahead.span
    for block in pile.blocks:
        if block.banned:
            span = min(span, block.held_until - progress.time)
    order, span = expand(pile, opened, progress.ground, ahead.degree, limits, span)
    if not span > 0.0:  # the terms overflowed
        progress.time = math.nan
        return Trigger(0, 0.0, 0)
    trigger = first_trigger(pile, order, span, limits, progress.guard)
    watch_forces(watch, pile, order, progress, trigger.span, limits)
    if opened:
        watch_leans(watch, pile, order, trigger.span, progress.guard)
        watch_clearances(pile, order, trigger.span, progress.guard)
        is_audited = progress.swings % AUDIT_EVERY == 0 and not pile.is_linearised
        before = work = 0.0
        if is_audited:
            before = energy(pile, limits.gravity)
            work = ground_work(pile, progress, ahead.degree, limits.gravity, order, trigger.span)
        move(pile, order, trigger.span)
        place(pile)
        if is_audited:
            note_audit(watch, before, energy(pile, limits.gravity), work)
        progress.unlogged, progress.swings = progress.unlogged + 1, progress.swings + 1
    pace_after_step(progress, trigger.span, LONGEST_STEP * limits.time_scale)
    progress.time = clock_after(progress.time, trigger.span, ahead.end)
    progress.steps += progress.time < ahead.end  # the work limit must not cut a long record short
    return trigger


@called_kernel
def _resolve(pile: Pile, trigger: Trigger, limits: Limits, progress: Any, watch: Any) -> None:
    block, event = pile.blocks[trigger.joint], progress.event
    event[codes.JOINT], event[codes.SPIN_BEFORE] = trigger.joint, block.spin
    if trigger.what == FALLS:
        # What fell is taken away, and the blocks under it go on alone.
        for fallen in pile.blocks[trigger.joint :]:
            fallen.fall_time, fallen.fall_lean = progress.time, fallen.lean
        event[codes.KIND], progress.standing = codes.OVERTURN, trigger.joint
        if trigger.joint:
            place(lowest(pile, trigger.joint))
        progress.rest_time, progress.has_fallen = progress.time, True
        return
    if trigger.span == 0.0 and block.rate == 0.0:  # opened on a tie, which would be made again
        block.held_until = progress.time + _HOLD * limits.time_scale
    before = energy(pile, limits.gravity)
    land(pile, trigger.joint, limits, progress)
    event[codes.LOST] = before - energy(pile, limits.gravity)
    progress.impacts += event[codes.KIND] == codes.IMPACT
    watch.has_hit = True
    pace_after_impact(progress, progress.time, _SHORTEST_HORIZON * limits.time_scale)


@called_kernel
def _record(log: NDArray[Any], whole: Pile, progress: Any) -> None:
    event = progress.event
    event[codes.TIME], event[codes.STANDING] = progress.time, progress.standing
    if len(log):
        for column in range(codes.HEAD):
            log[progress.rows, column] = event[column]
        write_joints(log[progress.rows], whole.blocks)
        progress.rows += 1
    for column in range(codes.HEAD):
        event[column] = 0.0
    progress.unlogged = 0
