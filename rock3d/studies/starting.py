"""Whether an assembly can start. Its overlaps and gaps are found only as a run begins."""

from rock3d.models.model import model_of
from rock3d.models.monitoring import Scope
from rock3d.scene.rules import assembly_keys
from rock3d.scene.scene import Scene

_INSTANT = 1e-6  # s


def unshaken(scene: Scene) -> Scene:
    return scene.replace(dict.fromkeys(("ground", "floor", "isolator", "study")))


def require_start(scene: Scene) -> None:
    """Raise the InputError that every run of the scene would."""
    if model_of(scene).slides and (scene.blocks[1:] or any(assembly_keys(scene))):
        model_of(scene).simulate(unshaken(scene).replace({"duration": _INSTANT}), Scope.VERDICT)
