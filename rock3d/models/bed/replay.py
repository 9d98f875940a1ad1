"""Dense output after the run: the steps are taken again from the row before each time."""

from impact.compiling import entry_point
from impact.vectors import AnyArray, put
from rock3d.ground.motion import GroundMotion, piece_at, segment_from
from rock3d.models.bed.dynamics import SIZE, depth_fields, omega_of
from rock3d.models.bed.energy import strain_energy
from rock3d.models.bed.engine import HEAD, SPAN, TIME
from rock3d.models.bed.pressure import ONE, factors, integrate, peak_pressure
from rock3d.models.bed.stepping import Setup, accept, prime, try_step
from rock3d.models.integrator.steps import clock_after

# What is worked out for each time, after a row's own columns.
OMEGA, DEPTH, RATE = (slice(HEAD + SIZE + first, HEAD + SIZE + first + 3) for first in (0, 3, 6))
FORCE, PRESSURE, AREA, STRAIN, WIDTH = range(HEAD + SIZE + 9, HEAD + SIZE + 14)


@entry_point("the bed's sampler")
def replay(
    setup: Setup, motion: GroundMotion, scratch: AnyArray, rows: AnyArray, times: AnyArray
) -> None:
    """Move each row on to its time, in place."""
    progress, foundation = scratch[0], setup.foundation
    for index in range(len(times)):
        row = rows[index]
        progress.time, progress.span = row[TIME], row[SPAN]
        for column in range(SIZE):
            progress.state[column] = row[HEAD + column]
        while progress.time < times[index]:
            piece = piece_at(motion, progress.time)
            segment = segment_from(motion, piece, progress.time, times[index], progress.ground)
            prime(setup, progress)
            span = try_step(setup, segment, progress)
            if span == 0.0:
                break
            accept(progress)
            progress.time = clock_after(progress.time, span, segment.end)
        for column in range(SIZE):
            row[HEAD + column] = progress.state[column]
        depth, rate = depth_fields(progress.state)
        first, second = factors(foundation, depth, rate)
        put(row[HEAD + SIZE :], omega_of(progress.state))
        put(row[HEAD + SIZE + 3 :], depth)
        put(row[HEAD + SIZE + 6 :], rate)
        row[FORCE] = integrate(foundation, depth, first, second)[2]
        row[PRESSURE] = peak_pressure(foundation, depth, first, second)
        row[AREA] = integrate(foundation, depth, ONE, ONE)[2]
        row[STRAIN] = strain_energy(foundation, depth)
