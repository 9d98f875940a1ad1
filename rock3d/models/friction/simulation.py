"""Run the friction engine on a scene, and sum up what it found."""

import copy
import math
from time import perf_counter
from typing import Any

import numpy as np

from impact.vectors import AnyArray, Array, Flags
from rock3d.errors import InputError
from rock3d.models.ending import after_falls, ending_of, finished_run, lean_warnings
from rock3d.models.friction import engine, recording, verdict
from rock3d.models.friction.cautions import pose_warnings, solver_warnings, start_warnings
from rock3d.models.friction.details import details_of
from rock3d.models.friction.events import EVENT_WIDTH, MOST_EVENTS, STILL_TIME, Outputs
from rock3d.models.friction.inputs import Inputs, inputs_of
from rock3d.models.friction.motion import FrictionMotion
from rock3d.models.friction.parties import pair_label
from rock3d.models.friction.resting import rest_of
from rock3d.models.friction.state import CLOSING, World
from rock3d.models.impact_law import tally_warnings
from rock3d.models.model import still_from
from rock3d.models.monitoring import Scope, report
from rock3d.models.peaks import PEAKS, response_of, swings_avrf
from rock3d.models.settings import Settings, looking_ahead, settings_of
from rock3d.models.status import Status
from rock3d.models.validity import balance_warnings
from rock3d.results.run import Run
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.layout import layout_of
from rock3d.scene.scene import Scene, free_blocks, scene_warnings
from rock3d.scene.shaking import shaking_of
from rock3d.structs import blank

_LOG_NUMBERS = 1_000_000
_MOST_STEPS = 1e9
_CALL_SECONDS = 0.05  # between calls, Python can be interrupted
_STEPS_PER_CHECK = 2048  # of whether a block can still fall
_NEARLY_FLAT = 0.98  # of the overturning tilt


def simulate(scene: Scene, scope: Scope) -> Run:
    _, world, _, law, _, _ = inputs = inputs_of(scene)
    bodies = [layout_of(scene).bodies[number] for number in free_blocks(scene)]
    settings, progress = settings_of(scene, max(body.radius for body in bodies)), world.progress[0]
    keeps_motion, first_turn = scope is Scope.MOTION, world.bodies["turn"].copy()
    outputs = _outputs(scene, world, settings, keeps_motion)
    progress["stops_at_a_fall"] = (
        bool(inputs.seating and len(bodies) == 1) or scope is Scope.VERDICT
    )
    status = _integrate(inputs, settings, outputs, scope)
    time = min(float(progress["time"]), settings.duration)
    is_still = progress["time"] >= progress["rest_time"] + STILL_TIME * settings.time_scale
    is_still |= progress["rest_time"] == 0  # it never moved, in a run too brief to wait
    if status in (Status.FINISHED, Status.WORK_LIMIT):
        _note_coming_falls(inputs, settings, outputs)
    rest = rest_of(inputs, status == Status.FINISHED and is_still and time >= still_from(scene))
    if (has_fallen := rest.is_propped | rest.is_dislodged).any():
        _note_falls(inputs, has_fallen, settings, outputs)
        world.bodies["is_propped"][has_fallen] = rest.is_propped[has_fallen]
    flat = math.cos(_NEARLY_FLAT * settings.overturn_tilt)
    world.bodies["is_propped"] *= world.bodies["cosine"] > flat  # it may have slid down
    rest_time = float(progress["rest_time"]) if is_still else math.nan
    is_trapped = not is_still and verdict.is_trapped(inputs)
    plain = ending_of(scene, status, time, rest_time, is_trapped)
    events = outputs.events[: min(progress["events"], len(outputs.events) - 1)]
    motion = FrictionMotion.from_logs(
        scene, outputs.samples[: progress["rows"]], events, rest_time, world
    )
    details = details_of(inputs, motion, keeps_motion)
    ending, doubts = after_falls(scene, status, plain, details, is_still, scope)
    peaks, weight = outputs.peaks[0], scene.gravity * world.bodies["mass"].sum()
    energies = (math.inf, weight * max(1e-5 * settings.radius, 1e3 * world.reach))
    response = response_of(peaks, settings, swings_avrf(peaks, bodies[-1]), False, energies)
    response = response._replace(least_normal_force=round(response.least_normal_force, 12))
    warnings = (
        *doubts,
        *lean_warnings(ending, world.bodies["cosine"].min()),
        *pose_warnings(scene, world, rest),
        *balance_warnings(response.imbalance, "Shorten contact.step"),
        *scene_warnings(scene),
        *tally_warnings(scene, law.tally[0]),
        *start_warnings(inputs),
        *solver_warnings(scene, world, keeps_motion),
    )
    turns = _twists(world, world.bodies["turn"]) * _twists(world, first_turn).conj()
    drift = float(np.hypot(*(world.bodies["center"] - world.bodies["home"]).T[:2]).max())
    yaw, impacts = float(max(np.angle(turns**2), key=abs)), int(progress["impacts"])
    own: Any = {"impacts": impacts, "drift": drift, "yaw": yaw, "details": details}
    return finished_run(scene, motion, ending, response, warnings, **own)


