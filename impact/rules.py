"""An impact law as the kernels see it, and what they return."""

import math
from typing import NamedTuple

from impact.compiling import kernel
from impact.pivoting import Approach, kinetic_energy
from impact.vectors import Vec, add_scaled, cross, dot, scale, sub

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
    limits_energy: bool


class Rebound(NamedTuple):
    """The motion after an impact: about one corner, about two (an edge), or none (rest)."""

    omega: Vec
    pivot: int
    partner: int
    flags: int


@kernel
def planar_lambda(rule: Rule, a: float, b: float) -> float:
    """The rule's λ for a symmetric planar block, with a = θ/m + h² and b its half width squared.

    Its coefficient of restitution is r = (a − λb)/(a + λb), which is Housner's at λ = 1.
    """
    if rule.kind == THER_KOLLAR:
        return a / (2.0 * a + b)  # (5) = (6)
    if rule.kind == GIVEN_RESTITUTION:
        return a * (1.0 - rule.restitution) / (b * (1.0 + rule.restitution))  # (6), solved for λ
    return rule.lambda_lon


@kernel
def lambda_along(rule: Rule, given: float, before: Approach, forward: Vec, depth: float) -> float:
    """The rule's λ for a contact that reaches `depth` from the pivot, in a level direction.

    The centre of mass is taken as over the contact's middle. Forcing a given restitution on a
    lopsided body would add energy on one side, and could keep it rocking for ever.
    """
    if rule.kind == GIVEN_LAMBDAS:
        return given
    below_centre = scale(before.up, dot(before.pivot, before.up))
    a = 2.0 * kinetic_energy(before.inertia, below_centre, cross(before.up, forward))
    return planar_lambda(rule, a, 0.25 * depth * depth)


@kernel
def bounds_flag(value: float) -> int:
    """The bounds (25) and (27): the impulse acts within the contact."""
    return OUT_OF_BOUNDS if abs(value) > 1.0 + TIE else 0


@kernel
def without_gain(before: Approach, pivot: Vec, omega: Vec, spared: Vec) -> Vec:
    """ω, slowed if need be until it meets the bound (26).

    `spared` is a part that the motions before and after share, and whose energy is its own.
    """
    if not energy_flag(before, pivot, omega):
        return omega
    shared = kinetic_energy(before.inertia, pivot, spared)
    incoming = max(kinetic_energy(before.inertia, before.pivot, before.omega) - shared, 0.0)
    outgoing = kinetic_energy(before.inertia, pivot, sub(omega, spared))
    return add_scaled(spared, sub(omega, spared), math.sqrt(incoming / outgoing))


@kernel
def energy_flag(before: Approach, pivot: Vec, omega: Vec) -> int:
    """The bound (26): no gain of energy, beyond rounding."""
    incoming = kinetic_energy(before.inertia, before.pivot, before.omega)
    gained = kinetic_energy(before.inertia, pivot, omega) > incoming * (1.0 + 1e-12)
    return GAINED_ENERGY if gained else 0
