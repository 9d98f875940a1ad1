"""The rows of a table that lists a suite: the user's own, or PEER's search results."""

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rock3d.errors import InputError, suggestion
from rock3d.files import reading
from rock3d.ground.sheets import Sheet, sheets_in, unclear_choice
from rock3d.tables.numbers import NUMBER, number

AXES = ("x", "y", "z")
PEER_FILES = {
    "x": "horizontal-1 acc. filename",
    "y": "horizontal-2 acc. filename",
    "z": "vertical acc. filename",
}
PEER_NUMBER, PEER_SCALE = "record sequence number", "scale factor"

_LARGEST_FILE = 10**9  # an archive holds the records too
_LONGEST_TEXT = 10**8
_MOST_TITLES = 1000
_NO_ROW = re.compile(r'^("?# .*|"?sep=."?)$', re.MULTILINE)  # a comment, or Excel's hint
_PEER_END = re.compile(r"These records|-- .* --$")  # remarks and spectra follow the records


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by heading; empty ones are left out


class SuiteTable(NamedTuple):
    """Headings are in lower case."""

    sheet: Sheet
    headings: list[str]
    rows: list[Row]

    @property
    def is_peer(self) -> bool:
        return PEER_FILES["x"] in self.headings

    def heading(self, wanted: str, *, may_repeat: bool = False) -> str:
        wanted = _plain(wanted)
        if wanted not in self.headings:
            mend = suggestion(wanted, filter(None, self.headings))
            raise InputError(f"no column is headed {wanted!r:.60}; {mend:.300}")
        if self.headings.count(wanted) > 1 and not may_repeat:
            raise InputError(f"two columns are headed {wanted!r:.60}")
        return wanted


def read_suite_table(path: Path, named: Mapping[str, str]) -> SuiteTable:
    """`named` has the headings that the scene gives, by which they are found below any titles."""
    sheets = sheets_in(path, _LARGEST_FILE)
    wanted = {_plain(named.get(key, key)) for key in ("name", *AXES)} | {*PEER_FILES.values()}
    files = wanted - {_plain(named.get("name", "name"))}
    found = []
    for sheet in sheets:
        with suppress(*[InputError] * (len(sheets) > 1)), reading(sheet.path):
            lines = _lines(sheet)
            start = _heading_line(lines, wanted)
            if len(sheets) == 1 or files & set(_headings(lines[start])):
                found.append((sheet, lines, start))
    if len(found) != 1:
        raise unclear_choice(path, [sheet for sheet, _, _ in found] or sheets, "the suite")
    with reading(found[0][0].path):
        return _table(*found[0])


def _lines(sheet: Sheet) -> list[str]:
    if len(text := sheet.text()) > _LONGEST_TEXT:
        raise InputError(
            f"it is over the limit of {_LONGEST_TEXT / 1e6:.0f} MB for a suite's table"
        )
    return _NO_ROW.sub("", text).split("\n")


def _plain(heading: str) -> str:
    return " ".join(heading.lower().split())


def _separator(line: str) -> str:
    return max(",;\t|", key=re.sub(r'"[^"]*"', "", line[:10_000]).count)


def _headings(line: str) -> list[str]:
    cells = csv.reader([line[:10_000]], delimiter=_separator(line), skipinitialspace=True)
    return list(map(_plain, next(cells)))


def _heading_line(lines: list[str], wanted: set[str]) -> int:
    """The first that has most of the wanted headings; if none has any, the first of the widest."""
    rows = [set(_headings(line)) - {""} for line in lines[:_MOST_TITLES]]
    return max(range(len(rows)), key=lambda at: (len(rows[at] & wanted), len(rows[at])))


def _table(sheet: Sheet, lines: list[str], start: int) -> SuiteTable:
    headings, rows = _headings(lines[start]), []
    for line, cells in _cells(lines, start):
        if PEER_FILES["x"] in headings and _PEER_END.match(cells[0]):
            break
        if any(cells[len(headings) :]):
            raise InputError(f"line {line} has more cells than the headings; quote its names")
        pairs = zip(headings, cells, strict=False)
        rows.append(Row(line, {heading: cell for heading, cell in pairs if cell.strip("-")}))
    if not rows:
        raise InputError("needs a row of headings, and a row for each record")
    return SuiteTable(sheet, headings, rows)


def _cells(lines: list[str], start: int) -> Iterator[tuple[int, list[str]]]:
    below = (f"{line}\n" for line in itertools.islice(lines, start + 1, None))
    reader = csv.reader(below, delimiter=_separator(lines[start]), skipinitialspace=True)
    line = start + 2
    try:
        for row in reader:
            # A quote that is left open would swallow the records below it.
            if any(
                "\n" in cell and cell.count(reader.dialect.delimiter) >= len(row) - 1
                for cell in row
            ):
                raise InputError(f"line {line} has a quote that is not closed; correct it")
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = start + 2 + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None


def scale_in(cell: str, heading: str = "") -> float | None:
    """A factor such as 2.5, 2.5x or 250%. The heading may have the sign of per cent."""
    text = unicodedata.normalize("NFKC", cell[:400]).replace(",", ".")
    is_percent = text.endswith("%") or bool(re.search(r"%\W*$|per ?cent", heading))
    text = text[:-1].strip() if text.endswith("%") else text.strip("xX× ")
    value = number(text) if re.fullmatch(NUMBER, text) else math.nan
    value /= 100 if is_percent else 1
    return value if math.isfinite(value) and value else None
