"""The `records` of a study: named earthquakes, listed or read from a table or a folder."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import PlainValidator, StrictStr

from rock3d.errors import InputError, blaming, within
from rock3d.ground.components import listed
from rock3d.scene.fields import as_section, is_list, unit_of
from rock3d.scene.ground import Channel
from rock3d.scene.record import Record, by_axis, records_in
from rock3d.scene.section import Section, given_keys, locate, paths_relative_to
from rock3d.scene.suite_table import (
    AXES,
    PEER_FILES,
    PEER_NUMBER,
    PEER_SCALE,
    Row,
    SuiteTable,
    read_suite_table,
    scale_in,
)

_RECORD_KEYS = ("units", "dt", "remove_offset", "highpass", "lowpass")
_SCALE = re.compile(r"scal|skal|fa[ck]t[oe]u?r|multipl|(?<![a-z])sf(?![a-z])")


def _scale_heading(given: Any) -> Any:
    if given is not False and not (isinstance(given, str) and given.strip()):
        raise InputError(
            f"expected the heading of a column, or false, not {given!r:.60}; to scale all the "
            "records alike, set ground.scale"
        )
    return given


class Earthquake(Section):
    """A study repeats the `note` among its warnings."""

    name: Annotated[str | None, PlainValidator(lambda name: str(name))] = None
    x: Channel = None
    y: Channel = None
    z: Channel = None
    note: StrictStr | None = None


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
    scale: Annotated[Any, PlainValidator(_scale_heading)] = None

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
        return _listed(source)
    for key in given_keys(source).keys() - {"files", *_RECORD_KEYS}:
        raise InputError("names a column, so it goes with table", key)
    locate(source.files)
    folder, pattern = locate("."), os.path.expanduser(source.files)  # noqa: PTH111 (never raises)
    names = sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207 (the pattern may be absolute)
    if not names:
        raise InputError(f"no file matches {locate(source.files)}", "files")
    return [{"record": {"file": folder / name, **source.record_keys}} for name in names]


def _listed(source: _Source) -> list[Earthquake]:
    named = {key: heading for key in ("name", *AXES) if (heading := getattr(source, key))}
    table = read_suite_table(locate(source.table), named)
    with blaming(table.sheet.path), paths_relative_to(table.sheet.folder):
        columns = _columns(source, table, named)
        is_by_labels = table.is_peer and not {"x", "y"} & (named.keys() | set(table.headings))
        suite, unlabelled = [], []
        for row in table.rows:
            channels = _channels(source, row, columns, is_peer=table.is_peer)
            if is_by_labels and not (turned := _turned(channels)):
                unlabelled.append(row.line)
            elif is_by_labels:
                channels = turned
            name = row.cells.get(columns["name"]) if "name" in columns else None
            prefix = "RSN" * (columns.get("name") == PEER_NUMBER and not source.name)
            suite.append(Earthquake(name=name and prefix + name, **channels))  # type: ignore[arg-type]
    notes = [*_scale_notes(source, table, columns), *_peer_notes(table, columns, unlabelled)]
    note = f"{table.sheet.path.name}: {' '.join(notes)}" if notes else None
    return [suite[0].replace({"note": note}), *suite[1:]]


def _columns(source: _Source, table: SuiteTable, named: dict[str, str]) -> dict[str, str]:
    """The heading that stands for each of name, x, y, z and scale."""
    usual = {key: key for key in ("name", *AXES) if key in table.headings}
    if table.is_peer:
        files = {} if {"x", "y"} & (named.keys() | usual.keys()) else PEER_FILES
        peers = {"name": PEER_NUMBER, "scale": PEER_SCALE, **files}
        usual = {key: it for key, it in peers.items() if it in table.headings} | usual
    chosen = usual | named | ({} if source.scale is None else {"scale": source.scale or ""})
    columns = {key: table.heading(heading) for key, heading in chosen.items() if heading}
    if not columns.keys() & set(AXES):
        raise InputError(
            f"no column is headed x, y or z; name them from {', '.join(table.headings)!r:.200}, as "
            "in x = 'heading'"
        )
    return columns


def _channels(
    source: _Source, row: Row, columns: dict[str, str], *, is_peer: bool
) -> dict[str, Record]:
    cells = {key: row.cells[heading] for key, heading in columns.items() if heading in row.cells}
    needed = [axis for axis in AXES[:2] if getattr(source, axis)]
    for axis in needed or ["x"] * (is_peer and "y" not in cells):
        if axis not in cells:
            raise InputError(f"line {row.line} names no file for {axis}")
    if not cells.keys() & set(AXES):
        raise InputError(f"line {row.line} names no file; remove it, or start it with '# '")
    keys = source.record_keys
    if "scale" in columns:
        keys["scale"] = scale_in(cells.get("scale", ""))
        if keys["scale"] is None:
            raise InputError(
                f"line {row.line} has the scale {cells.get('scale', '')!r:.40}; give a number "
                "other than 0"
            )
    channels = {}
    for axis in (axis for axis in AXES if axis in cells):
        with blaming(f"line {row.line}"), within(axis):
            channels[axis] = as_section(Record, {"file": cells[axis], **keys})
    return channels


def _turned(channels: dict[str, Record]) -> dict[str, Record]:
    """With the horizontals placed by their labels; empty if those do not tell how."""
    level = [channels[axis] for axis in AXES[:2] if axis in channels]
    try:
        placed = by_axis(level)
    except InputError:
        return {}
    return {} if "z" in placed else placed | ({"z": channels["z"]} if "z" in channels else {})


def _scale_notes(source: _Source, table: SuiteTable, columns: dict[str, str]) -> Iterator[str]:
    for heading in filter(_SCALE.search, table.headings if source.scale is None else ()):
        scales = {scale_in(row.cells.get(heading, "")) for row in table.rows}
        if not (factors := sorted(filter(None, scales))) or factors == [1]:
            continue
        if heading == columns.get("scale"):
            yield (
                f"Its scale factors, from {factors[0]:g} to {factors[-1]:g}, were applied. For the "
                "records as recorded, set scale = false beside table."
            )
        elif "scale" not in columns and heading not in columns.values():
            yield (
                f"Its column {heading!r:.60} was not applied. Beside table, set scale = "
                f"{heading!r:.60} to apply it, or scale = false to leave it aside."
            )


def _peer_notes(table: SuiteTable, columns: dict[str, str], unlabelled: list[int]) -> Iterator[str]:
    for heading in (it for it in PEER_FILES.values() if it in columns.values()):
        if lines := [str(row.line) for row in table.rows if heading not in row.cells]:
            yield f"There is no {heading.split()[0]} component on line {listed(lines)}."
    if unlabelled:
        yield (
            f"The labels on line {listed(list(map(str, unlabelled)))} give no clear directions, so "
            "the first horizontal is x and the second is y."
        )
