"""The `records` of a study: named earthquakes, listed or read from a table or a folder."""

import csv
import glob
import io
import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, StrictStr

from rock3d.errors import InputError, blaming, suggestion
from rock3d.files import read_text
from rock3d.scene.fields import as_section, is_list, unit_of
from rock3d.scene.ground import Channel
from rock3d.scene.record import Record, by_axis, records_in
from rock3d.scene.section import Section, given_keys, locate, paths_relative_to

AXES = ("x", "y", "z")

_RECORD_KEYS = ("units", "dt", "remove_offset", "highpass", "lowpass")
_NO_ROW = re.compile(r'^(# .*|"?sep=."?)$', re.MULTILINE)  # a comment, or Excel's hint


class Earthquake(Section):
    name: Annotated[str | None, PlainValidator(lambda name: str(name))] = None
    x: Channel = None
    y: Channel = None
    z: Channel = None


class _Source(Section):
    """Where a suite is: `files`, a pattern, or a `table` whose columns the other keys name."""

    files: Any = None
    table: Any = None
    units: Annotated[str | None, unit_of("acceleration")] = None
    dt: Any = None
    remove_offset: Any = None
    highpass: Any = None
    lowpass: Any = None
    name: StrictStr | None = None
    x: StrictStr | None = None
    y: StrictStr | None = None
    z: StrictStr | None = None

    @property
    def record_keys(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _RECORD_KEYS}


def read_suite(given: Any) -> tuple[Earthquake, ...]:
    if isinstance(given, Mapping):
        given = _entries(as_section(_Source, given))
    if not is_list(given) or not len(given):
        raise InputError(
            "expected a list such as [{ name = 'Kobe', x = 'a.AT2', y = 'b.AT2' }], "
            f"{{ table = 'suite.csv' }} or {{ files = '*.AT2' }}, not {given!r:.60}"
        )
    suite = tuple(_named(entry, number) for number, entry in enumerate(given, 1))
    name, count = Counter(earthquake.name for earthquake in suite).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} records are named {name!r}; give each its own name")
    return suite


def _named(entry: Any, number: int) -> Earthquake:
    with blaming(f"record {number}"):
        keys = {"record": entry} if isinstance(entry, str | os.PathLike) else entry
        if isinstance(keys, Mapping) and "record" in keys:
            records = records_in(keys["record"])
            channels = {"x": records[0]} if len(records) == 1 else by_axis(records)
            keys = channels | {key: keys[key] for key in keys if key != "record"}
        earthquake: Earthquake = as_section(Earthquake, keys)
    used = [channel for axis in AXES if (channel := getattr(earthquake, axis))]
    if not used:
        raise InputError(f"record {number} has none of x, y and z")
    if earthquake.name:
        return earthquake
    file = used[0].file if isinstance(used[0], Record) else None
    return earthquake.replace({"name": file.path.name if file else f"record {number}"})


def _entries(source: _Source) -> list[Any]:
    if (source.files is None) == (source.table is None):
        raise InputError("give either table or files")
    if source.table is not None:
        path = locate(source.table)
        with blaming(path), paths_relative_to(path.parent):
            return [_read_row(source, row, line) for line, row in _rows(source, path)]
    for key in given_keys(source).keys() - {"files", *_RECORD_KEYS}:
        raise InputError("names a column, so it goes with table", key)
    locate(source.files)
    folder, pattern = locate("."), os.path.expanduser(source.files)  # noqa: PTH111 (never raises)
    names = sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207 (the pattern may be absolute)
    if not names:
        raise InputError(f"no file matches {locate(source.files)}", "files")
    return [{"record": {"file": folder / name, **source.record_keys}} for name in names]


def _rows(source: _Source, path: Path) -> list[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells in the columns that stand for name, x, y and z."""
    text = _NO_ROW.sub("", read_text(path))
    heading = next((line for line in text.split("\n") if line.strip()), "")
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=heading.count))
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise InputError("needs a row of headings, and a row for each record")
    columns = _columns(source, [cell.lower() for cell in rows[0][1]])
    for line, row in rows[1:]:
        if any(row[len(rows[0][1]) :]):
            raise InputError(f"line {line} has more cells than the headings; quote its names")
    return [
        (line, {key: row[at] for key, at in columns.items() if at < len(row) and row[at]})
        for line, row in rows[1:]
    ]


def _columns(source: _Source, headings: list[str]) -> dict[str, int]:
    columns = {}
    for key in ("name", *AXES):
        wanted = (getattr(source, key) or key).strip().lower()
        if headings.count(wanted) > 1:
            raise InputError(f"two columns are headed {wanted!r}")
        if wanted in headings:
            columns[key] = headings.index(wanted)
        elif getattr(source, key):
            raise InputError(f"no column is headed {wanted!r}; {suggestion(wanted, headings)}")
    if not columns.keys() & set(AXES):
        raise InputError(
            f"no column is headed x, y or z; name them from {', '.join(headings)!r:.200}, as in "
            "x = 'heading'"
        )
    return columns


def _read_row(source: _Source, row: dict[str, str], line: int) -> Earthquake:
    for axis in AXES[:2]:
        if getattr(source, axis) and axis not in row:
            raise InputError(f"line {line} names no file for {axis}")
    channels = {axis: {"file": row[axis], **source.record_keys} for axis in AXES if axis in row}
    with blaming(f"line {line}"):
        return Earthquake(name=row.get("name"), **channels)  # type: ignore[arg-type]
