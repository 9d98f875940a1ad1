"""A row of blocks between walls: the indices of Čeh (2018), section 9.6, and its pattern."""

import math

import numpy as np

from impact.vectors import Array
from rock3d.results.motion import Columns
from rock3d.scene.scene import Scene

_LONGEST_PERIOD = 8  # cycles
_POINTS = 32  # in a cycle
_ALIKE = 0.01  # of the amplitude


def indices(scene: Scene, masses: Array, xs: Array, kinetic: Array) -> Columns:
    """Her (9.1) to (9.3), and the energy over that of the whole row as a wall first throws it."""
    walls, centroid = scene.walls, xs @ masses / masses.sum()
    inertia = (xs - centroid[:, None]) ** 2 @ masses
    restitution = scene.contact.restitution if walls.restitution is None else walls.restitution
    thrown = (1 + (restitution or 0)) * walls.amplitude * math.tau * walls.frequency
    return {
        "centroid": centroid,
        "inertia_index": inertia / inertia[0] if len(masses) > 1 else np.ones(len(xs)),
        "kinetic_energy_index": kinetic / (masses.sum() * thrown**2 / 2 or math.nan),
    }


def pattern_period(scene: Scene, times: Array, xs: Array) -> int | None:
    """The fewest cycles after which every block repeats its path, over the last half of the run.

    It is 0 if none does, and None if that half is under three cycles long.
    """
    cycles = int(times[-1] * scene.walls.frequency / 2 + 1e-9)
    if cycles < 3:
        return None
    moments = times[-1] - np.arange(cycles * _POINTS) / (_POINTS * scene.walls.frequency)
    paths = np.column_stack([np.interp(moments, times, x) for x in xs.T])
    for period in range(1, min(cycles // 3, _LONGEST_PERIOD) + 1):
        # Against the last period, so that a slow creep is not taken for a pattern.
        last = np.resize(paths[: period * _POINTS], paths.shape)
        if np.abs(paths - last).max() <= _ALIKE * scene.walls.amplitude + 1e-9:
            return period
    return 0
