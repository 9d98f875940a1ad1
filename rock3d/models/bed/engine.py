"""The loop: step, and note each change of contact and each extreme on the way."""

import math
from typing import Any

from impact.compiling import called_kernel, entry_point, kernel
from impact.vectors import AnyArray, dot, reject, vec
from rock3d.ground.motion import GroundMotion, segment_from
from rock3d.models.bed.dynamics import BED_WORK, GROUND_WORK, SIZE, depth_fields, omega_of, up_of
from rock3d.models.bed.energy import block_energy, energy_of, is_trapped
from rock3d.models.bed.pressure import factors, peak_pressure, value_at
from rock3d.models.bed.stepping import Setup, accept, prime, try_step
from rock3d.models.integrator.polynomials import NEVER, next_sign_change, value_and_rate_at
from rock3d.models.integrator.runge_kutta import STAGES, write_quintic
from rock3d.models.integrator.steps import clock_after
from rock3d.models.log import is_full
from rock3d.models.peaks import (
    AUDIT_EVERY,
    excess_force,
    note_force,
    note_lean,
    note_slip,
    start_peaks,
)
from rock3d.models.status import Status

# These codes and columns are stored in archives: add to them, never renumber.
SEATED, LIFTED, FLIGHT, FALLEN, AT_REST = range(5)
MODES = ("seated", "lifted", "flight", "overturned", "rest")
# A row of the log has these, and then the state. Its mode holds from EVENT_TIME, up to a step back.
TIME, SPAN, EVENT_TIME, MODE, HEAD = range(5)

_STEPS_PER_ROW = 8
_STEPS_IN_ONE = 10  # toward the work limit, which is meant for the dearer steps of other models
_ROWS_PER_STEP = 6  # at most
_POINT_STEPS_IN_A_CALL = 200_000  # over the base's points; between calls, Python can be interrupted


