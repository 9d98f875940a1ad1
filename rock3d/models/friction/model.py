"""The friction model's description of itself."""

import math
from collections.abc import Iterator

from rock3d.bodies.body import Body
from rock3d.errors import InputError, within
from rock3d.models.friction.motion import FrictionMotion, own_columns
from rock3d.models.friction.sections import Beam, Walls
from rock3d.models.friction.simulation import simulate
from rock3d.models.friction.tether_inputs import check_tethers
from rock3d.models.impact_law import law_keys
from rock3d.models.model import Mode, Model, Pictures
from rock3d.results.metrics import COLLAPSE, Metric
from rock3d.results.motion import FIXED
from rock3d.scene.block import is_flawed
from rock3d.scene.impact import is_equivalent, is_plain
from rock3d.scene.layout import layout_of
from rock3d.scene.names import number_of
from rock3d.scene.rules import assembly_keys
from rock3d.scene.scene import Scene, free_blocks, names_of


class FrictionModel(Model):
    name = "friction"
    sections = {"beam": Beam, "walls": Walls}
    shared_keys = (
        "impact",
        "contact.restitution",
        "contact.step",
        "contact.theta",
        "contact.pairs",
        "contact.settling",
    )
    assembly_keys = (
        "block.position",
        "block.fixed",
        "start.position",
        "start.velocity",
        "tether",
        "slope",
    )
    takes_several = slides = True
    metrics = COLLAPSE | {
        "slip": Metric("m"),
        "impact_speed": Metric("m/s"),
        "unconverged": Metric("steps", is_count=True),
        "peak_deflection": Metric("m"),
        "peak_inertia_index": Metric(),
        "peak_kinetic_energy_index": Metric(),
        "pattern_period": Metric("cycles", is_count=True),
        "tether_force": Metric("N"),
        "broken_tethers": Metric(is_count=True),
    }
    modes = {
        "rest": Mode("green"),
        "slide": Mode("sky"),
        "rock": Mode("blue"),
        "slide-rock": Mode("vermilion"),
        "flight": Mode("purple", 0),
        FIXED: Mode("ink", 0, is_usual=False),
    }
    fit_ranges = {"contact.friction": (0.05, 1.5), "contact.restitution": (0.0, 1.0)}
    flight_keys = ("contact.friction", "contact.restitution")
    wide_keys = ("beam.youngs_modulus",)
    crosscheck_limit = "for one block on plain ground with no restitution"
    simulate = staticmethod(simulate)
    restore = staticmethod(FrictionMotion.restored)

    def check(self, scene: Scene) -> None:
        if scene.contact.friction is None or scene.contact.friction > 1e3:
            raise InputError("the friction model needs it, from 0 to 1000", "contact.friction")
        if scene.beam and scene.walls:
            raise InputError("give [beam] or [walls], not both")
        if scene.walls and scene.duration is None:
            raise InputError("is required, because the walls never stop", "duration")
        for key in assembly_keys(scene) if scene.beam or scene.walls else ():
            raise InputError(f"does not go with [{'beam' if scene.beam else 'walls'}]", key)
        if scene.start.position and len(free_blocks(scene)) > 1:
            raise InputError("is for a scene with one free block; fix the others", "start.position")
        with within("contact.pairs"):
            _check_pairs(scene)
        if scene.tether:
            check_tethers(scene)

    def bodies(self, scene: Scene) -> tuple[Body, ...]:
        return layout_of(scene).bodies

    def warnings(self, scene: Scene) -> Iterator[str]:
        """These are no errors, since a study may give one scene to several models."""
        if is_equivalent(scene.impact):
            yield (
                "The equivalent law is for the rigid model, and the friction model ignores it: "
                "its blocks strike their flaws themselves."
            )
        elif not is_plain(scene.impact):
            yield from _law_warnings(scene)

    def still_from(self, scene: Scene) -> float:
        return math.inf if scene.walls and scene.walls.amplitude else super().still_from(scene)

    def fit_keys(self, scene: Scene) -> list[str]:
        is_idle = is_plain(scene.impact) or is_equivalent(scene.impact)
        return ["contact.friction", *([] if is_idle else law_keys(scene))]

    def crosscheck_scene(self, scene: Scene) -> Scene | None:
        is_elaborate = scene.beam or scene.walls or scene.contact.restitution or scene.contact.pairs
        return None if is_elaborate or scene.blocks[1:] or any(assembly_keys(scene)) else scene

    def pictures(self, scene: Scene) -> Pictures:
        if scene.walls:
            return Pictures({"x": "x (m)"} | own_columns(scene), least_tilt=0.01, support="ground")
        return Pictures(own_columns(scene))


def _check_pairs(scene: Scene) -> None:
    seen = []
    for pair in scene.contact.pairs or ():
        named = {number_of(party, names_of(scene)) for party in pair.between}
        if len(named) < 2 or named in seen or named.isdisjoint(free_blocks(scene)):
            raise InputError(
                f'{list(pair.between)} must name two of "ground" and the blocks 0 to '
                f"{len(scene.blocks) - 1}, one of them free to move, and no pair twice"
            )
        seen.append(named)


def _law_warnings(scene: Scene) -> Iterator[str]:
    if scene.beam:
        yield "The impact law acts only between blocks: impacts on the beam ignore it."
    if scene.contact.restitution or any(pair.restitution for pair in scene.contact.pairs or ()):
        yield (
            "A contact with a restitution bounces by Newton's law, and ignores the impact law. "
            "Remove the restitution to use the law there."
        )
    if scene.impact.tau:
        yield "The friction model ignores impact.tau: friction decides the twist of an impact."
    if any(is_flawed(block) for block in scene.blocks):
        yield (
            "The impact law is applied to each tiny impact of the imperfect base, so the flaw "
            "counts twice. Use the plain housner law."
        )
