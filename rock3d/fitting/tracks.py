"""A table of tracked poses, in SI."""

import re
from collections.abc import Mapping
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
from rock3d.units import quantity, unit_size

POSE = ("x", "y", "z", *QUATERNION)
_VELOCITY, _SPIN = ("vx", "vy", "vz"), ("wx", "wy", "wz")
_KINDS = {
    "time": "time",
    **dict.fromkeys(POSE[:3], "length"),
    **dict.fromkeys((*QUATERNION, "block"), "number"),
    **dict.fromkeys(_VELOCITY, "velocity"),
    **dict.fromkeys(_SPIN, "angular velocity"),
}
_HEADING = re.compile(r"\s*(\w+)\s*(?:[(\[]\s*(.*?)\s*[)\]])?\s*")
_FIRST_ROWS = 5  # which give the velocities at the start
_UNLIKE = 0.25  # of a velocity: more is not the noise of tracking


class Track(NamedTuple):
    """Times are from the first row, and the velocities are those there. All is in ground axes."""

    times: Array
    centers: Array
    turns: Array  # quaternions
    velocity: Array
    spin: Array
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
    if "block" in columns and np.ptp(columns["block"]) > 0:
        columns = {name: values[columns["block"] == block] for name, values in columns.items()}
    poses = np.column_stack([columns[name] for name in POSE])
    times = _times(columns, rate, len(poses))
    is_whole = np.isfinite(poses).all(axis=1) & np.isfinite(times)
    if is_whole.sum() < 2 * _FIRST_ROWS:
        raise InputError(f"it has {is_whole.sum()} full rows, too few to fit")
    if lost := int((~is_whole).sum()):
        warnings.append(f"{lost} rows have no whole pose, and were left out.")
    times, poses, first = times[is_whole], poses[is_whole], int(is_whole.argmax())
    if np.diff(times).min() <= 0:
        raise InputError(f"its times do not increase after {times[np.diff(times).argmin()]:g} s")
    if rate is not None:
        require_rate(rate, times, times)
    if np.abs(np.linalg.norm(poses[:, 3:], axis=1) - 1).max() > 0.02:
        raise InputError(f"its {', '.join(QUATERNION)} are not a unit quaternion in every row")
    times, turns = times - times[0], Rotation.from_quat(poses[:, 3:])
    turned = (turns[:_FIRST_ROWS] * turns[0].inv()).as_rotvec()
    velocity = _first_rate(_VELOCITY, columns, first, _slope(times, poses[:, :3]), warnings)
    spin = _first_rate(_SPIN, columns, first, _slope(times, turned), warnings)
    return Track(times, poses[:, :3], turns.as_quat(), velocity, spin, warnings)


def _columns(table: Table, headings: list[str]) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for heading, values in zip(headings, table.cells.T, strict=False):
        found = _HEADING.fullmatch(heading)
        name = found[1].lower() if found else ""
        if found and (name := "time" if name == "t" else name) in _KINDS:
            if name in columns:
                raise InputError(f"two of its columns are headed {name}")
            with blaming(f"the column {heading!r:.60}"):
                columns[name] = values * (unit_size(found[2], _KINDS[name]) if found[2] else 1.0)
    return columns


def _times(columns: dict[str, Array], rate: Any, count: int) -> Array:
    if "time" in columns:
        return columns["time"]
    if rate is None or not quantity(rate, "frequency") > 0:
        raise InputError("it has no column headed time; give one, or a positive rate")
    return np.arange(count) / quantity(rate, "frequency")


def _slope(times: Array, values: Array) -> tuple[Array, float]:
    """At time 0, of a parabola through the first rows; and how much it changes across them."""
    bend, slope, _ = np.polyfit(times[:_FIRST_ROWS], values[:_FIRST_ROWS], 2)
    return slope, float(2 * np.linalg.norm(bend) * times[_FIRST_ROWS - 1])


def _first_rate(
    names: tuple[str, ...],
    columns: dict[str, Array],
    row: int,
    of_poses: tuple[Array, float],
    warnings: list[str],
) -> Array:
    """The table's own if it has them, or else that of its first poses."""
    given = np.array([columns[name][row] if name in columns else np.nan for name in names])
    (found, change), listed = of_poses, ", ".join(names)
    if not np.isfinite(given).all():
        warnings.append(
            f"The first row has no {listed}, so they were found from the first {_FIRST_ROWS} "
            "poses. No impact may fall among those."
        )
        return found
    if np.linalg.norm(given - found) > _UNLIKE * np.linalg.norm(found) + change + 1e-6:
        warnings.append(
            f"Do not rely on this fit: the first row's {listed} are unlike the change of the first "
            "poses. They must be in the ground's axes, and in SI unless their headings give a unit."
        )
    return given
