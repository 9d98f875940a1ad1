"""Signorini's complementarity condition and Coulomb's friction law, in proximal form.

An impulse is its `multiplier`, less a penalty times the relative velocity, projected onto what the
contact allows: no pull, and friction within a disc. Once the multiplier is the impulse, the laws
hold exactly, whatever the penalty.
"""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Array, Vec, add, add_scaled, cross, dot, put, scale, vec
from rock3d.models.friction.banded import times_row
from rock3d.models.friction.patches import OPEN, SLIDING, STUCK
from rock3d.models.friction.state import BAND, System, World, three


class Penalty(NamedTuple):
    """Impulses for each unit of relative velocity."""

    normal: float
    tangential: float


@called_kernel
def twist_of(world: World, patch: Any, velocity: Array, drive: float) -> tuple[Vec, Vec]:
    """The velocity of a patch's body at its centre, and its spin, relative to the other's."""
    twist, dof = world.progress[0].twist, world.bodies[patch.body].dof
    for at in range(6):
        twist[at] = velocity[dof + at]
        for column in range(6 if patch.other_dof >= 0 else 0):
            twist[at] -= patch.transfer[at, column] * velocity[patch.other_dof + column]
    return (twist[0] - drive, twist[1], twist[2]), three(twist, 3)


@kernel
def trial_impulse(contact: Any, speed: Vec, penalty: Penalty) -> tuple[float, Vec]:
    """The normal and tangential impulse before projection: the multiplier less penalty × u."""
    normal = vec(contact.normal)
    opening = dot(speed, normal)
    slip = add_scaled(speed, normal, -opening)
    tangential = add_scaled(vec(contact.multiplier), slip, -penalty.tangential)
    return contact.normal_multiplier - penalty.normal * (opening + contact.bias), tangential


@called_kernel
def residual(world: World, system: System, penalty: Penalty, keeps_states: bool) -> float:
    """The residual of the momentum balance, M v − target − Σ impulses. Return its size.

    It is the gradient of the augmented Lagrangian. With `keeps_states`, each contact is assumed
    to be as it was, which is the best first guess.
    """
    gradient, wrench = system.gradient, world.progress[0].wrench
    for at in range(len(gradient)):
        gradient[at] = times_row(system.mass, system.velocity, at) - system.target[at]
    for patch in world.patches[: world.progress[0].patches]:
        linear, spin = twist_of(world, patch, system.velocity, patch.drive)
        linear, force, moment = add(linear, vec(patch.offset)), ZERO, ZERO
        for contact in world.contacts[patch.first : patch.last]:
            put(contact.speed, add(linear, cross(spin, vec(contact.arm))))
            impulse = _projected_impulse(contact, penalty, keeps_states)
            force, moment = add(force, impulse), add(moment, cross(vec(contact.arm), impulse))
        wrench[0], wrench[1], wrench[2] = force
        wrench[3], wrench[4], wrench[5] = moment
        for at in range(6):
            gradient[world.bodies[patch.body].dof + at] -= wrench[at]
            for column in range(6 if patch.other_dof >= 0 else 0):
                gradient[patch.other_dof + column] += patch.transfer[at, column] * wrench[at]
    size = 0.0
    for at in range(len(gradient)):
        size = max(size, abs(gradient[at]) * system.scales[at])
    return size


@kernel
def _projected_impulse(contact: Any, penalty: Penalty, keeps_state: bool) -> Vec:
    """The proximal point: onto the half-line of Signorini's law, and Coulomb's friction disc."""
    pressure, tangential = trial_impulse(contact, vec(contact.speed), penalty)
    is_within = dot(tangential, tangential) < contact.limit**2
    if not keeps_state:
        contact.state = OPEN if pressure <= 0.0 else STUCK if is_within else SLIDING
    if not (is_within or contact.state == STUCK):
        length = math.sqrt(dot(tangential, tangential) + 1e-300)
        tangential = scale(tangential, contact.limit / length)
    contact.pressure = 0.0 if contact.state == OPEN else pressure
    impulse = add_scaled(tangential, vec(contact.normal), contact.pressure)
    put(contact.impulse, impulse)
    return impulse


