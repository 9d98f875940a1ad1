"""The rigid model's description of itself."""

import math
from collections.abc import Iterator

from rock3d.bodies.body import Body, turned
from rock3d.errors import within
from rock3d.models.model import CONTACT_MODES, Mode, Model, Pictures
from rock3d.models.rigid.footing import footing_of, given_body, is_alone, turn_of
from rock3d.models.rigid.inputs import equivalent_table
from rock3d.models.rigid.motion import RigidMotion
from rock3d.models.rigid.simulation import simulate
from rock3d.results.motion import FIXED
from rock3d.scene.block import is_flawed
from rock3d.scene.impact import is_equivalent, is_plain
from rock3d.scene.layout import layout_of
from rock3d.scene.scene import Scene

_NOTABLE_TURN = math.radians(0.1)
_LAW_KEYS = {
    "universal": ("lambda_edge", "lambda_lon", "lambda_lat"),
    "chatzis": ("lambda_lon",),
    "kalliontzis": ("nu",),
    "restitution": ("restitution",),
}


class RigidModel(Model):
    name = "rigid"
    shared_keys = ("impact", "contact.settling")
    assembly_keys = ("block.position", "block.fixed", "slope")
    modes = CONTACT_MODES | {FIXED: Mode("ink", 0, is_usual=False)}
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
        number = 0 if is_alone(scene) else footing_of(scene).number
        if is_equivalent(scene.impact):
            with within("block"):
                equivalent_table(scene.blocks[number])

    def warnings(self, scene: Scene) -> Iterator[str]:
        footing = footing_of(scene)
        if scene.blocks[footing.number].position and turn_of(footing.pose) > _NOTABLE_TURN:
            yield (
                f"The block was turned by {math.degrees(turn_of(footing.pose)):.2g} deg from the "
                "pose in which it is placed, to stand on a facet. A release from a lean goes under "
                "[start]."
            )
        is_lossy = not (is_plain(scene.impact) or is_equivalent(scene.impact))
        if is_lossy and is_flawed(scene.blocks[footing.number]):
            yield (
                "The impact law is applied to each tiny impact of the imperfect base, so the flaw "
                "counts twice. Use the plain housner law, or the equivalent law."
            )

    def bodies(self, scene: Scene) -> tuple[Body, ...]:
        if is_alone(scene) and not scene.slope:
            return (footing_of(scene).body,)
        layout, number = layout_of(scene), footing_of(scene).number
        bodies = list(layout.bodies)
        if is_equivalent(scene.impact):
            bodies[number] = turned(given_body(scene, number), layout.ground)
        return tuple(bodies)

    def work_limit_advice(self, scene: Scene) -> str:
        if scene.slope and scene.slope.angle:
            return (
                "On a slope a block can walk or roll on without end, and stands only once at rest."
            )
        return super().work_limit_advice(scene)

    def fit_keys(self, scene: Scene) -> list[str]:
        names = _LAW_KEYS.get(scene.impact.law.strip().lower(), ("material_factor",))
        return [f"impact.{name}" for name in names]

    def pictures(self, scene: Scene) -> Pictures:
        return Pictures(can_exaggerate=True)
