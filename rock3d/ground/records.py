"""Accelerograms from files. The format is known by the content, not by the name."""

import io
from pathlib import Path

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.files import DataFile, read_bytes, reading
from rock3d.ground.containers import Unpacker, is_archive, split_path
from rock3d.ground.downloads import read_download
from rock3d.ground.formats import read_any
from rock3d.tables.workbooks import is_workbook

LARGEST_FILE = 10**9


def read_record(path: Path) -> DataFile:
    """All the components, in the file's own units.

    The path may go on into an archive or a workbook, as "download.zip/RSN6_*" does.
    """
    file, inside = split_path(path)
    content, unpacker = read_bytes(file, LARGEST_FILE), Unpacker(LARGEST_FILE)
    with reading(file):
        content = unpacker.gunzipped(content)
        if is_archive(content) and not is_workbook(content):
            return read_download(io.BytesIO(content), inside, unpacker).stored(path)
        return read_any(content, file.name, inside).stored(path)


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
