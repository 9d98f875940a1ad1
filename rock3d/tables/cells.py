"""The rows of a table as an array, with its columns of text told from damaged numbers."""

import csv
import itertools
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d.errors import InputError
from rock3d.tables.dialect import Dialect
from rock3d.tables.numbers import MOST_NUMBERS, NUMBER, Passage, checked, floats, number, separated

COMMENT = re.compile(r"^[ \t\"]*(?:#(?!N/A|DIV|VALUE|NUM|REF|NAME|NULL|##)|%|//|!).*", re.MULTILINE)
SEPARATORS = " \t\"',;|\xa0\x1a"

_MOST_COLUMNS = 1000  # of a table with text
_NUMBER_LINE = re.compile(rf"^[ \t]*{NUMBER}[ \t]*$", re.MULTILINE)
_MISSING = re.compile(r"[-+]?(?:nan|inf\w*|n/?a|null|none)$|#|\W+$", re.IGNORECASE)
_SPOILT_NUMBER = re.compile(  # such as "0.1 g", but not a date
    r"\W{0,9}(?:[0-9]{0,20}[.,][0-9]{1,20}(?![0-9]*[-/:.][0-9])"
    r"|[0-9]{1,20} ?(?:m?[gs]|gal|.?m/.*)$)"
)
_TIME_OF_DAY = re.compile(r"[0-9]:[0-9]")


class Cells(NamedTuple):
    """`values` has NaN for empty cells and text. `stamps` has the text of columns with times."""

    values: Array
    lines: AnyArray
    stamps: dict[int, list[str]]