def _twists(world: World, turns: Array) -> AnyArray:
    """Complex numbers whose angles are half of each body's turn about its upward direction."""
    return np.asarray(turns[:, 3] + 1j * (turns[:, :3] * world.bodies["up"]).sum(axis=1))


def _integrate(inputs: Inputs, settings: Settings, outputs: Outputs, scope: Scope) -> Status:
    """In calls of about equal time. Checks fall on fixed steps, so that the result is the same."""
    scene, world, system, law, _, _ = inputs
    progress, steps = world.progress[0], 4
    while True:
        started, step = perf_counter(), int(progress["passes"])
        next_check = step - step % _STEPS_PER_CHECK + _STEPS_PER_CHECK
        progress["last_pass"] = min(step + steps, next_check)
        status = engine.advance(
            world, system, law, ground_motion_of(shaking_of(scene)), settings, outputs
        )
        if status == Status.OVERLAP:
            pair = pair_label(scene, *world.neighbours[["body", "other"]][0])
            keys = "their offsets and start.tilt" if inputs.seating else "the keys under [start]"
            raise InputError(f"{pair} overlap at the start; check {keys}")
        if status != Status.RUNNING:
            return status
        report(progress["time"])
        is_due = scope is Scope.VERDICT and progress["passes"] == next_check
        if is_due and verdict.is_trapped(inputs):
            return Status.FINISHED
        fitting = _CALL_SECONDS * (progress["passes"] - step) / max(perf_counter() - started, 1e-9)
        steps = max(min(int(fitting), 4 * steps, _STEPS_PER_CHECK), 1)


def _note_coming_falls(inputs: Inputs, settings: Settings, outputs: Outputs) -> None:
    """Blocks that end past the point of return have fallen, unless they would come back."""
    scene, world, system, law, _, _ = inputs
    if not (suspects := verdict.may_be_falling(inputs)).any():
        return
    future = Inputs(scene, *copy.deepcopy((world, system, law)), inputs.seating, inputs.settled)
    peaks, events = outputs.peaks.copy(), outputs.events[:1].copy()
    unrecorded = Outputs(peaks, outputs.samples[:0], events, outputs.ground)

    def advance(until: float) -> bool:
        later = looking_ahead(settings, until)
        return _integrate(future, later, unrecorded, Scope.METRICS) == Status.FINISHED

    falling = verdict.bound_to_fall(future, suspects, settings.time_scale, advance)
    _note_falls(inputs, falling, settings, outputs)


def _note_falls(inputs: Inputs, falling: Flags, settings: Settings, outputs: Outputs) -> None:
    scene, world, system, law, _, _ = inputs
    world.bodies["is_bound_to_fall"], world.progress["task"] = falling, CLOSING
    engine.advance(world, system, law, ground_motion_of(shaking_of(scene)), settings, outputs)


def _outputs(scene: Scene, world: World, settings: Settings, keeps_motion: bool) -> Outputs:
    if (scene.duration or shaking_of(scene).duration) / world.step > _MOST_STEPS:
        raise InputError(f"would take over {_MOST_STEPS:.0e} steps; lengthen it", "contact.step")
    width = recording.HEAD + recording.PER_BODY * len(world.bodies) + len(world.supports.deflection)
    width += len(world.tethers)
    rows = 2 * int(
        np.clip(_LOG_NUMBERS // (width + recording.PER_BODY * len(world.fixed)), 2000, 30_000) // 2
    )
    world.progress["stride"] = max(int(settings.time_scale / (400 * world.step)), 1)
    samples = np.empty((rows if keeps_motion or scene.walls else 0, width))
    events = np.empty((MOST_EVENTS * keeps_motion + 1, EVENT_WIDTH))
    return Outputs(blank(PEAKS), samples, events, np.zeros((2, 3)))
