"""Dense output after the run: the series are expanded again from the knot before each time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from impact.compiling import entry_point
from impact.vectors import Array
from rock3d.ground.shaking import Shaking, expand_ground, piece_at
from rock3d.models.integrator.steps import clock_after
from rock3d.models.rigid.engine import LONGEST_STEP
from rock3d.models.rigid.flow import expand, moved
from rock3d.models.rigid.state import REST, Settings, Shape, read_knot, write_knot
from rock3d.models.rigid.watching import ground_work


@entry_point("the trajectory sampler")
def replay(
    shape: Shape,
    shaking: Shaking,
    settings: Settings,
    knots: NDArray[Any],
    times: Array,
    workspace: NDArray[Any],
    work: Array,
) -> None:
    """Move each knot on to its time, in place, and write the ground's work along the way."""
    series = workspace[0]
    for index in range(len(times)):
        state, target = read_knot(knots[index]), times[index]
        work[index] = 0.0
        while state.mode != REST and state.time < target:
            piece = piece_at(shaking, state.time)
            end = min(shaking.pieces[piece + 1].start, target)
            degree, longest = expand_ground(shaking, piece, state.time, series.ground)
            series.ground[0, 2] += settings.gravity
            span = min(longest, end - state.time, LONGEST_STEP * settings.time_scale)
            step = expand(series, state, shape, settings, degree, span)
            work[index] += ground_work(series, state, shape, settings, step)
            time = clock_after(state.time, step.span, end) if step.span > 0.0 else np.nan
            state = moved(series, state, shape, step, time)
        write_knot(knots[index], state)
