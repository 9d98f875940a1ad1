"""Whether the run goes on after a step, whether the block has fallen, and what is handed back."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import cross, dot, row, scale, vec
from rock3d.bodies.barriers import Barriers
from rock3d.ground.motion import Segment
from rock3d.models.overturning import has_landed, is_trapped, is_upright, lowest_corner, stance_of
from rock3d.models.peaks import Response, response_of
from rock3d.models.rigid import state as codes
from rock3d.models.rigid.guards import NOTHING, Trigger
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
        change.kind != codes.NO_EVENT and is_down and shape.edges[state.edge].margin > 0.0
    ):
        return Status.OVERTURNED
    is_settled = state.mode == codes.REST and trigger.what == NOTHING and segment.is_still
    if settings.stops_when_trapped and segment.is_still:
        is_settled |= cannot_fall(state, shape, problem.barriers, settings)
    status = Status.WORK_LIMIT if progress.steps >= settings.max_steps else Status.RUNNING
    if is_settled or state.time >= settings.duration:
        status = Status.FINISHED
    has_just_landed = (
        reached.up[2] < settings.fallen_cosine
        and reached.time >= progress.cleared_until
        and has_landed(row(shape.points, reached.edge), reached.up, reached.omega)
    )
    if status != Status.RUNNING or settings.is_looking_ahead or has_just_landed:
        return _judged(status, state, problem.barriers, settings, progress)
    return status


@called_kernel
def _judged(
    status: int, state: State, barriers: Barriers, settings: Settings, progress: Any
) -> int:
    """The status of a run that is ending or looking ahead, or whose block has landed."""
    stance = stance_of(barriers, state.edge, state.up)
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


@called_kernel
def tally_of(problem: Problem, work: Work, state: State, status: int) -> Tally:
    (_, progress, peaks), shape, settings = work, problem.shape, problem.settings
    energies = (problem.barriers[shape.base].to_fall - shape.center[2], 1e-6 * shape.radius)
    ratio = _avrf(status, shape, problem.barriers, peaks)
    return Tally(
        status,
        progress.rows,
        response_of(peaks, settings, ratio, status == Status.OVERTURNED, energies),
        state.time,
        progress.rest_time if state.mode == codes.REST else math.nan,
        cannot_fall(state, shape, problem.barriers, settings),
        energy_height(state, shape, settings) > progress.free_energy + energies[1],
        progress.is_balanced != 0,
        state.up[2],
        _displacement(state, shape, problem.release.yaw),
        (progress.impacts, progress.fallbacks, progress.gains, progress.out_of_bounds),
    )


@kernel
def _avrf(status: int, shape: Shape, barriers: Barriers, peaks: Any) -> float:
    """The angular velocity reduction factor, from how far each swing lifts the centre of mass."""
    if status in (Status.RUNNING, Status.IN_DOUBT):
        return math.nan  # the swings are still needed
    swings = peaks.swings[: peaks.swing_count]
    for index in range(len(swings)):
        down = down_at_peak(vec(peaks.forward), swings[index])
        corner = lowest_corner(barriers, shape.base, scale(down, -1.0))
        swings[index] = dot(row(shape.points, corner), down) - shape.center[2]
    return avrf(swings)


@kernel
def _displacement(state: State, shape: Shape, first_yaw: float) -> tuple[float, float]:
    """How far the centre of mass has moved from where it stood, and the block has turned."""
    east, north, pivot = state.east, cross(state.up, state.east), row(shape.points, state.edge)
    (x, y, _), cosine, sine = shape.center, math.cos(first_yaw), math.sin(first_yaw)
    drift = math.hypot(
        state.x - dot(pivot, east) - (x * cosine - y * sine),
        state.y - dot(pivot, north) - (x * sine + y * cosine),
    )
    across, along = north[0] - east[1], east[0] + north[1]
    return drift, math.atan2(across * cosine - along * sine, along * cosine + across * sine)
