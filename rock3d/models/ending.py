"""How an engine's run ended, and the warnings about that which all models share."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from rock3d.models.model import model_of, still_from
from rock3d.models.monitoring import Scope
from rock3d.scene.scene import Scene

# How an engine returns. In doubt, a body is past its point of return, and the caller looks ahead.
FINISHED, OVERTURNED, WORK_LIMIT, NOT_FINITE, RUNNING, SLIPS, IN_DOUBT, COMES_BACK = range(8)

LOOK_AHEAD_STEPS = 1_000_000
USUAL_FRICTION = 0.6
OVERHANG_LANDS = (
    "Do not rely on this run: a block leans so far that an overhang or a chamfer would land, and "
    'this model lets it pass through. Use model = "friction".'
)
BROUGHT_BACK = (
    "At the end a block leans past its point of return, but the motion that follows brings it back."
)

_NOTABLE_LEAN_COSINE = math.cos(math.radians(10))


class Ending(NamedTuple):
    outcome: str
    end_time: float
    duration: float
    stands: bool


def friction_offered(scene: Scene) -> float:
    return USUAL_FRICTION if scene.contact.friction is None else scene.contact.friction


def ending_of(scene: Scene, status: int, time: float, rest_time: float, is_trapped: bool) -> Ending:
    """`rest_time` is NaN unless all is at rest. A trapped body has too little energy to fall."""
    if status == OVERTURNED:
        return Ending("overturned", time, time, False)
    if status == FINISHED and rest_time >= 0:
        end_time = min(rest_time, scene.duration or math.inf)
        duration = scene.duration or max(end_time, scene.ground.duration)
        return Ending("rest", end_time, duration, duration >= still_from(scene))
    stands = is_trapped and time >= still_from(scene) and status in (FINISHED, WORK_LIMIT)
    return Ending("moving" if stands or status == FINISHED else "undecided", time, time, stands)


def is_cut(scene: Scene, fall_times: Any, times: Any) -> Any:
    """Whether the scene's duration cut a fall short at these times, so that it is under way."""
    return (fall_times == scene.duration) & (times == scene.duration)


def ending_warnings(scene: Scene, status: int, ending: Ending) -> Iterator[str]:
    outcome, _, duration, stands = ending
    if status == WORK_LIMIT and stands:
        yield (
            f"The block stands: it has too little energy left to fall. It was still moving at "
            f"{duration:.6g} s, where the limit of {scene.solver.max_steps} steps ended the run."
        )
    elif status == WORK_LIMIT:
        yield (
            f"The outcome is undecided: the limit of {scene.solver.max_steps} steps was reached at "
            f"{duration:.6g} s. Raise solver.max_steps or solver.zeno_tolerance. "
            + model_of(scene).work_limit_advice(scene)
        ).strip()
    if status == NOT_FINITE:
        yield (
            f"The outcome is undecided: the solver broke down after {duration:.6g} s. Unless the "
            "impact parameters or the ground motion are extreme, that is a fault of rock3d's."
        )
    ground_end = scene.ground.duration if scene.ground.scale else 0.0
    if duration < ground_end and (
        outcome == "rest" or (outcome == "moving" and ground_end < math.inf)
    ):
        until = f"until {ground_end:g} s" if ground_end < math.inf else "without end"
        yield (
            f"The run stops at {duration:g} s but the ground moves {until}, so the block may yet "
            "overturn."
        )


def lean_warnings(ending: Ending, cosine: float) -> Iterator[str]:
    """`cosine` is that of the largest tilt at the end."""
    if ending.outcome == "rest" and cosine < _NOTABLE_LEAN_COSINE:
        yield (
            f"A block came to rest leaning by {math.degrees(math.acos(cosine)):.3g} deg. It counts "
            "as standing. If that lean is a fall, set overturning.rest_tilt below it."
        )


def after_falls(
    scene: Scene, status: int, ending: Ending, details: dict[str, Any], is_still: bool, scope: Scope
) -> tuple[Ending, list[str]]:
    """The ending and its warnings. Several blocks have overturned once one has."""
    if not details["fallen"]:
        return ending, list(ending_warnings(scene, status, ending))
    first_fall = min(fall["time"] for fall in details["fallen"])
    fallen = Ending("overturned", first_fall, max(ending.duration, first_fall), False)
    is_over = is_still and ending.duration >= scene.ground.duration
    if details["collapse"] == "total" or is_over or scope is Scope.VERDICT:
        return fallen, []
    return fallen, [f"The run stops at {ending.duration:.6g} s, and more blocks may yet fall."]
