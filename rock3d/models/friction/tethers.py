"""Tethers: springs with dashpots that only pull, and may break. Their force is explicit."""

from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import (
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    row,
    scale,
    sub,
    vec,
)
from rock3d.models.friction.state import System, World, three, to_ground


@called_kernel
def pull_tethers(world: World, system: System) -> None:
    """Add the step's impulse of each to the target."""
    progress = world.progress[0]
    for tether in world.tethers:
        stretch, rate, direction = _stretch(world, tether, system.previous)
        tether.force = 0.0
        if tether.break_time or stretch <= 0.0:
            continue
        elastic = tether.stiffness * stretch
        force, now = max(elastic + tether.damping * rate, 0.0), progress.time + 0.5 * world.step
        if min(force, tether.strength) > tether.peak_force:
            tether.peak_force, tether.peak_time = min(force, tether.strength), now
        if force > tether.strength:
            tether.break_time = now
            progress.dissipated += 0.5 * elastic * stretch
            continue
        tether.force = force
        progress.dissipated += (force - elastic) * rate * world.step
        for end in range(2):
            if tether.bodies[end] >= 0:
                _pull(world, system.target, tether, end, scale(direction, (1 - 2 * end) * force))


@kernel
def _pull(world: World, target: Array, tether: Any, end: int, force: Vec) -> None:
    body = world.bodies[tether.bodies[end]]
    arm, dof = sub(to_ground(body, row(tether.ends, end)), vec(body.center)), body.dof
    put(target[dof:], add_scaled(three(target, dof), force, world.step))
    put(target[dof + 3 :], add_scaled(three(target, dof + 3), cross(arm, force), world.step))
    body.hold_time = world.progress[0].time + world.step


@called_kernel
def strain_energy(world: World, velocity: Array, lag: float) -> float:
    """This long after the bodies' pose."""
    total = 0.0
    for tether in world.tethers:
        if not tether.break_time:
            stretch, rate, _ = _stretch(world, tether, velocity)
            total += 0.5 * tether.stiffness * max(stretch + lag * rate, 0.0) ** 2
    return total


@called_kernel
def _stretch(world: World, tether: Any, velocity: Array) -> tuple[float, float, Vec]:
    """Beyond its length; the rate of that; and the direction from its first end to its second."""
    span = speed = ZERO
    for end in range(2):
        point, sign = row(tether.ends, end), 2.0 * end - 1.0
        if tether.bodies[end] >= 0:
            body = world.bodies[tether.bodies[end]]
            point = to_ground(body, point)
            swing = cross(three(velocity, body.dof + 3), sub(point, vec(body.center)))
            speed = add_scaled(speed, add(three(velocity, body.dof), swing), sign)
        span = add_scaled(span, point, sign)
    direction = scale(span, 1.0 / max(norm(span), 1e-300))
    return norm(span) - tether.length, dot(speed, direction), direction
