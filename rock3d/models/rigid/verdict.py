"""Whether the run goes on after a step, whether the block has fallen, and what is handed back."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, cross, dot, norm, reject, row, scale, vec
from rock3d.bodies.barriers import Barriers
from rock3d.ground.motion import Segment
from rock3d.models.overturning import (
    Stance,
    has_landed,
    is_trapped,
    is_upright,
    lowest_corner,
    stance_of,
)
from rock3d.models.peaks import Response, response_braked_by
from rock3d.models.rigid import state as codes
from rock3d.models.rigid.descent import descends_to_a_fall, weakest_edge
from rock3d.models.rigid.guards import NOTHING, Trigger
from rock3d.models.rigid.rim import is_off_top
from rock3d.models.rigid.slope import is_sloping, seen_by, weight_adds_tilt
from rock3d.models.rigid.state import Problem, Shape, State, Work, energy_height
from rock3d.models.rigid.transitions import Transition
from rock3d.models.settings import Settings
from rock3d.models.status import Status
from rock3d.results.avrf import avrf, down_at_peak


@kernel
def status_after(
    problem: Problem,
    progress: Any,
    change: Transition,
    reached: State,
    trigger: Trigger,
    segment: Segment,
) -> int:
    state, shape, settings = change.state, problem.shape, problem.settings
    is_down = state.mode == codes.REST and state.up[2] < settings.fallen_cosine
    if change.kind == codes.OVERTURN or (
        change.kind != codes.NO_EVENT and is_down and _is_stable(state, shape, problem.vertical)
    ):
        return Status.OVERTURNED
    is_settled = state.mode == codes.REST and trigger.what == NOTHING and segment.is_still
    if settings.stops_when_trapped and segment.is_still:  # never on a slope
        is_settled |= cannot_fall(state, shape, problem.barriers, settings)
    status = Status.WORK_LIMIT if progress.steps >= settings.max_steps else Status.RUNNING
    if is_settled or state.time >= settings.duration:
        status = Status.FINISHED
    has_just_landed = (
        reached.up[2] < settings.fallen_cosine
        and reached.time >= progress.cleared_until
        and _has_landed(reached, shape, problem.vertical)
    )
    if status != Status.RUNNING or settings.is_looking_ahead or has_just_landed:
        return _judged(problem, progress, state, status)
    return status


@called_kernel
def _is_stable(state: State, shape: Shape, vertical: Vec) -> bool:
    """Whether gravity holds the block on the facet that it lies on."""
    if is_sloping(vertical):
        return weakest_edge(shape, state.edge, seen_by(state, vertical))[0] > 0.0
    return bool(shape.edges[state.edge].margin > 0.0)


@called_kernel
def _has_landed(state: State, shape: Shape, vertical: Vec) -> bool:
    pivot, up = row(shape.points, state.edge), state.up
    if is_sloping(vertical):
        is_rising = cross(up, state.omega)[2] >= 0.0
        return is_rising and not weight_adds_tilt(pivot, up, seen_by(state, vertical))
    return has_landed(pivot, up, state.omega)


@kernel
def _stance(problem: Problem, state: State) -> Stance:
    """A block can gain energy by walking down a slope, so there no barrier is sure to hold it."""
    if is_sloping(problem.vertical):
        is_past_return = descends_to_a_fall(
            state, problem.shape, problem.vertical, problem.settings
        )
        return Stance(0.0, is_past_return)
    return stance_of(problem.barriers, state.edge, state.up)


@called_kernel
def note_rim(problem: Problem, progress: Any, state: State, landed: int) -> None:
    """Note the first contact off the top. One that is only part of a fall changes no verdict."""
    if progress.rim_time == math.inf and is_off_top(problem.top, state, problem.shape, landed):
        progress.rim_time = state.time
    if progress.rim_time < math.inf and not progress.has_stood_off_top:
        progress.has_stood_off_top = not _stance(problem, state).is_past_return


@called_kernel
def _judged(problem: Problem, progress: Any, state: State, status: int) -> int:
    """The status of a run that is ending or looking ahead, or whose block has landed."""
    stance, settings = _stance(problem, state), problem.settings
    if not settings.is_looking_ahead:
        progress.status = status  # to go on with, if the block comes back
        return Status.IN_DOUBT if stance.is_past_return else status
    if is_upright(stance, state.up, settings.fallen_cosine):
        return Status.COMES_BACK
    if status != Status.RUNNING:
        return Status.OVERTURNED if stance.is_past_return else Status.COMES_BACK
    stays_down = stance.is_past_return and state.time >= progress.judged_time
    return Status.OVERTURNED if stays_down else Status.RUNNING


@called_kernel
def cannot_fall(state: State, shape: Shape, barriers: Barriers, settings: Settings) -> bool:
    """The energy criterion: too little is left to cross the barrier to a fall."""
    stance = stance_of(barriers, state.edge, state.up)
    return is_trapped(stance, energy_height(state, shape, settings))


class Tally(NamedTuple):
    """It is worked out in the engine, while the GIL is still free."""

    status: int
    rows: int
    response: Response
    time: float
    rest_time: float  # NaN unless the block is at rest
    is_trapped: bool
    has_gained: bool  # energy, since the ground stopped
    is_balanced: bool
    last_cosine: float  # of the tilt
    displacement: tuple[float, float]  # the drift and the yaw
    impacts: tuple[int, int, int, int]  # all; those that fell back, gained, or broke the bounds
    rim_time: float  # when a contact left the top other than in a fall; or infinity


@called_kernel
def tally_of(problem: Problem, work: Work, state: State, status: int) -> Tally:
    (_, progress, peaks), shape, settings = work, problem.shape, problem.settings
    vertical, has_fallen = problem.vertical, status == Status.OVERTURNED
    energies = (_barrier(shape, problem.barriers, vertical), 1e-6 * shape.radius)
    ratio = _avrf(status, shape, problem.barriers, peaks, vec(progress.free_vertical))
    braking = settings.friction * vertical[2] - math.hypot(vertical[0], vertical[1])
    return Tally(
        status,
        progress.rows,
        response_braked_by(peaks, settings, ratio, has_fallen, energies, braking),
        state.time,
        progress.rest_time if state.mode == codes.REST else math.nan,
        not is_sloping(vertical) and cannot_fall(state, shape, problem.barriers, settings),
        energy_height(state, shape, settings) > progress.free_energy + energies[1],
        progress.is_balanced != 0,
        state.up[2],
        _displacement(state, shape, problem.release.yaw, vertical),
        (progress.impacts, progress.fallbacks, progress.gains, progress.out_of_bounds),
        math.inf if has_fallen and not progress.has_stood_off_top else progress.rim_time,
    )


@kernel
def _barrier(shape: Shape, barriers: Barriers, vertical: Vec) -> float:
    """The rise that a fall needs. On a slope it is that with the weakest side facing downhill."""
    summit, height = float(barriers[shape.base].to_fall), shape.center[2]
    if not is_sloping(vertical) or summit == math.inf:
        return summit - height
    to_go = math.acos(min(height / summit, 1.0)) - math.acos(vertical[2])
    return summit * (1.0 - math.cos(max(to_go, 0.0)))


@kernel
def _avrf(status: int, shape: Shape, barriers: Barriers, peaks: Any, vertical: Vec) -> float:
    """The angular velocity reduction factor, from how far each swing lifts the centre of mass."""
    if status in (Status.RUNNING, Status.IN_DOUBT):
        return math.nan  # the swings are still needed
    swings, forward = peaks.swings[: peaks.swing_count], vec(peaks.forward)
    for index in range(len(swings)):
        down = down_at_peak(forward, swings[index])
        pivot = row(shape.points, lowest_corner(barriers, shape.base, scale(down, -1.0)))
        rise = dot(pivot, down) - shape.center[2]
        if is_sloping(vertical):
            advance = dot(pivot, forward) * (1.0 + down[2]) - pivot[2] * swings[index]
            rise = rise * vertical[2] + advance * dot(vertical, forward)
        swings[index] = rise
    return avrf(swings)


@kernel
def _displacement(
    state: State, shape: Shape, first_yaw: float, vertical: Vec
) -> tuple[float, float]:
    """How far the centre of mass has moved from where it stood, and the block has turned."""
    east, north, pivot = state.east, cross(state.up, state.east), row(shape.points, state.edge)
    (x, y, z), cosine, sine = shape.center, math.cos(first_yaw), math.sin(first_yaw)
    moved = (
        state.x - dot(pivot, east) - (x * cosine - y * sine),
        state.y - dot(pivot, north) - (x * sine + y * cosine),
        -dot(pivot, state.up) - z,
    )
    drift = (
        norm(reject(moved, vertical)) if is_sloping(vertical) else math.hypot(moved[0], moved[1])
    )
    across, along = north[0] - east[1], east[0] + north[1]
    return drift, math.atan2(across * cosine - along * sine, along * cosine + across * sine)
