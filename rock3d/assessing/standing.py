"""An assembly must stand with no shaking, or its fall says nothing about an earthquake."""

import math
from collections.abc import Iterator

import numpy as np

from rock3d.assessing.arrangement import free_of, is_assembly
from rock3d.errors import InputError
from rock3d.models.model import model_of
from rock3d.models.monitoring import Scope
from rock3d.results.run import Outcome, Run
from rock3d.scene.names import label
from rock3d.scene.scene import Scene, free_blocks, names_of
from rock3d.scene.start import start_angles
from rock3d.scene.study import INTENSITY, RECORD
from rock3d.studies.plan import Plan
from rock3d.studies.sampler import Sampler
from rock3d.studies.sampling import draw
from rock3d.studies.starting import require_start, unshaken

# More than this is no longer the bedding-in of a joint, or the stretch of a tether under its load.
_DRIFT, _TILT = 0.01, math.radians(1)  # the first is a share of the smallest radius
_STEPS = 50_000  # for which what does not come to rest is followed
_MOST_LEVELS = 12
_NO_MATTER = (RECORD, INTENSITY, "ground", "impact", "floor", "isolator", "duration")
_NO_ANSWER = "so it has no fragility, and cannot be assessed"


def require_standing(plan: Plan, is_suite: bool) -> None:
    """As it is given, and at both ends of each varied key."""
    scene = plan.base
    if not (is_assembly(scene, [f.key for f in plan.factors]) or (is_suite and scene.blocks[1:])):
        return
    require_start(scene)
    if scene.start.position and is_suite:
        raise InputError(
            "a body in flight moves with no shaking, so it has no fragility. Give a [ground] and "
            "no suite or hazard, or use rock3d study",
            "start.position",
        )
    if scene.start.position:
        return
    if fault := _fault(scene, is_suite):
        raise InputError(
            f"with no shaking at all {fault}, {_NO_ANSWER}. To see it, remove [ground] and use "
            "rock3d run"
        )
    for value, sample in _extremes(plan):
        try:
            fault = _fault(sample, is_suite)
        except InputError:  # the study counts it as a failed sample
            continue
        if fault:
            raise InputError(
                f"with {value} and no shaking at all {fault}, {_NO_ANSWER}. Narrow that range, or "
                "use rock3d study"
            )


def _extremes(plan: Plan) -> Iterator[tuple[str, Scene]]:
    factors = [it for it in plan.factors if it.key.partition(".")[0] not in _NO_MATTER]
    values, sampler = draw(plan), Sampler(plan)
    for factor in factors:
        column = values[:, plan.factors.index(factor)]
        drawn = factor.numbers(column) if factor.kind else column
        rows = np.unique(drawn, return_index=True)[1]
        for row in (rows[[0, -1]] if factor.kind else rows[:_MOST_LEVELS]).tolist():
            shown = f"{drawn[row]:.4g}" if factor.kind else factor.labels[int(column[row])]
            try:
                sample = sampler.scene(values[row].tolist())
            except InputError:
                continue
            yield f"{factor.key} = {shown}", sample


def _fault(scene: Scene, is_suite: bool) -> str | None:
    """What is wrong, in words. Under one motion, a fall from the release is part of the answer."""
    friction, slope = scene.contact.friction, scene.slope.angle if scene.slope else 0.0
    if not model_of(scene).slides and friction is not None and math.tan(slope) > friction:
        return f"it slides down the slope, which takes a friction of {math.tan(slope):.3g} to stop"
    still = unshaken(scene).replace({"duration": None, "solver.max_steps": _STEPS})
    run = _run(still.replace({"start": {"yaw": start_angles(scene.start)[2]}}))
    if run.outcome == Outcome.OVERTURNED:
        return _fall(run)
    if not is_assembly(scene):
        return None
    radius = min(block.body.radius for block in free_of(scene))
    if run.drift > _DRIFT * radius or run.peak_tilt > _TILT:
        return (
            f"{'a block' if free_blocks(scene)[1:] else 'it'} moves from where it is placed, by "
            f"{1e3 * run.drift:.3g} mm and {math.degrees(run.peak_tilt):.2g} deg"
            + (" or more" if run.outcome != Outcome.REST else "")
        )
    if run.details.get("broken_tethers"):
        return "a tether breaks"
    if is_suite and is_released(scene) and (run := _run(still)).outcome == Outcome.OVERTURNED:
        return f"{_fall(run)} after the release in [start]"
    return None


def is_released(scene: Scene) -> bool:
    start = scene.start
    is_moving = any(start.angular_velocity) or any(start.velocity or ())
    return bool(start.tilt or start.attitude or start.position or is_moving)


def _run(scene: Scene) -> Run:
    return model_of(scene).simulate(scene, Scope.METRICS)


def _fall(run: Run) -> str:
    falls = sorted(run.details.get("fallen", ()), key=lambda fall: fall["time"])
    number = falls[0]["block"] if falls else free_blocks(run.scene)[0]
    return f"{label(number, names_of(run.scene))} falls"
