"""An impact at a joint: Housner's rule over all joints that touch."""

from typing import Any

from impact.compiling import called_kernel, kernel
from rock3d.models.integrator.steps import zeno_remainder
from rock3d.models.settings import Settings
from rock3d.models.stack import state as codes
from rock3d.models.stack.complementarity import BOTH, solve_with_both_corners
from rock3d.models.stack.state import BlockStack, forward_kinematics, pivot_of, tip_velocity, torque

_MARGIN = 1e-6  # of the Zeno tolerance: a smaller impulse opens no joint


@called_kernel
def resolve_impact(stack: BlockStack, struck: int, settings: Settings, progress: Any) -> None:
    """A perfectly inelastic impact with no slip, at a joint. It writes `progress.event`."""
    blocks, hit = stack.blocks, stack.blocks[struck]
    landing_side, incoming = -hit.side, abs(hit.rate)
    hit.angle = 0.0
    forward_kinematics(stack)
    for block in blocks:
        block.is_free, block.banned = block.side * block.angle > 0.0, 0
    _load_momentum(stack, struck, 0.0)
    before, corner = hit.force, pivot_of(hit, landing_side)
    margin = _MARGIN * settings.zeno_speed * settings.radius
    solve_with_both_corners(stack, margin)
    side, rate = hit.side, hit.factor * hit.opening
    is_captured = side != 0 and abs(rate) < settings.zeno_speed
    remainder = zeno_remainder(progress.time - hit.hit_time, hit.hit_rate, abs(rate))
    hit.hit_time, hit.hit_rate = progress.time, abs(rate)
    if is_captured:
        side, rate = 0, 0.0
    _respond(stack, struck, side, rate, settings.zeno_speed, margin)
    is_moving = False
    for block in blocks:
        block.rate, block.angle = block.opening, block.angle * block.is_free
        is_moving |= block.side != 0
    forward_kinematics(stack)
    _load_momentum(stack, struck, 0.0)
    event = progress.event
    event[codes.IMPULSE], event[codes.IMPULSE_X] = max((hit.force - before).imag, 0.0), corner.real
    event[codes.IMPULSE_Z], event[codes.KIND] = corner.imag, codes.IMPACT
    if is_captured or (side == 0 and incoming < settings.zeno_speed):
        event[codes.KIND] = codes.ZENO_JOINT if is_moving else codes.ZENO_REST
    progress.rest_time = progress.time + (remainder if is_captured else 0.0)


@kernel
def _respond(
    stack: BlockStack, struck: int, side: int, rate: float, least: float, margin: float
) -> None:
    """With the struck joint's rebound given, the others' motion. Those that barely open stay shut.

    The material factor so takes energy from one joint, and the others still cannot pull.
    """
    hit = stack.blocks[struck]
    is_stale = rate != hit.opening
    while True:
        for block in stack.blocks:
            if not block.is_free and block.side != 0 and abs(block.opening) < least:
                block.banned, is_stale = BOTH, True
        if not is_stale:
            break
        hit.side, hit.banned, is_stale = side, BOTH, False
        _load_momentum(stack, struck, rate)
        solve_with_both_corners(stack, margin)
    hit.side, hit.opening = side, rate


@called_kernel
def _load_momentum(stack: BlockStack, struck: int, rate: float) -> None:
    """The blocks' momentum, less that of the struck joint turning at this rate."""
    pivot, force, moment = pivot_of(stack.blocks[struck], stack.blocks[struck].side), 0j, 0.0
    for index in range(len(stack.blocks) - 1, -1, -1):
        block, given = stack.blocks[index], rate if index >= struck else 0.0
        momentum = block.mass * (block.velocity - tip_velocity(block.center - pivot, given))
        force += momentum
        moment += block.inertia * (block.spin - given) + torque(block.center, momentum)
        block.force, block.moment = force, moment
