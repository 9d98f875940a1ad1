"""A table's times: which column has them, and the even steps that rounding may hide."""

import re

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.tables.headings import heading_unit, is_time, stated_time_unit, written_unit
from rock3d.tables.numbers import last_digit
from rock3d.tables.table import Table, counts_rows
from rock3d.units import UNITS

_FEWEST_ROUNDED = 5  # fewer odd steps than this may be meant
_TIME_OF_DAY = re.compile(
    r"^.{0,40}?(?<![0-9:])(?:([0-9]{1,2}):)?([0-9]{1,2}):([0-9]{1,2})(?:([.,:])([0-9]{1,9}))?(?![0-9])",
    re.MULTILINE,
)


def time_column(table: Table, headings: list[str] | None) -> int | None:
    """The column headed as time, or else the first that keeps rising and is no row count."""
    width = table.cells.shape[1]
    for index, heading in enumerate(headings or ()):
        if width > 1 and _is_headed_clock(table, index, heading):
            return index
    rising = [
        index
        for index in range(min(width, 2))
        if width > 1
        and _rises(table.cells[:, index])
        and not (headings and _rises_by_chance(table.cells[:, index], headings[index]))
    ]
    if rising == [0, 1] and width > 2 and counts_rows(table.cells[:, 0]):
        return 1
    if rising == [1] and (width > 2 or len(table.cells) < 20):
        return None
    return rising[0] if rising else None


def _is_headed_clock(table: Table, index: int, heading: str) -> bool:
    """A later column headed T or S may be transverse or south."""
    is_letter = index > 0 and re.fullmatch(r"\W*[ts]\b.*", heading, re.IGNORECASE)
    return is_time(heading) and (not is_letter or _rises(table.cells[:, index]))


def later_clocks(table: Table, headings: list[str] | None, first: int) -> list[int]:
    """The time columns of further series that stand beside the first."""
    cells, found = table.cells, list[int]()
    for index in range(first + 2, cells.shape[1] - 1):
        if headings:
            is_clock = is_time(headings[index]) and _rises(cells[:, index])
        else:
            steps = np.diff(cells[np.isfinite(cells[:, index]), index])
            is_clock = len(steps) > 2 and bool(0 < steps.max() < 1.5 * steps.min())
        if is_clock and index - 1 not in found:
            found.append(index)
    return found


def _rises_by_chance(column: Array, heading: str) -> bool:
    """As a few rows of acceleration may."""
    steps = np.diff(column[:20])
    is_uneven = len(column) < 20 and np.ptp(steps) > 1e-6 * np.abs(steps).max()
    return bool(is_uneven and heading_unit(heading, "acceleration"))


def _rises(column: Array) -> bool:
    """Nearly always, so that a few faults in a time column are reported as such."""
    steps = np.diff(column[np.isfinite(column)])
    return len(steps) > 0 and (steps < 0).mean() < 0.02 and (steps > 0).mean() > 0.05


def seconds(table: Table, index: int, heading: str) -> tuple[Array, bool]:
    """The column's times, and whether the file gave their unit."""
    unit, written = heading_unit(heading, "time"), written_unit(heading)
    if written and written != "-" and not unit:
        raise InputError(f"the times are headed {heading!r:.60}; convert them to seconds")
    unit = unit or stated_time_unit(table.header)
    times = evened(table.column(index)) * UNITS["time"][unit or "s"]
    if not unit and len(times) > 1 and 2e4 < times[0] < 8e4 and 0 < times[1] - times[0] < 2e-6:
        raise InputError("its times are a spreadsheet's dates, in days; convert them to seconds")
    if len(times) < len(table.cells):
        raise InputError(f"line {table.lines[len(times)]} has no time; fill it in or remove it")
    if (np.diff(times) <= 0).any():
        row = int(np.argmax(np.diff(times) <= 0)) + 1
        raise InputError(
            f"times must increase, but line {table.lines[row]} is at {times[row]:g} s, after "
            f"{times[row - 1]:g} s; correct or remove it"
        )
    return times, unit is not None


def stamp_seconds(pieces: list[str], rows: int) -> Array | None:
    """From times of day such as "2020-01-02 10:00:00.25", the seconds since the first row's."""
    parts = []
    for piece in pieces:
        stamps = [
            (
                3600 * int(hours or 0) + 60 * int(minutes) + int(whole),
                int(rest) / 1e3
                if mark == ":"
                else float(f"0.{rest}"),  # milliseconds after a colon
                43200 if hours else 3600,  # a clock may show twelve hours, or only minutes
            )
            for hours, minutes, whole, mark, rest in _TIME_OF_DAY.findall(piece)
        ]
        parts.append(np.array(stamps).reshape(-1, 3))
    whole, rest, periods = np.concatenate(parts).T
    if len(whole) != rows:
        return None
    elapsed = np.unwrap(whole - whole[0], period=periods[0]) + (rest - rest[0])
    return np.asarray(elapsed.round(9))


def evened(times: Array) -> Array:
    """The even times of which these are a rounding, or else the same."""
    if len(times) < 3 or not 0 < times[-1] - times[0] < np.inf:
        return times
    index, elapsed = np.arange(len(times)), times - times[0]
    middle = index - index.mean()
    step = float(middle @ elapsed / (middle @ middle))
    slack = 1e-6 * step + 2 * np.spacing(np.abs(times).max())
    digit = last_digit(times[-max(len(times) // 20, 20) :])
    steps = np.diff(times)
    if (np.abs(steps - np.median(steps)) > slack).sum() >= _FEWEST_ROUNDED and len(times) >= 20:
        is_single = np.abs(times.astype(np.float32) - times).max() <= digit
        slack += digit + is_single * float(np.spacing(np.float32(np.abs(times).max())))
    if not step > 0 or np.ptp(elapsed - index * step) > 1.1 * slack:
        return times
    for digits in range(1, 13):  # the plainest step or rate that fits
        for plain in (float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}")):
            if (
                abs(plain - step) * len(times) <= 2 * slack
                and np.ptp(elapsed - index * plain) <= slack
            ):
                return np.asarray(times[0] + index * plain)
    return np.asarray(times[0] + index * step)
