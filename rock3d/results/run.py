"""The result of a simulation, the same for every model."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impact.vectors import Array
from rock3d._version import __version__
from rock3d.bodies.body import Body
from rock3d.errors import InputError, as_times
from rock3d.files import PathLike, json_value
from rock3d.scene.scene import Scene

if TYPE_CHECKING:
    import pandas as pd

SUMMARY_FORMAT = 1
SCALARS = (
    "outcome",
    "end_time",
    "duration",
    "peak_tilt",
    "impacts",
    "opmf",
    "avrf",
    "required_friction",
    "least_normal_force",
    "drift",
    "yaw",
)

QUATERNION = ("qx", "qy", "qz", "qw")

Columns = dict[str, NDArray[Any]]


class Prop(NamedTuple):
    """A surface that a picture shows beside the blocks. It may be coloured by a `pressure`."""

    points: NDArray[Any]  # shape (times, n, 3)
    faces: NDArray[Any]
    pressure: NDArray[Any]  # shape (times, n), as a share of a usual peak; or (times, 0)


class Motion(ABC):
    """What a model keeps of a run, read as columns of the tables that `Run` offers."""

    @property
    def plotted(self) -> dict[str, str]:
        """The model's own columns that are worth a plot, with their labels."""
        return {}

    @property
    def modes(self) -> tuple[str, ...]:
        return ("rest", "edge", "vertex")

    def props(self, times: Array) -> list[Prop]:
        return []

    @abstractmethod
    def event_times(self) -> Array: ...

    @abstractmethod
    def events(self, part: slice) -> Columns: ...

    @abstractmethod
    def states(self, times: Array) -> Columns:
        """For each time, a row for each block."""

    @abstractmethod
    def energies(self, times: Array) -> Columns: ...

    @abstractmethod
    def to_arrays(self) -> Columns: ...

    def in_body_axes(self, times: Array, block: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """The vertical and the angular velocity in a block's own axes, each of shape (n, 3)."""
        states = self.states(times)
        rows = states["block"] == block
        turns = np.column_stack([states[name][rows] for name in QUATERNION])
        omega = np.column_stack([states[f"w{axis}"][rows] for axis in "xyz"])
        return _turned_back(turns, np.array([0.0, 0.0, 1.0])), _turned_back(turns, omega)


def _turned_back(turns: NDArray[Any], vectors: NDArray[Any]) -> NDArray[Any]:
    twice = 2 * np.cross(vectors, turns[:, :3])
    return np.asarray(vectors + turns[:, 3:] * twice + np.cross(twice, turns[:, :3]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One simulation, from `rock3d.simulate` or `rock3d.load_run`.

    Attributes:
        outcome: "rest", "overturned", "moving" when the run stopped, or "undecided".
        end_time: When that outcome was reached.
        stands: Whether nothing has fallen and nothing can any more, though it may still move.
        duration: The time covered, which for a block at rest includes the rest of the shaking.
        peak_tilt: The largest angle from upright.
        impacts: How many edge and facet impacts were resolved; more at a finer Zeno tolerance.
        opmf: The out-of-plane motion factor, or None if nothing moved after a first impact.
        avrf: The angular velocity reduction factor, or None with under two swings on still ground.
        required_friction: The least coefficient that prevents sliding; infinite if the block
            would jump. This and the next leave out impacts, and the fall of an overturning block.
        least_normal_force: As a share of the weight.
        drift: The centre of mass's final level distance from where it stood.
        yaw: The final turn about the vertical.
        details: The model's own figures, such as which blocks fell.
    """

    scene: Scene = field(repr=False)
    bodies: tuple[Body, ...] = field(repr=False)
    outcome: str
    stands: bool
    end_time: float
    duration: float
    peak_tilt: float
    impacts: int
    opmf: float | None
    avrf: float | None
    required_friction: float
    least_normal_force: float
    drift: float
    yaw: float
    warnings: tuple[str, ...]
    details: dict[str, Any] = field(default_factory=dict)
    _motion: Motion = field(repr=False)
    # When a contact first had to pull, which a real one cannot. It is not stored.
    _strained_time: float = field(default=math.inf, repr=False)
    # Nor are these: the warnings that contacts would not hold, and whether energy was gained.
    _slip_warnings: tuple[str, ...] = field(default=(), repr=False)
    _gained_energy: bool = field(default=False, repr=False)
    _engine: str = field(default="rock3d", repr=False)
    _version: str = field(default=__version__, repr=False)

    @cached_property
    def events(self) -> "pd.DataFrame":
        """A row for each event, with the columns of events.csv."""
        return _table(self._motion.events(slice(None)))

    def sample(self, times: ArrayLike | None = None, block: int | None = None) -> "pd.DataFrame":
        """The state at the times, with the columns of trajectory.csv; by default at its times.

        At an event it is the state just after. An overturned block stays as it was on overturning.
        Each time has a row for every block, or for the one named: −1 is the top one.
        """
        count = len(self.bodies)
        if block is not None and block not in range(-count, count):
            raise InputError(f"there is no block {block}; they run from 0 to {count - 1}")
        columns = self._motion.states(self._checked(times))
        rows = slice(None) if block is None else slice(int(block) % count, None, count)
        return _table({name: values[rows] for name, values in columns.items()})

    def energy(self, times: ArrayLike | None = None) -> "pd.DataFrame":
        """The energy balance in joules, in the ground's frame.

        `residual` is kinetic + potential + dissipated − ground_work − the energy at the start.
        Each is found separately, so it measures the numerical error.
        """
        columns = self._motion.energies(np.r_[0.0, self._checked(times)])
        total = (
            columns["kinetic"]
            + columns["potential"]
            + columns["dissipated"]
            - columns["ground_work"]
        )
        columns["residual"] = total - total[0]
        return _table({name: values[1:] for name, values in columns.items()})

    def summary(self) -> dict[str, Any]:
        """The content of summary.json. JSON has no infinity, so an infinite friction is None."""
        scalars = {name: getattr(self, name) for name in SCALARS}
        return {
            "format_version": SUMMARY_FORMAT,
            **{name: json_value(value) for name, value in scalars.items()},
            "stands": self.stands,
            **self.details,
            "warnings": list(self.warnings),
            "scene": self.scene.to_dict(),
            "version": self._version,
        }

    def save(self, folder: PathLike) -> None:
        """Write summary.json, events.csv, trajectory.csv and the archive run.npz to the folder."""
        from rock3d.results.output import write_run

        write_run(self, folder)

    @property
    def _time_scale(self) -> float:
        return math.sqrt(min(body.radius for body in self.bodies) / self.scene.gravity)

    @cached_property
    def _extent(self) -> float:
        """The radius of one block, or about that of all of them at the start."""
        if len(self.bodies) == 1:
            return self.bodies[0].radius
        centers = self.sample(0)[["x", "y", "z"]].to_numpy()
        reaches = np.linalg.norm(centers - centers.mean(axis=0), axis=1)
        return float((reaches + [body.radius for body in self.bodies]).max())

    @property
    def _is_final(self) -> bool:
        """Whether the last state holds for all later times."""
        is_settled = self.outcome == "rest" and self.duration >= self.scene.ground.duration
        return is_settled or self.outcome == "overturned"

    def _events_between(self, start: float, end: float, most: int) -> "pd.DataFrame | None":
        """Some events, without the whole table, which can take hundreds of megabytes."""
        times = self._motion.event_times()
        first, last = np.searchsorted(times, start), np.searchsorted(times, end, side="right")
        return _table(self._motion.events(slice(first, last))) if last - first <= most else None

    def _checked(self, times: ArrayLike | None) -> Array:
        if times is None:
            return self._even_times()
        moments = as_times(times)
        beyond = moments > self.duration * (1 + 1e-12)
        if beyond.any() and not self._is_final:
            raise InputError(
                f"the run ends at {self.duration:g} s, so the state at {moments.max():g} s is not "
                "known; give the scene a longer duration"
            )
        return moments

    def _even_times(self) -> Array:
        """A round step of at most a twentieth of the time scale, or what keeps to 50,000 rows."""
        longest = max(self._time_scale / 20, self.duration / max(20_000 / len(self.bodies), 500))
        decade = 10.0 ** math.floor(math.log10(longest))
        step = max(decade * factor for factor in (1, 2, 5) if decade * factor <= longest * 1.001)
        times = np.round(
            np.arange(math.ceil(self.duration / step)) * step, 1 - round(math.log10(decade))
        )
        return np.append(times[times < self.duration], self.duration)


def _table(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns, copy=False)
