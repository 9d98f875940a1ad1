"""A table of angles or gyroscope rates, in SI."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d.errors import InputError
from rock3d.files import reading
from rock3d.fitting import channels, timestamps
from rock3d.fitting.channels import RATE, ColumnChoice
from rock3d.ground.sheets import Sheet, sheets_in, unclear_choice
from rock3d.lazy import pd
from rock3d.tables.dialect import Dialect
from rock3d.tables.table import Table, read_table

LARGEST_FILE = 10**9
_FEWEST_SAMPLES = 20
_MOST_COLUMNS = 1000
_GYROSCOPE = re.compile(r"gyr|giros", re.IGNORECASE)
_OTHER_SENSOR = re.compile(r"accel|gravity|magnet", re.IGNORECASE)
# These apps write rad/s without saying so.
_APPS = {
    "Sensor Logger": {"seconds_elapsed", "x", "y", "z"},
    "Physics Toolbox": {"wx", "wy", "wz"},
}


class Signal(NamedTuple):
    """`values` has one column, about the rocking axis, or one for each of the block's axes."""

    times: Array
    values: Array
    kind: str
    warnings: list[str]


class _Options(NamedTuple):
    units: str | None
    rate: Any
    columns: ColumnChoice


def read_signal(data: Any, units: str | None, rate: Any, columns: ColumnChoice) -> Signal:
    """`data` is a path, a DataFrame or a dictionary of columns."""
    options = _Options(units, rate, columns)
    if hasattr(data, "columns") or isinstance(data, Mapping):
        with np.errstate(all="ignore"):
            return _signal(*table_of(data), "", options)
    if not isinstance(data, str | Path):
        raise InputError(f"expected a file, a DataFrame or a dictionary, not {data!r:.60}")
    sheets = sheets_in(Path(data), LARGEST_FILE)
    sheets = [it for it in sheets if _GYROSCOPE.search(it.path.name)] or sheets
    sheets = [it for it in sheets if "uncalibrated" not in it.path.name.lower()] or sheets
    if len(sheets) > 1 and len(sheets := list(filter(_has_samples, sheets)) or sheets) > 1:
        raise unclear_choice(Path(data), sheets, "the measurement")
    with reading(sheets[0].path):
        table = read_table(sheets[0].text())
        return _signal(table, table.headings(), sheets[0].path.name, options)


def _has_samples(sheet: Sheet) -> bool:
    """Apps add sheets that describe the device."""
    with suppress(InputError), reading(sheet.path):
        return len(read_table(sheet.text()).cells) >= _FEWEST_SAMPLES
    return False


def table_of(data: Any) -> tuple[Table, list[str]]:
    try:
        frame = pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"the columns do not make a table: {error}") from None
    numbers = frame.select_dtypes("number", exclude="timedelta")
    names, cells = list(map(str, numbers.columns)), numbers.to_numpy(float, na_value=np.nan)
    for _, dates in frame.select_dtypes(["datetime", "datetimetz", "timedelta"]).items():
        names.append("time (s)")
        cells = np.c_[cells, (dates - dates.min()).dt.total_seconds()]
    if not cells.size or np.isinf(cells).any():
        raise InputError("the measurement needs columns of finite numbers")
    lines: Any = np.arange(1, len(cells) + 1)
    return Table([], cells, lines, list(range(len(names))), Dialect(None), []), names


def _signal(table: Table, headings: list[str] | None, name: str, options: _Options) -> Signal:
    if len(table.cells) < _FEWEST_SAMPLES:
        raise InputError(f"it has {len(table.cells)} rows, too few to show any rocking")
    if table.cells.shape[1] > _MOST_COLUMNS:
        raise InputError(
            f"it has over {_MOST_COLUMNS} columns; give each series a column, not a row"
        )
    names, warnings = headings or [""] * table.cells.shape[1], list(table.warnings)
    clocks = timestamps.clock_columns(table, names)
    chosen = _chosen(table, names, clocks, options, warnings)
    used = [names[index] for index in chosen]
    units = channels.titled_unit(table.header, used, options.units, warnings)
    units = _app_unit(names, chosen, name, units, warnings) or units
    kinds, sizes = zip(*(channels.unit_of(heading, units) for heading in used), strict=True)
    warnings += channels.unknown_unit_warnings(used, units)
    if len(set(kinds)) > 1:
        raise InputError("the columns mix angles and rates; choose one kind")
    rows = _rows(table, chosen, clocks)
    values = table.cells[:, chosen][rows] * sizes
    if np.abs(values).max() > (100 if kinds[0] == RATE else 2 * np.pi):
        raise InputError(f"it reaches {np.abs(values).max():.3g} in radians; check its units")
    logged = timestamps.times_of(table, names, rows, chosen[0], options.rate, warnings)
    times, values = timestamps.samples(logged, values, table.lines[rows], warnings)
    if len(times) < _FEWEST_SAMPLES or not np.diff(times).min() > 1e-9:
        raise InputError("it has too few distinct samples to show any rocking")
    if options.rate is not None:
        timestamps.require_rate(options.rate, times, logged)
    return Signal(times, values, kinds[0], warnings)


def _chosen(
    table: Table, names: list[str], clocks: list[int], options: _Options, warnings: list[str]
) -> list[int]:
    if options.columns is None:
        filled = np.flatnonzero(np.isfinite(table.cells).any(axis=0)).tolist()
        free = [index for index in filled if index not in clocks]
        chosen = channels.found_columns(names, free, options.units, warnings)
    else:
        chosen = channels.named_columns(options.columns, names, table.places)
    if len(chosen) not in (1, 2, 3):
        raise InputError(
            f"cannot tell which of its columns ({', '.join(names)!r:.200}) hold the rocking; give "
            "columns, one about the rocking axis or three about x, y and z"
        )
    return chosen


def _app_unit(
    names: list[str], chosen: list[int], file_name: str, units: str | None, warnings: list[str]
) -> str | None:
    for app, headings in _APPS.items():
        if {names[index] for index in chosen} <= headings <= set(names):
            is_named = _GYROSCOPE.search(file_name)
            # Sensor Logger gives all its sensors the same headings.
            if "x" in headings and _OTHER_SENSOR.search(file_name) and not is_named:
                raise InputError("its name is that of another sensor; use the app's Gyroscope.csv")
            if not (units or is_named):
                warnings.append(
                    f"It names no unit, so it was taken as {app}'s gyroscope, in rad/s."
                )
            return units or "rad/s"
    return None


def _rows(table: Table, chosen: list[int], clocks: list[int]) -> Indices:
    """The columns may end early. They may have gaps only in the timed rows of another sensor."""
    is_filled = np.isfinite(table.cells)
    has_others = np.delete(is_filled, [*chosen, *clocks], axis=1).any(axis=1)
    is_other = has_others & ~is_filled[:, chosen].any(axis=1) & bool(clocks or table.stamps)
    is_whole = np.asarray(is_filled[:, chosen].all(axis=1))
    rows = np.flatnonzero(is_whole)
    if len(rows) < _FEWEST_SAMPLES:
        raise InputError(
            f"its columns have only {len(rows)} full rows, too few to show any rocking"
        )
    for row in np.flatnonzero(np.logical_not(is_whole | is_other)[: rows[-1]])[:1]:
        place = table.places[chosen[int(is_filled[row, chosen].argmin())]] + 1
        raise InputError(f"line {table.lines[row]} has no value in column {place}; fill it in")
    return rows
