"""The models by name. Each takes a Scene and returns a Run."""

from collections.abc import Callable
from typing import NamedTuple

from rock3d.bodies.body import Body
from rock3d.errors import InputError
from rock3d.models.bed import simulation as bed
from rock3d.models.bed.motion import BedMotion
from rock3d.models.friction import simulation as friction
from rock3d.models.friction.motion import FrictionMotion
from rock3d.models.monitoring import Scope, monitored
from rock3d.models.rigid import simulation as rigid
from rock3d.models.rigid.motion import RigidMotion
from rock3d.models.stack import simulation as stack
from rock3d.models.stack.motion import StackMotion
from rock3d.results.run import Columns, Motion, Run
from rock3d.scene.scene import Scene


class Model(NamedTuple):
    simulate: Callable[[Scene, Scope], Run]
    restore: Callable[[Scene, tuple[Body, ...], Columns], Motion]


MODELS = {
    "rigid": Model(rigid.simulate, RigidMotion.from_arrays),
    "stack": Model(stack.simulate, StackMotion.from_arrays),
    "bed": Model(bed.simulate, BedMotion.from_arrays),
    "friction": Model(friction.simulate, FrictionMotion.restored),
}


def simulate(scene: Scene, *, progress: Callable[[float], object] | None = None) -> Run:
    """Simulate the scene. Overturning is a result, not an error.

    In a long run, `progress` is called now and then with the time reached.
    """
    if not isinstance(scene, Scene):
        raise InputError(
            f"simulate takes a Scene, not {scene!r:.60}; read a file with scenes.load, or build "
            "one with rock3d.Scene(block=...)"
        )
    if progress is None:
        return MODELS[scene.model].simulate(scene, Scope.MOTION)
    with monitored(progress):
        return simulate(scene)


def simulate_metrics(scene: Scene) -> Run:
    """The same figures and warnings, in constant memory. The Run cannot be sampled or saved."""
    return MODELS[scene.model].simulate(scene, Scope.METRICS)


def simulate_verdict(scene: Scene) -> Run:
    """The same verdict, from a run that stops once it is certain. Its other figures are partial."""
    return MODELS[scene.model].simulate(scene, Scope.VERDICT)
