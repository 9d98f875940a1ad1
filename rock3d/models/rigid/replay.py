"""Dense output after the run: the series are expanded again from the knot before each time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from impact.compiling import entry_point
from impact.vectors import Array
from rock3d.ground.motion import GroundMotion, expand_ground, piece_at
from rock3d.models.integrator.steps import clock_after
from rock3d.models.rigid.engine import LONGEST_STEP
from rock3d.models.rigid.flow import expand, moved
from rock3d.models.rigid.peaks import ground_work
from rock3d.models.rigid.state import REST, Settings, Shape, read_checkpoint, write_checkpoint


@entry_point("the trajectory sampler")
def replay(
    shape: Shape,
    ground_motion: GroundMotion,
    settings: Settings,
    checkpoints: NDArray[Any],
    times: Array,
    workspace: NDArray[Any],
    work: Array,
) -> None:
    """Move each knot on to its time, in place, and write the ground's work along the way."""
    series = workspace[0]
    for index in range(len(times)):
        state, target = read_checkpoint(checkpoints[index]), times[index]
        work[index] = 0.0
        while state.mode != REST and state.time < target:
            piece = piece_at(ground_motion, state.time)
            end = min(ground_motion.pieces[piece + 1].start, target)
            degree, longest = expand_ground(ground_motion, piece, state.time, series.ground)
            series.ground[0, 2] += settings.gravity
            span = min(longest, end - state.time, LONGEST_STEP * settings.time_scale)
            step = expand(series, state, shape, settings, degree, span)
            work[index] += ground_work(series, state, shape, settings, step)
            time = clock_after(state.time, step.span, end) if step.span > 0.0 else np.nan
            state = moved(series, state, shape, step, time)
        write_checkpoint(checkpoints[index], state)
