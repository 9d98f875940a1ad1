"""The hybrid loop: choose the open joints, flow, and resolve what ends the step."""

import math
from typing import Any

from impact.compiling import called_kernel, entry_point, kernel
from impact.scatter import Scatter
from impact.vectors import AnyArray
from rock3d.ground.motion import GroundMotion, Segment, segment_from
from rock3d.models.integrator.steps import clock_after, grow_after_step, limit_after_impact
from rock3d.models.log import is_full
from rock3d.models.peaks import AUDIT_EVERY, note_audit, start_peaks
from rock3d.models.settings import Settings
from rock3d.models.stack import guards
from rock3d.models.stack import state as codes
from rock3d.models.stack.complementarity import BOTH, solve_complementarity
from rock3d.models.stack.flow import expand, ground_work, load_free_fall, move, push_term
from rock3d.models.stack.guards import Trigger
from rock3d.models.stack.impacts import resolve_impact
from rock3d.models.stack.state import (
    BlockStack,
    energy,
    forward_kinematics,
    is_past_return,
    is_trapped,
    lowest,
    write_joints,
)
from rock3d.models.status import Status

# In units of the time scale.
LONGEST_STEP = 2.0
_SHORTEST_HORIZON = 1e-7
_HOLD = 1e-4

_STEPS_PER_ROW = 8
_ROWS_PER_STEP = 4  # at most
_BLOCK_STEPS_IN_A_CALL = 30_000  # between calls, Python can be interrupted


