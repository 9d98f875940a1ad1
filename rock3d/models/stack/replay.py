"""Dense output after the run: the series are expanded again from the row before each time."""

from typing import Any

from numpy.typing import NDArray

from impact.compiling import entry_point
from rock3d.ground.motion import GroundMotion, piece_at
from rock3d.models.integrator.steps import clock_after
from rock3d.models.settings import Limits, segment_from
from rock3d.models.stack.complementarity import factorize
from rock3d.models.stack.engine import LONGEST_STEP
from rock3d.models.stack.flow import expand, move
from rock3d.models.stack.state import (
    STANDING,
    TIME,
    BlockStack,
    forward_kinematics,
    lowest,
    read_joints,
    write_joints,
)
from rock3d.models.stack.work import ground_work


@entry_point("the stack's sampler")
def replay(
    whole: BlockStack,
    ground_motion: GroundMotion,
    limits: Limits,
    progress: NDArray[Any],
    rows: NDArray[Any],
    times: NDArray[Any],
    work: NDArray[Any],
) -> None:
    """Move each row on to its time, in place, and write the ground's work along the way."""
    ground = progress[0].ground
    for index in range(len(times)):
        time, stack = rows[index, TIME], lowest(whole, int(rows[index, STANDING]))
        read_joints(rows[index], stack.blocks)
        while len(stack.blocks) and time < times[index]:
            forward_kinematics(stack)
            opened = factorize(stack)
            if opened == 0:
                break
            segment = segment_from(
                ground_motion, piece_at(ground_motion, time), time, times[index], ground
            )
            span = min(segment.span, LONGEST_STEP * limits.time_scale)
            order, span = expand(stack, opened, ground, segment.degree, limits, span)
            if not span > 0.0:
                break
            work[index] += ground_work(
                stack, progress[0], segment.degree, limits.gravity, order, span
            )
            move(stack, order, span)
            time = clock_after(time, span, segment.end)
        write_joints(rows[index], stack.blocks)
