"""Runs of numbers in text, read a megabyte at a time so that memory stays near the result's."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
MOST_NUMBERS = 80_000_000

_CHUNK = 1 << 20
_LONGEST_HEADER_LINE = 2000
_FORTRAN = str.maketrans("dD", "ee")
_RUN_TOGETHER = re.compile(r"(?<=[0-9.])-(?=[0-9]{0,20}\.)")
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}(?![0-9.]))")  # Fortran's 0.1-100
_WITH_EXPONENT = re.compile(r"[0-9.][eEdD][-+][0-9]{2,3}$")


class Passage(NamedTuple):
    """Part of a file's text, and the number of its first line."""

    text: str
    line: int = 1

    def after(self, position: int) -> "Passage":
        return Passage(self.text[position:], self.line + self.text.count("\n", 0, position))

    def head(self, count: int) -> list[str]:
        """The first lines, cut short enough for any pattern to search."""
        return [line[:_LONGEST_HEADER_LINE] for line in self.text[:_CHUNK].split("\n")[:count]]

    def below(self, count: int) -> "Passage":
        position = 0
        for _ in range(count):
            position = self.text.find("\n", position) + 1 or len(self.text)
        return self.after(position)

    def chunks(self) -> Iterator["Passage"]:
        """Whole lines, without the last line end."""
        start, line = 0, self.line
        while start < len(self.text):
            end = self.text.find("\n", start + _CHUNK)
            end = len(self.text) if end < 0 else end
            yield Passage(self.text[start:end], line)
            start, line = end + 1, line + self.text.count("\n", start, end) + 1


def number(field: str) -> float:
    return float(field.translate(_FORTRAN))


def separated(text: str) -> str:
    """With a space between fixed-width fields that a minus sign has joined."""
    return _BARE_EXPONENT.sub("e", _RUN_TOGETHER.sub(" -", text))


def floats(text: str, fields: list[str]) -> Array | None:
    """The text's fields, or None unless all are finite numbers as a file would write them."""
    try:
        values = np.array(fields, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() and text.isascii() and "_" not in text else None


def checked(field: str, line: int) -> float:
    if not (re.fullmatch(NUMBER, field[:400]) and len(field) < 400 and np.isfinite(number(field))):
        raise InputError(f"line {line}: {field!r:.40} is not a finite number; correct or remove it")
    return number(field)


def series(passage: Passage, width: int = 0) -> Array:
    """All the numbers in reading order. With a width, fields that fill it may run together."""
    parts = [_series(chunk, width) for chunk in passage.chunks()]
    return np.concatenate(parts) if parts else np.zeros(0)


def _series(chunk: Passage, width: int) -> Array:
    text = chunk.text.translate(_FORTRAN)
    if (values := floats(text, text.split())) is not None:
        return values
    rows = [_fields(line, width) for line in chunk.text.split("\n")]
    values = floats(text, [field.translate(_FORTRAN) for row in rows for field in row])
    if values is not None:
        return values
    return np.array([checked(f, line) for line, row in enumerate(rows, chunk.line) for f in row])


def _fields(line: str, width: int) -> list[str]:
    line = line.rstrip()
    if width and len(line) % width == 0:
        return [line[start : start + width].strip() for start in range(0, len(line), width)]
    return separated(line).split()


def last_digit(values: Array) -> float:
    """The worth of the last decimal place that the values use, or 0 if they use over twelve."""
    slack = 2 * np.spacing(np.abs(values).max(initial=0))
    for places in range(13):
        if np.abs(np.round(values, places) - values).max(initial=0) <= slack:
            return 10.0**-places
    return 0.0


def refuse_cut_number(text: str) -> None:
    """A file that stops within its last number would turn 0.5E-04 into 0.5."""
    lines = text[-2000:].split("\n")[1:]
    last = [line.strip(' \t",;') for line in lines[-9:]]
    is_number = (
        len(last) == 9 and re.search(r"[-+0-9.eEdD]$", lines[-1]) and last[-1][0] in "+-.0123456789"
    )
    if (
        is_number
        and all(map(_WITH_EXPONENT.search, last[:-1]))
        and not _WITH_EXPONENT.search(last[-1])
    ):
        ending = re.split(r"[\s,;]", last[-1])[-1]
        if ending != "0":
            raise InputError(
                f"it ends in {ending!r:.40}, without the exponent that the other numbers have; "
                "the file is cut off, so fetch it again"
            )
