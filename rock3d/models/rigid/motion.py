"""A finished run's log, read as events, states and energies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from impact import rules
from impact.vectors import AnyArray, Array, Indices, as_mat, as_vec
from rock3d.bodies.body import Body, hull_of, turned
from rock3d.models.ending import is_cut
from rock3d.models.rigid.footing import Footing, footing_of
from rock3d.models.rigid.inputs import loads_of, slope_of
from rock3d.models.rigid.replay import POSE_COLUMNS, Placing, replay
from rock3d.models.rigid.shape import shape_of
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
from rock3d.models.settings import settings_of
from rock3d.results.columns import event_columns
from rock3d.results.motion import FIXED, Columns, Motion
from rock3d.scene.layout import layout_of
from rock3d.scene.scene import Scene, free_blocks
from rock3d.structs import blank

_MODE_NAMES = np.array([*MODES, "overturned"], dtype=object)
_SAME = as_mat(np.eye(3))
_NO_STATES = (np.zeros(0, CHECKPOINT), np.zeros(0))
_SPINS = slice(POSE_COLUMNS.index("wx"), POSE_COLUMNS.index("wz") + 1)


@dataclass(eq=False)
class RigidMotion(Motion):
    """The log is in the engine's axes: the slope's own, about where the free block stood."""

    scene: Scene
    bodies: tuple[Body, ...]
    log: AnyArray

    @classmethod
    def from_arrays(cls, scene: Scene, bodies: tuple[Body, ...], arrays: Columns) -> "RigidMotion":
        log = np.zeros(len(arrays["time"]), CHECKPOINT)
        for name in CHECKPOINT.names or ():
            log[name] = arrays[name]
        # The kernels trust these as indices.
        if len(bodies) != len(scene.blocks):
            raise ValueError("its bodies do not fit its scene")
        edges = len(hull_of(bodies[free_blocks(scene)[0]]).corners)
        limits = {"edge": edges, "mode": len(MODES), "kind": len(KINDS)}
        if not len(log) or any(
            ((log[key] < 0) | (log[key] >= limits[key])).any() for key in limits
        ):
            raise ValueError("its log does not fit its body")
        return cls(scene, bodies, log)

    @cached_property
    def body(self) -> Body:
        """The free one in the engine's axes, with the hull that the log's numbers refer to."""
        body = self.bodies[self._footing.number]
        return body if self._to_engine is None else turned(body, self._to_engine)

    def to_arrays(self) -> Columns:
        return {name: self.log[name] for name in CHECKPOINT.names or ()}

    def event_times(self) -> Array:
        return self._event_times

    def events(self, part: slice) -> Columns:
        rows = self._event_rows[part]
        now, earlier = self.log[rows], self.log[rows - 1]
        sides = {
            "mode": (_MODE_NAMES[earlier["mode"]], _mode_names(now)),
            "contact": (self._contact_names(earlier), self._contact_names(now)),
            "energy": self._event_energies(rows),
            "omega": [self._tilted(_to_ground(now, now[key])) for key in ("omega_before", "omega")],
        }
        times, kinds = self._event_times[part].copy(), np.array(KINDS, object)[now["kind"]]
        impulses = self._impulses(now, earlier["edge"])
        blocks = np.full(len(rows), self._footing.number, np.int8)
        columns = event_columns(times, kinds, blocks, sides, impulses)
        return columns | {"fallback": now["flags"] & rules.FELL_BACK > 0}

    def states(self, times: Array) -> Columns:
        rows, poses = self._row_before(times), np.empty((len(POSE_COLUMNS), len(times)))
        replay(self._packed, self.log, rows, times, blank(SERIES), (*_NO_STATES, poses))
        if (last := self.log[-1])["kind"] == OVERTURN:
            is_down = (rows == len(self.log) - 1) & ~is_cut(self.scene, last["time"], times)
            poses[_SPINS, is_down] = 0.0
        # Modes follow the events, whose Zeno points lie a little after their checkpoints.
        columns = {
            "time": times,
            "block": np.full(len(times), self._footing.number, np.int64),
            **dict(zip(POSE_COLUMNS, poses, strict=True)),
            "mode": self._modes.take(self._event_times.searchsorted(times, "right")),
        }
        return columns if len(self.bodies) == 1 else self._with_fixed_block(columns)

    def in_body_axes(self, times: Array, block: int) -> tuple[Array, Array]:
        if self._to_engine is not None or block != self._footing.number:
            return super().in_body_axes(times, block)
        log = self._replayed(self._row_before(times), times)[0]
        return log["up"], log["omega"]

    def energies(self, times: Array) -> list[Array]:
        index = self._row_before(times)
        log, work = self._replayed(index, times)
        before, after = self._event_energies(self._event_rows)
        lost = np.zeros(len(self.log))
        lost[self._event_rows] = before - after
        kinetic = self._kinetic(log["edge"], log["omega"])
        work += self._work_until_rows[index]
        return [kinetic, self._potential(log), work, np.cumsum(lost)[index]]

    @cached_property
    def _footing(self) -> Footing:
        return footing_of(self.scene)

    @cached_property
    def _slope(self) -> Array | None:
        return slope_of(self.scene)

    @cached_property
    def _to_engine(self) -> Array | None:
        """The rotation from the free block's pose in `bodies` to the engine's, if there is one."""
        stood = self._footing.pose[:3, :3]
        if self._slope is not None:
            return np.asarray(stood @ self._slope.T)
        return stood if stood[2, :2].any() else None

    def _tilted(self, vectors: Array) -> Array:
        return vectors if self._slope is None else vectors @ self._slope.T

    def _placed(self, points: Array) -> Array:
        return self._tilted(points + self._footing.shift)

    def _with_fixed_block(self, free: Columns) -> Columns:
        number = 1 - self._footing.number
        x, y, z = self.bodies[number].center_of_mass + layout_of(self.scene).shifts[number]
        fixed = {"time": free["time"], "block": number, "x": x, "y": y, "z": z, "qw": 1.0}
        fixed["mode"] = FIXED
        columns = {name: np.repeat(values, 2) for name, values in free.items()}
        for name, values in columns.items():
            values[number::2] = fixed.get(name, 0.0)
        return columns

    @cached_property
    def _event_rows(self) -> Indices:
        return np.flatnonzero(self.log["kind"])

    @cached_property
    def _event_times(self) -> Array:
        """A Zeno point lies after its capture, but not after the next event or the run's end."""
        times = np.append(self.log["time"][self._event_rows], self.scene.duration or np.inf)
        remainders = self.log["remainder"][self._event_rows]
        late = np.flatnonzero(remainders)
        times[late] = np.minimum(times[late] + remainders[late], times[late + 1])
        return times[:-1]

    def _event_energies(self, rows: Indices) -> tuple[Array, Array]:
        log = self.log[rows]
        potential = self._potential(log)
        before = self._kinetic(self.log["edge"][rows - 1], log["omega_before"])
        return potential + before, potential + self._kinetic(log["edge"], log["omega"])

    @cached_property
    def _work_until_rows(self) -> Array:
        count = len(self.log) - 1
        work = self._replayed(np.arange(count), self.log["time"][1:])[1]
        return np.append(0.0, np.cumsum(work))

    def _row_before(self, times: Array) -> Indices:
        return self.log["time"].searchsorted(times, "right") - 1

    def _replayed(self, index: Indices, times: Array) -> tuple[AnyArray, Array]:
        log, work = self.log[index], np.empty(len(times))
        replay(self._packed, self.log, index, times, blank(SERIES), (log, work, np.empty((0, 0))))
        return log, self.body.mass * work

    @cached_property
    def _packed(self) -> tuple[Any, ...]:
        """numba takes in a plain tuple five times as fast as a named one."""
        shape = shape_of(self.body)
        placing = Placing(
            _SAME if self._to_engine is None else as_mat(self._to_engine.T),
            _SAME if self._slope is None else as_mat(self._slope),
            as_vec(self._footing.shift),
        )
        return shape[:], settings_of(self.scene, shape.radius)[:], placing[:], *loads_of(self.scene)

    @cached_property
    def _modes(self) -> AnyArray:
        """At the start, and after each event."""
        rows = np.concatenate(([0], self._event_rows))
        return _mode_names({key: self.log[key][rows] for key in ("kind", "mode")})

    def _impulses(self, log: AnyArray, old_edges: AnyArray) -> Array:
        """Each impact's normal impulse, and where its line meets the ground: (8) and (9)."""
        points = shape_of(self.body).points
        before = log["omega_before"]
        after = log["omega"]
        kick = np.cross(points[log["edge"]], after) - np.cross(points[old_edges], before)
        linear = _to_ground(log, self.body.mass * kick)
        angular = _to_ground(log, (after - before) @ self.body.inertia)
        is_impact = np.isin(log["kind"], (EDGE_IMPACT, FACET_IMPACT)) & (linear[:, 2] != 0)
        normal = np.where(is_impact, linear[:, 2], 1.0)
        x, y, height = self._positions(log).T
        x = x - (angular[:, 1] + height * linear[:, 0]) / normal
        y = y + (angular[:, 0] - height * linear[:, 1]) / normal
        struck, unstruck = (normal, x, y), (np.zeros(len(x)), log["x"], log["y"])
        size, x, y = np.where(is_impact, struck, unstruck)
        points = self._placed(np.c_[x, y, np.zeros(len(x))])
        is_at_zero = self._slope is None and len(self.bodies) == 1
        return np.column_stack([size, points[:, :2] if is_at_zero else points])

    def _positions(self, log: AnyArray) -> Array:
        pivots = np.c_[log["x"], log["y"], np.zeros(len(log))]
        return np.asarray(pivots - _to_ground(log, shape_of(self.body).points[log["edge"]]))

    def _potential(self, log: AnyArray) -> Array:
        heights = -np.einsum("ni,ni->n", log["up"], shape_of(self.body).points[log["edge"]])
        home = self.body.center_of_mass + self._footing.pose[:3, 3]
        is_level = self._slope is None
        rises = heights - home[2] if is_level else self._tilted(self._positions(log) - home)[:, 2]
        return np.asarray(self.body.mass * self.scene.gravity * rises)

    def _kinetic(self, edges: AnyArray, omega: Array) -> Array:
        velocity = np.cross(shape_of(self.body).points[edges], omega)
        turning = np.einsum("ni,ij,nj->n", omega, self.body.inertia, omega)
        return np.asarray(
            0.5 * (turning + self.body.mass * np.einsum("ni,ni->n", velocity, velocity))
        )

    def _contact_names(self, log: AnyArray) -> AnyArray:
        """The vertices on the ground, such as V4 or V3V4."""
        hull = hull_of(self.body)
        contacts, which = np.unique(
            log["edge"].astype(np.int64) * len(MODES) + log["mode"], return_inverse=True
        )
        names = []
        for edge, mode in zip(*np.divmod(contacts, len(MODES)), strict=True):
            held: Any = [edge, hull.following[edge]] if mode == EDGE else [edge]
            held = hull.edges_of(hull.facet[edge]) if mode == REST else held
            names.append("".join(f"V{vertex + 1}" for vertex in sorted(hull.corners[held])))
        return np.array(names, dtype=object)[which]


def _mode_names(log: AnyArray | Columns) -> AnyArray:
    return _MODE_NAMES[np.where(log["kind"] == OVERTURN, len(MODES), log["mode"])]


def _to_ground(log: AnyArray, vectors: Array) -> Array:
    east, up = log["east"], log["up"]
    return np.stack(
        [np.einsum("ni,ni->n", axis, vectors) for axis in (east, np.cross(up, east), up)], axis=1
    )
