"""One track of poses, and how far a scene's motion is from it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, hull_of
from rock3d.errors import InputError
from rock3d.fitting.joint import each_of
from rock3d.fitting.joint_misfit import Replay, Shared
from rock3d.fitting.measurement import require_scene
from rock3d.fitting.misfit import persistence
from rock3d.fitting.ranges import RELEASE_TIME, Range, Vary, ranges_of
from rock3d.fitting.tracks import POSE, Track, read_track
from rock3d.lazy import Rotation, pd
from rock3d.models.model import model_of
from rock3d.models.registry import simulate
from rock3d.results.motion import attitude_matrices
from rock3d.results.run import Run, solution_of
from rock3d.scene.layout import layout_of
from rock3d.scene.scene import Scene, free_blocks

_DEEPEST = 0.1  # of the radius: a first pose so far under the ground is not the noise of tracking
_MEAN_LENGTH_SQUARED = 8 / math.pi  # of a Gaussian vector in 3D
_EXACT = np.zeros(6)
_MISSES = ("position_error", "rotation_error")


def _misses(poses: Array, others: Array) -> tuple[Array, Array]:
    turns = Rotation.from_quat(poses[:, 3:]) * Rotation.from_quat(others[:, 3:]).inv()
    return np.linalg.norm(poses[:, :3] - others[:, :3], axis=1), np.asarray(turns.magnitude())


class PoseTest:
    """The error is the mean over time of the centre's distance in radii, plus the angle."""

    def __init__(self, scene: Scene, track: Track) -> None:
        self.track, self._block = track, free_blocks(scene)[0]
        self.warnings, self._radius = track.warnings, self._body(scene).radius
        self._tracked, self._end = np.c_[track.centers, track.turns], float(track.times[-1])
        if (depth := self._depth(scene)) > _DEEPEST * self._radius:
            raise InputError(
                f"its first pose puts the block {1e3 * depth:.3g} mm into the ground. The x, y and "
                "z must be those of the centre of mass, with the ground at z = 0"
            )
        heights = track.centers[:, 2]
        if len(scene.blocks) == 1 and not scene.tether and heights.min() > 1.5 * self._radius:
            raise InputError(
                "the block never reaches the ground, which is at z = 0. If its lengths are not in "
                'metres, head them as in "x (mm)"'
            )
        if heights.min() <= 0:
            raise InputError(
                f"its centre is in the ground {track.times[heights.argmin()]:.3g} s after the "
                "first row. If the tracker lost it there, remove those rows"
            )
        self._run(scene)  # so that a scene which cannot start there says why

    def _run(self, scene: Scene, deviates: Array = _EXACT) -> Run:
        """From the first pose, which is lifted out of the ground if the tracking puts it in.

        The velocities are off by `deviates` times their standard errors.
        """
        track, lift = self.track, max(self._depth(scene), 0.0)
        start = {
            "position": np.add(track.centers[0], (0, 0, lift)).tolist(),
            "attitude": track.turns[0].tolist(),
            "velocity": (track.velocity.value + deviates[:3] * track.velocity.errors).tolist(),
            "angular_velocity": (track.spin.value + deviates[3:] * track.spin.errors).tolist(),
        }
        return simulate(scene.replace({"start": start, "duration": self._end}))

    def error(self, shared: Shared) -> float | None:
        try:
            run = self._run(shared.scene)
        except InputError:
            return None
        if run.duration < self._end:
            return None
        return float(self._errors(self._poses(run), self._tracked).mean())

    def error_of_chance(self, shared: Shared) -> float:
        """That of the noise, and half of what an error in the velocities at the start can do."""
        poses, track = self._poses(self._run(shared.scene)), self.track
        errors = self._errors(poses, self._tracked)
        typical = max(errors.mean(), 1e-6) * persistence(errors[:, None])
        doubted = np.eye(6)[np.r_[track.velocity.errors, track.spin.errors] > 0]
        changes = [
            self._errors(self._poses(self._run(shared.scene, it)), poses).mean() for it in doubted
        ]
        return float(typical / (2 * _MEAN_LENGTH_SQUARED * len(errors)) + math.hypot(*changes) / 2)

    def replay(self, shared: Shared) -> Replay:
        poses = self._poses(run := self._run(shared.scene))
        misses = dict(zip(_MISSES, _misses(poses, self._tracked), strict=True))
        columns = dict(zip(POSE, self._tracked.T, strict=True))
        columns |= {f"fitted_{name}": values for name, values in zip(POSE, poses.T, strict=True)}
        errors = {"error": self._errors(poses, self._tracked), **misses}
        history = pd.DataFrame({"time": self.track.times, **columns, **misses})
        return Replay(run, {name: values.mean() for name, values in errors.items()}, history)

    def _errors(self, poses: Array, others: Array) -> Array:
        distances, angles = _misses(poses, others)
        return distances / self._radius + angles

    def _poses(self, run: Run) -> Array:
        states = solution_of(run).motion.states(self.track.times)
        return np.column_stack([states[name][states["block"] == self._block] for name in POSE])

    def _body(self, scene: Scene) -> Body:
        return layout_of(scene).bodies[self._block]

    def _depth(self, scene: Scene) -> float:
        body, frame = self._body(scene), attitude_matrices(self.track.turns[:1])[0]
        points = (hull_of(body).vertices - body.center_of_mass) @ frame.T + self.track.centers[0]
        return -float(points[:, 2].min())


def pose_tests(
    scene: Scene, data: Sequence[Any], vary: Vary, window: Any, reading: dict[str, Any]
) -> tuple[list[Range], list[PoseTest]]:
    """With the ranges to search. Of the options for `reading`, poses take only the rate."""
    require_scene(scene)
    others = {"window": None if window == "all" else window} | reading | {"rate": None}
    for name in (name for name, value in others.items() if value is not None):
        raise InputError(f"{name} does not apply to poses; leave it out")
    if not (keys := model_of(scene).flight_keys) or len(free_blocks(scene)) > 1:
        raise InputError('poses can be fitted only with one free block and model = "friction"')
    if scene.slope:
        raise InputError("does not go with poses; give the incline as a fixed block", "slope")
    ranges = ranges_of(scene, keys if vary is None else vary, 0.0)
    for item in ranges:
        if item.key == RELEASE_TIME or item.key.startswith(("start.", "duration")):
            raise InputError(
                f"cannot fit {item.key}: each test runs from its first row to its last"
            )
    block, rate = free_blocks(scene)[0], reading.get("rate")
    return ranges, each_of(data, lambda item: PoseTest(scene, read_track(item, block, rate)))
