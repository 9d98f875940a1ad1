"""The [ground] of a scene: a record, a pulse or a synthetic earthquake along each axis."""

import math
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import PlainValidator, model_validator

from impact.vectors import ZERO, Array
from rock3d.errors import InputError, as_times
from rock3d.ground.intensity import Peaks, horizontal_peaks
from rock3d.ground.motion import RICKER, SINE, GroundMotion, Polyline, Wave, sample_ground, tabulate
from rock3d.ground.streams import USE_FROM_STREAM, is_obspy, stream_records
from rock3d.ground.synthetic import STEP, synthesize
from rock3d.models.integrator.steps import TERMS
from rock3d.scene.fields import SEED, Angle, Duration, Number, as_section, measure, one_of
from rock3d.scene.record import Record, by_axis, records_in
from rock3d.scene.section import Section

MIXING_KEYS = frozenset({"scale", "azimuth", "axes"})  # these leave the tables as they are

_DELAY = measure("time", 0, 1e9)

# For each pulse: the key that sets its length, and the others that it may take, with defaults.
_PULSES: dict[str, tuple[str, dict[str, float | None]]] = {
    "rectangular": ("duration", {}),
    "half-sine": ("duration", {}),
    "sine": ("period", {"cycles": 1.0}),
    "cosine": ("period", {"cycles": 1.0}),
    "ricker": ("period", {}),
    "double": ("duration", {"gap": 0.0, "ratio": 1.0}),
    "harmonic": ("period", {"phase": 0.0, "duration": None}),
}


class Pulse(Section):
    """An acceleration given by a formula. The scene reference defines each `pulse`."""

    pulse: Annotated[str, one_of(_PULSES)]
    amplitude: Annotated[float, measure("acceleration", -1e6, 1e6)]
    period: Duration | None = None
    duration: Duration | None = None
    cycles: Annotated[float | None, measure("number", 1e-6)] = None
    phase: Angle | None = None
    gap: Annotated[float | None, _DELAY] = None
    ratio: Number | None = None
    start: Annotated[float, _DELAY] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        length, optional = _PULSES[self.pulse]
        allowed = ("pulse", "amplitude", length, *optional, "start")
        for key in self._given().keys() - allowed:
            raise InputError(f"a {self.pulse} pulse takes only {', '.join(allowed[1:])}", key)
        if getattr(self, length) is None:
            raise InputError(f"is required for a {self.pulse} pulse", length)
        return self

    def _defaults(self) -> dict[str, Any]:
        defaults = _PULSES[self.pulse][1].items()
        return {
            key: value
            for key, value in defaults
            if value is not None and getattr(self, key) is None
        }

    def _parts(self) -> list[Polyline | Wave]:
        keys = self._given() | self._defaults()
        start, length, amplitude = self.start, keys[_PULSES[self.pulse][0]], self.amplitude
        if self.pulse == "rectangular":
            return [Polyline(np.array([start, start + length]), np.full(2, amplitude))]
        if self.pulse == "ricker":  # two periods from its centre it is under 1e-15 of its peak
            return [Wave(RICKER, start, start + 4 * length, length, 0.0, amplitude)]
        if self.pulse == "harmonic":
            return [
                Wave(
                    SINE,
                    start,
                    start + (self.duration or math.inf),
                    length,
                    keys["phase"],
                    amplitude,
                )
            ]
        if self.pulse in ("sine", "cosine"):
            phase = math.pi / 2 if self.pulse == "cosine" else 0.0
            return [Wave(SINE, start, start + keys["cycles"] * length, length, phase, amplitude)]
        first = Wave(SINE, start, start + length, 2 * length, 0.0, amplitude)
        if self.pulse == "half-sine":
            return [first]
        start = first.end + keys["gap"]
        return [
            first,
            first._replace(start=start, end=start + length, amplitude=-keys["ratio"] * amplitude),
        ]


class Synthetic(Section):
    """An artificial earthquake component. The same keys always give the same record."""

    seed: Annotated[int, SEED]
    peak: Annotated[float, measure("acceleration", 0, 1e6)]
    duration: Annotated[float, measure("time", 1, 1e4)] = 20.0
    frequency: Annotated[float, measure("frequency", 0.3, 20)] = 2.5
    damping: Annotated[float, measure("number", 0.01, 2)] = 0.6

    def _parts(self) -> list[Polyline | Wave]:
        values = self.peak * synthesize(self.seed, self.duration, self.frequency, self.damping)
        return [Polyline(STEP * np.arange(len(values), dtype=np.float64), values)]


def _channel(value: Any) -> Any:
    if isinstance(value, Pulse | Record | Synthetic):
        return value
    if isinstance(value, str | os.PathLike):
        return Record(file=value)  # type: ignore[arg-type]
    if is_obspy(value):
        raise InputError(USE_FROM_STREAM)
    if not isinstance(value, Mapping):
        raise InputError(
            "expected a file name, a pulse such as { pulse = 'sine', amplitude = '0.3 g', "
            f"period = 0.5 }}, or samples as {{ values = [...], dt = 0.01 }}, not {value!r:.60}"
        )
    if value.keys() & {"seed", "peak"}:
        return as_section(Synthetic, value)
    return as_section(Pulse if value.keys() & {"pulse", "amplitude"} else Record, value)


