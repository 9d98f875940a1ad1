"""A finished run's log, read as events, states and energies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impact import rules
from impact.vectors import Array, Indices
from rock3d.bodies.body import Body, hull_of
from rock3d.models.ending import is_cut
from rock3d.models.rigid.inputs import settings_of, shape_of
from rock3d.models.rigid.replay import replay
from rock3d.models.rigid.state import (
    CHECKPOINT,
    EDGE,
    EDGE_IMPACT,
    FACET_IMPACT,
    KINDS,
    MODES,
    OVERTURN,
    REST,
    SERIES,
)
from rock3d.results.columns import named
from rock3d.results.motion import Columns, Motion
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.scene import Scene

_MODE_NAMES = np.array([*MODES, "overturned"], dtype=object)


@dataclass(frozen=True, eq=False)
class RigidMotion(Motion):
    scene: Scene
    body: Body
    checkpoints: NDArray[Any]

    @classmethod
    def from_arrays(cls, scene: Scene, bodies: tuple[Body, ...], arrays: Columns) -> "RigidMotion":
        checkpoints = np.zeros(len(arrays["time"]), CHECKPOINT)
        for name in CHECKPOINT.names or ():
            checkpoints[name] = arrays[name]
        # The kernels trust these as indices.
        limits = {"edge": len(hull_of(bodies[0]).corners), "mode": len(MODES), "kind": len(KINDS)}
        if not len(checkpoints) or any(
            ((checkpoints[key] < 0) | (checkpoints[key] >= limits[key])).any() for key in limits
        ):
            raise ValueError("its log does not fit its body")
        return cls(scene, bodies[0], checkpoints)

    def to_arrays(self) -> Columns:
        return {name: self.checkpoints[name] for name in CHECKPOINT.names or ()}

    def event_times(self) -> Array:
        return self._event_times

    def events(self, part: slice) -> Columns:
        rows = self._event_rows[part]
        checkpoints, previous = self.checkpoints[rows], self.checkpoints[rows - 1]
        before, after = self._event_energies(rows)
        return {
            "time": self._event_times[part].copy(),
            "kind": np.array(KINDS, dtype=object)[checkpoints["kind"]],
            "block": np.zeros(len(rows), np.int8),
            "mode_before": _MODE_NAMES[previous["mode"]],
            "mode_after": _mode_names(checkpoints),
            "contact_before": self._contact_names(previous),
            "contact_after": self._contact_names(checkpoints),
            "energy_before": before,
            "energy_after": after,
            **named("w{}_before", _to_ground(checkpoints, checkpoints["omega_before"])),
            **named("w{}_after", _to_ground(checkpoints, checkpoints["omega"])),
            **self._impulses(checkpoints, previous["edge"]),
            "fallback": checkpoints["flags"] & rules.FELL_BACK > 0,
        }

    def states(self, times: Array) -> Columns:
        from scipy.spatial.transform import Rotation

        checkpoints = self._replayed(self._checkpoint_before(times), times)[0]
        up = checkpoints["up"]
        frames = np.stack([checkpoints["east"], np.cross(up, checkpoints["east"]), up], axis=1)
        attitudes = (
            Rotation.from_matrix(frames).as_quat(canonical=True) if len(times) else np.zeros((0, 4))
        )
        moving = (
            (checkpoints["kind"] != OVERTURN) | is_cut(self.scene, checkpoints["time"], times)
        )[:, None]
        # Modes follow the events, whose Zeno points lie a little after their knots.
        last_event = np.r_[0, self._event_rows][np.searchsorted(self._event_times, times, "right")]
        return {
            "time": times,
            "block": np.zeros(len(times), np.int64),
            **named("{}", self._positions(checkpoints)),
            **dict(zip(("qx", "qy", "qz", "qw"), attitudes.T, strict=True)),
            **named("w{}", _to_ground(checkpoints, checkpoints["omega"] * moving)),
            "tilt": np.arctan2(np.hypot(up[:, 0], up[:, 1]), up[:, 2]),
            "mode": _mode_names(self.checkpoints[last_event]),
        }

    def in_body_axes(self, times: Array, block: int) -> tuple[Array, Array]:
        checkpoints = self._replayed(self._checkpoint_before(times), times)[0]
        return checkpoints["up"], checkpoints["omega"]

    def energies(self, times: Array) -> Columns:
        index = self._checkpoint_before(times)
        checkpoints, work = self._replayed(index, times)
        before, after = self._event_energies(self._event_rows)
        lost = np.zeros(len(self.checkpoints))
        lost[self._event_rows] = before - after
        return {
            "time": times,
            "kinetic": self._kinetic(checkpoints["edge"], checkpoints["omega"]),
            "potential": self._potential(checkpoints),
            "ground_work": self._work_until_checkpoints[index] + work,
            "dissipated": np.cumsum(lost)[index],
        }

    @cached_property
    def _event_rows(self) -> Indices:
        return np.flatnonzero(self.checkpoints["kind"])

    @cached_property
    def _event_times(self) -> Array:
        """A Zeno point lies after its capture, but not after the next event or the run's end."""
        times = np.append(self.checkpoints["time"][self._event_rows], self.scene.duration or np.inf)
        remainders = self.checkpoints["remainder"][self._event_rows]
        late = np.flatnonzero(remainders)
        times[late] = np.minimum(times[late] + remainders[late], times[late + 1])
        return times[:-1]

    def _event_energies(self, rows: Indices) -> tuple[Array, Array]:
        checkpoints = self.checkpoints[rows]
        potential = self._potential(checkpoints)
        before = self._kinetic(self.checkpoints["edge"][rows - 1], checkpoints["omega_before"])
        return potential + before, potential + self._kinetic(
            checkpoints["edge"], checkpoints["omega"]
        )

    @cached_property
    def _work_until_checkpoints(self) -> Array:
        count = len(self.checkpoints) - 1
        work = self._replayed(np.arange(count), self.checkpoints["time"][1:])[1]
        return np.append(0.0, np.cumsum(work))

    def _checkpoint_before(self, times: Array) -> Indices:
        return np.searchsorted(self.checkpoints["time"], times, side="right") - 1

    def _replayed(self, index: Indices, times: Array) -> tuple[NDArray[Any], Array]:
        checkpoints, work = self.checkpoints[index], np.empty(len(times))
        times = np.minimum(times, self.checkpoints["time"][-1])
        shape = shape_of(self.body)
        settings = settings_of(self.scene, shape)
        replay(
            shape,
            ground_motion_of(self.scene.ground),
            settings,
            checkpoints,
            times,
            np.zeros(1, SERIES),
            work,
        )
        return checkpoints, self.body.mass * work

    def _impulses(self, checkpoints: NDArray[Any], old_edges: NDArray[Any]) -> Columns:
        """Each impact's normal impulse, and where its line meets the ground: (8) and (9)."""
        points, before, after = (
            shape_of(self.body).points,
            checkpoints["omega_before"],
            checkpoints["omega"],
        )
        kick = np.cross(points[checkpoints["edge"]], after) - np.cross(points[old_edges], before)
        linear = _to_ground(checkpoints, self.body.mass * kick)
        angular = _to_ground(checkpoints, (after - before) @ self.body.inertia)
        is_impact = np.isin(checkpoints["kind"], (EDGE_IMPACT, FACET_IMPACT)) & (linear[:, 2] != 0)
        normal = np.where(is_impact, linear[:, 2], 1.0)
        x, y, height = self._positions(checkpoints).T
        x = x - (angular[:, 1] + height * linear[:, 0]) / normal
        y = y + (angular[:, 0] - height * linear[:, 1]) / normal
        return {
            "impulse": np.where(is_impact, normal, 0.0),
            "impulse_x": np.where(is_impact, x, checkpoints["x"]),
            "impulse_y": np.where(is_impact, y, checkpoints["y"]),
        }

    def _positions(self, checkpoints: NDArray[Any]) -> Array:
        pivots = np.c_[checkpoints["x"], checkpoints["y"], np.zeros(len(checkpoints))]
        return np.asarray(
            pivots - _to_ground(checkpoints, shape_of(self.body).points[checkpoints["edge"]])
        )

    def _potential(self, checkpoints: NDArray[Any]) -> Array:
        heights = -np.einsum(
            "ni,ni->n", checkpoints["up"], shape_of(self.body).points[checkpoints["edge"]]
        )
        return np.asarray(
            self.body.mass * self.scene.gravity * (heights - self.body.center_of_mass[2])
        )

    def _kinetic(self, edges: NDArray[Any], omega: Array) -> Array:
        velocity = np.cross(shape_of(self.body).points[edges], omega)
        turning = np.einsum("ni,ij,nj->n", omega, self.body.inertia, omega)
        return np.asarray(
            0.5 * (turning + self.body.mass * np.einsum("ni,ni->n", velocity, velocity))
        )

    def _contact_names(self, checkpoints: NDArray[Any]) -> NDArray[Any]:
        """The vertices on the ground, such as V4 or V3V4."""
        hull = hull_of(self.body)
        contacts, which = np.unique(
            checkpoints["edge"].astype(np.int64) * len(MODES) + checkpoints["mode"],
            return_inverse=True,
        )
        names = []
        for edge, mode in zip(*np.divmod(contacts, len(MODES)), strict=True):
            held: Any = [edge, hull.following[edge]] if mode == EDGE else [edge]
            held = hull.edges_of(hull.facet[edge]) if mode == REST else held
            names.append("".join(f"V{vertex + 1}" for vertex in sorted(hull.corners[held])))
        return np.array(names, dtype=object)[which]


def _mode_names(checkpoints: NDArray[Any]) -> NDArray[Any]:
    return _MODE_NAMES[np.where(checkpoints["kind"] == OVERTURN, len(MODES), checkpoints["mode"])]


def _to_ground(checkpoints: NDArray[Any], vectors: Array) -> Array:
    east, up = checkpoints["east"], checkpoints["up"]
    return np.stack(
        [np.einsum("ni,ni->n", axis, vectors) for axis in (east, np.cross(up, east), up)], axis=1
    )
