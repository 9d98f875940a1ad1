"""Steps for a force with kinks, which has no Taylor series: Dormand and Prince's pair, 5(4).

A model fills `slopes[stage]` with the rates at `stage_state`. The last stage is the step's end,
and the next step's first. Within a step, positions are again polynomials in time.
"""

import numpy as np

from impact.compiling import kernel
from impact.vectors import Array

STAGES = 7
_WEIGHTS = np.array(
    [
        (0, 0, 0, 0, 0, 0),
        (1 / 5, 0, 0, 0, 0, 0),
        (3 / 40, 9 / 40, 0, 0, 0, 0),
        (44 / 45, -56 / 15, 32 / 9, 0, 0, 0),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ]
)
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


@kernel
def stage_state(state: Array, slopes: Array, stage: int, span: float, out: Array) -> float:
    """Return the stage's time since the start of the step."""
    for index in range(len(state)):
        total = 0.0
        for earlier in range(stage):
            total += _WEIGHTS[stage, earlier] * slopes[earlier, index]
        out[index] = state[index] + span * total
    return float(_NODES[stage] * span)


@kernel
def error_of(slopes: Array, index: int, span: float) -> float:
    """The local error estimate: the fifth-order solution less the embedded fourth-order one."""
    total = 0.0
    for stage in range(STAGES):
        total += _ERRORS[stage] * slopes[stage, index]
    return abs(total * span)


@kernel
def next_span(span: float, error: float) -> float:
    """The step-size controller, h·error^(−1/5). `error` is over the tolerance; NaN shrinks h."""
    return span * (min(max(0.85 * error**-0.2, 0.2), 4.0) if error >= 0.0 else 0.2)


@kernel
def write_quintic(
    start: tuple[float, float, float], end: tuple[float, float, float], span: float, terms: Array
) -> None:
    """Quintic Hermite interpolation, from the value, rate and acceleration at each end."""
    gap = (end[0] - start[0] - span * (start[1] + 0.5 * span * start[2])) / span**3
    rate, bend = (end[1] - start[1] - span * start[2]) / span**2, (end[2] - start[2]) / span
    terms[0], terms[1], terms[2] = start[0], start[1], 0.5 * start[2]
    terms[3] = 10.0 * gap - 4.0 * rate + 0.5 * bend
    terms[4] = (7.0 * rate - 15.0 * gap - bend) / span
    terms[5] = (6.0 * gap - 3.0 * rate + 0.5 * bend) / span**2
