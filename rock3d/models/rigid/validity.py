"""Warnings: where a run left what the rigid model can stand behind."""

from collections.abc import Iterator

from rock3d.models.rigid.metrics import Findings
from rock3d.models.validity import USE_FRICTION, balance_warnings, sticking_warnings
from rock3d.scene.impact import impact_rule
from rock3d.scene.scene import Scene

NOTABLE_PULL = 0.01


def motion_warnings(scene: Scene, found: Findings) -> Iterator[str]:
    if found.is_balanced and not scene.ground.duration:
        yield "The block starts balanced at its tipping angle: rounding decides which way it falls."
    yield from balance_warnings(found.imbalance)


def impact_warnings(scene: Scene, found: Findings) -> Iterator[str]:
    rule, impacts = impact_rule(scene.impact), found.impacts
    widest = max(abs(rule.lambda_edge), abs(rule.lambda_lon), abs(rule.lambda_lat))
    if (widest > 1 and impacts) or found.out_of_bounds:
        yield (
            "The impact law puts the impulse outside the contact (|λ| > 1), which rigid contact "
            f"cannot do, in {found.out_of_bounds} of {impacts} impacts. It was used as given."
        )
    if found.gains:
        yield f"{found.gains} of {impacts} impacts gained energy. They were not clipped."
    if found.fallbacks:
        yield (
            f"The {scene.impact.law} law had no admissible outcome in {found.fallbacks} of "
            f"{impacts} impacts, so the housner law decided them. The events table marks them."
        )


def slip_warnings(scene: Scene, found: Findings, normal: float, is_open: bool) -> Iterator[str]:
    """`is_open` says that the run stopped while the block could still fall."""
    yield from sticking_warnings(scene, found.friction, normal, found.slip, found.is_near_fall)
    pull = found.pull / scene.gravity
    if normal > 0 and pull > NOTABLE_PULL and (found.is_near_fall or is_open):
        yield (
            f"The block would twist on one corner: the other end of its edge pulled on the ground "
            f"with about {pull:.0%} of its weight. This model keeps that end from sliding. "
            + USE_FRICTION
        )
