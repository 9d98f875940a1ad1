"""A run as plain arrays for the 3D stage, in a unit of length that makes the body about 1."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rock3d import Run
from viewers._history import Array, events_between, held_states, plane_angles, rotations

_WIDEST_ROLL = np.radians(30)


class Actor(NamedTuple):
    """What does not change. Points are measured from the centre of mass."""

    vertices: Array
    faces: NDArray[np.int64]
    hull: Array
    top: Array
    impacts: Array  # rows of time, x, y and strength from 0 to 1


class Track(NamedTuple):
    """`turns` and `centers` are as shown; the rest is never exaggerated."""

    times: Array
    turns: Array
    centers: Array
    ups: Array  # the vertical, in body axes
    path: Array  # the centre of mass from above, in metres
    modes: NDArray[Any]


def actor_of(run: Run, unit: float, start: float, end: float) -> Actor:
    body = run.bodies[0]
    hull = body.hull_vertices - body.center_of_mass
    top = hull[hull[:, 2] > hull[:, 2].max() - 1e-9 * unit].mean(axis=0)
    events = events_between(run, start, end)
    impacts = np.zeros((0, 4))
    if events is not None and (events.impulse > 0).any():
        impacts = events[events.impulse > 0][
            ["time", "impulse_x", "impulse_y", "impulse"]
        ].to_numpy()
        impacts = impacts / (1, unit, unit, impacts[:, 3].max())
    return Actor(
        (body.vertices - body.center_of_mass) / unit, body.faces, hull / unit, top / unit, impacts
    )


def track_of(run: Run, times: Array, unit: float, forward: Array, exaggerate: float) -> Track:
    states = held_states(run, times)
    turns, centers = rotations(states), states[["x", "y", "z"]].to_numpy(copy=True)
    ups, path = turns[:, 2].copy(), centers[:, :2].copy()
    if exaggerate != 1:
        _exaggerate(run, turns, centers, forward, exaggerate)
    return Track(times, turns, centers / unit, ups, path, states["mode"].to_numpy(str))


def _exaggerate(run: Run, turns: Array, centers: Array, forward: Array, factor: float) -> None:
    """Multiply the out-of-plane angle in place, and stand the block on its contact again."""
    from scipy.spatial.transform import Rotation

    body = run.bodies[0]
    hull = body.hull_vertices - body.center_of_mass
    roll = plane_angles(turns[:, 2], forward)[1]
    limit = np.maximum(np.abs(roll), _WIDEST_ROLL)
    level = np.cross(np.cross((0, 0, 1), forward), turns[:, 2]) / np.cos(roll)[:, None]
    extra = Rotation.from_rotvec(level * ((factor * roll).clip(-limit, limit) - roll)[:, None])
    for turn, center, more in zip(turns, centers, extra.as_matrix(), strict=True):
        pivot = hull[np.argmin(hull @ turn[2])]
        center += turn @ (pivot - more @ pivot)
        turn[:] = turn @ more
        center[2] = -(hull @ turn[2]).min()


def ground_sway(run: Run, times: Array, unit: float) -> Array:
    """The ground's displacement, less the slow part that the camera must follow to keep up."""
    if not run.scene.ground.duration:
        return np.zeros((len(times), 3))
    from scipy.integrate import cumulative_trapezoid
    from scipy.ndimage import uniform_filter1d

    fine = np.linspace(0, max(times[-1], run.duration), 50_001)
    shift = run.scene.ground.acceleration(fine) / unit
    for _ in range(2):
        shift = cumulative_trapezoid(shift, fine, axis=0, initial=0)
    sway, width = shift, len(fine)
    while np.abs(sway).max() > 0.4:
        width //= 2
        sway = shift - uniform_filter1d(shift, max(width, 1), axis=0, mode="nearest")
    return np.column_stack([np.interp(times, fine, axis) for axis in sway.T])


def bounds_of(actor: Actor, track: Track) -> Array:
    """The least and greatest corner of all that the body sweeps, shape (2, 3)."""
    picks = np.unique(np.linspace(0, len(track.times) - 1, 400).astype(int))
    swept = actor.hull @ track.turns[picks].transpose(0, 2, 1) + track.centers[picks, None]
    return np.array([swept.min(axis=(0, 1)), swept.max(axis=(0, 1))])
