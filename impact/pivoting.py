"""Momentum and energy of a rigid body that turns about a fixed point.

Everything is per unit mass, and points are measured from the centre of mass.
Equation numbers are those of Várkonyi, Kocsis and Ther (2021).
"""

from typing import NamedTuple

from impact.compiling import kernel
from impact.vectors import Mat, Vec, add, add_scaled, apply, cross, dot, inverse, scale, sub


class Approach(NamedTuple):
    """A body just before an impact, in any axes."""

    inertia: Mat
    pivot: Vec
    omega: Vec
    up: Vec


@kernel
def transfer(inertia: Mat, point: Vec, pivot: Vec) -> Mat:
    """Θ − R_R R_a of (18), which takes ω about the pivot to angular momentum about the point.

    With the point at the pivot, it is the parallel-axis theorem.
    """
    along = dot(point, pivot)
    return (
        add_scaled(add(inertia[0], (along, 0.0, 0.0)), point, -pivot[0]),
        add_scaled(add(inertia[1], (0.0, along, 0.0)), point, -pivot[1]),
        add_scaled(add(inertia[2], (0.0, 0.0, along)), point, -pivot[2]),
    )


@kernel
def momentum(inertia: Mat, point: Vec, pivot: Vec, omega: Vec) -> Vec:
    """The angular momentum about a point, of a body that turns about the pivot."""
    return apply(transfer(inertia, point, pivot), omega)


@kernel
def kinetic_energy(inertia: Mat, pivot: Vec, omega: Vec) -> float:
    """König's theorem: ½ω·Θω + ½|v|², with v the centre of mass's velocity."""
    velocity = cross(pivot, omega)
    return 0.5 * (dot(omega, apply(inertia, omega)) + dot(velocity, velocity))


@kernel
def rise_rate(point: Vec, pivot: Vec, omega: Vec, up: Vec) -> float:
    """The upward velocity of a point of the body, as in (23)."""
    return dot(up, cross(omega, sub(point, pivot)))


@kernel
def normal_impulse(before: Approach, pivot: Vec, omega: Vec) -> float:
    """The gain in upward velocity of the centre of mass, which (22) wants positive."""
    return dot(before.up, sub(cross(pivot, omega), cross(before.pivot, before.omega)))


@kernel
def after_wrench(before: Approach, pivot: Vec, point: Vec, angular_impulse: float) -> Vec:
    """Equation (18): ω about a new pivot, after an impulse through the point."""
    kept = momentum(before.inertia, point, before.pivot, before.omega)
    mobility = inverse(transfer(before.inertia, point, pivot))
    return apply(mobility, add_scaled(kept, before.up, angular_impulse))


@kernel
def after_wrench_without_spin(before: Approach, pivot: Vec, point: Vec, level: Vec) -> Vec:
    """Equation (18) with the τ that satisfies (24). `level` is any horizontal unit vector."""
    side = cross(before.up, level)
    kept = momentum(before.inertia, point, before.pivot, before.omega)
    matrix = transfer(before.inertia, point, pivot)
    from_level, from_side = apply(matrix, level), apply(matrix, side)
    # τ appears only in the vertical row, so the two horizontal rows fix ω (Cramer's rule).
    determinant = dot(before.up, cross(from_level, from_side))
    about_level = dot(before.up, cross(kept, from_side)) / determinant
    about_side = dot(before.up, cross(from_level, kept)) / determinant
    return add_scaled(scale(level, about_level), side, about_side)


@kernel
def hinge_rate(before: Approach, point: Vec, axis: Vec) -> float:
    """The rate about a hinge through the point that keeps the angular momentum about it."""
    kept = dot(axis, momentum(before.inertia, point, before.pivot, before.omega))
    return kept / (2.0 * kinetic_energy(before.inertia, point, axis))