@dataclass
class _Words:
    """What one column holds that is no number."""

    count: int = 0
    first: tuple[int, str] = (0, "")  # its line, and the cell
    is_spoilt: bool = False
    stamps: list[str] = field(default_factory=list)

    def add(self, cells: list[str], lines: AnyArray) -> None:
        words = list(filter(None, cells))
        if words and not self.count:
            self.first = int(lines[cells.index(words[0])]), words[0]
        self.count += len(words)
        some = words[:: len(words) // 100 + 1]
        spoilt = [match[0] for word in some if (match := _SPOILT_NUMBER.match(word))]
        is_varied = len(set(spoilt)) >= min(3, len(cells))
        self.is_spoilt |= is_varied and len(spoilt) > len(some) / 2 and len(words) > len(cells) / 2
        if _TIME_OF_DAY.search(self.first[1]):
            self.stamps.append("\n".join(cells))

    def is_text(self, column: Array) -> bool:
        """A few whole numbers may be labels too."""
        numbers = column[np.isfinite(column)]
        are_labels = len(numbers) < self.count and not (numbers % 1).any()
        return not self.is_spoilt and (
            not len(numbers) or (are_labels and not _MISSING.match(self.first[1]))
        )


def read_cells(body: Passage, dialect: Dialect, has_text: bool) -> Cells:
    parts, count, width = [], 0, 0
    words: dict[int, _Words] = defaultdict(_Words)
    for chunk in body.chunks():
        if any(mark in chunk.text for mark in "#%/!"):
            chunk = Passage(COMMENT.sub("", chunk.text), chunk.line)
        part = None if has_text or words else _all_numbers(chunk, dialect)
        parts.append(part or _by_column(chunk, dialect, words))
        count, width = count + len(parts[-1][0]), max(width, parts[-1][0].shape[1])
        _require_room(count * width)
    if not count:
        raise InputError("found no rows of numbers; each row must hold numbers only")
    values = np.full((count, width), np.nan)
    lines, row = np.concatenate([lines for _, lines in parts]), 0
    while parts:
        cells = parts.pop(0)[0]
        values[row : row + len(cells), : cells.shape[1]] = cells
        row += len(cells)
    for line, cell in sorted(it.first for at, it in words.items() if not it.is_text(values[:, at])):
        raise InputError(f"line {line}: {cell!r:.40} is not a finite number; correct or remove it")
    values[:, list(words)] = np.nan
    return Cells(values, lines, {at: it.stamps for at, it in words.items() if it.stamps})


def _require_room(count: int) -> None:
    if count > MOST_NUMBERS:
        raise InputError(f"has over {MOST_NUMBERS:,} cells, which is the limit; keep fewer columns")


def _all_numbers(chunk: Passage, dialect: Dialect) -> tuple[Array, AnyArray] | None:
    """None if some cell is no number, and may belong to a column of text."""
    text = dialect.plain(chunk.text)
    with suppress(*[InputError] * bool(dialect.separator)):
        return _regular(text, chunk.line, dialect) or _irregular(text, chunk.line, dialect)
    return None


def _regular(text: str, line: int, dialect: Dialect) -> tuple[Array, AnyArray] | None:
    """The quick way, for full rows of equal length."""
    separator, rows = dialect.separator, text.split("\n")
    if separator:
        widths = {row.count(separator) for row in rows}
        fields = text.replace("\n", separator).split(separator)
    else:
        widths, fields = {len(row.split()) for row in rows}, text.split()
    values = floats(text, fields) if len(widths) == 1 and fields else None
    if values is None:
        return None
    return values.reshape(len(rows), -1), np.arange(line, line + len(rows), dtype=np.int32)


def _irregular(text: str, line: int, dialect: Dialect) -> tuple[Array, AnyArray]:
    separator = dialect.separator
    rows = {
        at: row.rstrip(SEPARATORS).split(separator)
        for at, row in enumerate((text if separator else separated(text)).split("\n"), line)
        if row.strip(SEPARATORS)
    }
    width = max(map(len, rows.values()), default=0)
    _require_room(len(rows) * width)
    fields = [cell for row in rows.values() for cell in row + [""] * (width - len(row))]
    is_filled = np.array([bool(cell.strip()) for cell in fields], dtype=bool)
    values = floats(text, [cell.lower().replace("d", "e") for cell in fields if cell.strip()])
    if values is None:
        filled = ((at, cell.strip()) for at, row in rows.items() for cell in row if cell.strip())
        values = np.array([checked(cell, at) for at, cell in filled])
    cells = np.full(len(fields), np.nan)
    cells[is_filled] = values
    return cells.reshape(len(rows), width), np.array(list(rows), dtype=np.int32)


def _by_column(
    chunk: Passage, dialect: Dialect, words: dict[int, _Words]
) -> tuple[Array, AnyArray]:
    """The numbers, with all else noted in `words`."""
    rows = chunk.text.split("\n")
    kept = [at for at, row in enumerate(rows) if row.strip(SEPARATORS)]
    lines = np.array(kept, dtype=np.int32) + chunk.line
    columns = _columns([rows[at] for at in kept], lines, dialect.separator or " ")
    # A comma that is left within a cell of a comma-separated table was in quotes.
    plain = Dialect(None, dialect.has_decimal_commas or dialect.separator == ",").plain
    values = np.full((len(kept), len(columns)), np.nan)
    for index, column in enumerate(columns):
        text = plain("\n".join(column))
        if not text.strip() and index not in words:
            continue
        if (numbers := floats(text, text.split("\n"))) is not None:
            values[:, index] = numbers
            continue
        others = [cell.strip(SEPARATORS) for cell in column]
        for row, cell in enumerate(text.split("\n") if _NUMBER_LINE.search(text) else ()):
            if len(cell) < 400 and _NUMBER_LINE.match(cell) and abs(number(cell)) < np.inf:
                values[row, index], others[row] = number(cell), ""
        if any(others) or index in words:
            words[index].add(others, lines)
    return values, lines


def _columns(rows: list[str], lines: AnyArray, separator: str) -> list[list[str]]:
    widths, text = {row.count(separator) + 1 for row in rows}, separator.join(rows)
    if (width := max(widths, default=0)) > _MOST_COLUMNS:
        raise InputError(
            f"it has over {_MOST_COLUMNS} columns, and text or damage among them; give each series "
            "a column, not a row"
        )
    _require_room(len(rows) * width)
    if len(widths) == 1 and '"' not in text:
        fields = text.split(separator)
        return [fields[index::width] for index in range(width)]
    # The empty last line shows up a quote that the last row leaves open.
    reader, cells = (
        csv.reader([*rows, ""], delimiter=separator, skipinitialspace=True),
        list[list[str]](),
    )
    with suppress(csv.Error):
        for row in itertools.takewhile(lambda _: reader.line_num == len(cells) + 1, reader):
            cells.append(row)
    if len(cells) < len(rows):
        raise InputError(f"line {lines[len(cells)]} has a quote that is not closed; correct it")
    return [list(column) for column in itertools.zip_longest(*cells[:-1], fillvalue="")]
