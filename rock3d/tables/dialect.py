"""How a table separates its cells and writes its decimals."""

import csv
import itertools
import re
from typing import NamedTuple

from rock3d.errors import InputError

_QUOTED_COMMA = re.compile(r'"(\s*[-+]?[0-9]*),([0-9]+(?:[eEdD][-+]?[0-9]+)?\s*)"')
_PLAIN = str.maketrans({'"': " ", "'": " ", "−": "-", "\xa0": " ", "\u202f": " ", "\u200b": " "})
_HEADING = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]))?|\([^)]*\)|\[[^\]]*\]')


class Dialect(NamedTuple):
    separator: str | None  # None is any white space
    has_decimal_commas: bool = False

    def plain(self, text: str) -> str:
        """With decimal points and no quotes."""
        if '"' in text and self.separator == ",":
            text = _QUOTED_COMMA.sub(r"\1.\2", text)
        text = text.translate(_PLAIN)
        return text.replace(",", ".") if self.has_decimal_commas else text

    def headings(self, line: str) -> list[list[str]]:
        """The ways to split a line of headings, the likeliest first."""
        line = line.lstrip("#%/!")
        marks = [mark for mark in dict.fromkeys((self.separator, *"\t;,")) if mark and mark in line]
        ways = [next(csv.reader([line], delimiter=m, skipinitialspace=True)) for m in marks]
        if not ways:
            ways = [re.split(r"\s{2,}", line.strip()), _HEADING.findall(line)]
            ways.append(
                re.split(r"(?<=[)\]])\s+(?![\s(\[])", line.strip())
            )  # each ends in its unit
        return [[cell.strip().strip("\"'").strip() for cell in way] for way in ways]


def dialect_of(rows: list[str], heading: str) -> Dialect:
    """From some rows of numbers, and the line above them."""
    text = "\n".join(row.strip() for row in rows)
    separator = next((mark for mark in ";|" if mark in text), None)
    if separator is None and any("\t" in row for row in rows) and not re.search(r",\s", text):
        # Tabs that only line the columns up are white space.
        separator = None if re.search(r"\S +[-+.0-9]", text) or _is_padded(rows) else "\t"
    elif separator is None and "," in text and _commas_separate(text, heading):
        return Dialect(",")
    return Dialect(separator, has_decimal_commas(rows))


def has_decimal_commas(rows: list[str]) -> bool:
    """For rows of numbers that commas do not separate."""
    text = "".join(rows)
    if "," in text and "." in text:
        row = next(row for row in rows if "," in row)
        raise InputError(
            f"numbers are written with both commas and points, as in {row.strip()!r:.60}; save "
            "them with one decimal mark and no thousands separator"
        )
    return "," in text


def tab_places(row: str) -> tuple[int, ...]:
    """The cells that are filled, if tabs and only tabs part the row's numbers."""
    row = row.translate(_PLAIN)
    places = tuple(at for at, cell in enumerate(row.split("\t")) if cell.strip())
    return places if "\t" in row and len(places) == len(row.split()) else ()


def _is_padded(rows: list[str]) -> bool:
    return len({len(row.split()) for row in rows}) == 1


def _commas_separate(text: str, heading: str) -> bool:
    if "." in text or re.search(r',\s|,$|,,|,[-+"]|",', text) or re.search(r",\S*,", text):
        return True
    if re.search(r"\S[ \xa0]+\S", text):
        return False
    # One comma a line is a decimal mark, or lies between whole times and whole values.
    firsts = [row.partition(",")[0].strip('"') for row in text.split("\n")]
    if not all(first.isdecimal() and len(first) < 20 for first in firsts):
        return "," in heading and not re.search(r",0[0-9]", text)
    return all(int(early) < int(late) for early, late in itertools.pairwise(firsts))
