"""Finding the rows of numbers among titles, headings, comments and footers."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d.errors import InputError
from rock3d.tables.cells import COMMENT, SEPARATORS, Cells, read_cells
from rock3d.tables.dialect import Dialect, dialect_of, has_decimal_commas, tab_places
from rock3d.tables.headings import is_time, joined_headings
from rock3d.tables.layout import Layout, layout_of
from rock3d.tables.numbers import NUMBER, Passage, last_digit, refuse_cut_number, separated

_MOST_HEADER_LINES = 1000
_MOST_FOOTER_LINES = 5
_NOT_IN_A_ROW = re.compile(r"[^-+−0-9.,;|eEdD\s\"'\u200b]|(?<![0-9.])[eEdD]")
_FULL_WIDTH = {0xFF01 + code: 0x21 + code for code in range(94)}


@dataclass(frozen=True)
class Table:
    """Only the columns that hold numbers, so that text and empty ones can change nothing.

    Attributes:
        cells: NaN where one is empty.
        lines: Each row's line in the file.
        places: Each column's place in the file, from 0.
        stamps: By its place, the text of each column that shows times of day, in pieces.
    """

    header: list[str]
    cells: Array
    lines: AnyArray
    places: list[int]
    dialect: Dialect
    warnings: list[str]
    stamps: dict[int, list[str]] = field(default_factory=dict)

    def headings(self) -> list[str] | None:
        """A heading for each column, with the row of units joined on if there is one."""
        return joined_headings([self._split(line) for line in self.header[:-5:-1]])

    def other_headings(self) -> list[str]:
        """Those of the columns that hold no numbers."""
        if not (self.header and self.dialect.separator and (used := self.headings())):
            return []
        cells = self.dialect.headings(self.header[-1])[0]
        places = set(self.places)
        return [cell for at, cell in enumerate(cells) if at not in places and cell not in used]

    def _split(self, line: str) -> list[str] | None:
        if re.match(r"\W*[\w ]+[:=](\s|[0-9.])", line):  # a statement, such as "units: g"
            return None
        separator, partial = self.dialect.separator, None
        is_delimited = bool(separator and separator in line)
        for cells in self.dialect.headings(line):
            filled = [cell for cell in cells if cell]
            placed = [cells[at] if at < len(cells) else "" for at in self.places]
            has_extras = len(filled) > len(placed) - placed.count("")
            is_loose = not is_delimited or (separator == "\t" and not all(placed[1:] or placed))
            if is_loose and len(filled) == len(placed):
                return filled  # as when tabs only line the columns up
            if placed[-1] and (is_delimited or not has_extras):
                return placed
            if len(filled) == len(placed) - 1 > 1 and counts_rows(self.cells[:, 0]):
                return ["", *filled]  # R gives its row numbers no heading
            is_whole = is_delimited and len(cells) > self.places[-1]
            if is_whole and len(filled) > 1 and any(map(is_time, placed)):
                partial = partial or placed
        return partial

    def column(self, index: int) -> Array:
        """It may end early, but has no gaps."""
        values = self.cells[:, index]
        count = len(values) - int(np.isfinite(values[::-1]).argmax())
        if np.isnan(values[:count]).any():
            line, place = self.lines[np.isnan(values).argmax()], self.places[index] + 1
            raise InputError(f"line {line} has no value in column {place}; fill it in")
        if _has_thousands(values[:count]):
            raise InputError(
                f"column {self.places[index] + 1} seems to write 1234 as 1,234 or 1.234; save it "
                "with no thousands separator"
            )
        return values[:count]


def _has_thousands(values: Array) -> bool:
    """Whole numbers up to 999, beside others that are read as 1.000 to 99.999."""
    if len(values) < 20 or not 500 <= np.abs(values).max() < 1000:
        return False
    sizes = np.abs(values)
    broken = sizes[sizes % 1 != 0]
    return bool(
        0 < len(broken) < 0.9 * np.count_nonzero(sizes)
        and 1 < broken.min() <= broken.max() < 100
        and last_digit(broken) in (0.001, 0.01)
    )


def counts_rows(column: Array) -> bool:
    return len(column) > 2 and bool(column[0] % 1 == 0) and bool((np.diff(column) == 1).all())


def read_table(text: str) -> Table:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    refuse_cut_number(text)
    head, layout = Passage(text).head(_MOST_HEADER_LINES), _layout(_last_lines(text))
    if (first := _first_row(head, layout)) is None:
        last = text[-300:].strip().rpartition("\n")[2]
        raise InputError(f"found no rows of plain numbers; it ends with {last!r:.60}")
    header = [line for line in head[:first] if line.strip(SEPARATORS)]
    _refuse_damaged_row(head, first, layout)
    body, footer = without_footer(Passage(text).below(first), layout and layout.is_closing_row)
    sample = body.head(100) + body.text[-20_000:].split("\n")[1:][-100:]
    if layout and layout.has_text:
        rows = [layout.numbers_only(line) for line in sample if layout.share(line)]
        dialect = Dialect(layout.separator, layout.separator != "," and has_decimal_commas(rows))
        found = read_cells(body, dialect, has_text=True)
    else:
        dialect, found = _plain_cells(body, list(filter(is_row, sample)), header)
    places = np.flatnonzero(np.isfinite(found.values).any(axis=0)).tolist()
    if not places:
        raise InputError("found no rows of numbers; each row must hold numbers only")
    cells = found.values if len(places) == found.values.shape[1] else found.values[:, places]
    warnings = (
        [f"Its last lines, from {footer[0].strip()!r:.60}, are not numbers and were left out."]
        if any(re.search("[0-9]", line) for line in footer)
        else []
    )
    return Table(header, cells, found.lines, places, dialect, warnings, found.stamps)


def _last_lines(text: str) -> list[str]:
    lines = [line[:2000] for line in text[-60_000:].split("\n")[len(text) > 60_000 :]]
    return [line for line in lines if line.strip(SEPARATORS) and not COMMENT.match(line)][-30:]


def _layout(tail: list[str]) -> Layout | None:
    """None unless the table is delimited."""
    rows, others = list(filter(is_row, tail)), [line for line in tail if not is_row(line)]
    mixed = layout_of(others)
    # Titles such as "dt,0.02" above a few plain rows do not make a table with text.
    if mixed and not is_row(tail[-1]) and sum(map(bool, map(mixed.share, others))) > len(rows):
        return mixed._replace(has_text=True)
    separator = dialect_of(rows, "").separator if rows else None
    return layout_of(rows, separator or "\t" * all(map(tab_places, rows)))


def _first_row(head: list[str], layout: Layout | None) -> int | None:
    above = ""
    for index, line in enumerate(head):
        is_labelled = layout and not COMMENT.match(line) and layout.share(line) > 0.5
        if is_row(line) or (layout and is_labelled and not layout.is_title(line, above)):
            return index
        above = line if line.strip(SEPARATORS) else above
    return None


def _plain_cells(body: Passage, rows: list[str], header: list[str]) -> tuple[Dialect, Cells]:
    dialect = dialect_of(rows, header[-1] if header else "")
    if dialect.separator or len(set(map(tab_places, rows))) != 1 or not tab_places(rows[0]):
        return dialect, read_cells(body, dialect, has_text=False)
    # Tabs that keep their places separate cells, so an empty column keeps its heading.
    tabbed = dialect._replace(separator="\t")
    try:
        found = read_cells(body, tabbed, has_text="\t\t" in rows[0])  # quicker with empty cells
    except InputError as error:
        with suppress(InputError):
            return dialect, read_cells(body, dialect, has_text=False)
        raise error from None
    is_filled = np.isfinite(found.values)
    if is_filled.any(axis=0).sum() > is_filled.sum(axis=1).max():  # they only line columns up
        return dialect, read_cells(body, dialect, has_text=False)
    return tabbed, found


def is_row(line: str) -> bool:
    line = line[:2000].rstrip("\x1a")
    if _NOT_IN_A_ROW.search(line) or not re.search("[0-9]", line):
        return False
    fields = re.split(r"[\s,;|]+", separated(Dialect(None).plain(line)).strip(SEPARATORS))
    return all(re.fullmatch(NUMBER, field) for field in fields)


def without_footer(
    body: Passage, is_labelled_row: Callable[[str], bool] | None = None
) -> tuple[Passage, list[str]]:
    """Closing lines that start with a word, such as "End of data", are not rows."""
    text, end, footer = body.text, len(body.text), list[str]()
    while end > 0 and len(footer) < _MOST_FOOTER_LINES:
        start = text.rfind("\n", 0, end) + 1
        line = text[start:end].strip(SEPARATORS)
        if re.match(r"[-+−]?[.,]?[0-9]|[-+]?(nan|inf)\b|[-+.]$", line, re.IGNORECASE):
            break
        if line and not COMMENT.match(line):
            if is_labelled_row and is_labelled_row(text[start:end][:2000]):
                break
            footer.insert(0, line)
        end = max(start - 1, 0)
    return Passage(text[:end], body.line), footer


def _refuse_damaged_row(head: list[str], first: int, layout: Layout | None) -> None:
    """A row with one bad cell must not pass for a heading, and go missing."""
    index = next((at for at in range(first - 1, -1, -1) if head[at].strip(SEPARATORS)), None)
    if index is None or COMMENT.match(head[index]):
        return
    line, below = head[index], head[first]
    is_nearly_a_row = layout and layout.is_damaged_row(line, head[index - 1] if index else "")
    if layout and not is_row(below):
        line, below = layout.numbers_only(line), layout.numbers_only(below)
    cells, row = (re.split(r"[\s,;|]+", text.strip(SEPARATORS)) for text in (line, below))
    numbers = [cell for cell in cells if re.fullmatch(NUMBER, cell)]
    is_missing = any(cell.lower().lstrip("+-") in ("nan", "inf", "na", "n/a") for cell in cells)
    is_mostly_numbers = len(cells) == len(row) <= 1 + sum("." in cell for cell in numbers) > 1
    is_under_headings = index > 0 and is_time(head[index - 1]) and len(numbers) >= len(row) - 1 > 0
    if (
        (is_missing and len(cells) == len(row))
        or is_mostly_numbers
        or is_under_headings
        or is_nearly_a_row
    ):
        raise InputError(
            f"line {index + 1}, {head[index].strip()!r:.60}, may be a damaged first row; correct "
            "it, or start it with # if it is a heading"
        )
