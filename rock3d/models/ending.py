"""How an engine's run ended, the warnings about that, and the Run that it makes."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from rock3d._version import __version__
from rock3d.models.model import Model, model_of, simulated_bodies, still_from
from rock3d.models.monitoring import Scope
from rock3d.models.peaks import Response
from rock3d.models.status import Status
from rock3d.models.validity import NOTABLE_IMBALANCE
from rock3d.results.metrics import LISTS
from rock3d.results.motion import OWN_ENGINE, Motion, Solution
from rock3d.results.run import Outcome, Run
from rock3d.scene.scene import Scene
from rock3d.scene.shaking import shaking_of, support_name

OVERHANG_LANDS = (
    "Do not rely on this run: a block leans so far that an overhang or a chamfer would land, and "
    'this model lets it pass through. Use model = "friction".'
)
BROUGHT_BACK = (
    "At the end a block leans past its point of return, but the motion that follows brings it back."
)

_NOTABLE_LEAN_COSINE = math.cos(math.radians(10))


class Ending(NamedTuple):
    outcome: Outcome
    end_time: float
    duration: float
    stands: bool


def ending_of(scene: Scene, status: int, time: float, rest_time: float, is_trapped: bool) -> Ending:
    """`rest_time` is NaN unless all is at rest. A trapped body has too little energy to fall."""
    if status == Status.OVERTURNED:
        return Ending(Outcome.OVERTURNED, time, time, False)
    if status == Status.FINISHED and rest_time >= 0:
        end_time = min(rest_time, scene.duration or math.inf)
        duration = scene.duration or max(end_time, shaking_of(scene).duration)
        return Ending(Outcome.REST, end_time, duration, duration >= still_from(scene))
    is_sound = status in (Status.FINISHED, Status.WORK_LIMIT)
    stands = is_trapped and time >= still_from(scene) and is_sound
    outcome = Outcome.MOVING if stands or status == Status.FINISHED else Outcome.UNDECIDED
    return Ending(outcome, time, time, stands)


def is_cut(scene: Scene, fall_times: Any, times: Any) -> Any:
    """Whether the scene's duration cut a fall short at these times, so that it is under way."""
    return (fall_times == scene.duration) & (times == scene.duration)


def ending_warnings(scene: Scene, status: int, ending: Ending) -> Iterator[str]:
    outcome, _, duration, stands = ending
    if status == Status.WORK_LIMIT and stands:
        yield (
            f"The block stands: it has too little energy left to fall. It was still moving at "
            f"{duration:.6g} s, where the limit of {scene.solver.max_steps} steps ended the run."
        )
    elif status == Status.WORK_LIMIT:
        yield (
            f"The outcome is undecided: the limit of {scene.solver.max_steps} steps was reached at "
            f"{duration:.6g} s. Raise solver.max_steps or solver.zeno_tolerance. "
            + model_of(scene).work_limit_advice(scene)
        ).strip()
    if status == Status.NOT_FINITE:
        yield (
            f"The outcome is undecided: the solver broke down after {duration:.6g} s. Unless the "
            "impact parameters or the ground motion are extreme, that is a fault of rock3d's."
        )
    ground_end = shaking_of(scene).duration if scene.ground.scale else 0.0
    if duration < ground_end and (
        outcome == Outcome.REST or (outcome == Outcome.MOVING and ground_end < math.inf)
    ):
        until = f"until {ground_end:g} s" if ground_end < math.inf else "without end"
        yield (
            f"The run stops at {duration:g} s but the {support_name(scene)} moves {until}, so the "
            "block may yet overturn."
        )


def lean_warnings(ending: Ending, cosine: float) -> Iterator[str]:
    """`cosine` is that of the largest tilt at the end."""
    if ending.outcome == Outcome.REST and cosine < _NOTABLE_LEAN_COSINE:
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
    fallen = Ending(Outcome.OVERTURNED, first_fall, max(ending.duration, first_fall), False)
    is_over = is_still and ending.duration >= shaking_of(scene).duration
    if details["collapse"] == "total" or is_over or scope is Scope.VERDICT:
        return fallen, []
    return fallen, [f"The run stops at {ending.duration:.6g} s, and more blocks may yet fall."]


def finished_run(
    scene: Scene,
    motion: Motion,
    ending: Ending,
    response: Response,
    warnings: tuple[str, ...],
    slips: tuple[str, ...] = (),
    has_gained: bool = False,
    *,
    impacts: int,
    drift: float,
    yaw: float = 0.0,
    details: dict[str, Any] | None = None,
) -> Run:
    """`slips` are those of the warnings which say that a contact would not hold."""
    if details:
        _check_details(model_of(scene), ending, details)
    has_gained = bool(has_gained or response.imbalance > NOTABLE_IMBALANCE)
    solution = Solution(motion, OWN_ENGINE, __version__, response.strained_time, slips, has_gained)
    run = object.__new__(Run)  # a frozen class's own __init__ would be a tenth of a brief run
    vars(run).update(
        scene=scene,
        bodies=simulated_bodies(scene),
        warnings=warnings,
        outcome=str(ending.outcome),
        stands=bool(ending.stands),
        end_time=ending.end_time,
        duration=ending.duration,
        peak_tilt=response.peak_tilt,
        opmf=response.opmf if response.opmf >= 0 else None,
        avrf=response.avrf if response.avrf >= 0 else None,
        required_friction=response.required_friction,
        least_normal_force=response.least_normal_force,
        impacts=impacts,
        drift=drift,
        yaw=yaw,
        details=details or {},
        _solution=solution,
    )
    return run


def _check_details(model: Model, ending: Ending, details: dict[str, Any]) -> None:
    """A slip here would be an empty column in a study, or a fall that is not counted."""
    if unknown := details.keys() - model.metrics.keys() - {*LISTS}:
        raise ValueError(f"the {model.name} model lists no metric {unknown}")
    if details.get("fallen") and ending.outcome != Outcome.OVERTURNED:
        raise ValueError(f"blocks fell, but the {model.name} model did not call after_falls")
