"""The loop: step, and note each change of contact and each extreme on the way."""

import math
from typing import Any

from numpy.typing import NDArray

from impact.compiling import called_kernel, entry_point, kernel
from impact.vectors import dot, reject, vec
from rock3d.ground.shaking import Shaking
from rock3d.models.bed.dynamics import BED_WORK, GROUND_WORK, SIZE, depth_fields, omega_of, up_of
from rock3d.models.bed.energy import block_energy, energy_of, is_trapped
from rock3d.models.bed.pressure import factors, peak_pressure, value_at
from rock3d.models.bed.stepping import Setup, accept, prime, try_step
from rock3d.models.clock import stretch_from
from rock3d.models.ending import FINISHED, NOT_FINITE, OVERTURNED, RUNNING, WORK_LIMIT
from rock3d.models.extremes import (
    AUDIT_EVERY,
    excess_force,
    note_force,
    note_slip,
    start_watch,
    watch_lean,
)
from rock3d.models.integrator.polynomials import NEVER, next_sign_change, value_and_rate_at
from rock3d.models.integrator.runge_kutta import STAGES, write_quintic
from rock3d.models.integrator.steps import clock_after

# These codes and columns are stored in archives: add to them, never renumber.
SEATED, LIFTED, FLIGHT, FALLEN, AT_REST = range(5)
MODES = ("seated", "lifted", "flight", "overturned", "rest")
# A row of the log has these, and then the state. Its mode holds from EVENT_TIME, up to a step back.
TIME, SPAN, EVENT_TIME, MODE, HEAD = range(5)

_STEPS_PER_ROW = 8
_STEPS_IN_ONE = 10  # toward the work limit, which is meant for the dearer steps of other models
_ROWS_PER_STEP = 6  # at most
_POINT_STEPS_IN_A_CALL = 200_000  # over the base's points; between calls, Python can be interrupted


