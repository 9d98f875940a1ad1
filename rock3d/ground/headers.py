"""What a record's header says of its units. A unit that is not plainly the data's is not used."""

import re

from rock3d.errors import InputError
from rock3d.units import UNITS, unit_name

_PEER_UNIT = re.compile(r"\bunits of (\S+?)[.,]?(?:\s|$)", re.IGNORECASE)
_STATED_UNIT = re.compile(r"\bunits?\s*(?:of\b|[:=])\s*(\S+?)\.?\s*$", re.IGNORECASE)
_LAST_BRACKET = re.compile(r"[(\[]([^()\[\]]+)[)\]][\s\",;]*$")
_OTHER_SERIES = re.compile(r"\b(velocity|displacement|spectrum|spectral)\b", re.IGNORECASE)
_OTHER_COLUMN = re.compile(r"^\W*(period|freq)|\b(vel|disp)", re.IGNORECASE)
_TIME_COLUMN = re.compile(
    r"\W*(?:t|time|zeit|temps|tempo|tiempo)[\s_/(\[]+(?:in\s+)?"
    r"(?:(ms|msec|milli\w+)|(min\w*|[uµμ]s|micro\w+|h|hours?))\b",
    re.IGNORECASE,
)


def peer_unit(header: list[str]) -> str | None:
    _refuse_other_series(header)
    return _acceleration_unit([unit for line in header for unit in _PEER_UNIT.findall(line)])


def table_unit(header: list[str]) -> str | None:
    """The unit that ends the column headings, or that a line such as "units: g" states."""
    if not header:
        return None
    headings = header[-1]
    if _OTHER_COLUMN.search(headings) and "acc" not in headings.lower():
        raise InputError(
            f"the columns are headed {headings.strip()!r:.60}; use a file of time and acceleration"
        )
    stated = [unit for line in header for unit in _STATED_UNIT.findall(line)]
    unit = _acceleration_unit(_LAST_BRACKET.findall(headings) + stated)
    if unit is None:
        _refuse_other_series(header)
    return unit


def seconds_per_time_unit(header: list[str]) -> float:
    match = _TIME_COLUMN.match(header[-1]) if header else None
    if match and match[2]:
        raise InputError(f"the times are in {match[2]}; convert them to seconds")
    return 1e-3 if match else 1.0


def _acceleration_unit(words: list[str]) -> str | None:
    units = {unit_name(word) for word in words}
    return units.pop() if len(units) == 1 and units <= UNITS["acceleration"].keys() else None


def _refuse_other_series(header: list[str]) -> None:
    for line in header:
        if (other := _OTHER_SERIES.search(line)) and "acceleration" not in line.lower():
            raise InputError(
                f"the header says that this is {other[1].lower()}; use the acceleration file"
            )
