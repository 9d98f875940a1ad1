"""A table of tracked poses, in SI."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError, blaming
from rock3d.files import reading
from rock3d.fitting.sensor import LARGEST_FILE, table_of
from rock3d.fitting.timestamps import require_rate
from rock3d.ground.sheets import sheets_in, unclear_choice
from rock3d.lazy import Rotation
from rock3d.results.motion import QUATERNION
from rock3d.tables.table import Table, read_table
from rock3d.units import UNITS, G, quantity, unit_name, unit_size

POSE = ("x", "y", "z", *QUATERNION)
_VELOCITY, _SPIN = ("vx", "vy", "vz"), ("wx", "wy", "wz")
_KINDS = {
    "time": "time",
    **dict.fromkeys(POSE[:3], "length"),
    **dict.fromkeys((*QUATERNION, "block", "frame"), "number"),
    **dict.fromkeys(_VELOCITY, "velocity"),
    **dict.fromkeys(_SPIN, "angular velocity"),
}
_HEADING = re.compile(r"\s*([a-z]+)(?:_(\S+)|\s*[(\[]\s*(.*?)\s*[)\]])?\s*", re.IGNORECASE)
_FIRST_ROWS, _MOST_FIRST_ROWS = 5, 25  # which give the velocities at the start
_UNLIKE = 0.25  # of a velocity: more is not the noise of tracking
_LONGEST_STEP = 0.5  # s


class Rate(NamedTuple):
    """A velocity at the start, and its standard errors."""

    value: Array
    errors: Array


class Track(NamedTuple):
    """Times are from the first row, and the velocities are those there. All is in ground axes."""

    times: Array
    centers: Array
    turns: Array  # quaternions
    velocity: Rate
    spin: Rate
    warnings: list[str]


def read_track(data: Any, block: int, rate: Any) -> Track:
    """`block` chooses the rows of a table that has several."""
    if hasattr(data, "columns") or isinstance(data, Mapping):
        return _track(*table_of(data), block, rate)
    if not isinstance(data, str | Path):
        raise InputError(f"expected a file, a DataFrame or a dictionary, not {data!r:.60}")
    if len(sheets := sheets_in(Path(data), LARGEST_FILE)) > 1:
        raise unclear_choice(Path(data), sheets, "the poses")
    with reading(sheets[0].path):
        table = read_table(sheets[0].text())
        return _track(table, table.headings() or [], block, rate)


def has_poses(data: Any) -> bool:
    with suppress(InputError):
        return bool(read_track(data, 0, None))
    return False


def _track(table: Table, headings: list[str], block: int, rate: Any) -> Track:
    columns, warnings = _columns(table, headings), list(table.warnings)
    if missing := [name for name in POSE if name not in columns]:
        raise InputError(
            f"it has no column headed {', '.join(missing)}; poses need {', '.join(POSE)}"
        )
    columns["line"] = table.lines.astype(float)
    if "block" in columns and np.ptp(columns["block"]) > 0:
        columns = {name: values[columns["block"] == block] for name, values in columns.items()}
    poses = np.column_stack([columns[name] for name in POSE])
    times = _times(columns, rate)
    is_whole = np.isfinite(poses).all(axis=1) & np.isfinite(times)
    if is_whole.sum() < 2 * _FIRST_ROWS:
        raise InputError(f"it has {is_whole.sum()} full rows, too few to fit")
    if lost := int((~is_whole).sum()):
        warnings.append(f"{lost} rows have no whole pose, and were left out.")
    times, poses, first = times[is_whole], poses[is_whole], int(is_whole.argmax())
    if np.diff(times).min() <= 0:
        raise InputError(f"its times do not increase after {times[np.diff(times).argmin()]:g} s")
    if np.median(np.diff(times)) > _LONGEST_STEP:
        raise InputError('its rows are too far apart for seconds; head them as in "time (ms)"')
    if rate is not None and "time" in columns:
        require_rate(rate, times, columns["time"][np.isfinite(columns["time"])])
    if np.abs(np.linalg.norm(poses[:, 3:], axis=1) - 1).max() > 0.02:
        raise InputError(f"its {', '.join(QUATERNION)} are not a unit quaternion in every row")
    times, turns = times - times[0], Rotation.from_quat(poses[:, 3:])
    turned = (turns[:_MOST_FIRST_ROWS] * turns[0].inv()).as_rotvec()
    steps = (turns[1:] * turns[:-1].inv()).as_rotvec(), np.diff(poses[:, :3], axis=0)
    of_turns, of_centers = _slope(times, turned, steps[0]), _slope(times, poses[:, :3], steps[1])
    velocity = _first_rate(_VELOCITY, columns, first, of_centers, warnings)
    spin = _first_rate(_SPIN, columns, first, of_turns, warnings)
    warnings += _freezing_warnings(times, poses)
    return Track(times, poses[:, :3], turns.as_quat(), velocity, spin, warnings)


def _columns(table: Table, headings: list[str]) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for heading, values in zip(headings, table.cells.T, strict=False):
        found = _HEADING.fullmatch(heading)
        name, suffix, unit = found.groups("") if found else ("", "", "")
        name = "time" if name.lower() == "t" else name.lower()
        if name not in _KINDS or (suffix and unit_name(suffix) not in UNITS[_KINDS[name]]):
            continue
        if name in columns:
            raise InputError(f"two of its columns are headed {name}")
        with blaming(f"the column {heading!r:.60}"):
            unit = suffix or unit.strip("-")
            columns[name] = values * (unit_size(unit, _KINDS[name]) if unit else 1.0)
    return columns


def _times(columns: dict[str, Array], rate: Any) -> Array:
    if "time" in columns:
        return columns["time"]
    if rate is None or not quantity(rate, "frequency") > 0:
        raise InputError("it has no column headed time; give one, or a positive rate")
    lines = columns["line"]
    if "frame" not in columns and len(lines) > 1 and np.ptp(np.diff(lines)) > 0:
        raise InputError(
            f"it has no pose after line {lines[np.diff(lines).argmax()]:.0f}, and nothing tells "
            "how long the gap is; add a column headed time or frame"
        )
    return columns.get("frame", np.arange(len(lines))) / quantity(rate, "frequency")


def _slope(times: Array, values: Array, steps: Array) -> tuple[Rate, float]:
    """At time 0, of a parabola through as many first rows as it follows to within the noise.

    Also how much the slope changes over the first few. `steps` are from each row to the next.
    """
    noise = np.median(np.abs(np.diff(steps, 2, axis=0)), axis=0) / (0.6745 * math.sqrt(20))
    for count in range(min(_MOST_FIRST_ROWS, len(times)), _FIRST_ROWS - 1, -1):
        design = np.vander(times[:count], 3)
        terms = (solver := np.linalg.pinv(design)) @ values[:count]
        if ((design @ terms - values[:count]) ** 2).sum() <= 2 * (count - 3) * noise @ noise:
            break
    change = 2 * np.linalg.norm(terms[0]) * times[_FIRST_ROWS - 1]
    return Rate(terms[1], noise * np.linalg.norm(solver[1])), float(change)


def _first_rate(
    names: tuple[str, ...],
    columns: dict[str, Array],
    row: int,
    of_poses: tuple[Rate, float],
    warnings: list[str],
) -> Rate:
    """The table's own if it has them, or else that of its first poses."""
    given = np.array([columns[name][row] if name in columns else np.nan for name in names])
    (found, change), listed = of_poses, ", ".join(names)
    if not np.isfinite(given).all():
        warnings.append(
            f"The first row has no {listed}, so they were found from the first poses. No impact "
            f"may fall among the first {_FIRST_ROWS}."
        )
        return found
    slack = _UNLIKE * np.linalg.norm(found.value) + 3 * np.linalg.norm(found.errors) + change
    if np.linalg.norm(given - found.value) > slack + 1e-6:
        warnings.append(
            f"Do not rely on this fit: the first row's {listed} are unlike the change of the first "
            "poses. They must be in the ground's axes, and in SI unless their headings give a unit."
        )
    return Rate(given, np.zeros(3))


def _freezing_warnings(times: Array, poses: Array) -> Iterator[str]:
    """A tracker that loses the body may repeat its last pose. Friction cannot stop one so fast."""
    moves, spans = np.diff(poses, axis=0), np.diff(times)
    is_fast = np.linalg.norm(moves[:, :3], axis=1) > 3 * G * spans**2
    for at in np.flatnonzero(is_fast[:-1] & ~moves[1:].any(axis=1))[:1]:
        yield (
            f"Do not rely on this fit: the body stops dead {times[at + 1]:.3g} s after the first "
            "row, and its pose repeats exactly. If the tracker lost it there, remove those rows."
        )
