"""Extremes of a run, gathered step by step: tilts, swings, and the forces that sticking needs."""

from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, add, add_scaled, cross, dot, norm, put_row, reject, row, sub, vec
from rock3d.models.integrator import polynomials
from rock3d.models.overturning import gravity_adds_tilt
from rock3d.models.peaks import (
    choose_plane,
    excess_force,
    note_audit,
    note_force,
    note_pose,
    note_slip,
    versine,
)
from rock3d.models.rigid.hinge import fill_vectors, hinge_of, reaction
from rock3d.models.rigid.slope import (
    expand_vertical,
    is_sloping,
    seen_by,
    seen_standing,
    weight_adds_tilt,
)
from rock3d.models.rigid.state import EDGE, Problem, Shape, State, Step, Work, energy_height
from rock3d.models.settings import Settings
from rock3d.results.avrf import SWINGS

_STRAIN = 1e-6  # a pull of this share of the weight is more than the margin of a release


class Points(NamedTuple):
    """Even times in a step, from its start."""

    intervals: int
    has_end: bool


@kernel
def note_tilts(peaks: Any, series: Any, step: Step, reach: Vec, is_hinged: bool) -> None:
    """Visit the turning points of each angle that could set a new peak within the step."""
    up = row(series.up, 0)
    if dot(vec(peaks.forward), vec(peaks.forward)) == 0.0:
        choose_plane(peaks, polynomials.vector_at(series.up, step.order, step.span))
    forward = vec(peaks.forward)
    side = (-forward[1], forward[0], 0.0)
    level_reach = reach[0] * abs(forward[0]) + reach[1] * abs(forward[1])
    side_reach = reach[0] * abs(side[0]) + reach[1] * abs(side[1])
    counts_swings = peaks.ground_is_still and peaks.swing_count < SWINGS
    may_tilt = versine(up) + reach[2] > peaks.peak_versine
    may_lean = counts_swings or abs(dot(up, forward)) + level_reach > peaks.in_plane_sine
    may_roll = abs(dot(up, side)) + side_reach > peaks.out_of_plane_tangent * (up[2] - reach[2])
    if is_hinged and up[2] > reach[2]:  # short of lying flat, all three turn when the hinge does
        if may_tilt or may_lean or may_roll:
            for k in range(step.order):
                series.guard[k] = series.rate[k]
            _visit_turning_points(peaks, series, step, True)
        return
    if may_tilt:
        _rate_of(series, step.order, (0.0, 0.0, 1.0))
        _visit_turning_points(peaks, series, step, False)
    if may_lean:
        _rate_of(series, step.order, forward)
        _visit_turning_points(peaks, series, step, True)
    if may_roll:
        _roll_rate(series, step.order, side)
        _visit_turning_points(peaks, series, step, False)


@called_kernel
def _visit_turning_points(peaks: Any, series: Any, step: Step, in_order: bool) -> None:
    """Note the pose at each root of the rate that `series.guard` holds."""
    time = polynomials.next_sign_change(series.guard, step.order - 1, 0.0, step.span)
    while time != polynomials.NEVER:
        note_pose(peaks, polynomials.vector_at(series.up, step.order, time), in_order)
        time = polynomials.next_sign_change(series.guard, step.order - 1, time, step.span)


@kernel
def note_forces(problem: Problem, work: Work, state: State, step: Step, points: Points) -> None:
    """Sample the ground's reaction."""
    (series, _, peaks), shape, settings = work, problem.shape, problem.settings
    if state.mode == EDGE:
        _note_pulling_end(peaks, series, state, shape)
    pivot, intervals = row(shape.points, state.edge), points.intervals
    is_on_slope = is_sloping(problem.vertical)
    if is_on_slope:
        expand_vertical(series, state, shape, problem.vertical, step.order)
    for index in range(intervals + 1 if points.has_end else intervals):
        time, order = (step.span * index / intervals, step.order) if index else (0.0, 1)
        up = polynomials.vector_at(series.up, order, time)
        if state.mode == EDGE:
            normal, level_squared = reaction(series, hinge_of(state, shape), order, time)
        else:
            normal, level_squared = _vertex_reaction(series, pivot, up, order, time)
        if is_on_slope:
            is_falling = _is_falling_on_slope(series, pivot, up, order, time)
        else:
            is_falling = gravity_adds_tilt(pivot, up)
        is_falling = is_falling or up[2] < settings.fallen_cosine
        note_force(peaks, normal, level_squared, is_falling)
        note_slip(peaks, state.time + time, excess_force(peaks, normal, level_squared), is_falling)
    if peaks.forces[1] <= 0.0 or peaks.forces[2] > _STRAIN * settings.gravity:
        peaks.strained_time = min(peaks.strained_time, state.time)


