"""Run the bed engine on a scene, and sum up what it found."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from impact.vectors import Array, Vec
from rock3d.bodies.barriers import barriers_of
from rock3d.bodies.faces import rise_of
from rock3d.models.bed import engine
from rock3d.models.bed.dynamics import SIZE, up_of
from rock3d.models.bed.inputs import first_state, setup_of
from rock3d.models.bed.motion import BedMotion, turned
from rock3d.models.bed.stepping import PROGRESS, Setup
from rock3d.models.ending import (
    BROUGHT_BACK,
    FINISHED,
    LOOK_AHEAD_STEPS,
    OVERHANG_LANDS,
    OVERTURNED,
    WORK_LIMIT,
    ending_of,
    ending_warnings,
)
from rock3d.models.monitoring import Scope
from rock3d.models.overturning import LOOK_AHEAD_TIMES, stance_at, stays_down
from rock3d.models.peaks import PEAKS, imbalance_of, response_metrics, slip_of
from rock3d.models.settings import logged
from rock3d.models.validity import NEAR_FALL, NOTABLE_IMBALANCE, balance_warnings, sticking_warnings
from rock3d.results.motion import Solution
from rock3d.results.run import Run
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.scene import Scene, scene_warnings

_DEEP = 0.05  # of the radius


def simulate(scene: Scene, scope: Scope) -> Run:
    body, gravity = scene.blocks[0].body, scene.gravity
    setup, notes = setup_of(scene, body), (np.zeros(1, PROGRESS), np.zeros(1, PEAKS))
    progress, peaks, limits = notes[0][0], notes[1][0], setup.limits
    progress["state"], progress["stops_when_trapped"] = (
        first_state(scene, setup),
        scope is Scope.VERDICT,
    )
    status, log = _integrate(scene, setup, notes, scope)
    is_flat = status == OVERTURNED
    time = float(progress["event_time" if is_flat else "time"])
    is_settled = (
        progress["mode"] == engine.AT_REST or time >= progress["still_time"] + limits.time_scale
    )
    barriers, is_brought_back = barriers_of(body, limits.overturn_tilt, limits.rest_tilt), False
    if status in (FINISHED, WORK_LIMIT) and not is_settled:
        is_brought_back = stance_at(barriers, up_of(*progress["state"][:2])).is_past_return
        if is_brought_back and stays_down(barriers, _ahead(scene, setup, notes), limits.rest_tilt):
            status, is_brought_back, log = OVERTURNED, False, np.vstack([log, log[-1:]])
            log[-1:, engine.MODE] = engine.FALLEN
    rest_time = float(progress["rest_time"]) if is_settled else math.nan
    ending = ending_of(scene, status, time, rest_time, bool(progress["ends_trapped"]))
    metrics = response_metrics(peaks, body, gravity, status == OVERTURNED)
    if is_flat:
        metrics["peak_tilt"] = limits.overturn_tilt
    slip = slip_of(peaks, gravity, status == OVERTURNED) / body.radius
    barrier = stance_at(barriers, (0.0, 0.0, 1.0)).to_fall - body.center_of_mass[2]
    is_near_fall = status == OVERTURNED or peaks["peak_energy"] > NEAR_FALL * gravity * barrier
    slips = tuple(sticking_warnings(scene, metrics["required_friction"], 1.0, slip, is_near_fall))
    imbalance = imbalance_of(peaks, 1e-5 * gravity * body.radius)
    moved = np.diff(
        turned(np.array([setup.standing[:2], progress["state"][:2]]), setup.solid.center), axis=0
    )
    details = {
        "settlement": -setup.standing[2],
        "peak_settlement": float(progress["peak_settlement"]),
        "peak_pressure": float(progress["peak_pressure"] * body.mass),
    }
    return Run(
        scene=scene,
        bodies=(body,),
        **ending._asdict(),
        **metrics | {"least_normal_force": round(metrics["least_normal_force"], 12)},
        impacts=int(progress["impacts"]),
        drift=math.hypot(*moved[0, :2]),
        yaw=0.0,
        details=details,
        warnings=(
            *ending_warnings(scene, status, ending),
            *[BROUGHT_BACK] * is_brought_back,
            *balance_warnings(imbalance),
            *[OVERHANG_LANDS] * (rise_of(body) < min(metrics["peak_tilt"], limits.rest_tilt)),
            *scene_warnings(scene),
            *_depth_warnings(details["peak_settlement"] / body.radius),
            *slips,
        ),
        _solution=Solution(
            BedMotion(scene, body, log),
            slip_warnings=slips,
            gained_energy=imbalance > NOTABLE_IMBALANCE,
        ),
    )


def _integrate(
    scene: Scene, setup: Setup, notes: tuple[Any, Any], scope: Scope
) -> tuple[int, Array]:
    ground_motion, width = ground_motion_of(scene.ground), engine.HEAD + SIZE
    return logged(
        lambda log: engine.advance(setup, ground_motion, notes, log), notes[0][0], width, scope
    )


def _ahead(scene: Scene, setup: Setup, notes: tuple[Any, Any]) -> Iterator[Vec]:
    """The vertical that the block would see after the run's end, until it is flat."""
    future, limits = copy.deepcopy(notes), setup.limits._replace(max_steps=LOOK_AHEAD_STEPS)
    progress = future[0][0]
    progress["steps"], progress["is_looking_ahead"] = 0, True
    for time in progress["time"] + limits.time_scale * LOOK_AHEAD_TIMES:
        later = setup._replace(limits=limits._replace(duration=float(time)))
        if _integrate(scene, later, future, Scope.METRICS)[0] != FINISHED:
            return
        yield up_of(*progress["state"][:2])


def _depth_warnings(share: float) -> Iterator[str]:
    if share > _DEEP:
        yield (
            f"A corner sinks by {share:.0%} of the block's radius, and the bed pushes only on the "
            "base. Check that bed.stiffness is per unit area."
        )
