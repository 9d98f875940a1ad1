"""Accelerograms from files. The format is known by the content, not by the name."""

from pathlib import Path

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.files import DataFile, read_text, reading
from rock3d.ground.agencies import READERS
from rock3d.ground.columns import read_columns
from rock3d.tables.numbers import Passage

LARGEST_FILE = 10**9

_OTHER_SUFFIXES = {
    ".vt2": "velocity",
    ".vel": "velocity",
    ".dt2": "displacement",
    ".dis": "displacement",
}


def read_record(path: Path) -> DataFile:
    """All the components, in the file's own units."""
    text = read_text(path, LARGEST_FILE).lstrip("\ufeff")
    with reading(path):
        file = Passage(text)
        file = file.after(len(text[:1000]) - len(text[:1000].lstrip("\n")))
        found = next(filter(None, (read(file) for read in READERS)), None) or read_columns(text)
        other = _OTHER_SUFFIXES.get(path.suffix.lower())
        if other and not all(part.units for part in found.components):
            raise InputError(f"its name says that it is {other}; use the acceleration file")
    return found.stored(path)


def check_series(times: Array, values: Array) -> None:
    if len(values) < 2 or len(times) != len(values):
        raise InputError(
            f"a record needs two or more values and a time for each, not {len(values)} "
            f"value(s) and {len(times)} time(s)"
        )
    if not (np.abs(times).max() < 1e15 and np.abs(values).max() < 1e15):
        raise InputError("a record's times and values must be finite numbers, under 1e15")
    if (np.diff(times) < 1e-12).any():
        index = int(np.argmax(np.diff(times) < 1e-12))
        raise InputError(
            f"times must increase, but sample {index + 2} is at {times[index + 1]:g} s, after "
            f"{times[index]:g} s"
        )
