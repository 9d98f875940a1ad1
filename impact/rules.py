"""An impact law as the kernels see it, and what they return."""

from typing import NamedTuple

from impact.compiling import kernel
from impact.pivoting import Approach, kinetic_energy
from impact.vectors import Vec, cross, dot, scale

# Kalliontzis's and Chatzis's laws are GIVEN_LAMBDAS; the last two find λ at each impact.
HOUSNER, GIVEN_LAMBDAS, THER_KOLLAR, GIVEN_RESTITUTION = range(4)

# Bits of Rebound.flags.
FELL_BACK, GAINED_ENERGY, OUT_OF_BOUNDS = 1, 2, 4

NO_CORNER = -1

# Relative differences under this are rounding: it decides between an edge and its two ends.
TIE = 1e-9


class Rule(NamedTuple):
    kind: int
    lambda_edge: float
    lambda_lon: float
    lambda_lat: float
    tau: float
    restitution: float
    material_factor: float


class Rebound(NamedTuple):
    """The motion after an impact: about one corner, about two (an edge), or none (rest)."""

    omega: Vec
    pivot: int
    partner: int
    flags: int


@kernel
def planar_lambda(rule: Rule, a: float, behind: float, ahead: float) -> float:
    """The λ of the Ther-Kollár or given-restitution law.

    `a` is θ/m + h². The old pivot lies `behind` the centre of mass, and the far end `ahead`.
    """
    half = 0.5 * (behind + ahead)
    middle = ahead - half
    ratio = rule.restitution
    if rule.kind == THER_KOLLAR:
        # Two sticking impacts in a row, at the middle of the base and at its far end.
        ratio = (a - middle * behind) * (a + middle * ahead)
        ratio /= (a + middle * middle) * (a + ahead * ahead)
    # An impulse x ahead of the centre of mass gives the ratio (a − x·behind) / (a + x·ahead).
    return (a * (1.0 - ratio) / (behind + ratio * ahead) - middle) / half


@kernel
def lambda_along(rule: Rule, given: float, before: Approach, forward: Vec, depth: float) -> float:
    """The rule's λ for a contact that reaches `depth` from the pivot, in a level direction."""
    if rule.kind == GIVEN_LAMBDAS:
        return given
    below_centre = scale(before.up, dot(before.pivot, before.up))
    a = 2.0 * kinetic_energy(before.inertia, below_centre, cross(before.up, forward))
    # The planar laws are defined for a centre of mass over the contact.
    behind = min(max(-dot(before.pivot, forward), 0.0), depth)
    return planar_lambda(rule, a, behind, depth - behind)


@kernel
def bounds_flag(value: float) -> int:
    """The bounds (25) and (27): the impulse acts within the contact."""
    return OUT_OF_BOUNDS if abs(value) > 1.0 + TIE else 0


@kernel
def energy_flag(before: Approach, pivot: Vec, omega: Vec) -> int:
    """The bound (26): no gain of energy, beyond rounding."""
    incoming = kinetic_energy(before.inertia, before.pivot, before.omega)
    gained = kinetic_energy(before.inertia, pivot, omega) > incoming * (1.0 + 1e-12)
    return GAINED_ENERGY if gained else 0
