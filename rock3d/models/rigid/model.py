"""The rigid model's description of itself."""

from collections.abc import Iterator

from rock3d.bodies.body import Body
from rock3d.errors import within
from rock3d.models.model import Model, Pictures
from rock3d.models.rigid.inputs import body_of
from rock3d.models.rigid.motion import RigidMotion
from rock3d.models.rigid.simulation import simulate
from rock3d.scene.block import equivalent_rows, is_flawed
from rock3d.scene.impact import is_equivalent, is_plain
from rock3d.scene.scene import Scene

_LAW_KEYS = {
    "universal": ("lambda_edge", "lambda_lon", "lambda_lat"),
    "chatzis": ("lambda_lon",),
    "kalliontzis": ("nu",),
    "restitution": ("restitution",),
}


class RigidModel(Model):
    name = "rigid"
    shared_keys = ("impact",)
    is_exact = True
    # Wider than the fits of Várkonyi et al. (2021), section 5.3.
    fit_ranges = {
        "impact.lambda_edge": (0.0, 3.0),
        "impact.lambda_lon": (0.0, 2.0),
        "impact.lambda_lat": (-5.0, 5.0),
        "impact.tau": (-0.2, 0.2),
        "impact.nu": (0.0, 1.5),
        "impact.restitution": (0.3, 1.0),
        "impact.material_factor": (0.7, 1.0),
    }
    crosscheck_limit = ""
    simulate = staticmethod(simulate)
    restore = staticmethod(RigidMotion.from_arrays)

    def check(self, scene: Scene) -> None:
        if is_equivalent(scene.impact):
            with within("block"):
                equivalent_rows(scene.blocks[0])

    def warnings(self, scene: Scene) -> Iterator[str]:
        is_lossy = not (is_plain(scene.impact) or is_equivalent(scene.impact))
        if is_lossy and is_flawed(scene.blocks[0]):
            yield (
                "The impact law is applied to each tiny impact of the imperfect base, so the flaw "
                "counts twice. Use the plain housner law, or the equivalent law."
            )

    def bodies(self, scene: Scene) -> tuple[Body, ...]:
        return (body_of(scene),)

    def fit_keys(self, scene: Scene) -> list[str]:
        names = _LAW_KEYS.get(scene.impact.law.strip().lower(), ("material_factor",))
        return [f"impact.{name}" for name in names]

    def pictures(self, scene: Scene) -> Pictures:
        return Pictures(can_exaggerate=True)
