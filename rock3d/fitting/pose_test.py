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


class PoseTest:
    """The error is the mean over time of the centre's distance in radii, plus the angle."""

    def __init__(self, scene: Scene, track: Track) -> None:
        self.track, self._block = track, free_blocks(scene)[0]
        self.warnings, self._radius = track.warnings, self._body(scene).radius
        self._back, self._end = Rotation.from_quat(track.turns).inv(), float(track.times[-1])
        if (depth := self._depth(scene)) > _DEEPEST * self._radius:
            raise InputError(
                f"its first pose puts the block {1e3 * depth:.3g} mm into the ground. The x, y and "
                "z must be those of the centre of mass, with the ground at z = 0"
            )
        is_alone = len(scene.blocks) == 1 and not scene.tether
        if is_alone and (track.centers @ layout_of(scene).ground[:, 2]).min() > 1.5 * self._radius:
            raise InputError(
                "the block never reaches the ground, which is at z = 0. If its lengths are not in "
                'metres, head them as in "x (mm)"'
            )
        self._run(scene)  # so that a scene which cannot start there says why

    def _run(self, scene: Scene) -> Run:
        """From the first pose, which is lifted out of the ground if the tracking puts it in."""
        track, normal = self.track, layout_of(scene).ground[:, 2]
        start = {
            "position": (track.centers[0] + max(self._depth(scene), 0.0) * normal).tolist(),
            "attitude": track.turns[0].tolist(),
            "velocity": track.velocity.tolist(),
            "angular_velocity": track.spin.tolist(),
        }
        return simulate(scene.replace({"start": start, "duration": self._end}))

    def error(self, shared: Shared) -> float | None:
        try:
            run = self._run(shared.scene)
        except InputError:
            return None
        return float(self._errors(run).mean()) if run.duration >= self._end else None

    def error_of_chance(self, shared: Shared) -> float:
        errors = self._errors(self._run(shared.scene))
        typical = max(errors.mean(), 1e-6) * persistence(errors[:, None])
        return float(typical / (2 * _MEAN_LENGTH_SQUARED * len(errors)))

    def replay(self, shared: Shared) -> Replay:
        run, track = self._run(shared.scene), self.track
        misses = dict(zip(("position_error", "rotation_error"), self._misses(run), strict=True))
        columns = dict(zip(POSE, np.c_[track.centers, track.turns].T, strict=True))
        columns |= {f"fitted_{it}": v for it, v in zip(POSE, self._poses(run).T, strict=True)}
        means = {name: it.mean() for name, it in {"error": self._errors(run), **misses}.items()}
        return Replay(run, means, pd.DataFrame({"time": track.times, **columns, **misses}))

    def _errors(self, run: Run) -> Array:
        distances, angles = self._misses(run)
        return distances / self._radius + angles

    def _misses(self, run: Run) -> tuple[Array, Array]:
        poses = self._poses(run)
        angles = (Rotation.from_quat(poses[:, 3:]) * self._back).magnitude()
        return np.linalg.norm(poses[:, :3] - self.track.centers, axis=1), np.asarray(angles)

    def _poses(self, run: Run) -> Array:
        states = solution_of(run).motion.states(self.track.times)
        return np.column_stack([states[name][states["block"] == self._block] for name in POSE])

    def _body(self, scene: Scene) -> Body:
        return layout_of(scene).bodies[self._block]

    def _depth(self, scene: Scene) -> float:
        body, frame = self._body(scene), attitude_matrices(self.track.turns[:1])[0]
        points = (hull_of(body).vertices - body.center_of_mass) @ frame.T + self.track.centers[0]
        return -float((points @ layout_of(scene).ground[:, 2]).min())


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
    ranges = ranges_of(scene, keys if vary is None else vary, 0.0)
    for item in ranges:
        if item.key == RELEASE_TIME or item.key.startswith(("start.", "duration")):
            raise InputError(
                f"cannot fit {item.key}: each test runs from its first row to its last"
            )
    block, rate = free_blocks(scene)[0], reading.get("rate")
    return ranges, each_of(data, lambda item: PoseTest(scene, read_track(item, block, rate)))