@entry_point("the bed engine, which takes about 10 s")
def advance(
    setup: Setup, shaking: Shaking, notes: tuple[Any, Any], log: NDArray[Any]
) -> tuple[int, int]:
    """Go on for a while, or until the run ends or the log is full. An empty log is left empty."""
    work, watch, limits = notes[0][0], notes[1][0], setup.limits
    work.rows, status, is_fresh = 0, RUNNING, work.span == 0.0
    if work.span == 0.0:
        work.span = 1e-4 * limits.time_scale
        work.still_time = -limits.time_scale if vec(work.state) == setup.standing else 0.0
        work.mode = _mode(setup, work.state[0], work.state[1], work.state[2])
        start_watch(
            watch,
            up_of(work.state[0], work.state[1]),
            omega_of(work.state),
            shaking,
            limits.friction,
        )
        work.first_energy = _stored_energy(setup, work, watch)
        _record(log, work, 0.0)
    for _ in range(1 + _POINT_STEPS_IN_A_CALL // len(setup.footing.points)):
        if status != RUNNING or 0 < len(log) < work.rows + _ROWS_PER_STEP:
            break
        ahead = stretch_from(shaking, work.piece, work.time, limits.duration, work.ground)
        if is_fresh or ahead.piece != work.piece:
            prime(setup, work)
        work.piece, watch.ground_is_still, is_fresh = ahead.piece, ahead.is_still, False
        _watch_state(setup, work, watch)
        if _has_settled(setup, work) and ahead.is_still:
            work.mode, status = AT_REST, FINISHED
            break
        span = try_step(setup, ahead, work)
        if span == 0.0:
            return NOT_FINITE, work.rows
        start, work.time = work.time, clock_after(work.time, span, ahead.end)
        _trace(work, span)
        accept(work)
        _note_changes(setup, work, watch, log, start)
        if work.mode == FALLEN:
            return OVERTURNED, work.rows
        _watch_path(setup, work, watch, span)
        work.steps += work.time < ahead.end
        work.unlogged += 1
        work.swings += 1
        is_checked = work.swings % AUDIT_EVERY == 0
        if is_checked:
            watch.imbalance = _stored_energy(setup, work, watch) - work.first_energy
        may_stop = is_checked and work.stops_when_trapped and ahead.is_still
        if work.time >= limits.duration or (may_stop and is_trapped(setup, work)):
            status = FINISHED
        elif work.steps >= _STEPS_IN_ONE * limits.max_steps:
            status = WORK_LIMIT
        elif work.unlogged >= _STEPS_PER_ROW:
            _record(log, work, work.time)
    if status != RUNNING:
        _record(log, work, work.time)
        is_free = shaking.pieces[-2].start <= work.time and work.mode != AT_REST
        work.ends_trapped = is_free and not work.is_looking_ahead and is_trapped(setup, work)
    return status, work.rows


@called_kernel
def _stored_energy(setup: Setup, work: Any, watch: Any) -> float:
    """The block's own energy and its work on the bed, less the ground's: it should not change."""
    state = work.state
    watch.peak_energy = max(watch.peak_energy, energy_of(setup, state))
    return float(block_energy(setup, state) + state[BED_WORK] - state[GROUND_WORK])


@called_kernel
def _mode(setup: Setup, a: float, b: float, height: float) -> int:
    up, points, sunk = up_of(a, b), setup.footing.points, 0
    if up[2] <= math.cos(setup.limits.overturn_tilt):
        return FALLEN
    for index in range(len(points)):
        sunk += value_at((up[0], up[1], height), points, index) < 0.0
    return SEATED if sunk == len(points) else LIFTED if sunk else FLIGHT


@kernel
def _trace(work: Any, span: float) -> None:
    for index in range(3):
        start = (work.state[index], work.state[index + 3], work.slopes[0, index + 3])
        end = (work.next[index], work.next[index + 3], work.slopes[STAGES - 1, index + 3])
        write_quintic(start, end, span, work.path[index])


@kernel
def _on_path(work: Any, index: int, time: float) -> float:
    return value_and_rate_at(work.path[index], 5, time)[0]


@called_kernel
def _note_changes(setup: Setup, work: Any, watch: Any, log: NDArray[Any], start: float) -> None:
    """Log each change of mode in the step just taken, at the time that bisection finds."""
    last, early = _mode(setup, work.state[0], work.state[1], work.state[2]), 0.0
    for change in range(_ROWS_PER_STEP - 2):
        if work.mode == last:
            return
        late, found = work.time - start, last
        for _ in range(24 if change < _ROWS_PER_STEP - 3 else 0):
            time = 0.5 * (early + late)
            a, b, height = _on_path(work, 0, time), _on_path(work, 1, time), _on_path(work, 2, time)
            mode = _mode(setup, a, b, height)
            early, late, found = (time, late, found) if mode == work.mode else (early, time, mode)
        if found < work.mode:
            work.impacts += 1
            watch.has_hit = True
        work.mode, work.event_time, early = found, start + late, late
        _record(log, work, work.event_time)


@kernel
def _has_settled(setup: Setup, work: Any) -> bool:
    """Slow, and near the standing pose, for a time scale; or never having left it."""
    limits, state, (a, b, _) = setup.limits, work.state, setup.standing
    speed = 2.0 * math.hypot(state[3], state[4]) + abs(state[5]) / limits.radius
    is_away = math.hypot(state[0] - a, state[1] - b) > 1e-3 or work.mode == FLIGHT
    if speed > limits.zeno_speed or is_away:
        work.rest_time = work.still_time = work.time
    return bool(work.time >= work.still_time + limits.time_scale)


@kernel
def _watch_state(setup: Setup, work: Any, watch: Any) -> None:
    footing, state, gravity = setup.footing, work.state, setup.limits.gravity
    depth, rate = depth_fields(state)
    first, second = factors(footing, depth, rate)
    work.peak_pressure = max(work.peak_pressure, peak_pressure(footing, depth, first, second))
    for index in range(len(footing.points)):
        work.peak_settlement = max(work.peak_settlement, value_at(depth, footing.points, index))
    up, force = up_of(state[0], state[1]), vec(work.force)
    normal, level = dot(force, up), reject(force, up)
    is_falling = work.slopes[0, 3] * state[0] + work.slopes[0, 4] * state[1] > 0.0
    is_falling = is_falling and work.mode != SEATED and state[0] ** 2 + state[1] ** 2 > 1e-4
    # The base's centroid is held even in flight, so near flight the ratio would mean nothing.
    ratio = dot(level, level) if normal > 0.5 * gravity else 0.0
    note_force(watch, max(normal, 1e-30), ratio, is_falling)
    note_slip(watch, work.time, excess_force(watch, normal, ratio), is_falling)


@kernel
def _watch_path(setup: Setup, work: Any, watch: Any, span: float) -> None:
    """The pose where the lean turns back, and at the end."""
    axis = 0 if abs(work.state[0]) > abs(work.state[1]) else 1
    if work.path[axis, 1] * work.state[axis + 3] < 0.0:
        for k in range(5):
            work.guard[k] = (k + 1) * work.path[axis, k + 1]
        time = next_sign_change(work.guard, 4, 0.0, span)
        if time != NEVER:
            watch_lean(watch, up_of(_on_path(work, 0, time), _on_path(work, 1, time)), 1e-9)
    watch_lean(watch, up_of(work.state[0], work.state[1]), 1e-9)


@called_kernel
def _record(log: NDArray[Any], work: Any, event_time: float) -> None:
    work.unlogged = 0
    if len(log):
        row = log[work.rows]
        row[TIME], row[SPAN], row[EVENT_TIME], row[MODE] = (
            work.time,
            work.span,
            event_time,
            work.mode,
        )
        for index in range(SIZE):
            row[HEAD + index] = work.state[index]
        work.rows += 1
