"""The ground's work on the stack within a step."""

from typing import Any

from impact.compiling import called_kernel, kernel
from rock3d.models.stack.flow import push_term
from rock3d.models.stack.state import BlockStack, dot


@called_kernel
def ground_work(
    stack: BlockStack, progress: Any, degree: int, gravity: float, order: int, span: float
) -> float:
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
    work = 0.0
    for k in range(len(momenta) - 1, -1, -1):
        power = 0.0
        for j in range(min(k, degree) + 1):
            power += dot(push_term(ground, degree, 0.0, j), axis) * momenta[k - j]
        work = (work - power / (k + 1)) * span
    return work
