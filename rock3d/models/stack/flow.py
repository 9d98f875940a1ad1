"""The equations of motion, as Taylor terms.

About an open joint's pivot, the moments of gravity and inertia on all blocks above it sum to zero.
About a closed joint's right corner, the sum is the moment that its left corner supplies.
"""

from typing import Any

from impact.compiling import called_kernel, kernel
from rock3d.models.integrator.polynomials import value_and_rate_at
from rock3d.models.integrator.steps import MAX_ORDER, has_converged, inverse_tolerance, shortened
from rock3d.models.settings import Settings
from rock3d.models.stack.complementarity import solve
from rock3d.models.stack.state import BlockStack, dot, tip_velocity, torque


@kernel
def push_term(ground: Any, degree: int, gravity: float, k: int) -> complex:
    """Of the ground's acceleration, with g upward."""
    return complex(ground[k, 0], ground[k, 2] + gravity * (k == 0)) if k <= degree else 0j


@called_kernel
def load_free_fall(stack: BlockStack, push: complex) -> None:
    """The unconstrained motion of Gauss's principle: minus the forces if no joint accelerates."""
    blocks, carried = stack.blocks, push
    for block in blocks:
        centripetal = 0j if stack.is_linearised else -(block.spin**2) * block.turn
        block.pull = carried + block.arm * centripetal
        carried += block.link * centripetal
    force, moment = 0j, 0.0
    for index in range(len(blocks) - 1, -1, -1):
        block = blocks[index]
        force -= block.mass * block.pull
        moment -= block.mass * torque(block.center, block.pull)
        block.force, block.moment = force, moment


@called_kernel
def expand(
    stack: BlockStack, opened: int, ground: Any, degree: int, settings: Settings, span: float
) -> tuple[int, float]:
    """The order and the span of a step. `forces` and `moments` get one term fewer than `spins`."""
    blocks, speed = stack.blocks, 0.0
    for block in blocks:
        block.angles[0], block.angles[1], block.spins[0] = block.angle, block.rate, block.spin
        block.turns[0] = block.turn
        block.turns[1] = 0j if stack.is_linearised else tip_velocity(block.turn, block.spin)
        speed = max(speed, abs(block.spin))
    weight = settings.time_scale * inverse_tolerance(speed, settings)
    force_weight = 1.0 / (blocks[0].load * settings.gravity * settings.tolerance)
    previous, last, power = 0.0, 0.0, 1.0
    for k in range(MAX_ORDER):
        largest = _add_term(stack, opened, push_term(ground, degree, settings.gravity, k), k)
        force = abs(blocks[0].forces[k].real) + abs(blocks[0].forces[k].imag)
        size = max(largest * weight * span, force * force_weight * span / settings.time_scale)
        previous, last, power = last, size * power, power * span
        if has_converged(k + 1, previous, last, span / settings.time_scale):
            return k + 1, span
    return MAX_ORDER, min(shortened(span, previous, last), span)


@kernel
def _add_term(stack: BlockStack, opened: int, push: complex, k: int) -> float:
    """The kth term of the accelerations, in which the balance is linear. Return the largest."""
    blocks = stack.blocks
    for block in blocks:
        bend, past = 0j, 0.0
        for j in range(k + 1):
            bend += tip_velocity(block.turns[k + 1 - j], block.spins[j])
        for j in range(k):
            past += torque(block.turns[k - j], block.levers[j])
        block.bend, block.past, block.alpha = (k + 1) * bend, past, 0.0
    if opened:
        _newton_euler(blocks, push, k)
        for block in blocks:
            block.trial = -block.moments[k] if block.side else 0.0
        solve(stack, opened)
    alpha, largest, once, twice = 0.0, 0.0, 1.0 / (k + 1), 1.0 / ((k + 1) * (k + 2))
    for block in blocks:
        own = block.trial if block.side else 0.0
        alpha += own
        block.alpha, block.spins[k + 1], block.angles[k + 2] = alpha, alpha * once, own * twice
        whole = block.bend + tip_velocity(block.turn, alpha)
        block.turns[k + 2] = 0j if stack.is_linearised else whole * twice
        largest = max(largest, abs(alpha) * once)
    _newton_euler(blocks, push, k)
    return largest


@kernel
def _newton_euler(blocks: Any, push: complex, k: int) -> None:
    """The recursive Newton-Euler algorithm: accelerations upward, then forces downward."""
    carried = push
    for block in blocks:
        centripetal = block.bend + tip_velocity(block.turn, block.alpha)
        block.pull = block.mass * (carried + block.arm * centripetal)
        carried += block.link * centripetal
    force, moment = 0j, 0.0
    for index in range(len(blocks) - 1, -1, -1):
        block = blocks[index]
        lever = block.arm.conjugate() * block.pull + block.link.conjugate() * force
        moment += block.inertia * block.alpha + block.past + torque(block.turn, lever)
        force += block.pull
        block.levers[k], block.forces[k], block.moments[k] = lever, force, moment


@called_kernel
def move(stack: BlockStack, order: int, span: float) -> None:
    for block in stack.blocks:
        if block.side:
            block.angle, block.rate = value_and_rate_at(block.angles, order + 1, span)


@called_kernel
def ground_work(
    stack: BlockStack, progress: Any, degree: int, gravity: float, order: int, span: float
) -> float:
    """−∫ a·p dt over the step, for the ground's acceleration a and the relative momentum p."""
    ground, momenta, work = progress.ground, progress.guard, 0.0
    for axis in (1.0 + 0j, 1j):
        _write_momenta(stack, ground, degree, gravity, order, axis, momenta)
        work += _work(ground, degree, axis, momenta[: order + 1], span)
    return work


@kernel
def _write_momenta(
    stack: BlockStack, ground: Any, degree: int, gravity: float, order: int, axis: complex, out: Any
) -> None:
    """The terms of the whole momentum along an axis, from the force through the lowest joint."""
    base, out[0] = stack.blocks[0], 0.0
    for block in stack.blocks:
        out[0] += block.mass * dot(block.velocity, axis)
    for k in range(order):
        inertial = base.forces[k] - base.load * push_term(ground, degree, gravity, k)
        out[k + 1] = dot(inertial, axis) / (k + 1)


@kernel
def _work(ground: Any, degree: int, axis: complex, momenta: Any, span: float) -> float:
    """The integral of the power: the Cauchy product of acceleration and momentum, term by term."""
    work = 0.0
    for k in range(len(momenta) - 1, -1, -1):
        power = 0.0
        for j in range(min(k, degree) + 1):
            power += dot(push_term(ground, degree, 0.0, j), axis) * momenta[k - j]
        work = (work - power / (k + 1)) * span
    return work
