"""Finding the rows of numbers among titles, headings, comments and footers."""

import re
from dataclasses import dataclass

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.tables.dialect import Dialect, dialect_of
from rock3d.tables.headings import is_time
from rock3d.tables.numbers import (
    MOST_NUMBERS,
    NUMBER,
    Passage,
    checked,
    floats,
    refuse_cut_number,
    separated,
)

_MOST_HEADER_LINES = 1000
_MOST_FOOTER_LINES = 5
_COMMENT = re.compile(
    r"^[ \t\"]*(?:#(?!N/A|DIV|VALUE|NUM|REF|NAME|NULL|##)|%|//|!).*", re.MULTILINE
)
_NOT_IN_A_ROW = re.compile(r"[^-+−0-9.,;|eEdD\s\"'\u200b]|(?<![0-9.])[eEdD]")
_FULL_WIDTH = {0xFF01 + code: 0x21 + code for code in range(94)}
_SPOILT_NUMBER = re.compile(r"\W*[0-9]*[.,]?[0-9]+(?![0-9]*[-/:.][0-9])")  # but not a date
_SEPARATORS = " \t\"',;|\xa0\x1a"


@dataclass(frozen=True)
class Table:
    """`cells` has NaN where one is empty. `lines` gives each row's line in the file."""

    header: list[str]
    cells: Array
    lines: Array
    dialect: Dialect
    warnings: list[str]

    def headings(self) -> list[str] | None:
        """A heading for each column, with the row of units joined on if there is one."""
        rows = []
        for line in self.header[:-3:-1]:
            if (cells := self._split(line)) is None:
                break
            rows.append(cells)
        if len(rows) == 2 and all(len(cell.split()) <= 1 for cell in rows[0]):
            units = [cell.strip("()[]") for cell in rows[0]]
            if any(
                unit.lower() in ("s", "sec", "ms") or "/" in unit or unit == "g" for unit in units
            ):
                return [f"{name} ({unit})" for name, unit in zip(rows[1], units, strict=True)]
        return rows[0] if rows else None

    def _split(self, line: str) -> list[str] | None:
        width = self.cells.shape[1]
        is_statement = re.match(r"\W*[\w ]+[:=](\s|[0-9.])", line)  # such as "units: g"
        for cells in () if is_statement else self.dialect.headings(line):
            has_extras = any(cells[width:]) and not self.dialect.separator
            if len(cells) >= width and cells[width - 1] and not has_extras:
                return cells[:width]
        return None

    def column(self, index: int) -> Array:
        """It may end early, but has no gaps."""
        values = self.cells[:, index]
        count = len(values) - int(np.isfinite(values[::-1]).argmax())
        if np.isnan(values[:count]).any():
            line = self.lines[np.isnan(values).argmax()]
            raise InputError(f"line {line} has no value in column {index + 1}; fill it in")
        return values[:count]


def read_table(text: str) -> Table:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    refuse_cut_number(text)
    text = _without_text_columns(text)
    head = Passage(text).head(_MOST_HEADER_LINES)
    first = next((index for index, line in enumerate(head) if is_row(line)), None)
    if first is None:
        last = text[-300:].strip().rpartition("\n")[2]
        raise InputError(f"found no rows of plain numbers; it ends with {last!r:.60}")
    header = [line for line in head[:first] if line.strip(_SEPARATORS)]
    _refuse_damaged_row(head, first)
    body, footer = without_footer(Passage(text).below(first))
    sample = [line for line in body.head(100) + body.text[-20_000:].split("\n")[1:] if is_row(line)]
    dialect = dialect_of(sample[:100] + sample[100:][-100:], header[-1] if header else "")
    cells, lines = _cells(body, dialect)
    warnings = (
        [f"Its last lines, from {footer[0].strip()!r:.60}, are not numbers and were left out."]
        if any(re.search("[0-9]", line) for line in footer)
        else []
    )
    return Table(header, cells, lines, dialect, warnings)