@entry_point("the stack engine, which takes about 10 s")
def advance(
    whole: BlockStack,
    ground_motion: GroundMotion,
    scatter: Scatter,
    settings: Settings,
    workspace: tuple[Any, Any],
    log: AnyArray,
) -> tuple[Status, int]:
    """Go on for a while, or until the run ends or the log is full."""
    progress, peaks = workspace[0][0], workspace[1][0]
    progress.rows = 0
    if progress.horizon == 0.0:
        _start(whole, ground_motion, settings, progress, peaks)
        _record(log, whole, progress)
    status = Status.RUNNING
    for _ in range(_BLOCK_STEPS_IN_A_CALL // len(whole.blocks)):
        if status != Status.RUNNING or is_full(log, progress.rows + _ROWS_PER_STEP):
            break
        stack = lowest(whole, progress.standing)
        segment = segment_from(
            ground_motion, progress.piece, progress.time, settings.duration, progress.ground
        )
        progress.piece, peaks.ground_is_still = segment.piece, segment.is_still
        opened = _open_joints(stack, segment, settings, progress)
        if progress.event[codes.KIND]:
            _record(log, whole, progress)
        if opened == 0 and segment.is_still:
            status = Status.FINISHED
            break
        trigger = _step(stack, opened, segment, settings, progress, peaks)
        if not math.isfinite(progress.time):
            return Status.NOT_FINITE, progress.rows
        if trigger.what == guards.LANDS or trigger.what == guards.FALLS:
            _resolve(stack, trigger, scatter, settings, progress, peaks)
        if progress.event[codes.KIND] or progress.unlogged >= _STEPS_PER_ROW:
            _record(log, whole, progress)
        status = _status(whole, segment, settings, progress)
    if status != Status.RUNNING:
        _record(log, whole, progress)
        stack = lowest(whole, progress.standing)
        progress.ends_past_return = is_past_return(stack)
        progress.ends_trapped = is_trapped(stack, progress.barrier, settings.gravity)
    return status, progress.rows


@kernel
def _status(whole: BlockStack, segment: Segment, settings: Settings, progress: Any) -> Status:
    stack = lowest(whole, progress.standing)
    if progress.standing < (len(whole.blocks) if settings.stops_when_trapped else 1):
        return Status.OVERTURNED
    if settings.is_looking_ahead and not is_past_return(stack):
        return Status.COMES_BACK
    may_stop = settings.stops_when_trapped and segment.is_still
    if progress.time >= settings.duration or (
        may_stop and is_trapped(stack, progress.barrier, settings.gravity)
    ):
        return Status.FINISHED
    return Status.WORK_LIMIT if progress.steps >= settings.max_steps else Status.RUNNING


@kernel
def _start(
    whole: BlockStack, ground_motion: GroundMotion, settings: Settings, progress: Any, peaks: Any
) -> None:
    forward_kinematics(whole)
    lean, spin = whole.blocks[0].lean, whole.blocks[0].spin
    up = (-math.sin(lean), 0.0, math.cos(lean))
    start_peaks(peaks, up, (0.0, spin, 0.0), ground_motion, settings.friction)
    progress.horizon, progress.standing = LONGEST_STEP * settings.time_scale, len(whole.blocks)


@called_kernel
def _open_joints(stack: BlockStack, segment: Segment, settings: Settings, progress: Any) -> int:
    """Open each closed joint that would pull, and note the event."""
    was_moving = False
    for block in stack.blocks:
        block.old_side, block.is_free = block.side, block.angle != 0.0 or block.rate != 0.0
        block.banned = BOTH if progress.time < block.held_until else 0
        was_moving |= block.side != 0
    load_free_fall(stack, push_term(progress.ground, segment.degree, settings.gravity, 0))
    opened = solve_complementarity(stack, guards.RELEASE * settings.gravity)
    for joint in range(len(stack.blocks) - 1, -1, -1):
        block = stack.blocks[joint]
        if block.side != block.old_side:
            progress.event[codes.KIND] = codes.OPENING if was_moving else codes.UPLIFT
            progress.event[codes.JOINT], progress.event[codes.SPIN_BEFORE] = joint, block.spin
    if progress.event[codes.KIND]:
        forward_kinematics(stack)
        progress.horizon = max(progress.horizon, 0.1 * settings.time_scale)
    return opened


@kernel
def _step(
    stack: BlockStack, opened: int, segment: Segment, settings: Settings, progress: Any, peaks: Any
) -> Trigger:
    span = min(segment.span, progress.horizon) if opened else segment.span
    for block in stack.blocks:
        if block.banned:
            span = min(span, block.held_until - progress.time)
    order, span = expand(stack, opened, progress.ground, segment.degree, settings, span)
    if not span > 0.0:  # the terms overflowed
        progress.time = math.nan
        return Trigger(0, 0.0, 0)
    trigger = guards.first_trigger(stack, order, span, settings, progress.guard)
    guards.note_forces(peaks, stack, order, progress, trigger.span, settings)
    if opened:
        guards.note_leans(peaks, stack, order, trigger.span, progress.guard)
        guards.note_clearances(stack, order, trigger.span, progress.guard)
        is_audited = progress.swings % AUDIT_EVERY == 0 and not stack.is_linearised
        before = work = 0.0
        if is_audited:
            before = energy(stack, settings.gravity)
            work = ground_work(
                stack, progress, segment.degree, settings.gravity, order, trigger.span
            )
        move(stack, order, trigger.span)
        forward_kinematics(stack)
        if is_audited:
            note_audit(peaks, before, energy(stack, settings.gravity), work)
        progress.unlogged, progress.swings = progress.unlogged + 1, progress.swings + 1
    grow_after_step(progress, trigger.span, LONGEST_STEP * settings.time_scale)
    progress.time = clock_after(progress.time, trigger.span, segment.end)
    progress.steps += progress.time < segment.end  # the work limit must not cut a long record short
    return trigger


@called_kernel
def _resolve(
    stack: BlockStack,
    trigger: Trigger,
    scatter: Scatter,
    settings: Settings,
    progress: Any,
    peaks: Any,
) -> None:
    block, event = stack.blocks[trigger.joint], progress.event
    event[codes.JOINT], event[codes.SPIN_BEFORE] = trigger.joint, block.spin
    if trigger.what == guards.FALLS:
        # What fell is taken away, and the blocks under it go on alone.
        for fallen in stack.blocks[trigger.joint :]:
            fallen.fall_time, fallen.fall_lean = progress.time, fallen.lean
        event[codes.KIND], progress.standing = codes.OVERTURN, trigger.joint
        if trigger.joint:
            forward_kinematics(lowest(stack, trigger.joint))
        progress.rest_time, progress.has_fallen = progress.time, True
        return
    if trigger.span == 0.0 and block.rate == 0.0:  # opened on a tie, which would be made again
        block.held_until = progress.time + _HOLD * settings.time_scale
    before = energy(stack, settings.gravity)
    resolve_impact(stack, trigger.joint, scatter, settings, progress)
    event[codes.LOST] = before - energy(stack, settings.gravity)
    progress.impacts += event[codes.KIND] == codes.IMPACT
    peaks.has_hit = True
    limit_after_impact(progress, progress.time, _SHORTEST_HORIZON * settings.time_scale)


@called_kernel
def _record(log: AnyArray, whole: BlockStack, progress: Any) -> None:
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
