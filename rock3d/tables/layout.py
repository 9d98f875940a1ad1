"""Which cells of a delimited table hold its numbers, so that rows with text are known as rows."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from rock3d.tables.dialect import Dialect
from rock3d.tables.numbers import NUMBER

_NUMBER = re.compile(rf"\s*{NUMBER}\s*")
_TITLE = re.compile(r"\b(?:npts|dt|points|samples|sampl\w*[ _]?(?:rate|freq)|step|interval)", re.I)
_SUMMARY = re.compile(r"\W*(?:max|min|mean|average|peak|sum|total|std|rms|pga)", re.IGNORECASE)


class Layout(NamedTuple):
    separator: str
    numeric: tuple[int, ...]  # the columns in which a typical row has numbers
    example: str
    has_text: bool = False  # in a typical row, and not only in a few notes

    def numbers_only(self, line: str) -> str:
        cells = enumerate(split(line, self.separator))
        return self.separator.join(cell * (at in self.numeric) for at, cell in cells)

    def share(self, line: str) -> float:
        """Of the usual numbers, how many the line has. It is 0 if text is in the place of one."""
        cells = split(line, self.separator)
        filled = [cells[at] for at in self.numeric if at < len(cells) and cells[at].strip()]
        return len(filled) / len(self.numeric) * all(map(is_number, filled))

    def is_title(self, line: str, above: str) -> bool:
        """Such as "dt,0.02", which has the form of a labelled row.

        Where other rows have no labels, a line that starts with one is a row only under headings.
        """
        if _TITLE.search(line) and not _TITLE.search(self.example):
            return True
        first = next((cell for cell in split(line, self.separator) if cell.strip()), "")
        cells = split(above, self.separator)
        headings = [cells[at] for at in self.numeric if at < len(cells) and cells[at].strip()]
        is_headed = len(headings) == len(self.numeric) and not any(map(is_number, headings))
        return not (self.has_text or is_number(first) or is_headed)

    def is_damaged_row(self, line: str, above: str) -> bool:
        """Whether it is a row but for some gaps, or for one cell among decimal numbers."""
        cells = split(line, self.separator)
        placed = [cells[at] for at in self.numeric if at < len(cells)]
        numbers = list(filter(is_number, placed))
        has_decimals = any(re.search("[.,]", cell) for cell in numbers)
        has_one_bad = has_decimals and len(self.numeric) - 1 == len(numbers) > 1
        return bool(self.share(line) or has_one_bad) and not self.is_title(line, above)

    def is_closing_row(self, line: str) -> bool:
        is_summary = _SUMMARY.match(line) and not _SUMMARY.match(self.example)
        return self.share(line) > 0 and not is_summary


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(Dialect(None, has_decimal_commas=True).plain(cell[:400])))


def layout_of(lines: list[str], separators: str = "\t;|,") -> Layout | None:
    """From the last lines, by the separator that finds the most numbers in a typical one."""
    layouts = []
    for separator in separators:
        places = {
            line: tuple(at for at, cell in enumerate(split(line, separator)) if is_number(cell))
            for line in lines
            if separator in line
        }
        counts = Counter(places[line] for line in reversed(lines) if places.get(line))
        if counts.total() >= max(2, len(lines) / 4):
            numeric = counts.most_common(1)[0][0]
            typical = [line for line in lines if places.get(line) == numeric]
            layouts.append(Layout(separator, numeric, typical[len(typical) // 2]))
    return max(layouts, key=lambda layout: len(layout.numeric), default=None)
