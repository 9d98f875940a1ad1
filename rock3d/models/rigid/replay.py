"""Dense output: each step's series is expanded again once, and read at every time within it.

The steps run from one checkpoint to the next, so a state does not depend on what else is asked for.
"""

import math
from typing import Any, NamedTuple

from impact.compiling import entry_point, kernel
from impact.vectors import AnyArray, Array, Indices, Mat, Vec, add, apply, cross, row, sub
from rock3d.ground.motion import Segment, piece_at, segment_from
from rock3d.models.integrator.steps import clock_after
from rock3d.models.rigid.flow import expand, moved
from rock3d.models.rigid.peaks import ground_work
from rock3d.models.rigid.slope import add_gravity, load_degree
from rock3d.models.rigid.state import REST, Shape, State, Step, read_checkpoint, write_checkpoint
from rock3d.models.rigid.stepping import LONGEST_STEP
from rock3d.models.settings import Settings

POSE_COLUMNS = ("x", "y", "z", "qx", "qy", "qz", "qw", "wx", "wy", "wz", "tilt")


class Placing(NamedTuple):
    """From the engine's axes to the scene's."""

    body_axes: Mat  # the block's given ones, as the engine has them
    slope: Mat
    shift: Vec


@entry_point("the trajectory sampler")
def replay(
    packed: Any,
    log: AnyArray,
    rows: Indices,
    times: Array,
    workspace: AnyArray,
    outputs: tuple[AnyArray, Array, Array],
) -> None:
    """Move on from each row of the log to its time.

    The outputs are the states and the ground's work since the row, or if those two are empty, the
    POSE_COLUMNS.
    """
    shape, settings, placing = Shape(*packed[0]), Settings(*packed[1]), Placing(*packed[2])
    ground_motion, vertical, series = packed[3], packed[4], workspace[0]
    states, works, poses = outputs
    start, step, end, work = read_checkpoint(log[0]), Step(0, 0.0), 0.0, 0.0
    piece = 0
    for index in range(len(times)):
        at, time = rows[index], min(times[index], log[-1].time)
        is_same_row = index > 0 and at == rows[index - 1]
        if not (is_same_row and (time > start.time or step.order == 0)):
            start, step, work = read_checkpoint(log[at]), Step(0, 0.0), 0.0
            piece = piece_at(ground_motion, start.time)
        state, last_work = start, 0.0
        while start.mode != REST and start.time < time:
            if step.order == 0:
                until = log[at + 1].time
                segment = segment_from(ground_motion, piece, start.time, until, series.ground)
                step, end = _expand_step(series, start, shape, segment, settings, vertical)
                piece = segment.piece
            is_last = not end < time
            part = Step(step.order, time - start.time) if is_last else step
            if len(works):
                last_work = ground_work(series, start, shape, settings, vertical, part)
            state = moved(series, start, shape, part, time if is_last else end)
            if is_last:
                break
            start, step, work, last_work = state, Step(0, 0.0), work + last_work, 0.0
        if len(works):
            write_checkpoint(states[index], state)
            works[index] = work + last_work
        elif is_same_row and state.mode == REST:
            for column in range(len(POSE_COLUMNS)):
                poses[column, index] = poses[column, index - 1]
        else:
            _write_pose(poses, index, state, shape, placing)


@kernel
def _expand_step(
    series: Any, state: State, shape: Shape, segment: Segment, settings: Settings, vertical: Vec
) -> tuple[Step, float]:
    """The next step, and when it ends."""
    add_gravity(series, vertical, settings.gravity)
    span = min(segment.span, LONGEST_STEP * settings.time_scale)
    step = expand(series, state, shape, settings, load_degree(segment.degree, vertical), span)
    return step, clock_after(state.time, step.span, segment.end) if step.span > 0.0 else math.nan


@kernel
def _write_pose(poses: Array, index: int, state: State, shape: Shape, placing: Placing) -> None:
    frame, up = (state.east, cross(state.up, state.east), state.up), state.up
    center = sub((state.x, state.y, 0.0), apply(frame, row(shape.points, state.edge)))
    x, y, z = apply(placing.slope, add(center, placing.shift))
    wx, wy, wz = apply(placing.slope, apply(frame, state.omega))
    qx, qy, qz, qw = _quaternion(
        apply(placing.slope, apply(frame, placing.body_axes[0])),
        apply(placing.slope, apply(frame, placing.body_axes[1])),
        apply(placing.slope, apply(frame, placing.body_axes[2])),
    )
    tilt = math.atan2(math.sqrt(up[0] * up[0] + up[1] * up[1]), up[2])
    values = (x, y, z, qx, qy, qz, qw, wx, wy, wz, tilt)
    for column in range(len(POSE_COLUMNS)):
        poses[column, index] = values[column] + 0.0


@kernel
def _quaternion(a: Vec, b: Vec, c: Vec) -> tuple[float, float, float, float]:
    """Of the rotation with these columns, by Shepperd's method, with w ≥ 0."""
    trace = a[0] + b[1] + c[2]
    if trace >= max(a[0], b[1], c[2]):
        x, y, z, w = b[2] - c[1], c[0] - a[2], a[1] - b[0], 1.0 + trace
    elif a[0] >= max(b[1], c[2]):
        x, y, z, w = 1.0 - trace + 2.0 * a[0], a[1] + b[0], c[0] + a[2], b[2] - c[1]
    elif b[1] >= c[2]:
        x, y, z, w = a[1] + b[0], 1.0 - trace + 2.0 * b[1], b[2] + c[1], c[0] - a[2]
    else:
        x, y, z, w = c[0] + a[2], b[2] + c[1], 1.0 - trace + 2.0 * c[2], a[1] - b[0]
    factor = (-1.0 if w < 0.0 else 1.0) / math.sqrt(x * x + y * y + z * z + w * w)
    return x * factor, y * factor, z * factor, w * factor