@called_kernel
def _is_falling_on_slope(series: Any, pivot: Vec, up: Vec, order: int, time: float) -> bool:
    return weight_adds_tilt(pivot, up, polynomials.vector_at(series.vertical, order, time))


@kernel
def _vertex_reaction(
    series: Any, pivot: Vec, up: Vec, order: int, time: float
) -> tuple[float, float]:
    """By Newton's second law, the normal force and the square of the level force."""
    omega, alpha = polynomials.vector_and_rate_at(series.omega, order, time)
    acceleration = add(cross(pivot, alpha), cross(omega, cross(pivot, omega)))
    force = add(acceleration, polynomials.vector_at(series.push, order - 1, time))
    level = reject(force, up)
    return dot(force, up), dot(level, level)


@kernel
def note_forces_at_rest(peaks: Any, series: Any, start: float, step: Step) -> None:
    for index in range(step.order + 1):
        time = step.span * index / step.order
        x, y, z = polynomials.vector_at(series.ground, step.order, time)
        note_force(peaks, z, x * x + y * y, False)
        note_slip(peaks, start + time, excess_force(peaks, z, x * x + y * y), False)
        peaks.is_thrown |= z <= 0.0


@called_kernel
def audit(problem: Problem, work: Work, state: State, reached: State, step: Step) -> None:
    """Check a step's energy balance, in heights over the standing pose."""
    (series, _, peaks), shape, settings = work, problem.shape, problem.settings
    vertical, done = problem.vertical, 0.0
    if not peaks.ground_is_still:
        done = ground_work(series, state, shape, settings, vertical, step)
    before, after = energy_height(state, shape, settings), energy_height(reached, shape, settings)
    standing = shape.center[2]
    if is_sloping(vertical):  # heights over the pivot, so that a walk downhill does not count
        pivot, (x, y, z) = row(shape.points, state.edge), seen_standing(state, vertical)
        before += dot(pivot, sub(state.up, seen_by(state, vertical)))
        after += dot(pivot, sub(reached.up, seen_by(reached, vertical)))
        standing = standing * z - pivot[0] * x - pivot[1] * y
    note_audit(peaks, before - standing, after - standing, done / settings.gravity)


@kernel
def ground_work(
    series: Any, state: State, shape: Shape, settings: Settings, vertical: Vec, step: Step
) -> float:
    """−∫ a·v dt over the step, for ground acceleration a and relative velocity v."""
    if state.mode == EDGE:
        fill_vectors(series, hinge_of(state, shape), step.order)
    pivot, gravity = row(shape.points, state.edge), settings.gravity
    upward = series.up
    if is_sloping(vertical):
        expand_vertical(series, state, shape, vertical, step.order)
        upward = series.vertical
    for k in range(step.order):
        put_row(series.first, k, add_scaled(row(series.push, k), row(upward, k), -gravity))
        put_row(series.second, k, cross(pivot, row(series.omega, k)))
    polynomials.multiply(series.first, series.second, step.order - 1, series.guard)
    work = 0.0
    for k in range(step.order - 1, -1, -1):
        work = (work - series.guard[k] / (k + 1)) * step.span
    return work


@kernel
def _note_pulling_end(peaks: Any, series: Any, state: State, shape: Shape) -> None:
    """Note an end that pulls at the step's start. The search for a lift has found its force."""
    pull = -min(series.normal_forces[0, 0], series.normal_forces[1, 0])
    if pull > 0.0:
        span = sub(row(shape.points, shape.edges[state.edge].twin), row(shape.points, state.edge))
        peaks.forces[2] = max(peaks.forces[2], pull / norm(span))


@kernel
def _rate_of(series: Any, order: int, direction: Vec) -> None:
    guard = series.guard
    polynomials.project(series.up, order, direction, guard)
    for k in range(order):
        guard[k] = (k + 1) * guard[k + 1]


@called_kernel
def _roll_rate(series: Any, order: int, side: Vec) -> None:
    """The numerator of the rate of the out-of-plane Euler angle, atan(up·side / up_z)."""
    for k in range(order):
        total = 0.0
        for j in range(k + 2):
            total += (2 * j - k - 1) * dot(row(series.up, j), side) * series.up[k + 1 - j, 2]
        series.guard[k] = total
