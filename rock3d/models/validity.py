"""Warnings that a run left what its model can stand behind: sticking, and the energy balance."""

from collections.abc import Iterator

from rock3d.models.peaks import Response
from rock3d.models.settings import friction_offered
from rock3d.scene.scene import Scene

USE_FRICTION = 'To let it, use model = "friction".'

# A slip can decide a run that came near a fall. Otherwise it matters only by its own length.
DECIDING_SLIP, LONG_SLIP = 0.003, 0.05  # of the body's radius
NOTABLE_IMBALANCE = 0.02  # of the most energy that the run had


def sticking_warnings(scene: Scene, response: Response) -> Iterator[str]:
    friction, normal = response.required_friction, response.least_normal_force
    if not response.slip > (DECIDING_SLIP if response.is_near_fall else LONG_SLIP):
        return
    if normal <= 0:
        yield jump_warning(normal)
        return
    limit = friction_in_words(scene)
    yield (
        "The block would slide far enough to matter: sticking needs a friction coefficient of "
        f"{friction:.3g}, above {limit}. This model keeps it from sliding. {USE_FRICTION}"
    )


def friction_in_words(scene: Scene) -> str:
    offered = friction_offered(scene)
    usual = f"a usual {offered} (set contact.friction)"
    return usual if scene.contact.friction is None else f"the given {offered:g}"


def jump_warning(normal: float) -> str:
    return (
        f"The block would leave the ground: the normal force falls to {normal:.2g} of its weight, "
        f"so no friction could hold it. This model keeps it down and from sliding. {USE_FRICTION}"
    )


def balance_warnings(imbalance: float, mend: str = "Lower solver.tolerance") -> Iterator[str]:
    if abs(imbalance) > NOTABLE_IMBALANCE:
        change = "gained" if imbalance > 0 else "lost"
        yield (
            f"Do not rely on this run: its energy balance fails. It {change} about "
            f"{abs(imbalance):.0%} of its energy by numerical error. {mend}."
        )
