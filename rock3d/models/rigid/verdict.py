"""Whether the run goes on after a step, and whether the block has fallen."""

from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import row
from rock3d.bodies.barriers import Barriers
from rock3d.models.ending import COMES_BACK, FINISHED, IN_DOUBT, OVERTURNED, RUNNING, WORK_LIMIT
from rock3d.models.overturning import has_landed, is_trapped, is_upright, stance_of
from rock3d.models.rigid.state import (
    NO_EVENT,
    OVERTURN,
    REST,
    Settings,
    Shape,
    State,
    energy_height,
)
from rock3d.models.rigid.transitions import Transition


@kernel
def status_after(
    change: Transition, shape: Shape, settings: Settings, progress: Any, is_settled: bool
) -> int:
    state = change.state
    is_down = state.mode == REST and state.up[2] < settings.fallen_cosine
    if change.kind == OVERTURN or (
        change.kind != NO_EVENT and is_down and shape.edges[state.edge].margin > 0.0
    ):
        return OVERTURNED
    if is_settled or state.time >= settings.duration:
        return FINISHED
    return WORK_LIMIT if progress.steps >= settings.max_steps else RUNNING


@kernel
def has_just_landed(reached: State, shape: Shape, settings: Settings, progress: Any) -> bool:
    return (
        reached.up[2] < settings.fallen_cosine
        and reached.time >= progress.cleared_until
        and has_landed(row(shape.points, reached.edge), reached.up, reached.omega)
    )


@called_kernel
def judged(status: int, state: State, barriers: Barriers, settings: Settings, progress: Any) -> int:
    """The status of a run that is ending or looking ahead, or whose block has landed."""
    stance = stance_of(barriers, state.edge, state.up)
    if not progress.is_looking_ahead:
        progress.status = status  # to go on with, if the block comes back
        return IN_DOUBT if stance.is_past_return else status
    if is_upright(stance, state.up, settings.fallen_cosine):
        return COMES_BACK
    if status != RUNNING:
        return OVERTURNED if stance.is_past_return else COMES_BACK
    return OVERTURNED if stance.is_past_return and state.time >= progress.judged_time else RUNNING


@called_kernel
def cannot_fall(state: State, shape: Shape, barriers: Barriers, settings: Settings) -> bool:
    stance = stance_of(barriers, state.edge, state.up)
    return is_trapped(stance, energy_height(state, shape, settings))
