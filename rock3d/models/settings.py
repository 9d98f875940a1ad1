"""What every engine is told of a scene's gravity, tolerances and limits."""

import math
from typing import NamedTuple

from impact.rules import TIE
from rock3d.scene.scene import Scene

USUAL_FRICTION = 0.6
_LOOK_AHEAD_STEPS = 1_000_000


class Settings(NamedTuple):
    gravity: float
    radius: float
    time_scale: float  # √(radius / g)
    frequency: float  # 1 over that
    per_speed: float  # 1 / √(radius·g)
    duration: float
    tolerance: float
    zeno_speed: float  # in rad/s
    overturn_tilt: float
    overturn_cosine: float
    fallen_cosine: float  # of the tilt beyond which a block at rest has fallen
    max_steps: int
    friction: float  # the coefficient that the ground offers
    stops_when_trapped: bool
    is_looking_ahead: bool


def settings_of(scene: Scene, radius: float, stops_when_trapped: bool = False) -> Settings:
    gravity, solver, overturning = scene.gravity, scene.solver, scene.overturning
    time_scale = math.sqrt(radius / gravity)
    return Settings(
        gravity=gravity,
        radius=radius,
        time_scale=time_scale,
        frequency=1 / time_scale,
        per_speed=1 / (gravity * time_scale),
        duration=scene.duration or math.inf,
        tolerance=solver.tolerance,
        zeno_speed=solver.zeno_tolerance / time_scale,
        overturn_tilt=overturning.tilt,
        # A cuboid's side lands at exactly 90°, and overturning must come first.
        overturn_cosine=math.cos(overturning.tilt - TIE),
        fallen_cosine=math.cos(overturning.rest_tilt),
        max_steps=solver.max_steps,
        friction=friction_offered(scene),
        stops_when_trapped=stops_when_trapped,
        is_looking_ahead=False,
    )


def looking_ahead(settings: Settings, until: float = math.inf) -> Settings:
    """For an unrecorded continuation, which shows whether a body comes back."""
    return settings._replace(duration=until, max_steps=_LOOK_AHEAD_STEPS, is_looking_ahead=True)


def friction_offered(scene: Scene) -> float:
    return USUAL_FRICTION if scene.contact.friction is None else scene.contact.friction
