"""Warnings: where a run left what the rigid model can stand behind."""

import math
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from impact.vectors import as_vec, norm, reject
from rock3d.models.rigid import state as codes
from rock3d.models.rigid.state import Shape, State
from rock3d.scene.scene import Scene

USUAL_FRICTION = 0.6
NOTABLE_PULL = 0.01


def outcome_warnings(scene: Scene, status: int, outcome: str, duration: float) -> Iterator[str]:
    if status == codes.WORK_LIMIT:
        lossless = "" if scene.duration else " A law that loses no energy needs a duration."
        yield (
            f"The outcome is undecided: the limit of {scene.solver.max_steps} steps was reached at "
            f"{duration:.6g} s. Raise solver.max_steps or solver.zeno_tolerance.{lossless}"
        )
    if status == codes.NOT_FINITE:
        yield (
            f"The outcome is undecided: the motion became infinite after {duration:.6g} s. "
            "Check the impact parameters and the size of the ground motion."
        )
    shaking = scene.ground.duration
    if duration < shaking and (outcome == "rest" or (outcome == "moving" and shaking < math.inf)):
        until = f"until {shaking:g} s" if shaking < math.inf else "without end"
        yield (
            f"The run stops at {duration:g} s but the ground moves {until}, so the block may yet "
            "overturn."
        )


def lying_warnings(scene: Scene, knots: NDArray[Any]) -> Iterator[str]:
    """A rounded body can fall short of the overturning tilt, and go on rocking where it lies."""
    last, limit = knots[-1], scene.overturning.rest_tilt
    hit_tilt_limit = last["kind"] == codes.OVERTURN and last["mode"] != codes.REST
    if hit_tilt_limit or last["up"][2] >= math.cos(limit):
        return
    upright = knots["time"][knots["up"][:, 2] >= math.cos(limit)]
    yield (
        f"The block has leaned by more than {math.degrees(limit):.3g} deg since about "
        f"{upright.max(initial=0.0):.3g} s. It counts as overturned only on coming to rest there, "
        f"or on reaching overturning.tilt ({math.degrees(scene.overturning.tilt):.3g} deg)."
    )


def start_warnings(scene: Scene, shape: Shape, start: State) -> Iterator[str]:
    if start.mode == codes.REST or norm(start.omega) or scene.ground.duration:
        return
    arm = reject(as_vec(shape.points[start.edge]), start.up)
    if start.mode == codes.EDGE:
        arm = reject(arm, as_vec(shape.edges["direction"][start.edge]))
    if norm(arm) < 1e-9 * shape.radius:
        yield "The block starts balanced at its tipping angle: rounding decides which way it falls."


def impact_warnings(scene: Scene, progress: Any) -> Iterator[str]:
    rule, impacts = scene.impact._rule, progress["impacts"]
    widest = max(abs(rule.lambda_edge), abs(rule.lambda_lon), abs(rule.lambda_lat))
    if widest > 1 or progress["out_of_bounds"]:
        yield (
            "The impact law puts the impulse outside the contact (|λ| > 1), which rigid contact "
            f"cannot do, in {progress['out_of_bounds']} of {impacts} impacts. It was used as given."
        )
    if progress["gains"]:
        yield f"{progress['gains']} of {impacts} impacts gained energy. They were not clipped."
    if progress["fallbacks"]:
        yield (
            f"The {scene.impact.law} law had no admissible outcome in {progress['fallbacks']} of "
            f"{impacts} impacts, so the housner law decided them. The events table marks them."
        )


def force_warnings(scene: Scene, friction: float, normal: float, pull: float) -> Iterator[str]:
    offered = scene.contact.friction
    if normal <= 0:
        yield (
            f"The block would leave the ground: the normal force falls to {normal:.2g} of its "
            "weight, so no friction could hold it. This model keeps it down and from sliding."
        )
    elif friction > (USUAL_FRICTION if offered is None else offered):
        limit = (
            f"a usual {USUAL_FRICTION} (set contact.friction)"
            if offered is None
            else f"the given {offered:g}"
        )
        yield (
            f"The block would slide: sticking needs a friction coefficient of {friction:.3g}, "
            f"above {limit}. This model keeps it from sliding."
        )
    if normal > 0 and pull > NOTABLE_PULL:
        yield (
            f"The block would twist on one corner: the other end of its edge pulled on the ground "
            f"with about {pull:.0%} of its weight. This model keeps that end from sliding."
        )
