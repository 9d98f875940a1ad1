"""Run the stack engine on a scene, and sum up what it found."""

import copy
import math
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d.bodies.faces import stacked
from rock3d.bodies.seats import seating_of
from rock3d.models.clock import Limits, logged
from rock3d.models.ending import (
    BROUGHT_BACK,
    LOOK_AHEAD_STEPS,
    OVERHANG_LANDS,
    OVERTURNED,
    after_falls,
    ending_of,
)
from rock3d.models.extremes import WATCH, imbalance_of, slip_of, watched_figures
from rock3d.models.monitoring import Scope
from rock3d.models.stack import state as codes
from rock3d.models.stack.engine import advance
from rock3d.models.stack.inputs import limits_for, pile_of, release, set_barrier, shape_warnings
from rock3d.models.stack.motion import StackMotion, poses
from rock3d.models.stack.state import HEAD, PROGRESS, Pile
from rock3d.models.validity import NEAR_FALL, NOTABLE_IMBALANCE, balance_warnings, sticking_warnings
from rock3d.results.details import collapse_details
from rock3d.results.run import Run
from rock3d.scene.scene import Scene

_LINEARISED = (
    "The linearised equations keep the restoring moment of the standing pose at any lean, so they "
    "hold for small angles only and overstate safety."
)


def simulate(scene: Scene, scope: Scope) -> Run:
    bodies, gravity = scene._bodies, scene.gravity
    pile, limits = pile_of(scene, bodies), limits_for(scene, bodies)
    release(scene, pile)
    notes, blocks = (np.zeros(1, PROGRESS), np.zeros(1, WATCH)), pile.blocks
    progress, watch = notes[0][0], notes[1][0]
    set_barrier(pile, limits, progress)
    progress["stops_when_trapped"] = scope is Scope.VERDICT
    status, log = _integrate(scene, pile, limits, notes, scope)
    standing = progress["standing"]
    is_in_doubt = progress["ends_past_return"] and status != OVERTURNED
    if is_in_doubt:
        log = _with_coming_falls(scene, pile, limits, notes, log)
    is_brought_back = bool(is_in_doubt and progress["standing"] == standing)
    is_at_rest = not blocks["side"][: progress["standing"]].any()
    time = float(progress["time"] if progress["time"] >= 0 else progress["event_time"])
    rest_time = float(progress["rest_time"]) if is_at_rest else math.nan
    plain = ending_of(scene, status, time, rest_time, bool(progress["ends_trapped"]))
    details = collapse_details(blocks["fall_time"].tolist(), blocks["fall_lean"].tolist())
    ending, doubts = after_falls(scene, status, plain, details, is_at_rest, scope)
    figures = watched_figures(watch, bodies[-1], gravity, bool(details["fallen"]))
    slip = slip_of(watch, gravity, bool(details["fallen"])) / limits.radius
    forces = (figures["required_friction"], figures["least_normal_force"])
    is_near_fall = details["fallen"] or watch["peak_energy"] > NEAR_FALL * progress["barrier"]
    slips = tuple(sticking_warnings(scene, *forces, slip, bool(is_near_fall)))
    imbalance = imbalance_of(watch, 1e-6 * blocks["load"][0] * gravity * limits.radius)
    return Run(
        scene=scene,
        bodies=bodies,
        **ending._asdict(),
        **figures,
        impacts=int(progress["impacts"]),
        drift=_drift(pile),
        yaw=0.0,
        details=details,
        warnings=(
            *doubts,
            *[BROUGHT_BACK] * is_brought_back,
            *[OVERHANG_LANDS] * bool(blocks["has_grounded"].any()),
            *balance_warnings(imbalance),
            *scene._warnings,
            *shape_warnings(bodies),
            *seating_of(bodies, stacked(bodies, scene._offsets)).warnings,
            *[_LINEARISED] * pile.is_linearised,
            *slips,
        ),
        _motion=StackMotion(scene, bodies, log),
        _slip_warnings=slips,
        _gained_energy=imbalance > NOTABLE_IMBALANCE,
    )


def _integrate(
    scene: Scene, pile: Pile, limits: Limits, notes: tuple[Any, Any], scope: Scope
) -> tuple[int, Array]:
    shaking, width = scene.ground._shaking, HEAD + 3 * len(pile.blocks)
    return logged(lambda log: advance(pile, shaking, limits, notes, log), notes[0][0], width, scope)


def _with_coming_falls(
    scene: Scene, pile: Pile, limits: Limits, notes: tuple[Any, Any], log: Array
) -> Array:
    """Blocks that end past the point of return have fallen, unless they would come back."""
    future, future_notes = copy.deepcopy((pile, notes))
    progress, ahead = notes[0][0], future_notes[0][0]
    ahead["is_looking_ahead"], ahead["steps"] = True, 0
    endless = limits._replace(duration=math.inf, max_steps=LOOK_AHEAD_STEPS)
    _integrate(scene, future, endless, future_notes, Scope.FIGURES)
    first, falling = int(ahead["standing"]), slice(ahead["standing"], progress["standing"])
    if first == progress["standing"]:
        return log
    pile.blocks["fall_time"][falling], progress["standing"] = progress["time"], first
    pile.blocks["fall_lean"][falling] = future.blocks["fall_lean"][falling]
    row = log[-1:].copy()
    row[:, [codes.KIND, codes.JOINT, codes.STANDING]] = codes.OVERTURN, first, first
    row[:, codes.SPIN_BEFORE] = pile.blocks["spin"][first]
    return np.vstack([log, row])


def _drift(pile: Pile) -> float:
    blocks = pile.blocks
    centers = blocks["center"]  # a fallen block's is where it fell
    if pile.is_linearised:
        joints = np.column_stack([blocks[name] for name in ("angle", "rate", "side")])
        centers = poses(blocks, joints[None], True).centers[0]
    return float(np.abs((centers - blocks["home"]).real).max())
