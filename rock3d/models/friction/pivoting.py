"""One body that rocks on a stuck corner or edge: Euler's equations about it, and its reactions."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import (
    ZERO,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    inverse,
    norm,
    put,
    put_row,
    reject,
    row,
    scale,
    sub,
    vec,
)
from rock3d.models.friction.quaternions import Quaternion, frame_of
from rock3d.models.friction.state import System, World, apply_back, mat, three, to_body
from rock3d.models.friction.statics import GRIP

_ON_PIVOT = 1e-6  # of the radius
_LEAST_LOAD = 1e-3  # of the weight, on each end of a pivot
# Shares of one step's fall. A contact may be closing its gap, and the two ends not quite alike.
_CLOSING, _SKEW = 0.5, 0.02


class Swing(NamedTuple):
    """A state or its rate. `spin` is in body axes, and the ground's `work` is for a unit mass."""

    turn: Quaternion
    spin: Vec
    work: float


@called_kernel
def find_pivot(world: World, system: System, index: int, fall: float, creep: float) -> bool:
    """Fill `world.pivot`, if the body's contacts are one point or in one line, and are stuck."""
    pivot, body, patch = (
        world.pivot[0],
        world.bodies[index],
        world.patches[world.loads[index].patch],
    )
    contacts, slack = world.contacts[patch.first : patch.last], _ON_PIVOT * body.radius
    start = end = vec(contacts[0].arm)
    for _ in range(2):
        start = end
        for contact in contacts:
            if norm(sub(vec(contact.arm), start)) > norm(sub(end, start)):
                end = vec(contact.arm)
    length = norm(sub(end, start))
    along = scale(sub(end, start), 1.0 / length) if length > slack else ZERO
    pivot.length, pivot.gap = length if length > slack else 0.0, -math.inf
    for contact in contacts:
        speed, normal = vec(contact.speed), vec(contact.normal)
        is_stuck = (
            norm(reject(speed, normal)) <= creep and abs(dot(speed, normal)) <= _CLOSING * fall
        )
        if not is_stuck or norm(reject(sub(vec(contact.arm), start), along)) > slack:
            return False
        pivot.gap = max(pivot.gap, contact.gap)
    if norm(reject(three(system.velocity, body.dof + 3), along)) * pivot.length > _SKEW * fall:
        return False
    put(pivot.point, add(start, vec(world.bodies[patch.body].center)))
    arm, edge = scale(to_body(body, vec(pivot.point)), -1.0), apply_back(mat(body.frame), along)
    put(pivot.arm, arm)
    put(pivot.edge, edge)
    for at in range(3):  # the parallel-axis theorem
        own = scale(row(body.inertia, at), 1.0 / body.mass)
        put_row(pivot.inertia, at, add_scaled(own, arm, -arm[at]))
        pivot.inertia[at, at] += dot(arm, arm)
    mobility, about_edge = inverse(mat(pivot.inertia)), dot(edge, apply(mat(pivot.inertia), edge))
    for at in range(3):
        put_row(
            pivot.mobility, at, scale(edge, edge[at] / about_edge) if pivot.length else mobility[at]
        )
    return True


@kernel
def is_on_pivot(pivot: Any, point: Vec, radius: float) -> bool:
    """For a point in body axes."""
    offset = reject(add(point, vec(pivot.arm)), vec(pivot.edge))
    return dot(offset, offset) <= (_ON_PIVOT * radius) ** 2


@called_kernel
def swung(
    pivot: Any, start: Swing, pushes: tuple[Vec, Vec, Vec], gravity: float, span: float
) -> Swing:
    """A classical Runge-Kutta step. `pushes` are those at its start, middle and end."""
    stage = end = start
    for number in range(4):
        rate = _rate(pivot, stage, pushes[(number + 1) // 2], gravity)
        stage = _moved(start, rate, span if number == 2 else 0.5 * span)
        end = _moved(end, rate, span / (3.0 if 0 < number < 3 else 6.0))
    return end


@kernel
def _moved(state: Swing, rate: Swing, span: float) -> Swing:
    x, y, z = add_scaled(vec(state.turn), vec(rate.turn), span)
    turn = (x, y, z, state.turn[3] + span * rate.turn[3])
    return Swing(turn, add_scaled(state.spin, rate.spin, span), state.work + span * rate.work)


@kernel
def _rate(pivot: Any, state: Swing, push: Vec, gravity: float) -> Swing:
    """q′ = ½ q ω, Euler's equations, and the ground's power."""
    frame, spin, axis = frame_of(state.turn), state.spin, vec(state.turn)
    own = apply_back(frame, push)
    x, y, z = scale(add_scaled(cross(axis, spin), spin, state.turn[3]), 0.5)
    power = -dot(add_scaled(own, frame[2], -gravity), cross(spin, vec(pivot.arm)))
    gain = apply(mat(pivot.mobility), _torque(pivot, spin, own))
    return Swing((x, y, z, -0.5 * dot(axis, spin)), gain, power)


@kernel
def _torque(pivot: Any, spin: Vec, push: Vec) -> Vec:
    """Of the weight, the ground's acceleration and the gyroscopic term, in body axes."""
    return sub(cross(push, vec(pivot.arm)), cross(spin, apply(mat(pivot.inertia), spin)))


@called_kernel
def pivot_holds(world: World, index: int, state: Swing, push: Vec, gravity: float) -> bool:
    """Whether the pivot stays down and stuck. Its force is left in `world.loads`.

    Statics does not say how an edge's ends share the force along it, so any share will do.
    """
    pivot, load, frame = world.pivot[0], world.loads[index], frame_of(state.turn)
    own, arm, spin = apply_back(frame, push), vec(pivot.arm), state.spin
    torque = _torque(pivot, spin, own)
    gain = apply(mat(pivot.mobility), torque)
    force = apply(frame, add(own, add(cross(gain, arm), cross(spin, cross(spin, arm)))))
    moment = apply(frame, sub(apply(mat(pivot.inertia), gain), torque))
    mass, normal = world.bodies[index].mass, vec(load.normal)
    put(load.force, scale(force, mass))
    put(
        load.moment, scale(add(moment, cross(sub(vec(pivot.point), vec(load.middle)), force)), mass)
    )
    along, spare = apply(frame, vec(pivot.edge)), 0.0
    far = scale(cross(moment, along), 1.0 / pivot.length) if pivot.length else ZERO
    for end in range(2 if pivot.length else 1):
        across = far if end else sub(reject(force, along), far)
        pressure, shear = dot(across, normal), reject(across, normal)
        left = (GRIP * world.patches[load.patch].friction * pressure) ** 2 - dot(shear, shear)
        if pressure < _LEAST_LOAD * gravity or left < 0.0:
            return False
        spare += math.sqrt(left)
    return abs(dot(force, along)) <= spare
