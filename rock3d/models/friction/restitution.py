"""Newton's impact law at every contact, kept from gaining energy."""

from impact.compiling import called_kernel, kernel
from impact.vectors import add, dot, vec
from rock3d.models.friction.solver import solve
from rock3d.models.friction.state import System, World

_GAIN = 1e-4  # of an impact's work: more is not the solver's tolerance
_RETRIES = 6


@called_kernel
def solve_without_gain(
    world: World, system: System, mass: float, fall: float, fastest: float
) -> bool:
    """Newton's law gains energy where friction reverses a slip, or restitutions differ.

    The step is then solved again with them all lowered. `fall` is the speed of one step's fall.
    """
    share, has_converged = 1.0, True
    for _ in range(_RETRIES):
        rebound = set_rebounds(world, share)
        has_converged = solve(world, system, mass, fall + fastest)
        if rebound <= fall:
            break
        gain = elastic = 0.0
        for patch in world.patches[: world.progress[0].patches]:
            for contact in world.contacts[patch.first : patch.last]:
                gain += dot(vec(contact.impulse), add(vec(contact.before), vec(contact.speed)))
                elastic += contact.pressure * max(-contact.bias, 0.0)
        if gain <= _GAIN * elastic:
            break
        share *= max(1.0 - gain / elastic, 0.0) if elastic > 0.0 else 0.0
    return has_converged


@kernel
def set_rebounds(world: World, share: float) -> float:
    """Newton's impact law, u⁺ + e·u⁻ ≥ 0, with e the coefficient of restitution.

    In Moreau's form it holds also at a contact that was opening, which keeps the energy.
    Return the fastest rebound.
    """
    fastest = 0.0
    for patch in world.patches[: world.progress[0].patches]:
        for contact in world.contacts[patch.first : patch.last]:
            rebound = -share * patch.restitution * dot(vec(contact.before), vec(contact.normal))
            # A lasting contact that has crept toward the edge of the reach may close again. That
            # sets in smoothly, or rounding in the gaps would unload one of several redundant feet.
            excess = max(contact.gap - 0.5 * world.reach, 0.0)
            spare = excess * min(2.0 * excess / world.reach, 1.0) ** 3 / world.step
            contact.bias = -rebound if abs(rebound) > spare else spare
            fastest = max(fastest, rebound)
    return fastest
