"""A logger's times: which of its clocks to use, and what to do with rows that repeat."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d.errors import InputError
from rock3d.fitting.channels import own_unit
from rock3d.tables.clock import evened, stamp_seconds, time_column
from rock3d.tables.headings import heading_unit, is_time, stated_step, written_unit
from rock3d.tables.table import Table
from rock3d.units import UNITS, quantity

_CLOCK = re.compile(r"time|elapsed|epoc|^millis|^micros|^nanos", re.IGNORECASE)
_STEP_COLUMN = re.compile(r"dt\b|δt|delta|step|interval|sampl|fs\b", re.IGNORECASE)
_UNIT_WORDS = {
    r"nano|(?<![a-z])ns(?:ec)?(?![a-z])": 1e-9,
    r"micro": 1e-6,
    r"milli": 1e-3,
    r"seconds": 1.0,
}
_SIZES = (1.0, 1e-3, 1e-6, 1e-9)
_EPOCHS = (1e9, 4e9)  # s from 1970, to 2001 and 2096
_DAY, _SPREADSHEET_DAYS = 86400.0, (36_000, 73_000)  # days from 1900, to 1998 and 2099
_SAME_RATE = 0.01
_MOST_STRAYS = 0.02  # of the rows


def clock_columns(table: Table, names: list[str]) -> list[int]:
    """Those headed as times, or else the one that keeps rising."""
    headed = [at for at, name in enumerate(names) if is_time(name) or _CLOCK.search(name)]
    headed = [at for at in headed if not own_unit(names[at])]
    rising = time_column(table, names)
    return (headed if len(names) > 1 else []) or ([] if rising is None else [rising])


def times_of(
    table: Table, names: list[str], rows: Indices, beside: int, rate: Any, warnings: list[str]
) -> Array:
    """Those of the rows, in seconds, by the clock that is nearest to the left of a column."""
    hertz = None if rate is None else quantity(rate, "frequency")
    if hertz is not None and not 1e-3 <= hertz <= 1e9:
        raise InputError(f"rate must be a positive number of samples a second, not {rate!r}")
    order = sorted(clock_columns(table, names), key=lambda at: (at > beside, abs(at - beside)))
    clocks = [(names[at], table.cells[rows, at]) for at in order]
    clocks = [(name, ticks) for name, ticks in clocks if not (ticks == ticks[0]).all()]
    for name, ticks in clocks:
        if size := _tick_size(name, ticks):
            _require_filled(ticks, table.lines[rows])
            is_dated = _EPOCHS[0] < ticks[0] * size < _EPOCHS[1]
            is_dated &= size < 1 and not heading_unit(name, "time")
            is_dated |= size == _DAY
            return np.asarray((ticks - ticks[0] * is_dated) * size)
    for pieces in table.stamps.values():
        times = stamp_seconds(pieces, len(table.cells))
        if times is not None and len(np.unique(times)) > 3:
            return times[rows]
    step = 1 / hertz if hertz else stated_step(table.header)
    if step is None:
        raise InputError("it has no column of times in a known unit; give rate, in Hz")
    for source, stated in _stated_steps(table, names):
        if abs(stated / step - 1) > _SAME_RATE:
            warnings.append(
                f"Its {source} gives {1 / stated:g} Hz, but it was read at {1 / step:g} Hz. If "
                f"the {source} is right, every time is wrong; give that rate."
            )
    if not clocks:
        return np.arange(len(rows), dtype=np.float64) * step
    _require_filled(clocks[0][1], table.lines[rows])
    return _by_rate(*clocks[0], step)


def _stated_steps(table: Table, names: list[str]) -> Iterator[tuple[str, float]]:
    """From a title, and from columns such as "dt (ms)" and "Sample rate (Hz)"."""
    if step := stated_step(table.header):
        yield "title", step
    for name, column in zip(names, table.cells.T, strict=True):
        if _STEP_COLUMN.match(name) and (column > 0).any():
            value = np.median(column[column > 0])
            if step := stated_step([f"{name} = {value:.9g}"]):
                yield f"column {name!r:.60}", step


def _require_filled(ticks: Array, lines: Array) -> None:
    if np.isnan(ticks).any():
        raise InputError(
            f"line {lines[np.isnan(ticks).argmax()]} has no time; fill it in or remove it"
        )


def _tick_size(heading: str, ticks: Array) -> float | None:
    """In seconds, from the heading, from a date since 1970, or from steps of under 1."""
    if unit := heading_unit(heading, "time"):
        return UNITS["time"][unit]
    for words, size in _UNIT_WORDS.items():
        if re.search(words, heading, re.IGNORECASE):
            return size
    if written_unit(heading) not in (None, "-"):
        return None
    steps = np.diff(ticks[np.isfinite(ticks)])
    if not (steps > 0).any():
        return None
    step = float(np.median(steps[steps > 0]))
    for size in _SIZES[1:]:  # a clock that counts from boot may be as large, but steps too finely
        if _EPOCHS[0] < ticks[0] * size < _EPOCHS[1] and 1e-4 < step * size < 1:
            return size
    if _SPREADSHEET_DAYS[0] < ticks[0] < _SPREADSHEET_DAYS[1] and step < 2e-6:
        return _DAY  # as seconds, these would be over 500 kHz
    is_coarse = _EPOCHS[0] < ticks[0] < _EPOCHS[1] and (steps == 0).mean() > 0.5
    return 1.0 if step < 1 or is_coarse else None


def _by_rate(heading: str, ticks: Array, step: float) -> Array:
    """The rate must fit a count of samples, or ticks of 1 ms, 1 µs or 1 ns."""
    ticks = ticks - ticks[0]
    steps = np.diff(ticks)
    if (steps == 1).mean() > 0.9:  # a counter may start again, and skips the samples that were lost
        return np.asarray(step * np.r_[0, np.cumsum(np.where(steps < 0, 1, steps))])
    own = typical_step(ticks)
    size = min(_SIZES, key=lambda size: abs(math.log(size * own / step)))
    if abs(size * own / step - 1) > _SAME_RATE:
        raise InputError(
            f"its times, {heading or 'in the first column'!r:.60}, step by {own:g}, which does not "
            f"fit {1 / step:g} Hz; head them with their unit, as in 'time (ms)', and leave rate out"
        )
    return np.asarray(ticks * size)


def typical_step(times: Array) -> float:
    """The mean step, without the long gaps. Rounding and bursts would mislead a median."""
    steps = np.diff(times)
    mean = (times[-1] - times[0]) / len(steps)
    is_bursts = np.median(steps) < 0.5 * mean and (steps > 1.5 * mean).sum() >= 3
    step = mean if is_bursts else steps[np.abs(steps - np.median(steps)) < 0.9 * mean].mean()
    if not 0 < step < math.inf:
        raise InputError("its times do not increase; check their column")
    return float(step)


def require_rate(rate: Any, times: Array, logged: Array) -> None:
    """It may be that of the samples, or that of the rows, which may repeat them."""
    steps = np.array([typical_step(times), (logged[-1] - logged[0]) / (len(logged) - 1)])
    if np.abs(quantity(rate, "frequency") * steps - 1).min() > _SAME_RATE:
        raise InputError(f"its times give {1 / steps[0]:g} Hz, not {rate}; leave rate out")


def samples(times: Array, values: Array, lines: Array, warnings: list[str]) -> tuple[Array, Array]:
    """With each sample once, and times that increase."""
    if not np.abs(times).max() < 1e12:
        raise InputError("its times are too large to be seconds; head them as in 'time (ms)'")
    if values.shape[1] == 3 and len(fresh := _fresh_rows(values, times)) < len(times):
        count = len(times) - len(fresh)
        warnings.append(f"{count} rows only repeat the last values, and were left out.")
        times, values, lines = times[fresh], values[fresh], lines[fresh]
    if (np.diff(times) <= 0).any():
        kept = _without_repeats(times, values, lines, warnings)
        times, values = times[kept], values[kept]
    if len(times) > 2 and not ((np.diff(times) > 0).all() and _is_steady(times)):
        times = _spread(times, warnings)
    times = evened(times)
    gaps = np.diff(times)
    if len(gaps) > 2 and gaps.max() > 3.5 * np.median(gaps):
        warnings.append(
            f"It has no samples for {gaps.max():.3g} s after {times[gaps.argmax()]:.6g} s, so an "
            "impact then may be missed or misjudged."
        )
    return times, values


def _without_repeats(times: Array, values: Array, lines: Array, warnings: list[str]) -> Indices:
    is_stray = times < np.maximum.accumulate(times)
    if (times[1:] == times[:-1]).mean() < _MOST_STRAYS:  # in bursts, equal rows may be two samples
        is_stray[1:] |= (times[1:] == times[:-1]) & (values[1:] == values[:-1]).all(axis=1)
    if is_stray.sum() > max(_MOST_STRAYS * len(times), 1) or (is_stray[-3:]).all():
        row = int(np.argmax(np.diff(times) < 0)) + 1
        raise InputError(
            f"times must increase, but line {lines[row]} is at {times[row]:.12g} s, after "
            f"{times[row - 1]:.12g} s; keep one recording of one sensor"
        )
    if is_stray.any():
        warnings.append(
            f"Rows that repeat or go back in time were left out: {is_stray.sum()}, from line "
            f"{lines[is_stray.argmax()]}."
        )
    return np.flatnonzero(~is_stray)


def _is_steady(times: Array) -> bool:
    return bool((np.diff(times) < 0.3 * typical_step(times)).mean() < 0.1)


def _spread(times: Array, warnings: list[str]) -> Array:
    """Radio links stamp samples as they arrive, several at once, and some clocks are coarse."""
    index = np.arange(len(times), dtype=np.float64)
    if _is_steady(times):
        distinct, firsts = np.unique(times, return_index=True)
        later = (index - firsts[-1]).clip(0) * typical_step(times)
        warnings.append("Samples with the same time were spaced evenly up to the next one.")
        return np.asarray(np.interp(index, firsts, distinct) + later)
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0.5 * typical_step(times))
    firsts = firsts[1:] if len(firsts) > 3 else firsts  # the first burst may be partial
    line = np.polynomial.Polynomial.fit(firsts, times[firsts], 1) if len(firsts) > 2 else None
    if line is None or np.ptp(times[firsts] - line(firsts)) > 2 * np.median(np.diff(times[firsts])):
        raise InputError(
            "its times come in bursts, and samples seem to be lost between them; use the sensor's "
            "own clock, or remove the times and give rate"
        )
    rate = 1 / (line(1) - line(0))
    warnings.append(
        f"Its times come in bursts, so the samples were spaced evenly at {rate:.5g} Hz."
    )
    return np.asarray(times[0] + index / rate)


def _fresh_rows(values: Array, times: Array) -> Indices:
    """A log of several sensors repeats each one's last values when another reports."""
    is_new = np.r_[True, (values[1:] != values[:-1]).any(axis=1)]
    sizes = np.abs(values - np.median(values, axis=0)).max(axis=1)
    if is_new.sum() < 3 or is_new[sizes >= 0.2 * sizes.max()].mean() > 0.8:
        return np.arange(len(values))
    step = np.median(np.diff(times[is_new]))
    if not step > 0:
        return np.arange(len(values))
    # A sensor at rest may really repeat itself, so one row is kept for each further step.
    waited = np.floor((times - times[is_new][np.cumsum(is_new) - 1]) / step)
    until = np.append(times[is_new][1:], np.inf)[np.cumsum(is_new) - 1] - times
    return np.flatnonzero(is_new | ((np.diff(waited, prepend=0) > 0) & (until > 0.6 * step)))
