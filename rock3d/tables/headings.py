"""What a table's headings and titles say: units, a time column, a step and a count."""

import re
from collections.abc import Iterable

from rock3d.tables.numbers import NUMBER, number
from rock3d.units import UNITS, unit_name

_BRACKET = re.compile(r"[(\[]([^()\[\]]+)[)\]][^()\[\]]*$")
_TIME = re.compile(
    r"\W*(?:t|time(?:stamp)?s?|elapsed|zeit|temps|tempo|tiempo|s(?![0-9])|secs?|seconds|ms|время|时间|時間)"
    r"(?![^\W\d_])(?!\W*(?:step|hist|series))",
    re.IGNORECASE,
)
# A unit may come before or after the value, which may be a fraction or have spaced thousands.
_VALUE = (
    r"\s*(?:[(\[]([\w/]+)[)\]])?\s*(?:[:=,;]|of|is)?\s*"
    rf"([0-9]{{1,3}}(?: 000)+\b|{NUMBER})(?![,.]?[0-9])(?:\s*/\s*({NUMBER}))?"
    r"(\s*[,;(\[]?)\s*([a-zµ][a-z/]*)?"
)
_STEP = re.compile(
    r"(?:\bdt|δt|\bdelta[ _]?t?|\b(?:time[ _]?)?step(?: size)?|increment|interval|spacing|"
    rf"sampling period){_VALUE}",
    re.IGNORECASE,
)
_RATE = re.compile(rf"(?:\bsampl\w*[ _](?:rate|freq\w*|at)|\bfs\b){_VALUE}", re.IGNORECASE)
_HERTZ = {"hz": 1.0, "sps": 1.0, "s/s": 1.0, "khz": 1e3, "ksps": 1e3, "ks/s": 1e3, "ksa/s": 1e3}
_TIME_UNIT = re.compile(
    r"(?:\btime[ _]units?\s*[:=,;]|^\W*times? (?:is |are )?in\b|^(?=[mµu]s(?:ec)?[,;\t][a-z]))"
    r"\s*([a-zµ]+)\b(?!\s*[:=])",
    re.IGNORECASE,
)
_ROW_UNITS = ("s", "ms", "us", "gal", "mg")
_FACTOR = re.compile(r"(?:[0-9][./^][-0-9]+|[0-9]e-[0-9]+)[\s_]*$", re.IGNORECASE)
_COUNT = re.compile(
    r"\b(?:npts|ndata|number of (?:(?:data )?(?:points|samples)|data))\s*[:=]?\s*"
    r"([0-9]{1,12})\b(?![.,][0-9])|"
    r"^\W*([0-9]{1,12}) (?:data )?(?:points|samples)\b(?!\s*(?:per|/|a\b|across|in\b))",
    re.IGNORECASE,
)


def written_unit(heading: str) -> str | None:
    """What the heading has in brackets, whether or not that is a unit."""
    match = _BRACKET.search(heading)
    return unit_name(match[1]) if match else None


def heading_unit(heading: str, kind: str) -> str | None:
    """The unit of a heading such as "acc (g)", "acc_g", "acc / g" or "acc in m/s2"."""
    if (written := written_unit(heading)) is not None:
        return written if written in UNITS[kind] else None
    starts = [0] + [match.end() for match in re.finditer(r"[\s_/:,]+", heading[:200])]
    starts = [start for start in starts if not _FACTOR.search(heading[:start])]  # as in "0.1 g"
    endings = (unit_name(heading[start:].replace("_", "/")) for start in starts)
    return next((ending for ending in endings if ending in UNITS[kind]), None)


def joined_headings(rows: list[list[str] | None]) -> list[str] | None:
    """From the lines above the numbers, the nearest first. None is one that fits no columns."""
    last = rows[0] if rows else None
    if last and len(rows) > 1 and rows[1] and all(len(cell.split()) <= 1 for cell in last):
        units = [cell.strip("()[]") for cell in last]
        if any("/" in unit or unit == "g" or unit_name(unit) in _ROW_UNITS for unit in units):
            pairs = zip(rows[1], units, strict=True)
            return [
                name if not unit or (unit == "-" and _ends_in_unit(name)) else f"{name} ({unit})"
                for name, unit in pairs
            ]
    timed = (row for row in rows if row and any(map(is_time, row)))
    upper = next((row for row in timed if sum(map(_ends_in_unit, row)) > 1), None)
    # A rule, a remark or a row of channels may lie between the headings and the numbers.
    if not (upper and last) or any(map(_ends_in_unit, last)):
        return last or upper
    return [
        name + f" ({written_unit(above)})" * _ends_in_unit(above)
        if re.search(r"\w", name)
        else above
        for name, above in zip(last, upper, strict=True)
    ]


def _ends_in_unit(heading: str) -> bool:
    unit = written_unit(heading) if heading.endswith((")", "]")) else None
    is_known = unit and any(
        unit in units or unit.removesuffix("/s") in units for units in UNITS.values()
    )
    return bool(is_known and not re.search(r"peak|pg[avd]|max", heading, re.IGNORECASE))


def is_time(heading: str) -> bool:
    return bool(_TIME.match(heading))


def stated_step(header: Iterable[str]) -> float | None:
    """The time step in s, if the header gives just one."""
    steps = set()
    for line in header:
        line = re.sub(r"(?<=\b0),(?=[0-9])", ".", line)
        steps |= {_step(*found, is_rate=False) for found in _STEP.findall(line)}
        steps |= {_step(*found, is_rate=True) for found in _RATE.findall(line)}
    found = {float(f"{step:.12g}") for step in steps if 1e-9 <= step <= 1e9}
    return found.pop() if len(found) == 1 else None


def _step(before: str, top: str, bottom: str, mark: str, after: str, *, is_rate: bool) -> float:
    """Or 0. With no unit, a second or more is some other number, as in "test step 3"."""
    value, divisor = number(top.replace(" ", "")), number(bottom or "1")
    if not (value > 0 and divisor > 0 and value / divisor > 0):
        return 0.0
    value, unit = value / divisor, unit_name(before or after)
    if unit in UNITS["time"]:
        return value * UNITS["time"][unit]
    if unit in _HERTZ:
        return 1 / (value * _HERTZ[unit])
    if unit and not is_rate and (before or not mark.strip()):  # a step of something else
        return 0.0
    step = 1 / value if is_rate else value
    return step if step < 1 else 0.0


def stated_time_unit(header: Iterable[str]) -> str | None:
    """From a title such as "Time unit: ms", or a row of units that is not the last."""
    units = {unit_name(word) for line in header for word in _TIME_UNIT.findall(line)}
    units &= UNITS["time"].keys()
    return units.pop() if len(units) == 1 else None


def stated_count(header: Iterable[str]) -> int | None:
    counts = {int(a or b) for line in header for a, b in _COUNT.findall(line)}
    return counts.pop() if len(counts) == 1 else None
