"""Run the stack engine on a scene, and sum up what it found."""

import copy
import math
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d.bodies.faces import stacked
from rock3d.bodies.seats import seating_of
from rock3d.models.ending import (
    BROUGHT_BACK,
    LOOK_AHEAD_STEPS,
    OVERHANG_LANDS,
    OVERTURNED,
    after_falls,
    ending_of,
)
from rock3d.models.monitoring import Scope
from rock3d.models.peaks import PEAKS, imbalance_of, response_metrics, slip_of
from rock3d.models.settings import Limits, logged
from rock3d.models.stack import state as codes
from rock3d.models.stack.engine import advance
from rock3d.models.stack.inputs import limits_for, release, set_barrier, shape_warnings, stack_of
from rock3d.models.stack.motion import StackMotion, poses
from rock3d.models.stack.state import HEAD, PROGRESS, BlockStack
from rock3d.models.validity import NEAR_FALL, NOTABLE_IMBALANCE, balance_warnings, sticking_warnings
from rock3d.results.metrics import collapse_details
from rock3d.results.motion import Solution
from rock3d.results.run import Run
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.scene import Scene, bodies_of, offsets_of, scene_warnings

_LINEARISED = (
    "The linearised equations keep the restoring moment of the standing pose at any lean, so they "
    "hold for small angles only and overstate safety."
)


def simulate(scene: Scene, scope: Scope) -> Run:
    bodies, gravity = bodies_of(scene), scene.gravity
    stack, limits = stack_of(scene, bodies), limits_for(scene, bodies)
    release(scene, stack)
    notes, blocks = (np.zeros(1, PROGRESS), np.zeros(1, PEAKS)), stack.blocks
    progress, peaks = notes[0][0], notes[1][0]
    set_barrier(stack, limits, progress)
    progress["stops_when_trapped"] = scope is Scope.VERDICT
    status, log = _integrate(scene, stack, limits, notes, scope)
    standing = progress["standing"]
    is_in_doubt = progress["ends_past_return"] and status != OVERTURNED
    if is_in_doubt:
        log = _with_coming_falls(scene, stack, limits, notes, log)
    is_brought_back = bool(is_in_doubt and progress["standing"] == standing)
    is_at_rest = not blocks["side"][: progress["standing"]].any()
    time = float(progress["time"] if progress["time"] >= 0 else progress["event_time"])
    rest_time = float(progress["rest_time"]) if is_at_rest else math.nan
    plain = ending_of(scene, status, time, rest_time, bool(progress["ends_trapped"]))
    details = collapse_details(blocks["fall_time"].tolist(), blocks["fall_lean"].tolist())
    ending, doubts = after_falls(scene, status, plain, details, is_at_rest, scope)
    metrics = response_metrics(peaks, bodies[-1], gravity, bool(details["fallen"]))
    slip = slip_of(peaks, gravity, bool(details["fallen"])) / limits.radius
    forces = (metrics["required_friction"], metrics["least_normal_force"])
    is_near_fall = details["fallen"] or peaks["peak_energy"] > NEAR_FALL * progress["barrier"]
    slips = tuple(sticking_warnings(scene, *forces, slip, bool(is_near_fall)))
    imbalance = imbalance_of(peaks, 1e-6 * blocks["load"][0] * gravity * limits.radius)
    return Run(
        scene=scene,
        bodies=bodies,
        **ending._asdict(),
        **metrics,
        impacts=int(progress["impacts"]),
        drift=_drift(stack),
        yaw=0.0,
        details=details,
        warnings=(
            *doubts,
            *[BROUGHT_BACK] * is_brought_back,
            *[OVERHANG_LANDS] * bool(blocks["has_grounded"].any()),
            *balance_warnings(imbalance),
            *scene_warnings(scene),
            *shape_warnings(bodies),
            *seating_of(bodies, stacked(bodies, offsets_of(scene))).warnings,
            *[_LINEARISED] * stack.is_linearised,
            *slips,
        ),
        _solution=Solution(
            StackMotion(scene, bodies, log),
            slip_warnings=slips,
            gained_energy=imbalance > NOTABLE_IMBALANCE,
        ),
    )


def _integrate(
    scene: Scene, stack: BlockStack, limits: Limits, notes: tuple[Any, Any], scope: Scope
) -> tuple[int, Array]:
    ground_motion, width = ground_motion_of(scene.ground), HEAD + 3 * len(stack.blocks)
    return logged(
        lambda log: advance(stack, ground_motion, limits, notes, log), notes[0][0], width, scope
    )


def _with_coming_falls(
    scene: Scene, stack: BlockStack, limits: Limits, notes: tuple[Any, Any], log: Array
) -> Array:
    """Blocks that end past the point of return have fallen, unless they would come back."""
    future, future_notes = copy.deepcopy((stack, notes))
    progress, ahead = notes[0][0], future_notes[0][0]
    ahead["is_looking_ahead"], ahead["steps"] = True, 0
    endless = limits._replace(duration=math.inf, max_steps=LOOK_AHEAD_STEPS)
    _integrate(scene, future, endless, future_notes, Scope.METRICS)
    first, falling = int(ahead["standing"]), slice(ahead["standing"], progress["standing"])
    if first == progress["standing"]:
        return log
    stack.blocks["fall_time"][falling], progress["standing"] = progress["time"], first
    stack.blocks["fall_lean"][falling] = future.blocks["fall_lean"][falling]
    row = log[-1:].copy()
    row[:, [codes.KIND, codes.JOINT, codes.STANDING]] = codes.OVERTURN, first, first
    row[:, codes.SPIN_BEFORE] = stack.blocks["spin"][first]
    return np.vstack([log, row])


def _drift(stack: BlockStack) -> float:
    blocks = stack.blocks
    centers = blocks["center"]  # a fallen block's is where it fell
    if stack.is_linearised:
        joints = np.column_stack([blocks[name] for name in ("angle", "rate", "side")])
        centers = poses(blocks, joints[None], True).centers[0]
    return float(np.abs((centers - blocks["home"]).real).max())