@called_kernel
def assemble(world: World, system: System, penalty: Penalty) -> None:
    """The residual's generalised Jacobian, for the semismooth Newton method: its lower triangle."""
    hessian, skyline, progress = system.hessian, system.skyline, world.progress[0]
    beam = len(world.supports.deflection)
    for at in range(len(skyline)):
        skyline[at] = max(at - BAND + 1, 0) if at < beam else at - (at - beam) % 6
    for patch in world.patches[: progress.patches]:
        dof = world.bodies[patch.body].dof
        for at in range(dof, dof + 6 if patch.other_dof >= 0 else dof):
            skyline[at] = min(skyline[at], patch.other_dof)
    for at in range(len(skyline)):
        for column in range(skyline[at], at + 1):
            hessian[at, column] = system.mass[at, at - column] if at - column < BAND else 0.0
    for patch in world.patches[: progress.patches]:
        _patch_tangent(world, patch, penalty, progress.tangent)
        _add_tangent(hessian, world.bodies[patch.body].dof, patch, progress)


@kernel
def _patch_tangent(world: World, patch: Any, penalty: Penalty, out: Array) -> None:
    """A contact resists all ways alike, but for corrections along its normal and its slip."""
    for at in range(6):
        for column in range(6):
            out[at, column] = 0.0
    for contact in world.contacts[patch.first : patch.last]:
        arm, sideways = vec(contact.arm), penalty.tangential if contact.state == STUCK else 0.0
        if contact.state != STUCK and contact.limit > 0.0:
            tangential = trial_impulse(contact, vec(contact.speed), penalty)[1]
            squared = dot(tangential, tangential)
            sideways = penalty.tangential * min(contact.limit / math.sqrt(squared + 1e-300), 1.0)
            if sideways < penalty.tangential:
                _add_along(out, arm, tangential, -sideways / squared)
        if sideways:
            _add_all_ways(out, arm, sideways)
        pressing = 0.0 if contact.state == OPEN else penalty.normal
        if pressing != sideways:
            _add_along(out, arm, vec(contact.normal), pressing - sideways)
    for at in range(6):
        for column in range(at):
            out[column, at] = out[at, column]


@kernel
def _add_along(out: Array, arm: Vec, direction: Vec, weight: float) -> None:
    """Add weight × JᵀJ, with J = (d, r × d) the contact Jacobian along a direction."""
    (a, b, c), (d, e, f) = direction, cross(arm, direction)
    line = (a, b, c, d, e, f)
    for at in range(6):
        for column in range(at + 1):
            out[at, column] += weight * line[at] * line[column]


@kernel
def _add_all_ways(out: Array, arm: Vec, weight: float) -> None:
    """The same, summed over three directions: the inertia of a point mass at the arm."""
    (x, y, z), pulled = scale(arm, weight), weight * dot(arm, arm)
    for at in range(3):
        out[at, at] += weight
        out[3 + at, 3 + at] += pulled
        for column in range(at + 1):
            out[3 + at, 3 + column] -= weight * arm[at] * arm[column]
    for at, column, value in ((3, 1, -z), (3, 2, y), (4, 0, z), (4, 2, -x), (5, 0, -y), (5, 1, x)):
        out[at, column] += value


@kernel
def _add_tangent(hessian: Array, dof: int, patch: Any, progress: Any) -> None:
    """Assemble a patch's tangent K into the Hessian: K, −K·T and Tᵀ·K·T for its transfer T."""
    tangent = progress.tangent
    product = progress.product
    transfer = patch.transfer
    other = patch.other_dof
    for at in range(6):
        for column in range(at + 1):
            hessian[dof + at, dof + column] += tangent[at, column]
    if other < 0:
        return
    for at in range(6):
        for column in range(6):
            total = 0.0
            for inner in range(6):
                total += tangent[at, inner] * transfer[inner, column]
            product[at, column] = total
            hessian[dof + at, other + column] -= total
    for at in range(6):
        for column in range(at + 1):
            total = 0.0
            for inner in range(6):
                total += transfer[inner, at] * product[inner, column]
            hessian[other + at, other + column] += total
