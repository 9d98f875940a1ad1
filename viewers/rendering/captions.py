"""What a frame says of an assembly, beside the state of the block that it follows."""

import numpy as np

from impact.vectors import Array
from rock3d import Run
from rock3d.scene.scene import free_blocks
from viewers.assembly import fall_times, slope_in_words, tether_name
from viewers.history import held_states
from viewers.plots.blocks import force_in_words

_MOST_TETHERS = 4


def notes_of(run: Run, times: Array) -> list[list[str]]:
    """Lines of text for each time."""
    slope, count = slope_in_words(run.scene), len(free_blocks(run.scene))
    notes = [[slope] * bool(slope) for _ in times]
    fallen = np.searchsorted(sorted(fall_times(run).values()), times, side="right")
    for lines, number in zip(notes, fallen, strict=True):
        lines += [f"{number} of {count} blocks fell"] * bool(number and count > 1)
    tethers = sorted(run.details.get("tethers", ()), key=lambda tether: -tether["peak_force"])
    for tether in tethers[:_MOST_TETHERS]:
        name, peak = tether_name(run.scene, tether["tether"]), force_in_words(tether["peak_force"])
        forces = held_states(run, times)[f"tether_force_{tether['tether']}"]
        for lines, time, force in zip(notes, times, forces, strict=True):
            if tether["break_time"] and time >= tether["break_time"]:
                lines.append(f"{name}: broke at {peak}")
            elif time == tether["peak_time"]:
                lines.append(f"{name}: at its peak of {peak}")
            else:
                lines.append(f"{name}: {force_in_words(force) if force > 0 else 'slack'}")
    return notes
