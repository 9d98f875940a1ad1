"""What the readers of the agencies' formats share."""

import calendar
import re
from collections.abc import Sequence

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.ground.components import MOST_COMPONENTS, require_room
from rock3d.ground.labels import OtherSeriesError, is_other_unit
from rock3d.tables.numbers import Passage, number, refuse_cut_number, series
from rock3d.tables.table import without_footer
from rock3d.units import UNITS, unit_name

UNCORRECTED = "It is an uncorrected accelerogram. Consider remove_offset and highpass."


def sections(file: Passage, title: str) -> list[Passage]:
    """Each starts with a line in which the pattern is found."""
    starts: list[int] = []
    for match in re.finditer(title, file.text, re.MULTILINE):
        starts.append(file.text.rfind("\n", 0, match.start()) + 1)
        if len(starts) > MOST_COMPONENTS:
            raise InputError(f"it has over {MOST_COMPONENTS:,} channels; keep only those needed")
    if not starts:
        raise InputError("its first line is not a title of its format; the file is altered")
    found, line = [], file.line + file.text.count("\n", 0, starts[0])
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        found.append(Passage(file.text[start:end], line))
        line += found[-1].text.count("\n")
    return found


def search(head: Sequence[str], pattern: str) -> re.Match[str] | None:
    return next(filter(None, (re.search(pattern, line, re.IGNORECASE) for line in head)), None)


def field(head: Sequence[str], pattern: str, name: str) -> re.Match[str]:
    if match := search(head, pattern):
        return match
    raise InputError(f"its header has no readable {name!r}; the file is cut off or altered")


def words(head: Sequence[str], *patterns: str) -> str:
    """The first group of each pattern that is found."""
    matches = (search(head, pattern) for pattern in patterns)
    return " ".join(word for match in matches if match for word in match[1].split())[:100]


def values_in(body: Passage, count: int, width: int = 0) -> Array:
    require_room(count)
    refuse_cut_number(body.text)
    return series(without_footer(body)[0], width)


def positive(text: str) -> float:
    if not 1e-9 <= number(text) <= 1e12:
        raise InputError(f"its header has {text!r:.40} where a positive number must be")
    return number(text)


def time_step(text: str) -> float:
    if not 1e-9 <= number(text) <= 1e9:
        raise InputError(f"times must increase, but the header gives a step of {text:.40} s")
    return float(f"{number(text):.15g}")


def acceleration_unit(word: str) -> str | None:
    if is_other_unit(unit_name(word)):
        raise OtherSeriesError(
            f"its unit is {word}, so it is not acceleration; use the acceleration file"
        )
    return unit_name(word) if unit_name(word) in UNITS["acceleration"] else None


def timestamp(*date: float) -> float | None:
    """Seconds since 1970 from the year, month, day, hour, minute and second, if they are such."""
    limits = ((1900, 2200), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61))
    if not all(low <= it <= high for it, (low, high) in zip(date, limits, strict=True)):
        return None
    return calendar.timegm((*map(int, date[:5]), 0)) + float(date[5])


def if_uncorrected(title: str) -> list[str]:
    return [UNCORRECTED] * ("uncorrected" in title.lower())
