"""What the stack, bed and friction engines are told about time, and how their logs are filled."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from impact.compiling import kernel
from impact.vectors import Array
from rock3d.ground.motion import GroundMotion, expand_ground
from rock3d.models.ending import RUNNING, friction_offered
from rock3d.models.monitoring import Scope, report
from rock3d.scene.scene import Scene

_LOG_NUMBERS = 200_000  # in one part of a log


class Limits(NamedTuple):
    gravity: float
    radius: float
    time_scale: float  # √(radius / g)
    duration: float
    tolerance: float
    zeno_speed: float  # in rad/s
    overturn_tilt: float
    rest_tilt: float
    max_steps: int
    friction: float  # that the ground offers


class Segment(NamedTuple):
    """The ground motion to come: a polynomial of this degree, good for this span."""

    piece: int
    degree: int
    span: float
    end: float  # the next kink or the end of the run
    is_still: bool  # for good


def limits_of(scene: Scene, radius: float) -> Limits:
    solver, time_scale = scene.solver, math.sqrt(radius / scene.gravity)
    return Limits(
        gravity=scene.gravity,
        radius=radius,
        time_scale=time_scale,
        duration=scene.duration or math.inf,
        tolerance=solver.tolerance,
        zeno_speed=solver.zeno_tolerance / time_scale,
        overturn_tilt=scene.overturning.tilt,
        rest_tilt=scene.overturning.rest_tilt,
        max_steps=solver.max_steps,
        friction=friction_offered(scene),
    )


@kernel
def segment_from(
    ground_motion: GroundMotion, piece: int, time: float, until: float, terms: Array
) -> Segment:
    """Expand the ground motion. `piece` is that of this time or an earlier one."""
    while ground_motion.pieces[piece + 1].start <= time:
        piece += 1
    kink = ground_motion.pieces[piece + 1].start
    degree, longest = expand_ground(ground_motion, piece, time, terms)
    end = min(kink, until)
    return Segment(piece, degree, min(longest, end - time), end, kink == longest == math.inf)


def logged(
    advance: Callable[[Array], Any], progress: Any, width: int, scope: Scope
) -> tuple[int, Array]:
    """Call an engine until it ends. It returns its status and the rows that it wrote."""
    rows = max(_LOG_NUMBERS // width, 1000) if scope is Scope.MOTION else 0
    log, parts = np.empty((rows, width)), []
    while True:
        status, count = advance(log)
        parts.append(log[:count].copy())
        if status != RUNNING:
            return status, np.concatenate(parts)
        report(progress["time"])