def _without_text_columns(text: str) -> str:
    """With the cells emptied in columns that hold labels or dates to the end."""
    lines = [line for line in text[-5000:].split("\n")[1:] if line.strip(_SEPARATORS)][-13:-3]
    if len(lines) < 10 or any(map(is_row, lines)):
        return text
    mark = max(";\t,", key=lambda mark: (mark in lines[-1], mark != ","))
    rows = [line.split(mark) for line in lines]
    kinds = {tuple(is_row(cell) or not cell.strip() for cell in row) for row in rows}
    if len(kinds) > 1 or not any(is_number := kinds.pop()):
        return text
    if any(_SPOILT_NUMBER.match(cell) and not is_row(cell) for cell in rows[-1]):
        return text
    first = is_number.index(True)

    def emptied(line: str) -> str:
        cells = line.split(mark)
        if len(cells) != len(is_number) or not is_row(cells[first]):
            return line
        return mark.join(cell * is_kept for cell, is_kept in zip(cells, is_number, strict=True))

    chunks = Passage(text).chunks()
    return "\n".join("\n".join(map(emptied, chunk.text.split("\n"))) for chunk in chunks)


def is_row(line: str) -> bool:
    line = line[:2000].rstrip("\x1a")
    if _NOT_IN_A_ROW.search(line) or not re.search("[0-9]", line):
        return False
    fields = re.split(r"[\s,;|]+", separated(Dialect(None).plain(line)).strip(_SEPARATORS))
    return all(re.fullmatch(NUMBER, field) for field in fields)


def without_footer(body: Passage) -> tuple[Passage, list[str]]:
    """Closing lines that start with a word, such as "End of data", are not rows."""
    text, end, footer = body.text, len(body.text), list[str]()
    while end > 0 and len(footer) < _MOST_FOOTER_LINES:
        start = text.rfind("\n", 0, end) + 1
        line = text[start:end].strip(_SEPARATORS)
        if re.match(r"[-+−]?[.,]?[0-9]|[-+]?(nan|inf)\b|[-+.]$", line, re.IGNORECASE):
            break
        if line and not _COMMENT.match(line):
            footer.insert(0, line)
        end = max(start - 1, 0)
    return Passage(text[:end], body.line), footer


def _refuse_damaged_row(head: list[str], first: int) -> None:
    """A row with one bad cell must not pass for a heading, and go missing."""
    index = next((at for at in range(first - 1, -1, -1) if head[at].strip(_SEPARATORS)), None)
    if index is None or _COMMENT.match(head[index]):
        return
    cells, row = (re.split(r"[\s,;|]+", head[at].strip(_SEPARATORS)) for at in (index, first))
    numbers = [cell for cell in cells if re.fullmatch(NUMBER, cell)]
    is_missing = any(cell.lower().lstrip("+-") in ("nan", "inf", "na", "n/a") for cell in cells)
    is_mostly_numbers = len(cells) == len(row) <= 1 + sum("." in cell for cell in numbers) > 1
    is_under_headings = index > 0 and is_time(head[index - 1]) and len(numbers) >= len(row) - 1 > 0
    if (is_missing and len(cells) == len(row)) or is_mostly_numbers or is_under_headings:
        raise InputError(
            f"line {index + 1}, {head[index].strip()!r:.60}, may be a damaged first row; correct "
            "it, or start it with # if it is a heading"
        )


def _cells(body: Passage, dialect: Dialect) -> tuple[Array, Array]:
    parts, count = [], 0
    for chunk in body.chunks():
        text = dialect.plain(_COMMENT.sub("", chunk.text) if _has_comment(chunk) else chunk.text)
        parts.append(_regular(text, chunk.line, dialect) or _irregular(text, chunk.line, dialect))
        count += len(parts[-1][0])
        _require_room(count * max(cells.shape[1] for cells, _ in parts))
    cells = np.full((count, max(cells.shape[1] for cells, _ in parts)), np.nan)
    lines, row = np.concatenate([lines for _, lines in parts]), 0
    while parts:
        part = parts.pop(0)[0]
        cells[row : row + len(part), : part.shape[1]] = part
        row += len(part)
    used = np.flatnonzero(np.isfinite(cells).any(axis=0))
    if not len(used):
        raise InputError("found no rows of numbers; each row must hold numbers only")
    return cells[:, : used[-1] + 1], lines


def _has_comment(chunk: Passage) -> bool:
    return any(mark in chunk.text for mark in "#%/!")


def _require_room(count: int) -> None:
    if count > MOST_NUMBERS:
        raise InputError(f"has over {MOST_NUMBERS:,} cells, which is the limit; keep fewer columns")


def _regular(text: str, line: int, dialect: Dialect) -> tuple[Array, Array] | None:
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


def _irregular(text: str, line: int, dialect: Dialect) -> tuple[Array, Array]:
    separator = dialect.separator
    rows = {
        at: row.rstrip(_SEPARATORS).split(separator)
        for at, row in enumerate((text if separator else separated(text)).split("\n"), line)
        if row.strip(_SEPARATORS)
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
