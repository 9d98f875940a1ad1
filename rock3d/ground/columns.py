"""Accelerograms in text tables: which columns are acceleration, and in what unit."""

import itertools
import re
from dataclasses import replace

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.ground.components import MOST_SAMPLES, Component, Reading, promised, require_room
from rock3d.ground.labels import (
    direction,
    is_other_column,
    is_other_unit,
    only_unit,
    other_columns,
    refuse_other_series,
    stated_unit,
)
from rock3d.ground.taiwan import read_taiwan
from rock3d.tables.clock import evened, later_clocks, seconds, stamp_seconds, time_column
from rock3d.tables.headings import heading_unit, stated_count, stated_step, written_unit
from rock3d.tables.numbers import Passage
from rock3d.tables.table import Table, counts_rows, read_table

_MOST_COLUMNS = 1000
_FEWEST_RECORDED = 20  # fewer rows than this were typed, and may well be a second apart
_NEW_BLOCK = re.compile(
    r"^[ \t]*(?:[#%!]|//).{0,200}?\b(?:component|channel|npts|dt ?[:=]).*",
    re.IGNORECASE | re.MULTILINE,
)


def read_columns(text: str) -> Reading:
    if (lines := text.count("\n")) > 1.001 * MOST_SAMPLES:  # before the slow part
        require_room(lines)
    table = read_table(text)
    _refuse_further_blocks(text, table)
    return read_taiwan(table) or _read_any(table)


def _refuse_further_blocks(text: str, table: Table) -> None:
    """Comments are passed over, but one that names a component starts another series."""
    if table.lines[-1] - table.lines[0] < len(table.lines):
        return
    body = Passage(text).below(int(table.lines[0]))
    match = _NEW_BLOCK.search(body.text)
    if match and (line := body.after(match.start()).line) < table.lines[-1]:
        raise InputError(
            f"line {line}, {match[0].strip()!r:.60}, starts another series; give each series a "
            "file or a column of its own"
        )