@entry_point("the bed engine, which takes about 5 s")
def advance(
    setup: Setup, ground_motion: GroundMotion, workspace: tuple[Any, Any], log: AnyArray
) -> tuple[Status, int]:
    """Go on for a while, or until the run ends or the log is full."""
    progress, peaks, settings = workspace[0][0], workspace[1][0], setup.settings
    progress.rows, status, is_fresh = 0, Status.RUNNING, progress.span == 0.0
    if progress.span == 0.0:
        progress.span = 1e-4 * settings.time_scale
        progress.still_time = -settings.time_scale if vec(progress.state) == setup.standing else 0.0
        progress.mode = _mode(setup, progress.state[0], progress.state[1], progress.state[2])
        up, omega = up_of(progress.state[0], progress.state[1]), omega_of(progress.state)
        start_peaks(peaks, up, omega, ground_motion, settings.friction)
        progress.first_energy = _stored_energy(setup, progress, peaks)
        _record(log, progress, 0.0)
    for _ in range(1 + _POINT_STEPS_IN_A_CALL // len(setup.foundation.points)):
        if status != Status.RUNNING or is_full(log, progress.rows + _ROWS_PER_STEP):
            break
        segment = segment_from(
            ground_motion, progress.piece, progress.time, settings.duration, progress.ground
        )
        if is_fresh or segment.piece != progress.piece:
            prime(setup, progress)
        progress.piece, peaks.ground_is_still, is_fresh = segment.piece, segment.is_still, False
        _note_state(setup, progress, peaks)
        if _has_settled(setup, progress) and segment.is_still:
            progress.mode, status = AT_REST, Status.FINISHED
            break
        span = try_step(setup, segment, progress)
        if span == 0.0:
            return Status.NOT_FINITE, progress.rows
        start, progress.time = progress.time, clock_after(progress.time, span, segment.end)
        _trace(progress, span)
        accept(progress)
        _note_changes(setup, progress, peaks, log, start)
        if progress.mode == FALLEN:
            return Status.OVERTURNED, progress.rows
        _note_path(setup, progress, peaks, span)
        progress.steps += progress.time < segment.end
        progress.unlogged += 1
        progress.swings += 1
        is_checked = progress.swings % AUDIT_EVERY == 0
        if is_checked:
            peaks.imbalance = _stored_energy(setup, progress, peaks) - progress.first_energy
        may_stop = is_checked and settings.stops_when_trapped and segment.is_still
        if progress.time >= settings.duration or (may_stop and is_trapped(setup, progress)):
            status = Status.FINISHED
        elif progress.steps >= _STEPS_IN_ONE * settings.max_steps:
            status = Status.WORK_LIMIT
        elif progress.unlogged >= _STEPS_PER_ROW:
            _record(log, progress, progress.time)
    if status != Status.RUNNING:
        _record(log, progress, progress.time)
        is_free = ground_motion.pieces[-2].start <= progress.time and progress.mode != AT_REST
        if is_free and not settings.is_looking_ahead:
            progress.ends_trapped = is_trapped(setup, progress)
    return status, progress.rows


@called_kernel
def _stored_energy(setup: Setup, progress: Any, peaks: Any) -> float:
    """The block's own energy and its work on the bed, less the ground's: it should not change."""
    state = progress.state
    peaks.peak_energy = max(peaks.peak_energy, energy_of(setup, state))
    return float(block_energy(setup, state) + state[BED_WORK] - state[GROUND_WORK])


@called_kernel
def _mode(setup: Setup, a: float, b: float, height: float) -> int:
    up, points, sunk = up_of(a, b), setup.foundation.points, 0
    if up[2] <= math.cos(setup.settings.overturn_tilt):
        return FALLEN
    for index in range(len(points)):
        sunk += value_at((up[0], up[1], height), points, index) < 0.0
    return SEATED if sunk == len(points) else LIFTED if sunk else FLIGHT


@kernel
def _trace(progress: Any, span: float) -> None:
    """The step's dense output, by quintic Hermite interpolation."""
    for index in range(3):
        start = (progress.state[index], progress.state[index + 3], progress.slopes[0, index + 3])
        acceleration = progress.slopes[STAGES - 1, index + 3]
        end = (progress.next[index], progress.next[index + 3], acceleration)
        write_quintic(start, end, span, progress.path[index])


@kernel
def _on_path(progress: Any, index: int, time: float) -> float:
    return value_and_rate_at(progress.path[index], 5, time)[0]


@called_kernel
def _note_changes(setup: Setup, progress: Any, peaks: Any, log: AnyArray, start: float) -> None:
    """Log each change of mode in the step just taken, at the time that bisection finds."""
    last, early = _mode(setup, progress.state[0], progress.state[1], progress.state[2]), 0.0
    for change in range(_ROWS_PER_STEP - 2):
        if progress.mode == last:
            return
        late, found = progress.time - start, last
        for _ in range(24 if change < _ROWS_PER_STEP - 3 else 0):
            time = 0.5 * (early + late)
            a = _on_path(progress, 0, time)
            b = _on_path(progress, 1, time)
            height = _on_path(progress, 2, time)
            mode = _mode(setup, a, b, height)
            has_changed = mode != progress.mode
            early, late, found = (early, time, mode) if has_changed else (time, late, found)
        if found < progress.mode:
            progress.impacts += 1
            peaks.has_hit = True
        progress.mode, progress.event_time, early = found, start + late, late
        _record(log, progress, progress.event_time)


@kernel
def _has_settled(setup: Setup, progress: Any) -> bool:
    """Slow, and near the standing pose, for a time scale; or never having left it."""
    settings, state, (a, b, _) = setup.settings, progress.state, setup.standing
    speed = 2.0 * math.hypot(state[3], state[4]) + abs(state[5]) / settings.radius
    is_away = math.hypot(state[0] - a, state[1] - b) > 1e-3 or progress.mode == FLIGHT
    if speed > settings.zeno_speed or is_away:
        progress.rest_time = progress.still_time = progress.time
    return bool(progress.time >= progress.still_time + settings.time_scale)


@kernel
def _note_state(setup: Setup, progress: Any, peaks: Any) -> None:
    foundation, state, gravity = setup.foundation, progress.state, setup.settings.gravity
    depth, rate = depth_fields(state)
    first, second = factors(foundation, depth, rate)
    pressure, points = peak_pressure(foundation, depth, first, second), foundation.points
    progress.peak_pressure = max(progress.peak_pressure, pressure)
    for index in range(len(points)):
        progress.peak_settlement = max(progress.peak_settlement, value_at(depth, points, index))
    up, force = up_of(state[0], state[1]), vec(progress.force)
    normal, level = dot(force, up), reject(force, up)
    is_falling = progress.slopes[0, 3] * state[0] + progress.slopes[0, 4] * state[1] > 0.0
    is_falling = is_falling and progress.mode != SEATED and state[0] ** 2 + state[1] ** 2 > 1e-4
    # The base's centroid is held even in flight, so near flight the ratio would mean nothing.
    ratio = dot(level, level) if normal > 0.5 * gravity else 0.0
    note_force(peaks, max(normal, 1e-30), ratio, is_falling)
    note_slip(peaks, progress.time, excess_force(peaks, normal, ratio), is_falling)


@kernel
def _note_path(setup: Setup, progress: Any, peaks: Any, span: float) -> None:
    """The pose where the lean turns back, and at the end."""
    axis = 0 if abs(progress.state[0]) > abs(progress.state[1]) else 1
    if progress.path[axis, 1] * progress.state[axis + 3] < 0.0:
        for k in range(5):
            progress.guard[k] = (k + 1) * progress.path[axis, k + 1]
        time = next_sign_change(progress.guard, 4, 0.0, span)
        if time != NEVER:
            note_lean(peaks, up_of(_on_path(progress, 0, time), _on_path(progress, 1, time)), 1e-9)
    note_lean(peaks, up_of(progress.state[0], progress.state[1]), 1e-9)


@called_kernel
def _record(log: AnyArray, progress: Any, event_time: float) -> None:
    progress.unlogged = 0
    if len(log):
        row = log[progress.rows]
        row[TIME], row[SPAN] = progress.time, progress.span
        row[EVENT_TIME], row[MODE] = event_time, progress.mode
        for index in range(SIZE):
            row[HEAD + index] = progress.state[index]
        progress.rows += 1
