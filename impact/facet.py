"""Facet impact: a convex facet lands flat. Its corners are rows of an array, in order around it."""

import math

from impact import pivoting, rules
from impact.compiling import called_kernel, kernel
from impact.pivoting import Approach
from impact.rules import Rebound, Rule, bounds_flag, energy_flag, lambda_along, without_gain
from impact.vectors import (
    ZERO,
    Array,
    Vec,
    add_scaled,
    cross,
    dot,
    norm,
    reject,
    row,
    scale,
    sub,
    unit,
)


@called_kernel
def resolve_facet(rule: Rule, before: Approach, corners: Array) -> Rebound:
    """The facet impact map, (18) with (21) and (24), of a facet that falls and not only spins."""
    forward = unit(cross(before.omega, before.up))
    flags = 0
    after = Rebound(ZERO, rules.NO_CORNER, rules.NO_CORNER, 0)
    if rule.kind != rules.HOUSNER:
        depth = facet_depth(before.pivot, corners, forward)
        lambda_lon = lambda_along(rule, rule.lambda_lon, before, forward, depth)
        point = impulse_point(before, corners, forward, depth, (lambda_lon, rule.lambda_lat))
        after = _universal(before, corners, point, forward)
        flags = bounds_flag(lambda_lon) | bounds_flag(rule.lambda_lat)
        if after.pivot == rules.NO_CORNER:
            flags |= rules.FELL_BACK
    if after.pivot == rules.NO_CORNER:
        after = _nearest(before, corners, forward)
    if after.pivot == rules.NO_CORNER:
        return Rebound(ZERO, rules.NO_CORNER, rules.NO_CORNER, flags)
    pivot = row(corners, after.pivot)
    omega = scale(after.omega, rule.material_factor)
    if after.partner == rules.NO_CORNER:
        omega = _kept_symmetric(omega, reject(pivot, before.up))
    if rule.limits_energy:
        omega = without_gain(before, pivot, omega, ZERO)
    return Rebound(omega, after.pivot, after.partner, flags | energy_flag(before, pivot, omega))


@kernel
def facet_depth(pivot: Vec, corners: Array, forward: Vec) -> float:
    """The facet's length from the pivot, in the direction of the fall."""
    depth = 0.0
    for index in range(len(corners)):
        depth = max(depth, dot(sub(row(corners, index), pivot), forward))
    return depth


@kernel
def impulse_point(
    before: Approach, corners: Array, forward: Vec, depth: float, lambdas: tuple[float, float]
) -> Vec:
    """Equation (21) for any convex facet: λ_lon picks a chord, and λ_lat a point along it."""
    rightward = cross(forward, before.up)
    ahead = 0.5 * (1.0 + lambdas[0]) * depth
    chord = min(max(ahead, 0.0), depth)
    left, right = math.inf, -math.inf
    last = sub(row(corners, len(corners) - 1), before.pivot)
    for index in range(len(corners)):
        this = sub(row(corners, index), before.pivot)
        past, last_past = dot(this, forward) - chord, dot(last, forward) - chord
        on_chord = abs(past) <= rules.TIE * depth
        if on_chord or past * last_past < 0.0:
            share = 0.0 if on_chord else past / (past - last_past)
            across = dot(add_scaled(this, sub(last, this), share), rightward)
            left, right = min(left, across), max(right, across)
        last = this
    across = 0.5 * (left + right + lambdas[1] * (right - left))
    return add_scaled(add_scaled(before.pivot, forward, ahead), rightward, across)


@kernel
def _universal(before: Approach, corners: Array, point: Vec, level: Vec) -> Rebound:
    """The outcome that satisfies (22) to (24). Of two, the smaller impulse ends the impact."""
    best = Rebound(ZERO, rules.NO_CORNER, rules.NO_CORNER, 0)
    least = math.inf
    for index in range(len(corners)):
        pivot = row(corners, index)
        omega = pivoting.after_wrench_without_spin(before, pivot, point, level)
        impulse = pivoting.normal_impulse(before, pivot, omega)
        if 0.0 < impulse < least:
            candidate = _admitted(corners, index, omega, before.up)
            if candidate.pivot != rules.NO_CORNER:
                best, least = candidate, impulse
    return best


@kernel
def _nearest(before: Approach, corners: Array, level: Vec) -> Rebound:
    """Housner's rule. Each candidate is a projection, so the nearest keeps the most energy."""
    best = Rebound(ZERO, rules.NO_CORNER, rules.NO_CORNER, 0)
    most = (
        rules.TIE * rules.TIE * pivoting.kinetic_energy(before.inertia, before.pivot, before.omega)
    )
    for index in range(len(corners)):
        pivot = row(corners, index)
        axis = unit(sub(row(corners, (index + 1) % len(corners)), pivot))
        about_edge = scale(axis, pivoting.hinge_rate(before, pivot, axis))
        for omega in (about_edge, pivoting.after_wrench_without_spin(before, pivot, pivot, level)):
            energy = pivoting.kinetic_energy(before.inertia, pivot, omega)
            if energy > most:
                candidate = _admitted(corners, index, omega, before.up)
                if candidate.pivot != rules.NO_CORNER:
                    best, most = candidate, energy
    return best


@called_kernel
def _admitted(corners: Array, index: int, omega: Vec, up: Vec) -> Rebound:
    """Test (23). The facet is convex, so the pivot's two neighbours speak for all its corners."""
    pivot = row(corners, index)
    tie = rules.TIE * norm(omega)
    partner, slowest, axis = rules.NO_CORNER, math.inf, ZERO
    for neighbour in ((index + 1) % len(corners), (index - 1) % len(corners)):
        toward = unit(sub(row(corners, neighbour), pivot))
        rate = pivoting.rise_rate(toward, ZERO, omega, up)
        if rate < slowest:
            partner, slowest, axis = neighbour, rate, toward
    if slowest > tie:
        return Rebound(omega, index, rules.NO_CORNER, 0)
    if slowest >= -tie:
        return Rebound(scale(axis, dot(omega, axis)), index, partner, 0)
    return Rebound(ZERO, rules.NO_CORNER, rules.NO_CORNER, 0)


@kernel
def _kept_symmetric(omega: Vec, outward: Vec) -> Vec:
    """Drop a sideways rate that is only rounding. Rocking on a corner is unstable and grows it."""
    if abs(dot(omega, outward)) < rules.TIE * norm(omega) * norm(outward):
        return reject(omega, unit(outward))
    return omega
