"""Run the rigid engine on a scene, and sum up what it found."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impact.scatter import Scatter
from rock3d.bodies.barriers import Barriers, barriers_of
from rock3d.errors import InputError
from rock3d.ground.motion import GroundMotion
from rock3d.models.ending import (
    BROUGHT_BACK,
    COMES_BACK,
    IN_DOUBT,
    LOOK_AHEAD_STEPS,
    OVERTURNED,
    RUNNING,
    SLIPS,
    WORK_LIMIT,
    ending_of,
    ending_warnings,
    lean_warnings,
)
from rock3d.models.monitoring import Scope, report
from rock3d.models.overturning import DWELL_TIME
from rock3d.models.peaks import PEAKS
from rock3d.models.rigid.engine import advance
from rock3d.models.rigid.inputs import body_of, scatter_of, settings_of, shape_of
from rock3d.models.rigid.metrics import Findings
from rock3d.models.rigid.motion import RigidMotion
from rock3d.models.rigid.start import Release
from rock3d.models.rigid.state import CHECKPOINT, PROGRESS, SERIES, Settings, Shape
from rock3d.models.rigid.validity import impact_warnings, motion_warnings, slip_warnings
from rock3d.models.validity import NOTABLE_IMBALANCE, jump_warning
from rock3d.results.motion import Solution
from rock3d.results.run import Run
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.impact import may_gain_energy
from rock3d.scene.scene import Scene, scene_warnings
from rock3d.scene.start import start_angles

_Workspace = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]

_FIRST_LOG = 32_768
_NO_LOG = np.empty(0, CHECKPOINT)


class _Scratch(threading.local):
    """Each thread reuses its memory: a short run takes less time than fresh pages do."""

    def __init__(self) -> None:
        self.workspace = (np.zeros(1, SERIES), np.zeros(1, PROGRESS), np.zeros(1, PEAKS))
        self.bytes = np.empty(_FIRST_LOG * CHECKPOINT.itemsize, np.uint8)
        self.log = self.bytes.view(CHECKPOINT)


_scratch = _Scratch()


def simulate(scene: Scene, scope: Scope) -> Run:
    body = body_of(scene)
    found, checkpoints, is_brought_back = _integrate(scene, scope)
    if found.status == SLIPS:
        raise InputError(
            "spin about the vertical would make the edge or facet on the ground slip; remove "
            "the z part, or start on a corner",
            "start.angular_velocity",
        )
    is_trapped = found.is_trapped
    if is_trapped and math.isnan(found.rest_time) and may_gain_energy(scene.impact):
        # Such a law could still pump the block over, unless a whole work limit has shown otherwise.
        is_trapped = found.status == WORK_LIMIT and not (found.gains and found.has_gained)
    ending = ending_of(scene, found.status, found.time, found.rest_time, is_trapped)
    normal = 1.0 if found.normal == math.inf else found.normal / scene.gravity
    slips = tuple(
        slip_warnings(scene, found, normal, ending.outcome == "moving" and not ending.stands)
    )
    return Run(
        scene=scene,
        bodies=(body,),
        outcome=ending.outcome,
        stands=ending.stands,
        end_time=ending.end_time,
        duration=ending.duration,
        peak_tilt=found.peak_tilt,
        impacts=found.impacts,
        opmf=found.opmf if found.opmf >= 0 else None,
        avrf=found.avrf if found.avrf >= 0 else None,
        required_friction=found.friction,
        least_normal_force=normal,
        drift=found.drift,
        yaw=found.yaw,
        warnings=(
            *ending_warnings(scene, found.status, ending),
            *lean_warnings(ending, found.last_cosine),
            *[BROUGHT_BACK] * is_brought_back,
            *motion_warnings(scene, found),
            *scene_warnings(scene),
            *impact_warnings(scene, found),
            *(slips or ([jump_warning(normal)] if found.is_thrown else [])),
        ),
        _solution=Solution(
            RigidMotion(scene, body, checkpoints),
            strained_time=found.strained_time,
            slip_warnings=slips,
            gained_energy=found.gains > 0 or found.imbalance > NOTABLE_IMBALANCE,
        ),
    )


class _Given(NamedTuple):
    shape: Shape
    barriers: Barriers
    ground_motion: GroundMotion
    scatter: Scatter
    settings: Settings
    release: Release


def _integrate(scene: Scene, scope: Scope) -> tuple[Findings, NDArray[Any], bool]:
    """The figures, the log, and whether the block ends past the point of return but comes back."""
    body, start, limits = body_of(scene), scene.start, scene.overturning
    shape, keeps_motion, workspace = shape_of(body), scope is Scope.MOTION, _scratch.workspace
    given = _Given(
        shape,
        barriers_of(body, limits.tilt, limits.rest_tilt),
        ground_motion_of(scene.ground),
        scatter_of(scene),
        settings_of(scene, shape, scope is Scope.VERDICT and not may_gain_energy(scene.impact)),
        Release(*start_angles(start), start.angular_velocity),
    )
    found = advance(*given, _scratch.log if keeps_motion else _NO_LOG, workspace, True)
    # As bytes, since NumPy copies records field by field.
    log, is_brought_back = _scratch.bytes[: found.checkpoints * CHECKPOINT.itemsize].copy(), False
    while found.status in (RUNNING, IN_DOUBT):
        workspace = _copied(workspace)  # the monitor may itself simulate
        report(found.time)
        if found.status == IN_DOUBT:
            is_brought_back = _judge(given, workspace) and workspace[1]["status"][0] != RUNNING
        # In place: the allocator can then grow a large log without a second copy of it.
        room = min(3 * found.checkpoints + 8, 100_000) * keeps_motion
        log.resize((found.checkpoints + room) * CHECKPOINT.itemsize, refcheck=False)
        found = advance(*given, log.view(CHECKPOINT), workspace, False)
        log.resize(found.checkpoints * CHECKPOINT.itemsize, refcheck=False)
    return found, log.view(CHECKPOINT), bool(is_brought_back)


def _judge(given: _Given, workspace: _Workspace) -> bool:
    """Look ahead, and tell the engine what became of the block. Return whether it comes back."""
    settings = given.settings._replace(
        duration=math.inf, max_steps=LOOK_AHEAD_STEPS, stops_when_trapped=False
    )
    progress, future = workspace[1][0], _copied(workspace)
    ahead = future[1][0]
    ahead["is_looking_ahead"], ahead["status"], ahead["steps"] = True, RUNNING, 0
    ahead["judged_time"] = progress["time"] + DWELL_TIME * settings.time_scale
    while ahead["status"] == RUNNING:
        advance(*given._replace(settings=settings), _NO_LOG, future, False)
        report(progress["time"])
    progress["cleared_until"] = ahead["time"]
    if ahead["status"] != COMES_BACK:
        progress["status"] = OVERTURNED
    return bool(ahead["status"] == COMES_BACK)


def _copied(workspace: _Workspace) -> _Workspace:
    series, progress, peaks = workspace
    return series.copy(), progress.copy(), peaks.copy()
