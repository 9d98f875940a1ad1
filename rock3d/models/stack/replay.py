"""Dense output after the run: the series are expanded again from the row before each time."""

from impact.compiling import entry_point
from impact.vectors import AnyArray
from rock3d.ground.motion import GroundMotion, piece_at, segment_from
from rock3d.models.integrator.steps import clock_after
from rock3d.models.settings import Settings
from rock3d.models.stack.complementarity import factorize
from rock3d.models.stack.engine import LONGEST_STEP
from rock3d.models.stack.flow import expand, ground_work, move
from rock3d.models.stack.state import (
    STANDING,
    TIME,
    BlockStack,
    forward_kinematics,
    lowest,
    read_joints,
    write_joints,
)


@entry_point("the stack's sampler")
def replay(
    whole: BlockStack,
    motion: GroundMotion,
    settings: Settings,
    progress: AnyArray,
    rows: AnyArray,
    times: AnyArray,
    work: AnyArray,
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
            segment = segment_from(motion, piece_at(motion, time), time, times[index], ground)
            span = min(segment.span, LONGEST_STEP * settings.time_scale)
            order, span = expand(stack, opened, ground, segment.degree, settings, span)
            if not span > 0.0:
                break
            work[index] += ground_work(
                stack, progress[0], segment.degree, settings.gravity, order, span
            )
            move(stack, order, span)
            time = clock_after(time, span, segment.end)
        write_joints(rows[index], stack.blocks)
