"""Dense output: the series are expanded again from the checkpoint before each time."""

import numpy as np

from impact.compiling import entry_point
from impact.vectors import AnyArray, Array, Vec
from rock3d.ground.motion import GroundMotion, piece_at, segment_from
from rock3d.models.integrator.steps import clock_after
from rock3d.models.rigid.flow import expand, moved
from rock3d.models.rigid.peaks import ground_work
from rock3d.models.rigid.slope import add_gravity, load_degree
from rock3d.models.rigid.state import REST, Shape, read_checkpoint, write_checkpoint
from rock3d.models.rigid.stepping import LONGEST_STEP
from rock3d.models.settings import Settings


@entry_point("the trajectory sampler")
def replay(
    shape: Shape,
    ground_motion: GroundMotion,
    settings: Settings,
    vertical: Vec,
    checkpoints: AnyArray,
    times: Array,
    workspace: AnyArray,
    work: Array,
) -> None:
    """Move each checkpoint on to its time, in place, and write the ground's work along the way."""
    series = workspace[0]
    for index in range(len(times)):
        state, target = read_checkpoint(checkpoints[index]), times[index]
        work[index] = 0.0
        while state.mode != REST and state.time < target:
            piece = piece_at(ground_motion, state.time)
            segment = segment_from(ground_motion, piece, state.time, target, series.ground)
            add_gravity(series, vertical, settings.gravity)
            span = min(segment.span, LONGEST_STEP * settings.time_scale)
            step = expand(
                series, state, shape, settings, load_degree(segment.degree, vertical), span
            )
            work[index] += ground_work(series, state, shape, settings, vertical, step)
            time = clock_after(state.time, step.span, segment.end) if step.span > 0.0 else np.nan
            state = moved(series, state, shape, step, time)
        write_checkpoint(checkpoints[index], state)
