"""The frictional contact problem, a cone complementarity problem, by an augmented Lagrangian.

With each contact's friction limit fixed, the step's velocity minimises a convex function. The
limits and the multipliers are then updated until they agree with the result. Projected
Gauss-Seidel would need N² sweeps for a column of N; this costs in proportion to N.

No kernel here is inlined: in the nested loops that doubles the time of a step.
"""

import math

from impact.compiling import called_kernel, kernel
from impact.vectors import add, add_scaled, cross, dot, norm, put, reject, sub, vec
from rock3d.models.friction.banded import quadratic, solve_in_place
from rock3d.models.friction.contact_law import Penalty, assemble, residual, trial_impulse, twist_of
from rock3d.models.friction.patches import STUCK
from rock3d.models.friction.state import System, World

_LEAST_PENALTY, _MOST_PENALTY = 1e2, 1e8  # times the whole mass
_LEAST_GRIP = 1e-2  # the tangential penalty, of the normal one

_ROUNDS = 100
_NEWTON_STEPS = 40  # in a round
_TOLERANCE = 1e-5  # of the velocity that gravity or an impact gives in the step
# Of a patch's friction limit. The limits lag the pressures by that, and the next step catches up.
_CONE_TOLERANCE = 1e-2


@called_kernel
def solve(world: World, system: System, mass: float, speed: float) -> bool:
    """Improve `velocity`. `speed` is the size of its change. Return whether it converged."""
    progress, tolerance = world.progress[0], _TOLERANCE * speed
    progress.penalty = max(0.9 * progress.penalty, _LEAST_PENALTY)
    fastest, earlier = 0.0, math.inf
    for body in world.bodies:
        fastest = max(fastest, abs(system.velocity[body.dof]) + abs(system.velocity[body.dof + 2]))
    if residual(world, system, _penalty(world, mass), True) > tolerance:
        _newton_direction(world, system, _penalty(world, mass))
        _move(system, 1.0)
    for number in range(_ROUNDS):
        penalty = _penalty(world, mass)
        rounding = 1e-14 * progress.penalty * len(world.bodies) * fastest
        if not _minimise(world, system, penalty, 10.0 * tolerance + rounding):
            continue  # short of the minimum, the impulses are stiffness × error, and would diverge
        # Friction limits can swing between two values, so after a while they move halfway.
        relaxation = 1.0 if number < 8 else 0.5
        violation, excess = _update_multipliers(world, penalty.normal, tolerance, relaxation)
        if violation <= tolerance and excess <= 0.0:
            return True
        if violation > tolerance and violation > 0.2 * earlier and excess <= 0.0:
            progress.penalty = min(10.0 * progress.penalty, _MOST_PENALTY)
        earlier = violation
    _keep_multipliers(world)
    return False


@kernel
def _penalty(world: World, mass: float) -> Penalty:
    """In an assembly the tangential one is lower, which in an arch is ten times as fast.

    With a stiff one, Newton's method finds the contacts that begin or cease to slip one at a time.
    """
    progress = world.progress[0]
    grip = max(1.0 / len(world.bodies) ** 2, _LEAST_GRIP) if progress.is_assembly else 1.0
    return Penalty(progress.penalty * mass, progress.penalty * mass * grip)


@called_kernel
def _keep_multipliers(world: World) -> None:
    """The last impulses that came from a minimum, for the next step to start from."""
    for patch in world.patches[: world.progress[0].patches]:
        for contact in world.contacts[patch.first : patch.last]:
            contact.pressure = contact.normal_multiplier
            put(
                contact.impulse,
                add_scaled(vec(contact.multiplier), vec(contact.normal), contact.pressure),
            )


@called_kernel
def _minimise(world: World, system: System, penalty: Penalty, tolerance: float) -> bool:
    """The semismooth Newton method, at fixed multipliers. Return whether it converged."""
    for _ in range(_NEWTON_STEPS):
        if residual(world, system, penalty, False) <= tolerance:
            return True
        _newton_direction(world, system, penalty)
        _move(system, _line_search(world, system, penalty))
    return residual(world, system, penalty, False) <= tolerance


