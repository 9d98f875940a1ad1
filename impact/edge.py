"""Edge impact: the body turns about corner 0 of an edge, and corner 1 lands."""

from impact import rules
from impact.compiling import kernel
from impact.pivoting import Approach, after_wrench, hinge_rate, normal_impulse, rise_rate
from impact.rules import Rebound, Rule, bounds_flag, energy_flag, lambda_along, without_gain
from impact.vectors import Vec, add_scaled, norm, scale, sub


@kernel
def resolve_edge(rule: Rule, before: Approach, landing: Vec) -> Rebound:
    """The edge impact map: Várkonyi et al. (2021), (19) and (20), or Housner's inelastic impact."""
    span = sub(landing, before.pivot)
    length = norm(span)
    axis = scale(span, 1.0 / length)
    flags = 0
    omega = before.omega
    if rule.kind != rules.HOUSNER:
        lambda_edge = lambda_along(rule, rule.lambda_edge, before, axis, length)
        omega = _universal(before, landing, lambda_edge, 0.5 * length * rule.tau)
        flags = bounds_flag(lambda_edge)
        if not (_lifts(before, landing, omega) and normal_impulse(before, landing, omega) > 0.0):
            flags |= rules.FELL_BACK
    if rule.kind == rules.HOUSNER or flags & rules.FELL_BACK:
        # An impulse at the new pivot is the projection in the kinetic-energy norm.
        omega = after_wrench(before, landing, landing, 0.0)
        if not _lifts(before, landing, omega):
            return Rebound(scale(axis, hinge_rate(before, landing, axis)), 1, 0, flags)
    if rule.material_factor != 1.0 or rule.limits_energy:
        # Rocking about the edge is spared, or the endless impacts before a Zeno point would end it.
        hinged = scale(axis, hinge_rate(before, landing, axis))
        if rule.material_factor != 1.0:
            omega = add_scaled(hinged, sub(omega, hinged), rule.material_factor)
        if rule.limits_energy:
            omega = without_gain(before, landing, omega, hinged)
    return Rebound(omega, 1, rules.NO_CORNER, flags | energy_flag(before, landing, omega))


@kernel
def _universal(before: Approach, landing: Vec, lambda_edge: float, arm: float) -> Vec:
    """Equation (20), with τ equal to the normal impulse times `arm`."""
    point = add_scaled(before.pivot, sub(landing, before.pivot), 0.5 * (1.0 + lambda_edge))  # (19)
    omega = after_wrench(before, landing, point, 0.0)
    if arm == 0.0:
        return omega
    twisted = after_wrench(before, landing, point, 1.0)
    impulse = normal_impulse(before, landing, omega)
    impulse_per_twist = normal_impulse(before, landing, twisted) - impulse
    return add_scaled(omega, sub(twisted, omega), arm * impulse / (1.0 - arm * impulse_per_twist))


@kernel
def _lifts(before: Approach, landing: Vec, omega: Vec) -> bool:
    """Whether the old pivot leaves the ground, the unilateral constraint (23)."""
    return rise_rate(before.pivot, landing, omega, before.up) > 0.0