Channel = Annotated[Pulse | Record | Synthetic | None, PlainValidator(_channel)]


class Ground(Section):
    """Ground acceleration, times `scale`, turned by `azimuth`, and then kept only along `axes`.

    `record`, a file of several components or a list of files, fills `x`, `y` and `z` by its labels.
    """

    x: Channel = None
    y: Channel = None
    z: Channel = None
    scale: Number = 1.0
    azimuth: Angle = 0.0
    axes: Annotated[str, one_of(("x", "y", "xy", "xz", "yz", "xyz"))] = "xyz"

    def __init__(self, /, **keys: Any) -> None:
        source = keys.pop("record", None)
        try:
            channels = {} if source is None else by_axis(records_in(source))
        except InputError as error:
            raise error.inside("record") from None
        for axis in channels:
            if keys.get(axis) is not None:
                raise InputError("is also given by record; remove one of them", axis)
        if "file" in keys:
            raise InputError("unknown key; give the file as record, or as x, y or z", "file")
        super().__init__(**keys | channels)

    @classmethod
    def from_stream(cls, stream: Any, units: str | None = None, **keys: Any) -> Self:
        """From an ObsPy Stream or Trace, whose data times `calib` are in these units.

        The other keys are those of a Record, such as `remove_offset`.
        """
        if units is None:
            raise InputError('ObsPy keeps no unit; give one, such as units="m/s2"')
        records = stream_records(stream).items()
        return cls(**{axis: record | {"units": units} | keys for axis, record in records})

    @property
    def duration(self) -> float:
        """When the ground becomes still: 0 if it never moves, and infinite if it never stops."""
        return self._duration

    def acceleration(self, times: ArrayLike) -> Array:
        """In m/s², shape (len(times), 3). At a jump it is the value just after."""
        moments = as_times(times)
        out = np.zeros((len(moments), 3))
        if self.duration:
            sample_ground(self._motion_tables, moments, np.empty((TERMS, 3)), out)
        return out

    def replace(self, changes: Mapping[str, Any]) -> Self:
        cleared = dict.fromkeys("xyz") if changes.get("record") is not None else {}
        changed = super().replace({**cleared, **changes})
        if changes.keys() <= MIXING_KEYS:
            vars(changed).update(_tables=self._tables, _known_peaks=self._known_peaks)
        return changed

    def _peaks(self, duration: float | None) -> Peaks:
        """Those of both horizontal components, whichever `axes` are kept."""
        until = (duration or 0.0) if self.duration == math.inf else self.duration
        if until not in self._known_peaks:
            plain = self.replace(dict.fromkeys(MIXING_KEYS))
            self._known_peaks[until] = horizontal_peaks(self._tables, plain.acceleration, until)
        return Peaks(*(abs(self.scale) * peak for peak in self._known_peaks[until]))

    @cached_property
    def _known_peaks(self) -> dict[float, Peaks]:
        return {}

    @cached_property
    def _tables(self) -> tuple[NDArray[Any], NDArray[Any]]:
        return tabulate([self._parts(channel) for channel in (self.x, self.y, self.z)])

    def _parts(self, channel: Pulse | Record | Synthetic | None) -> list[Polyline | Wave]:
        if not isinstance(channel, Record):
            return channel._parts() if channel else []
        times, values = channel.series
        is_shifted = self._file_clock and channel._is_on_file_clock
        return [Polyline(times - self._file_clock if is_shifted else times, values)]

    @cached_property
    def _records(self) -> dict[str, Record]:
        channels = {"x": self.x, "y": self.y, "z": self.z}
        return {axis: part for axis, part in channels.items() if isinstance(part, Record)}

    @cached_property
    def _file_clock(self) -> float:
        """What the files' times read when the run starts. They are shifted together."""
        free = [part for part in self._records.values() if part._is_on_file_clock]
        return float(min((part.series[0][0] for part in free), default=0.0))

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        found = [warning for record in self._records.values() for warning in record.warnings]
        for axis, record in self._records.items():
            facing, times = record._part.direction, record.series[0]
            if facing and (facing in ("z", "down")) != (axis == "z"):
                found.append(
                    f"{record._name} is labelled {record._part.name}, but is used along {axis}."
                )
            if (
                record._is_on_file_clock
                and times[0] == self._file_clock
                and abs(times[0]) > 1.5 * (times[1] - times[0])
            ):
                found.append(
                    f"{record._name} starts at {times[0]:.12g} s, which is 0 s in the run. To "
                    "choose another time, set start."
                )
        return tuple(dict.fromkeys(found))

    @cached_property
    def _duration(self) -> float:
        pieces, waves = self._tables
        return float(max([pieces["start"][-2], *waves["end"]]))

    @cached_property
    def _motion_tables(self) -> GroundMotion:
        cosine, sine = self.scale * math.cos(self.azimuth), self.scale * math.sin(self.azimuth)
        rows = {"x": (cosine, -sine, 0.0), "y": (sine, cosine, 0.0), "z": (0.0, 0.0, self.scale)}
        x, y, z = (row if axis in self.axes else ZERO for axis, row in rows.items())
        return GroundMotion(*self._tables, (x, y, z))