@called_kernel
def _newton_direction(world: World, system: System, penalty: Penalty) -> None:
    """Solve Hessian × direction = −residual."""
    assemble(world, system, penalty)
    for at in range(len(system.direction)):
        system.direction[at] = -system.gradient[at]
    solve_in_place(system.hessian, system.skyline, system.direction)


@called_kernel
def _move(system: System, share: float) -> None:
    for at in range(len(system.velocity)):
        system.velocity[at] += share * system.direction[at]


@called_kernel
def _line_search(world: World, system: System, penalty: Penalty) -> float:
    """The exact line search: to where the slope, which only rises, is about zero."""
    start, inertia = 0.0, quadratic(system.mass, system.direction)
    for at in range(len(system.direction)):
        start += system.direction[at] * system.gradient[at]
    for patch in world.patches[: world.progress[0].patches]:
        linear, spin = twist_of(world, patch, system.direction, 0.0)
        for contact in world.contacts[patch.first : patch.last]:
            put(contact.change, add(linear, cross(spin, vec(contact.arm))))
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(60):
        rise, bend = _contact_slope(world, penalty, share)
        slope = start + share * inertia + rise
        if abs(slope) <= -0.01 * start or (slope < 0.0 and share == 1.0):
            break
        low, high = (share, high) if slope < 0.0 else (low, share)
        share -= slope / (inertia + bend)
        if not low < share < high:
            share = 0.5 * (low + high)
    return share


@called_kernel
def _contact_slope(world: World, penalty: Penalty, share: float) -> tuple[float, float]:
    """What the contacts add to the slope by going so far, and their curvature there."""
    rise, bend, progress = 0.0, 0.0, world.progress[0]
    for contact in world.contacts[progress.half * (len(world.contacts) // 2) : progress.contacts]:
        change, normal = vec(contact.change), vec(contact.normal)
        speed = add_scaled(vec(contact.speed), change, share)
        pressure, tangential = trial_impulse(contact, speed, penalty)
        squared, across = dot(tangential, tangential) + 1e-300, reject(change, normal)
        cut, curving = 1.0, dot(across, across)
        if squared >= contact.limit**2:
            cut = contact.limit / math.sqrt(squared)
            curving = cut * (curving - dot(across, tangential) ** 2 / squared)
        impulse = add_scaled(
            add_scaled(vec(contact.impulse), tangential, -cut), normal, -max(pressure, 0.0)
        )
        rise += dot(change, impulse)
        bend += penalty.tangential * curving
        bend += penalty.normal * dot(change, normal) ** 2 if pressure > 0.0 else 0.0
    return rise, bend


@called_kernel
def _update_multipliers(
    world: World, penalty: float, tolerance: float, share: float
) -> tuple[float, float]:
    """Uzawa's update: the impulses become the multipliers.

    Return their largest change over the normal `penalty`, which is a velocity, and by how much a
    friction impulse is farther from Coulomb's cone than allowed.
    """
    violation, excess = 0.0, 0.0
    for patch in world.patches[: world.progress[0].patches]:
        load = 0.0
        for contact in world.contacts[patch.first : patch.last]:
            load += contact.pressure
        allowed = (
            _CONE_TOLERANCE * patch.friction * load + tolerance * world.bodies[patch.body].mass
        )
        for contact in world.contacts[patch.first : patch.last]:
            tangential = add_scaled(vec(contact.impulse), vec(contact.normal), -contact.pressure)
            shift = norm(sub(tangential, vec(contact.multiplier))) + abs(
                contact.pressure - contact.normal_multiplier
            )
            limit = patch.friction * contact.pressure
            off = norm(tangential) - limit
            is_slipping = contact.state != STUCK and (
                norm(reject(vec(contact.speed), vec(contact.normal))) > tolerance
            )
            violation = max(violation, shift / penalty)
            excess = max(excess, (abs(off) if is_slipping else off) - allowed)
            put(contact.multiplier, tangential)
            contact.normal_multiplier = contact.pressure
            contact.limit += share * (limit - contact.limit)
    return violation, excess