def _read_any(table: Table) -> Reading:
    table, count, step = _below_counts(table)
    count, step = count or stated_count(table.header), step or stated_step(table.header)
    headings = table.headings()
    clock = time_column(table, headings)
    if clock is None or not (later := later_clocks(table, headings, clock)):
        return _read_series(table, headings, clock, count, step)
    width = table.cells.shape[1]
    pairs = table.cells.reshape(-1, 2) if later == list(range(2, width, 2)) else np.zeros((0, 2))
    pairs = pairs[~np.isnan(pairs).all(axis=1)]
    if len(pairs) and (np.diff(pairs[:, 0]) > 0).all():  # one series, several pairs to a line
        lines = table.lines.repeat(width // 2)[: len(pairs)]
        table = replace(table, cells=pairs, lines=lines, places=table.places[:2])
        return _read_series(table, headings and headings[:2], 0, count, step)
    sides = []
    for first, end in itertools.pairwise([0, *later, width]):
        rows = np.flatnonzero(np.isfinite(table.cells[:, first:end]).any(axis=1))[-1] + 1
        cells, places = table.cells[:rows, first:end], table.places[first:end]
        side = replace(table, cells=cells, lines=table.lines[:rows], places=places)
        own = headings and headings[first:end]
        sides.append(_read_series(side, own, 0 if first else clock, None, None))
    if len({side.doubt for side in sides}) > 1:
        raise InputError("its time columns may differ in unit; head each as in 'time (s)'")
    parts = [part for side in sides for part in side.components]
    warnings = [text for side in sides for text in side.warnings if "holds no numbers" not in text]
    return Reading("text", parts, list(dict.fromkeys(warnings)), sides[0].doubt)


def _read_series(
    table: Table,
    headings: list[str] | None,
    clock: int | None,
    count: int | None,
    step: float | None,
) -> Reading:
    """The components that share one clock."""
    rows, width = table.cells.shape
    if width == 1 and rows >= _FEWEST_RECORDED and (np.diff(table.cells[:, 0]) > 0).all():
        raise InputError("its one column keeps rising, so it holds times and no acceleration")
    if clock is None and width > 1 and (rows == 1 or _is_wrapped(table, headings, count)):
        return _wrapped(table, count, step)
    require_room(rows)
    if width > _MOST_COLUMNS:
        raise InputError(f"it has {width} columns; give each series a column, not a row")
    if rows > 1 and (np.isnan(table.cells[-1]) & np.isfinite(table.cells[-2])).any():
        raise InputError(
            f"line {table.lines[-1]} is incomplete, so the file may be cut off; fetch it again, or "
            "remove that line"
        )
    warnings = table.warnings + _count_warnings(rows, count) + _heading_warnings(table, headings)
    parts = [replace(part, dt=step) for part in _components(table, headings, clock)]
    if clock is None:
        if (stamps := _stamped_times(table, step)) is not None:
            parts = [replace(part, dt=None, times=stamps) for part in parts]
        return Reading("text", parts, warnings, None if headings or width == 1 else "wrapped")
    times, has_unit = seconds(table, clock, headings[clock] if headings else "")
    if step and not has_unit and counts_rows(times):
        return Reading("text", parts, warnings)
    is_slow = not has_unit and len(times) > 1 and np.median(np.diff(times)) >= 1
    parts = [replace(part, dt=None, times=times) for part in parts]
    if is_slow and rows < _FEWEST_RECORDED:
        return Reading("text", parts, [*warnings, "Its times were taken as seconds."])
    return Reading("text", parts, warnings, "time unit" if is_slow else None)


def _below_counts(table: Table) -> tuple[Table, int | None, float | None]:
    """A first row may give the number of samples, and the step."""
    first, rest = table.cells[0][np.isfinite(table.cells[0])], table.cells[1:]
    if len(first) > 2 or len(rest) < 3:
        return table, None, None
    count, step = first.max(), first.min() if len(first) == 2 else None
    widths = np.isfinite(rest[:3]).sum(axis=1)
    is_apart = widths.min() == widths.max() != len(first) and count >= len(rest)
    is_count = is_apart or (count == len(rest) and np.nanmax(np.abs(rest)) < 0.5 * count)
    if not (is_count and count == round(count) and (step is None or 0 < step < 1)):
        return table, None, None
    width = np.flatnonzero(np.isfinite(rest).any(axis=0))[-1] + 1
    below = replace(
        table, cells=rest[:, :width], lines=table.lines[1:], places=table.places[:width]
    )
    return below, int(count), step and float(step)


def _stamped_times(table: Table, step: float | None) -> Array | None:
    """From a column of times of day. Those that repeat can only check the title's step."""
    rows = len(table.cells)
    for pieces in table.stamps.values() if rows >= _FEWEST_RECORDED else ():
        if (times := stamp_seconds(pieces, rows)) is None or not times[-1] > 0:
            continue
        steps = np.diff(times)
        is_fine = steps.min() > 0 and np.median(steps) < 1
        span = np.median(steps) * (rows - 1) if is_fine else times[-1]
        slack = 0.02 * span + (0 if is_fine else steps.max())
        if step and min(abs(step * (rows - 1) - it) for it in (span, times[-1])) > slack:
            raise InputError(
                f"its title gives a step of {step:g} s, but its times of day are "
                f"{span / (rows - 1):.3g} s apart; remove the one that is wrong"
            )
        if is_fine:
            return evened(times)
    return None


def _heading_warnings(table: Table, headings: list[str] | None) -> list[str]:
    for line in () if headings else filter(_has_mixed_units, map(str.strip, table.header[-4:])):
        if re.search(r"[(\[]\s*(ms|msec|[uµμ]s|min)\s*[)\]]", line, re.IGNORECASE):
            raise InputError(
                f"cannot match the headings {line!r:.80} to its {table.cells.shape[1]} columns; "
                "give each column one, and separate them as the numbers are"
            )
        return [f"The line {line!r:.80} does not match its columns, so check which is used."]
    return [
        f"The column {heading!r:.60} holds no numbers, and was left out."
        for heading in table.other_headings()
        if written_unit(heading) and heading_unit(heading, "acceleration")
    ]


def _has_mixed_units(line: str) -> bool:
    """Whether it has units other than seconds and one of acceleration."""
    brackets = re.findall(r"[(\[][^()\[\]]+[)\]](?!\s*[:=]?\s*[-+.0-9])", line)
    known = {
        unit
        for bracket in brackets
        for kind in ("time", "acceleration")
        if (unit := heading_unit(bracket, kind))
    }
    others = set(filter(is_other_unit, map(written_unit, brackets)))
    return len((known | others) - {"s"}) > 1


def _count_warnings(found: int, count: int | None) -> list[str]:
    if count and found < count:
        promised(np.zeros(found), count)
    return [f"Its header says {count} values, but all {found} were used."] * (
        found > (count or found)
    )


def _is_wrapped(table: Table, headings: list[str] | None, count: int | None) -> bool:
    """Whether the count, a short last row or its smoothness shows one series, row after row."""
    cells = table.cells
    if headings and all(direction(name) and not name.isdecimal() for name in headings):
        return False
    if count and abs(np.isfinite(cells).sum() - count) < abs(len(cells) - count):
        return True
    if np.isnan(cells[:-1]).any() or len(cells) < 10 or len(cells) == count:
        return False
    flat = cells[:-1].ravel() / (np.abs(cells[:-1]).max() or 1.0)
    along = np.abs(np.diff(flat, append=flat[-1])).reshape(len(cells) - 1, -1).mean(axis=0)
    down = np.abs(flat[cells.shape[1] :] - flat[: -cells.shape[1]]).mean()
    is_smooth = along.max() < 0.8 * down and along.max() < 2 * along.min()
    return bool(
        is_smooth or (np.isnan(cells[-1]).any() and not headings and down > 0.8 * along.mean())
    )


def _wrapped(table: Table, count: int | None, step: float | None) -> Reading:
    values = table.cells[np.isfinite(table.cells)]
    require_room(len(values))
    refuse_other_series(table.header)
    short = np.isnan(table.cells[:-1]).any(axis=1)
    if short.any() and len(values) != count:
        raise InputError(f"line {table.lines[short.argmax()]} is short of values; fill them in")
    warnings = table.warnings + _count_warnings(len(values), count)
    if count is None:
        warnings.append(f"It was read as one series, {table.cells.shape[1]} values to a line.")
    return Reading("text", [Component("", values, stated_unit(table.header), step)], warnings)


def _components(table: Table, headings: list[str] | None, clock: int | None) -> list[Component]:
    width = table.cells.shape[1]
    named = headings or [""] * width
    is_other = other_columns(named)
    kept = [
        index
        for index in range(width)
        if index != clock
        and not is_other[index]
        and np.isfinite(table.cells[:, index]).any()
        and not (index == 0 and width > 1 and counts_rows(table.cells[:, 0]))
    ]
    if not kept:
        raise InputError(
            f"the columns are headed {', '.join(named)!r:.80}; use a file of time and acceleration"
        )
    units = {index: heading_unit(named[index], "acceleration") for index in kept}
    is_headed = headings or any(map(_has_mixed_units, table.header[-4:]))
    titles = table.header[:-1] if headings else table.header
    titles = titles[:-4] + [line for line in titles[-4:] if not _has_mixed_units(line)]
    if not any(units.values()):
        refuse_other_series(table.header if len(kept) == width - 1 or not headings else [])
    stated = stated_unit(titles) or (None if is_headed else _ending_unit(table.header))
    parts = []
    for index in kept:
        bare = re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", named[index])
        name = bare if units[index] else named[index]
        is_foreign = written_unit(named[index]) and not units[index] and not direction(named[index])
        unit = None if is_foreign else only_unit([units[index], stated])
        values: Array = table.column(index).copy()
        facing = direction(name) if width > 1 else None
        name = name or f"column {table.places[index] + 1}"
        parts.append(Component(name, values, unit, direction=facing))
    return parts


def _ending_unit(header: list[str]) -> str | None:
    """Headings that cannot be told apart still end with the last column's unit."""
    if header and is_other_column(header[-1]) and "acc" not in header[-1].lower():
        raise InputError(
            f"the columns are headed {header[-1].strip()!r:.60}; use a file of acceleration"
        )
    is_last = header and header[-1].rstrip(' \t",;').endswith((")", "]"))
    return heading_unit(header[-1], "acceleration") if is_last else None
