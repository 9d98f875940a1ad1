"""Accelerograms from files: PEER AT2, and text with a time and an acceleration column."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rock3d.errors import InputError
from rock3d.files import DataFile, read_text
from rock3d.ground.headers import peer_unit, seconds_per_time_unit, table_unit

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_PEER_COUNTS = (
    re.compile(rf"NPTS\s*=\s*(\d+)\s*,?\s*DT\s*=\s*({_NUMBER})", re.IGNORECASE),
    re.compile(rf"^\s*(\d+)\s+({_NUMBER})\s+NPTS\s*,\s*DT", re.IGNORECASE),
)
_COMMENT = ("#", "%")


def read_record(path: Path) -> DataFile:
    """The file's times and values, with the unit that its header names, if any."""
    lines = read_text(path).split("\n")
    try:
        for index, line in enumerate(lines[:20]):
            match = _PEER_COUNTS[0].search(line) or _PEER_COUNTS[1].search(line)
            if match and not line.lstrip().startswith(_COMMENT):
                return _read_peer(path, lines, index, match)
        return _read_table(path, lines)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_peer(path: Path, lines: list[str], last_header: int, counts: re.Match[str]) -> DataFile:
    header = lines[:last_header]
    count, step = int(counts[1]), _number(counts[2], last_header)
    # Fixed-width fields run together when a value is negative.
    fields = re.compile(r"\s+|(?<=\d)(?=-)")
    values = [
        _number(field, index)
        for index in range(last_header + 1, len(lines))
        for field in fields.split(lines[index])
        if field
    ]
    if len(values) != count:
        raise InputError(
            f"the header promises {count} values but there are {len(values)}; "
            "the file is cut off or altered, so fetch it again"
        )
    points_down = any(re.search(r",\s*(DWN|DOWN)\b", line, re.IGNORECASE) for line in header)
    arrays = {"times": np.arange(count) * step, "values": np.array(values)}
    notes = {"format": "PEER AT2", "units": peer_unit(header), "points_down": points_down}
    return DataFile(path, arrays, notes)


def _read_table(path: Path, lines: list[str]) -> DataFile:
    header: list[str] = []
    rows: list[tuple[float, float]] = []
    last_heading = 0
    for index, line in enumerate(lines):
        fields = _fields(line)
        if not fields:
            continue
        if line.lstrip().startswith(_COMMENT) or not (rows or re.fullmatch(_NUMBER, fields[0])):
            header.append(line)
            last_heading = index
        elif len(fields) == 2:
            if not rows and header:
                _refuse_damaged_row(lines[last_heading], last_heading)
            rows.append((_number(fields[0], index), _number(fields[1], index)))
        else:
            raise InputError(
                f"line {index + 1} has {len(fields)} column(s): {line.strip()!r:.60}. A record is "
                "a PEER AT2 file, or text with two columns: time and acceleration"
            )
    if not rows:
        raise InputError("found no rows of time and acceleration, and no PEER AT2 header")
    times, values = np.array(rows).T
    times = times * seconds_per_time_unit(header)
    notes = {"format": "text", "units": table_unit(header), "points_down": False}
    return DataFile(path, {"times": times, "values": values}, notes)


def _refuse_damaged_row(heading: str, index: int) -> None:
    fields = _fields(heading)
    if (
        not heading.lstrip().startswith(_COMMENT)
        and len(fields) <= 3
        and re.fullmatch(_NUMBER, fields[-1])
    ):
        raise InputError(
            f"line {index + 1}, {heading.strip()!r:.60}, may be a damaged first row; correct it, "
            "or start it with # if it is a heading"
        )


def _fields(line: str) -> list[str]:
    """Split at semicolons or tabs, beside which a comma is a decimal mark, or else at commas."""
    line = line.replace('"', " ").strip().rstrip(",; \t")
    if ";" in line or ("\t" in line and not re.search(r",\s", line)):
        return [field.strip().replace(",", ".") for field in re.split(r";|\t+", line)]
    return re.split(r"\s*,\s*|\s+", line) if line else []


def _number(field: str, index: int) -> float:
    if not re.fullmatch(_NUMBER, field):
        raise InputError(
            f"line {index + 1}: {field!r:.40} is not a finite number; correct or remove it"
        )
    return float(field.lower().replace("d", "e"))


def check_series(times: NDArray[np.float64], values: NDArray[np.float64]) -> None:
    if len(values) < 2 or len(times) != len(values):
        raise InputError(
            f"a record needs two or more values and a time for each, not {len(values)} "
            f"value(s) and {len(times)} time(s)"
        )
    if not (np.isfinite(times).all() and np.isfinite(values).all()):
        raise InputError("a record's times and values must be finite numbers")
    if times[0] < 0:
        raise InputError(f"times start at {times[0]:g} s; shift them to start at 0 or later")
    if (np.diff(times) <= 0).any():
        index = int(np.argmax(np.diff(times) <= 0))
        raise InputError(
            f"times must increase, but sample {index + 2} is at {times[index + 1]:g} s, after "
            f"{times[index]:g} s; the first column must be time"
        )
