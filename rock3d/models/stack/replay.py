"""Dense output after the run: the series are expanded again from the row before each time."""

from typing import Any

from numpy.typing import NDArray

from impact.compiling import entry_point
from rock3d.ground.shaking import Shaking, piece_at
from rock3d.models.clock import Limits, stretch_from
from rock3d.models.integrator.steps import clock_after
from rock3d.models.stack.engine import LONGEST_STEP
from rock3d.models.stack.flow import expand, move
from rock3d.models.stack.joints import factorize
from rock3d.models.stack.state import STANDING, TIME, Pile, lowest, place, read_joints, write_joints
from rock3d.models.stack.work import ground_work


@entry_point("the stack's sampler")
def replay(
    whole: Pile,
    shaking: Shaking,
    limits: Limits,
    progress: NDArray[Any],
    rows: NDArray[Any],
    times: NDArray[Any],
    work: NDArray[Any],
) -> None:
    """Move each row on to its time, in place, and write the ground's work along the way."""
    ground = progress[0].ground
    for index in range(len(times)):
        time, pile = rows[index, TIME], lowest(whole, int(rows[index, STANDING]))
        read_joints(rows[index], pile.blocks)
        while len(pile.blocks) and time < times[index]:
            place(pile)
            opened = factorize(pile)
            if opened == 0:
                break
            ahead = stretch_from(shaking, piece_at(shaking, time), time, times[index], ground)
            span = min(ahead.span, LONGEST_STEP * limits.time_scale)
            order, span = expand(pile, opened, ground, ahead.degree, limits, span)
            if not span > 0.0:
                break
            work[index] += ground_work(pile, progress[0], ahead.degree, limits.gravity, order, span)
            move(pile, order, span)
            time = clock_after(time, span, ahead.end)
        write_joints(rows[index], pile.blocks)
