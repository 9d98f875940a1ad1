"""Run the rigid engine on a scene, and sum up what it found."""

import math
from functools import partial
from typing import Any

from rock3d.errors import InputError
from rock3d.models.ending import (
    BROUGHT_BACK,
    ending_of,
    ending_warnings,
    finished_run,
    lean_warnings,
)
from rock3d.models.log import Log
from rock3d.models.model import simulated_bodies
from rock3d.models.monitoring import Scope, report
from rock3d.models.overturning import DWELL_TIME
from rock3d.models.peaks import PEAKS
from rock3d.models.rigid.engine import advance
from rock3d.models.rigid.inputs import problem_of
from rock3d.models.rigid.motion import RigidMotion
from rock3d.models.rigid.state import CHECKPOINT, PROGRESS, SERIES, Problem, pack_problem
from rock3d.models.rigid.validity import (
    STARTS_BALANCED,
    impact_warnings,
    rim_warning,
    slip_warnings,
)
from rock3d.models.rigid.verdict import Tally
from rock3d.models.settings import looking_ahead
from rock3d.models.status import Status
from rock3d.models.validity import balance_warnings, jump_warning
from rock3d.results.run import Outcome, Run
from rock3d.scene.impact import may_gain_energy
from rock3d.scene.scene import Scene, scene_warnings
from rock3d.scene.shaking import shaking_of
from rock3d.structs import blank


def simulate(scene: Scene, scope: Scope) -> Run:
    log = Log(CHECKPOINT, scope)
    tally, is_brought_back = _integrate(problem_of(scene, scope), log)
    status, response, is_trapped = tally.status, tally.response, tally.is_trapped
    (impacts, _, gains, _), (drift, yaw) = tally.impacts, tally.displacement
    if status == Status.SLIPS:
        raise InputError(
            "spin about the vertical would make the edge or facet on the ground slip; remove "
            "the z part, or start on a corner",
            "start.angular_velocity",
        )
    if is_trapped and math.isnan(tally.rest_time) and may_gain_energy(scene.impact):
        # Such a law could still pump the block over, unless a whole work limit has shown otherwise.
        is_trapped = status == Status.WORK_LIMIT and not (gains and tally.has_gained)
    if len(scene.blocks) > 1:  # it could still walk off the fixed block, by the same reasoning
        is_trapped = is_trapped and status == Status.WORK_LIMIT and tally.rim_time == math.inf
    ending = ending_of(scene, status, tally.time, tally.rest_time, is_trapped)
    slips = tuple(
        slip_warnings(scene, response, ending.outcome == Outcome.MOVING and not ending.stands)
    )
    warnings = (
        *([rim_warning(scene, tally.rim_time)] if tally.rim_time < math.inf else []),
        *ending_warnings(scene, status, ending),
        *lean_warnings(ending, tally.last_cosine),
        *[BROUGHT_BACK] * is_brought_back,
        *[STARTS_BALANCED] * bool(tally.is_balanced and not shaking_of(scene).duration),
        *balance_warnings(response.imbalance),
        *scene_warnings(scene),
        *impact_warnings(scene, tally),
        *(slips or ([jump_warning(response.least_normal_force)] if response.is_thrown else [])),
    )
    motion = RigidMotion(scene, simulated_bodies(scene), log.rows())
    own: Any = {"impacts": impacts, "drift": drift, "yaw": yaw}
    return finished_run(scene, motion, ending, response, warnings, slips, gains > 0, **own)


def _integrate(problem: Problem, log: Log) -> tuple[Tally, bool]:
    """Also whether the block ends past the point of return, but comes back."""
    workspace = (blank(SERIES), blank(PROGRESS), blank(PEAKS))
    step = partial(advance, pack_problem(problem), workspace)
    progress, is_brought_back = workspace[1], False
    while (tally := log.fill(step, progress)).status == Status.IN_DOUBT:
        report(tally.time)
        future = _look_ahead(problem, workspace)
        progress["cleared_until"] = future.time
        if future.status != Status.COMES_BACK:
            progress["status"] = Status.OVERTURNED
        is_brought_back = progress["status"].item() not in (Status.RUNNING, Status.OVERTURNED)
    return tally, is_brought_back


def _look_ahead(problem: Problem, workspace: tuple[Any, Any, Any]) -> Tally:
    settings = looking_ahead(problem.settings)._replace(stops_when_trapped=False)
    series, progress, peaks = (records.copy() for records in workspace)
    progress["status"], progress["steps"] = Status.RUNNING, 0
    progress["judged_time"] = progress["time"] + DWELL_TIME * settings.time_scale
    step = partial(
        advance, pack_problem(problem._replace(settings=settings)), (series, progress, peaks)
    )
    tally: Tally = Log(CHECKPOINT, Scope.METRICS).fill(step, workspace[1])
    return tally
