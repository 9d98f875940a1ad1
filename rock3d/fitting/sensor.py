"""A table of angles or gyroscope rates, in SI."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError, suggestion
from rock3d.files import read_text, reading
from rock3d.lazy import pd
from rock3d.tables.clock import seconds, time_column
from rock3d.tables.dialect import Dialect
from rock3d.tables.headings import heading_unit, is_time, stated_step
from rock3d.tables.table import Table, counts_rows, read_table
from rock3d.units import UNITS, quantity, unit_name

RATE, ANGLE = "angular velocity", "angle"

_NAMES = {
    RATE: re.compile(r"gyr|omega|ω|rate|angular|^[wg]_?[xyz]\b", re.IGNORECASE),
    ANGLE: re.compile(r"angle|theta|phi|θ|φ|tilt|lean|rotation|roll|pitch|yaw", re.IGNORECASE),
}
_AXES = (r"x(?![a-z])|roll", r"y(?![a-z])|pitch", r"z(?![a-z])|yaw")
_FEWEST_SAMPLES = 20

ColumnChoice = Sequence[str | int] | str | int | None


class Signal(NamedTuple):
    """`values` has one column, about the rocking axis, or one for each of the block's axes."""

    times: Array
    values: Array
    kind: str
    warnings: list[str]


def read_signal(data: Any, units: str | None, rate: Any, columns: ColumnChoice) -> Signal:
    """`data` is a path, a DataFrame or a dictionary of columns."""
    if hasattr(data, "columns") or isinstance(data, Mapping):
        return _signal(*_table_of(data), units, rate, columns)
    if not isinstance(data, str | Path):
        raise InputError(f"expected a file, a DataFrame or a dictionary, not {data!r:.60}")
    text = read_text(Path(data), 1e9)
    with reading(data):
        table = read_table(text)
        return _signal(table, table.headings(), units, rate, columns)


def _table_of(data: Any) -> tuple[Table, list[str]]:
    try:
        frame = pd.DataFrame(data).select_dtypes("number")
    except ValueError as error:
        raise InputError(f"the columns do not make a table: {error}") from None
    cells = frame.to_numpy(float, na_value=np.nan)
    if not cells.size or np.isinf(cells).any():
        raise InputError("the measurement needs columns of finite numbers")
    lines, places = np.arange(1.0, len(cells) + 1).astype(int), list(range(cells.shape[1]))
    table = Table([], cells, lines, places, Dialect(None), [])
    return table, [str(name) for name in frame.columns]


def _signal(
    table: Table, headings: list[str] | None, units: str | None, rate: Any, columns: ColumnChoice
) -> Signal:
    if len(table.cells) < _FEWEST_SAMPLES:
        raise InputError(f"it has {len(table.cells)} rows, too few to show any rocking")
    names, clock = headings or [""] * table.cells.shape[1], time_column(table, headings)
    times = _times(table, names, clock, rate)
    chosen = _found(table, names, clock, units) if columns is None else _named(columns, names)
    if len(chosen) not in (1, 2, 3):
        raise InputError(
            f"cannot tell which of its columns ({', '.join(names)!r:.200}) hold the rocking; give "
            "columns, one about the rocking axis or three about x, y and z"
        )
    kinds, sizes = zip(*(_unit(names[index], units) for index in chosen), strict=True)
    if len(set(kinds)) > 1:
        raise InputError("the columns mix angles and rates; choose one kind")
    series = [table.column(index) * size for index, size in zip(chosen, sizes, strict=True)]
    count = min(map(len, series))
    if count < _FEWEST_SAMPLES:
        raise InputError(f"a column has only {count} values, too few to show any rocking")
    values = np.column_stack([column[:count] for column in series])
    if np.abs(values).max() > (100 if kinds[0] == RATE else 2 * np.pi):
        raise InputError(f"it reaches {np.abs(values).max():.3g} in radians; check its units")
    return Signal(times[:count], values, kinds[0], list(table.warnings))


def _times(table: Table, names: list[str], clock: int | None, rate: Any) -> Array:
    step = stated_step(table.header)
    if rate is not None:
        if not 1e-3 <= (hertz := quantity(rate, "frequency")) <= 1e9:
            raise InputError(f"rate must be a positive number of samples a second, not {rate!r}")
        step = 1 / hertz
    if clock is not None and (is_time(names[clock]) or not counts_rows(table.cells[:, clock])):
        times, has_unit = seconds(table, clock, names[clock])
        own = float(np.median(np.diff(times)))
        if has_unit or own < 1:
            if rate is not None and abs(step / own - 1) > 0.01:  # type: ignore[operator]
                raise InputError(f"its times give {1 / own:g} Hz, not {rate}; leave rate out")
            return times
    if step is None:
        raise InputError("it has no column of times in a known unit; give rate, in Hz")
    return np.arange(len(table.cells), dtype=np.float64) * step


def _found(table: Table, names: list[str], clock: int | None, units: str | None) -> list[int]:
    """Rates before angles. Columns with other headings are used only if there are no others."""
    filled = np.flatnonzero(np.isfinite(table.cells).any(axis=0)).tolist()
    free = [index for index in filled if index != clock]
    for kind, pattern in _NAMES.items():
        other = ANGLE if kind == RATE else RATE
        matches = [
            index
            for index in free
            if heading_unit(names[index], kind) == _own_unit(names[index]) is not None
            or (pattern.search(names[index]) and not heading_unit(names[index], other))
        ]
        if matches and (not units or unit_name(units) not in UNITS[other]):
            return _in_axis_order(matches, names)
    return _in_axis_order(free, names)


def _own_unit(heading: str) -> str | None:
    return heading_unit(heading, RATE) or heading_unit(heading, ANGLE)


def _in_axis_order(indices: list[int], names: list[str]) -> list[int]:
    """Several columns that name no axes are taken as x, y and z only if there are three."""
    axes = [
        [index for index in indices if re.search(axis, names[index], re.IGNORECASE)]
        for axis in _AXES
    ]
    ordered = [index for found in axes for index in found]
    if sorted(ordered) == indices and len(axes[0]) == len(axes[1]) == 1:
        return ordered
    return indices if len(indices) == 1 or (len(indices) == 3 and not ordered) else []


def _named(columns: Sequence[str | int] | str | int, names: list[str]) -> list[int]:
    plain = [re.sub(r"\s*[(\[].*", "", name).lower() for name in names]
    chosen = []
    for column in [columns] if isinstance(columns, str | int) else columns:
        wanted = re.sub(r"\s*[(\[].*", "", str(column)).strip().lower()
        if wanted in plain:
            chosen.append(plain.index(wanted))
        elif wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            chosen.append(int(wanted) - 1)
        else:
            raise InputError(f"it has no column {column!r}; {suggestion(wanted, plain)}")
    return chosen


def _unit(heading: str, units: str | None) -> tuple[str, float]:
    found = set()
    for name in filter(None, (_own_unit(heading), units and unit_name(units))):
        kind = next((kind for kind in _NAMES if name in UNITS[kind]), None)
        if kind is None:
            raise InputError(f"{units!r} is not a unit of rocking; use rad, deg, rad/s or deg/s")
        found.add((kind, UNITS[kind][name]))
    if not found:
        raise InputError("it names no unit; give units: rad, deg, rad/s or deg/s")
    if len(found) > 1:
        raise InputError(f"the column {heading!r} is not in {units}; leave units out")
    return found.pop()
