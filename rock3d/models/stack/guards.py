"""The first event within a step, and the extremes up to it."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from rock3d.models.integrator.polynomials import (
    NEVER,
    divide_out_zero,
    first_negative,
    next_sign_change,
    value_and_rate_at,
)
from rock3d.models.peaks import excess_force, note_force, note_lean, note_slip
from rock3d.models.settings import Settings
from rock3d.models.stack.state import BlockStack, is_past_return, torque

NOTHING, LANDS, FALLS = range(3)

# A joint opens once a corner pulls with this share of the weight above it. A step ends at twice
# that, so that the next one is sure to open it.
RELEASE = 1e-10

_FORCE_SAMPLES = 6  # in a time scale


class Trigger(NamedTuple):
    what: int
    span: float
    joint: int


@called_kernel
def first_trigger(
    stack: BlockStack, order: int, span: float, settings: Settings, guard: Any
) -> Trigger:
    first, blocks = Trigger(NOTHING, span, 0), stack.blocks
    for joint in range(len(blocks)):
        block = blocks[joint]
        if block.side:
            for k in range(order + 2):
                guard[k] = block.side * block.angles[k]
            landing = first_negative(guard, divide_out_zero(guard, order + 1), 0.0, first.span)
            if landing != NEVER:
                first = Trigger(LANDS, landing, joint)
        elif not block.banned:
            release = _release(block, order, first.span, settings.gravity, guard)
            if release < first.span:
                first = Trigger(NOTHING, release, joint)
    for joint in range(len(blocks)):
        if blocks[joint].side:
            fall = _fall(blocks[joint], order, first.span, settings.overturn_tilt, guard)
            if fall != NEVER:
                first = Trigger(FALLS, fall, joint)
    return first


@kernel
def _release(block: Any, order: int, span: float, gravity: float, guard: Any) -> float:
    """When either corner of a closed joint starts to pull."""
    margin, first = 2.0 * RELEASE * gravity * block.load * block.width, NEVER
    for side in (1, -1):
        for k in range(order):
            guard[k] = side * block.moments[k]
            for j in range(k + 1 if side < 0 else 0):
                guard[k] -= block.width * torque(block.turns[j], block.forces[k - j])
        guard[0] += margin
        if guard[0] > 0.0:
            first = min(first, first_negative(guard, order - 1, 0.0, span))
    return first


@kernel
def _fall(block: Any, order: int, span: float, limit: float, guard: Any) -> float:
    """When the block leans by the limit, from the vertical or from the block below."""
    for k in range(order + 2):
        guard[k] = -block.side * block.angles[k]
    guard[0] += limit
    first = first_negative(guard, order + 1, 0.0, span)
    for way in (1.0, -1.0):
        guard[0] = limit - way * block.lean
        for k in range(order + 1):
            guard[k + 1] = -way * block.spins[k] / (k + 1)
        first = min(first, first_negative(guard, order + 1, 0.0, span))
    return first


@called_kernel
def note_leans(peaks: Any, stack: BlockStack, order: int, span: float, guard: Any) -> None:
    """Every block's peak, and the top block's swings."""
    top = len(stack.blocks) - 1
    for index in range(top + 1):
        block = stack.blocks[index]
        if not (block.side or index == top):
            continue
        for k in range(order + 1):
            guard[k] = block.spins[k]
        time = 0.0
        while time < span:
            time = min(next_sign_change(guard, order, time, span), span)
            lean = 0.0
            for k in range(order, -1, -1):
                lean = (lean + block.spins[k] / (k + 1)) * time
            lean += block.lean
            peaks.peak_versine = max(peaks.peak_versine, 2.0 * math.sin(0.5 * lean) ** 2)
            if index == top:
                note_lean(peaks, (-math.sin(lean), 0.0, math.cos(lean)), 0.0)


@called_kernel
def note_clearances(stack: BlockStack, order: int, span: float, guard: Any) -> None:
    for block in stack.blocks:
        if block.side and block.clearance[int(block.side > 0)] < NEVER:
            for k in range(order + 2):
                guard[k] = -block.side * block.angles[k]
            guard[0] += block.clearance[int(block.side > 0)]
            block.has_grounded |= first_negative(guard, order + 1, 0.0, span) != NEVER


@called_kernel
def note_forces(
    peaks: Any, stack: BlockStack, order: int, progress: Any, span: float, settings: Settings
) -> None:
    """The force through each joint, in the axes of the block below and per unit of mass above."""
    is_falling = is_past_return(stack)
    intervals = max(int(_FORCE_SAMPLES * span / settings.time_scale), order - 8, 1)
    for sample in range(
        intervals + 1 if order > 5 or span > settings.time_scale / _FORCE_SAMPLES else 1
    ):
        time, below = span * sample / intervals, 1.0 + 0j
        degree, excess = order - 1 if sample else 0, -math.inf
        for block in stack.blocks:
            force = value_and_rate_at(block.forces, degree, time)[0] * below.conjugate()
            normal, level_squared = force.imag / block.load, (force.real / block.load) ** 2
            note_force(peaks, normal, level_squared, is_falling)
            excess = max(excess, excess_force(peaks, normal, level_squared))
            below = value_and_rate_at(block.turns, degree, time)[0]
        note_slip(peaks, progress.time + time, excess, is_falling or progress.has_fallen != 0)
