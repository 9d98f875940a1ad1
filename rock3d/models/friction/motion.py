"""The friction engine's samples and events as tables, and its beam and walls for pictures."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, hull_of
from rock3d.models.friction import events as listed
from rock3d.models.friction import recording
from rock3d.models.friction.beam import shapes_at
from rock3d.models.friction.row_indices import indices
from rock3d.models.friction.start import basin_width
from rock3d.results.columns import event_columns
from rock3d.results.motion import ENERGIES, QUATERNION, Columns, Prop
from rock3d.results.sampled import SampledMotion
from rock3d.scene.scene import Scene, bodies_of

_MODES = np.array(listed.MODES)
_ROW_LABELS = {
    "centroid": "Centroid (m)",
    "inertia_index": "Inertia index",
    "kinetic_energy_index": "Kinetic-energy index",
}
_STATIONS = 41  # along a drawn beam


@dataclass(frozen=True, eq=False)
class FrictionMotion(SampledMotion):
    scene: Scene
    bodies: tuple[Body, ...]

    @classmethod
    def restored(cls, scene: Scene, bodies: tuple[Body, ...], arrays: Columns) -> "FrictionMotion":
        plain = SampledMotion.from_arrays(arrays)
        return cls(plain.samples, plain.event_table, scene, bodies)

    @classmethod
    def from_logs(
        cls, scene: Scene, log: Array, events: Array, rest_time: float, fall_times: Array
    ) -> "FrictionMotion":
        bodies, log = bodies_of(scene), log.copy()
        end = recording.HEAD + recording.PER_BODY * len(bodies)
        states = log[:, recording.HEAD : end].reshape(len(log), len(bodies), recording.PER_BODY)
        states[:1, :, -1] = states[1:2, :, -1]  # the mode is known after the first step
        # A mode is listed only once it has lasted, but the last one holds from the time of rest.
        states[:-1][log[1:, recording.TIME] > rest_time, :, -1] = states[-1:, :, -1]
        states[:-1, :, -1][log[1:, recording.TIME, None] > fall_times] = listed.FALLEN
        names = ("x", "y", "z", *QUATERNION, "wx", "wy", "wz")
        samples = dict(zip(("time", *ENERGIES), log.T, strict=False))
        samples |= dict(zip(names, states.transpose(2, 0, 1), strict=False))
        samples["mode"] = _MODES[states[..., -1].astype(int)]
        if scene.beam:
            samples["nodes"] = log[:, end:]
            samples["deflection"] = log[:, end:] @ shapes_at(scene.beam, np.zeros(1))[0]
        if scene.walls:
            masses = np.array([body.mass for body in bodies])
            samples |= indices(scene, masses, samples["x"], samples["kinetic"])
        return cls(samples, _event_table(events), scene, bodies)

    def states(self, times: Array) -> Columns:
        own = self._at(times, tuple(own_columns(self.scene)))
        return super().states(times) | {
            name: np.repeat(own[name], len(self.bodies)) for name in own
        }

    def props(self, times: Array) -> list[Prop]:
        if beam := self.scene.beam:
            xs = np.linspace(-beam.span / 2, beam.span / 2, _STATIONS)
            sags = self._at(times, ("nodes",))["nodes"] @ shapes_at(beam, xs).T
            return [_bar(np.tile(xs, (len(times), 1)), sags, beam.width / 2, beam.thickness)]
        if walls := self.scene.walls:
            shift = walls.amplitude * np.sin(math.tau * walls.frequency * times)[:, None]
            height = 1.5 * max(hull_of(body).vertices[:, 2].max() for body in self.bodies)
            depth = basin_width(self.scene) / 2
            inner, outer, level = walls.length / 2, 0.53 * walls.length, np.zeros((len(times), 2))
            ends = [(-outer, -inner), (inner, outer)]
            floor = _bar(shift + np.array([-outer, outer]), level, depth, 0.01 * walls.length)
            return [floor, *(_bar(shift + end, level + height, depth, height) for end in ends)]
        return []


def own_columns(scene: Scene) -> dict[str, str]:
    """Those that the trajectory has beyond every model's, with their labels."""
    if scene.walls:
        return _ROW_LABELS
    return {"deflection": "Midspan deflection (m)"} if scene.beam else {}


def _bar(xs: Array, tops: Array, half_width: float, thickness: float) -> Prop:
    """Along x, with its top at these heights."""
    corners = np.array([(0, -1, 0), (0, 1, 0), (0, 1, -1), (0, -1, -1)])
    section = corners * (0, half_width, thickness)
    points = np.stack([xs, 0 * xs, tops], axis=2)[:, :, None] + section
    last = 4 * (xs.shape[1] - 1)
    quads = [(0, 1, 2, 3), (last + 3, last + 2, last + 1, last)] + [
        (at + side, at + 4 + side, at + 4 + (side + 1) % 4, at + (side + 1) % 4)
        for at, side in itertools.product(range(0, last, 4), range(4))
    ]
    faces = np.array(quads)[:, [(0, 1, 2), (0, 2, 3)]].reshape(-1, 3)
    return Prop(points.reshape(len(xs), -1, 3), faces, np.zeros((len(xs), 0)))


def _event_table(events: Array) -> Columns:
    rows = events[np.argsort(events[:, listed.TIME], kind="stable")]
    modes = _MODES[rows[:, [listed.MODE_BEFORE, listed.MODE_AFTER]].astype(int).T]
    sides = {
        "mode": modes,
        "contact": modes,
        "energy": rows[:, [listed.ENERGY_BEFORE, listed.ENERGY_AFTER]].T,
        "omega": [rows[:, at : at + 3] for at in (listed.SPIN_BEFORE, listed.SPIN_AFTER)],
    }
    kinds = np.array(listed.KINDS)[rows[:, listed.KIND].astype(int)]
    impulses = rows[:, listed.IMPULSE : listed.SPIN_BEFORE]
    blocks = rows[:, listed.BLOCK].astype(int)
    return event_columns(rows[:, listed.TIME], kinds, blocks, sides, impulses)
