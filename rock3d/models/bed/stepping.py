"""One step with error control, which the run and its sampler share."""

from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Vec, put
from rock3d.ground.motion import Segment
from rock3d.models.bed.dynamics import SIZE, Solid, rates
from rock3d.models.bed.pressure import Foundation
from rock3d.models.integrator.polynomials import vector_at
from rock3d.models.integrator.runge_kutta import STAGES, error_of, next_span, stage_state
from rock3d.models.integrator.steps import TERMS
from rock3d.models.settings import Settings
from rock3d.structs import struct

# The error estimate is of the lower order, and so far above the true error.
_SLACK = 30.0

PROGRESS = struct(
    ("time span event_time rest_time still_time peak_settlement peak_pressure", "f8"),
    # Per unit mass. No fall is possible with less energy than `barrier`, from within the tilt
    # whose cosine is `barrier_cosine`.
    ("barrier barrier_cosine first_energy", "f8"),
    ("ends_trapped piece mode steps swings impacts rows unlogged", "i8"),
    ("state next", "f8", SIZE),
    ("slopes", "f8", (STAGES, SIZE)),
    ("force", "f8", 3),
    ("ground", "f8", (TERMS, 3)),
    ("path", "f8", (3, 6)),  # a, b and z within the step
    ("guard", "f8", 6),
)


class Setup(NamedTuple):
    solid: Solid
    foundation: Foundation
    settings: Settings
    standing: Vec  # a, b and z at rest


@kernel
def prime(setup: Setup, progress: Any) -> None:
    """The first slope, at the start or after a jump of the ground."""
    ground = vector_at(progress.ground, 0, 0.0)
    put(
        progress.force,
        rates(setup.solid, setup.foundation, progress.state, ground, progress.slopes[0]),
    )


@called_kernel
def try_step(setup: Setup, segment: Segment, progress: Any) -> float:
    """From `state` to `next`. Return the span taken, or 0 if none keeps within the tolerance."""
    settings, slopes = setup.settings, progress.slopes
    while progress.span > 1e-15 * (settings.time_scale + progress.time):
        span, force = min(progress.span, segment.span), ZERO
        for stage in range(1, STAGES):
            time = stage_state(progress.state, slopes, stage, span, progress.next)
            ground = vector_at(progress.ground, segment.degree, time)
            force = rates(setup.solid, setup.foundation, progress.next, ground, slopes[stage])
        error = 0.0
        for index in range(6):
            unit = (settings.radius if index % 3 == 2 else 0.5) / (
                settings.time_scale if index > 2 else 1.0
            )
            error += error_of(slopes, index, span) / unit
        error /= _SLACK * settings.tolerance
        proposed = min(next_span(span, error), 0.25 * settings.time_scale)
        if error <= 1.0:
            progress.span = max(proposed, progress.span) if span < progress.span else proposed
            put(progress.force, force)
            return float(span)
        progress.span = proposed
    return 0.0


@kernel
def accept(progress: Any) -> None:
    for index in range(SIZE):
        progress.state[index] = progress.next[index]
        progress.slopes[0, index] = progress.slopes[STAGES - 1, index]
