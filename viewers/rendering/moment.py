"""The moment that a still shows, unless it is told."""

import numpy as np

from rock3d import Run
from rock3d.scene.scene import free_blocks
from viewers.assembly import is_assembly
from viewers.footprint import shows_footprint
from viewers.history import held_rows, held_states


def telling_time(runs: list[Run], start: float, end: float) -> float:
    """The end of a fall that has a footprint; else the peak of a tether's force, or of the motion.

    Outside an assembly, the motion is the tilt of the top block.
    """
    if ends := [run.duration for run in runs if shows_footprint(run)]:
        return float(np.clip(max(ends), start, end))
    if not any(is_assembly(run.scene) for run in runs):
        times = np.linspace(start, end, 20_001)
        return float(times[np.max([held_states(run, times).tilt for run in runs], axis=0).argmax()])
    tethers = [tether for run in runs for tether in run.details.get("tethers", ())]
    peaks = [(it["peak_force"], it["peak_time"]) for it in tethers if it["peak_time"]]
    peaks = [(force, time) for force, time in peaks if start <= time <= end]
    if peaks and not any(tether["break_time"] for tether in tethers):
        return float(max(peaks)[1])
    times, motions = np.linspace(start, end, 4001), []
    for run in runs:
        rows = held_rows(run, np.r_[0, times])
        for number in free_blocks(run.scene):
            centers = rows[number][["x", "y", "z"]].to_numpy()
            turned = run.bodies[number].radius * rows[number].tilt.to_numpy()[1:]
            motions.append(np.linalg.norm(centers[1:] - centers[0], axis=1) + turned)
    return float(times[np.max(motions, axis=0).argmax()])
