"""A recorded component of the ground motion."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, StrictBool

from impact.vectors import Array
from rock3d.caching import derived
from rock3d.errors import InputError, blaming
from rock3d.files import DataFile
from rock3d.ground.components import Component, Reading, axes_of, require_room
from rock3d.ground.processing import filtered, suspicions
from rock3d.ground.records import check_series, read_record
from rock3d.ground.streams import USE_FROM_STREAM, is_obspy
from rock3d.scene import fields
from rock3d.scene.fields import Duration, Number
from rock3d.scene.section import Section, given_keys, locate
from rock3d.units import unit_size

_SOURCES = ({"file"}, {"file", "dt"}, {"values", "dt"}, {"values", "times"})
_CORNER = fields.measure("frequency", 1e-6, 1e9)
_NUMBERED: Any = fields.whole_number(1, 10**6).func


class Record(Section):
    """Sampled acceleration from a `file`, or `values` with `dt` or `times`. Straight in between."""

    file: Annotated[DataFile | None, fields.file_read_by(read_record)] = None
    component: Annotated[
        int | str | None, PlainValidator(lambda it: it if isinstance(it, str) else _NUMBERED(it))
    ] = None
    wrapped: StrictBool | None = None
    values: Annotated[Array | None, fields.array_of("number")] = None
    times: Annotated[Array | None, fields.array_of("time")] = None
    dt: Duration | None = None
    start: Annotated[float | None, fields.measure("time", 0, 1e9)] = None
    units: Annotated[str | None, fields.unit_of("acceleration")] = None
    scale: Number = 1.0
    remove_offset: StrictBool | None = None
    highpass: Annotated[float | None, _CORNER] = None
    lowpass: Annotated[float | None, _CORNER] = None

    def _check(self) -> None:
        given = given_keys(self).keys()
        if given & {"file", "values", "times", "dt"} not in _SOURCES:
            raise InputError("give a pulse, a file, values with dt, or values with times")
        for key in () if self.file else given & {"component", "wrapped"}:
            raise InputError("goes with a file; remove it", key)
        if (self.highpass or 0) >= (self.lowpass or np.inf):
            raise InputError("must be below lowpass, or nothing is left", "highpass")
        try:
            _ = self.series
        except InputError as error:
            raise InputError(f"{self.file}: {error}" if self.file else error.cause) from None

    def _defaults(self) -> dict[str, Any]:
        needs_removal = component_of(self).has_offset and self.remove_offset is None
        return {"units": self.units or component_of(self).units} | (
            {"remove_offset": True} if needs_removal else {}
        )

    @cached_property
    def series(self) -> tuple[Array, Array]:
        """The times in s and the accelerations in m/s², scaled, and positive upward if vertical."""
        part = component_of(self)
        size, times, values = self._unit_size(), self._times(), part.values
        check_series(times, values)
        if part.has_offset if self.remove_offset is None else self.remove_offset:
            values = values - values.mean()
        if self.highpass or self.lowpass:
            values = filtered(times, values, self.highpass, self.lowpass)
        series = (times, values * (self.scale * size * (-1 if part.direction == "down" else 1)))
        for array in series:
            array.flags.writeable = False
        return series

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in reading it, and what looks wrong."""
        found = list(suspicions(self.series[1], bool(self.file and not component_of(self).units)))
        if component_of(self).direction == "down":
            found.append("is labelled down, so its sign was changed to make it point up.")
        noted = Reading.of(self.file).warnings if self.file else ()
        return (
            *(f"{name_of(self)}: {note}" for note in noted),
            *(f"{name_of(self)} {note}" for note in found),
        )

    def _unit_size(self) -> float:
        declared = component_of(self).units
        sizes = {unit_size(unit, "acceleration") for unit in (declared, self.units) if unit}
        if not sizes:
            raise InputError('it names no unit; set units to "g", "m/s2" or "cm/s2"')
        if len(sizes) > 1:
            raise InputError(f"it says that it is in {declared}, not {self.units}; remove units")
        return sizes.pop()

    def _times(self) -> Array:
        times, step = component_of(self).times, component_of(self).dt
        if times is not None and len(times) > 1:
            step = float(np.median(np.diff(times)))
        if self.file and times is not None and Reading.of(self.file).doubt == "time unit":
            if not self.dt or np.ptp(np.diff(times)) > 1e-6 * np.diff(times).mean():
                raise InputError(
                    f"its times step by {step:g}, which may not be seconds; set dt to the step, "
                    "or head the column as in 'time (ms)'"
                )
            times = None
        elif step and self.dt and abs(self.dt / step - 1) > 1e-3:
            raise InputError(f"it has a step of {step:g} s, not {self.dt:g} s; remove dt")
        if times is None:
            step = self.dt or step
            if not step:
                raise InputError("it gives no times and no step; set dt, in seconds")
            times = np.arange(len(component_of(self).values), dtype=np.float64) * step
        elif self.start is None and not self.file and times[0] < 0:
            raise InputError(f"times start at {times[0]:g} s; set start, or shift them")
        return np.array(times if self.start is None else times - times[:1] + self.start)


def _reading(file: DataFile, wrapped: bool | None, component: int | str | None) -> Reading:
    found = Reading.of(file)
    parts = found.components
    if found.doubt == "wrapped" and wrapped is None and component is None:
        raise InputError(
            f"it has {len(parts)} columns and no times. If they are one series, row after row, "
            "set wrapped = true; if each is a component, set component (in "
            "rock3d info, --wrapped or --columns)"
        )
    if not wrapped or len(parts) == 1:
        return found
    if parts[0].times is not None:
        raise InputError("it has a column of times, so it is not wrapped; remove wrapped")
    cells = np.full((max(len(part.values) for part in parts), len(parts)), np.nan)
    for column, part in enumerate(parts):
        cells[: len(part.values), column] = part.values
    joined = replace(parts[0], name="", values=cells[np.isfinite(cells)], direction=None)
    return replace(found, components=[joined])


def records_in(source: Any) -> list[Record]:
    """Every component of a file, of a table of a record's keys, or of a list of those."""
    if is_obspy(source):
        raise InputError(USE_FROM_STREAM)
    if fields.is_list(source):
        return [record for item in source for record in records_in(item)]
    keys: Any = {"file": source} if isinstance(source, str | os.PathLike) else source
    if not isinstance(keys, Mapping) or "file" not in keys or keys.get("component") is not None:
        return [fields.as_section(Record, keys)]
    file = keys["file"] if isinstance(keys["file"], DataFile) else read_record(locate(keys["file"]))
    with blaming(file):
        count = len(_reading(file, keys.get("wrapped"), None).components)
    numbers = range(1, count + 1) if count > 1 else [None]
    return [
        fields.as_section(Record, {**keys, "file": file, "component": number}) for number in numbers
    ]


def by_axis(records: list[Record]) -> dict[str, Record]:
    names = [component_of(record).name or name_of(record) for record in records]
    axes = axes_of(names, [component_of(record).direction for record in records]) if records else []
    return dict(zip(axes, records, strict=True))


@derived
def component_of(record: Record) -> Component:
    if record.file:
        return _reading(record.file, record.wrapped, record.component).pick(record.component)
    assert record.values is not None
    require_room(len(record.values))
    return Component("", record.values, record.units or "m/s2", None, record.times)


def name_of(record: Record) -> str:
    return record.file.path.name if record.file else "A record"


def is_on_file_clock(record: Record) -> bool:
    """Archives that hold a series in the shorter form were run on its own times."""
    return bool(record.file and record.start is None and "components" in record.file.notes)
