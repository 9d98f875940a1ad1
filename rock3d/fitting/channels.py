"""Which of a logger's columns hold the rocking, and in what unit."""

import re
from collections import defaultdict
from collections.abc import Sequence

from rock3d.errors import InputError, suggestion
from rock3d.tables.headings import heading_unit, written_unit
from rock3d.units import UNITS, unit_name

RATE, ANGLE = "angular velocity", "angle"

ColumnChoice = Sequence[str | int] | str | int | None

_NAMES = {
    RATE: re.compile(r"gyr|omega|ω|(?<!accele)rate|angular|^[wg]_?[xyz]\b", re.IGNORECASE),
    ANGLE: re.compile(
        r"angle|theta|phi|θ|φ|tilt|lean|rotation|roll|pitch|yaw|euler", re.IGNORECASE
    ),
}
_AXIS = re.compile(
    r"(?i:roll|pitch|yaw)|(?<![A-Za-z])[xyzXYZ](?![a-z])(?![A-Z]{2})|(?<=[a-z])[XYZ](?![a-z])"
    r"|(?i:(?:(?<=gyr)|(?<=gyro)|(?<=scope)|(?<=omega)|(?<=rate)|(?<=angle)|(?<=theta)|(?<=rot)"
    r"|(?<=\b[^\W\d])|(?<=\bas))[xyz](?![a-z]))"
)
_AXES = {"x": 0, "y": 1, "z": 2, "roll": 0, "pitch": 1, "yaw": 2}
_UNIT = re.compile(r"\s*[(\[][^()\[\]]{2,}[)\]]\s*$")


def found_columns(
    names: list[str], free: list[int], units: str | None, warnings: list[str]
) -> list[int]:
    """Rates before angles. Columns with other headings are used only if there are no others."""
    free = [index for index in free if not _is_foreign(names[index])]
    for kind, pattern in _NAMES.items():
        other = ANGLE if kind == RATE else RATE
        matches = [
            index
            for index in free
            if heading_unit(names[index], kind) == own_unit(names[index]) is not None
            or (pattern.search(names[index]) and not heading_unit(names[index], other))
        ]
        matches = [at for at in matches if own_unit(names[at]) or _axis_of(names[at])] or matches
        if matches and (not units or unit_name(units) not in UNITS[other]):
            return _in_axis_order(matches, names, warnings)
    return _in_axis_order(free, names, warnings)


def own_unit(heading: str) -> str | None:
    return heading_unit(heading, RATE) or heading_unit(heading, ANGLE)


def _is_foreign(heading: str) -> bool:
    """Whether its unit is that of another quantity."""
    unit = written_unit(heading)
    kinds = ("acceleration", "length", "frequency", "time")
    return unit in ("ut", "°c") or any(unit in UNITS[kind] for kind in kinds)


def _axis_of(heading: str) -> tuple[str, int] | None:
    """The heading without its axis, and the axis."""
    name = _UNIT.sub("", heading[:200])
    if not (marks := list(_AXIS.finditer(name))):
        return None
    stem = name[: marks[-1].start()] + name[marks[-1].end() :]
    return f"{stem.lower()} {own_unit(heading)}", _AXES[marks[-1][0].lower()]


def _in_axis_order(indices: list[int], names: list[str], warnings: list[str]) -> list[int]:
    """One sensor's columns, without their magnitude. Three that name no axes are x, y and z."""
    sensors = defaultdict(list)
    for index in indices:
        if found := _axis_of(names[index]):
            sensors[found[0]].append((found[1], index))
    whole = {
        stem: [index for _, index in sorted(axes)]
        for stem, axes in sensors.items()
        if sorted(axis for axis, _ in axes) in ([0, 1], [0, 1, 2])
    }
    if not whole:
        ordered = sorted(pair for axes in sensors.values() for pair in axes)
        if [axis for axis, _ in ordered] == [0, 1, 2][: max(len(indices), 2)]:
            return [index for _, index in ordered]
        return indices if len(indices) == 1 or (len(indices) == 3 and not sensors) else []
    gyroscopes = [columns for stem, columns in whole.items() if "gyr" in stem]
    if len(whole) > 1 and len(gyroscopes) == 1:
        used = ", ".join(names[index] for index in gyroscopes[0])
        warnings.append(f"Of several sets of rates, {used!r:.150} were used.")
        return gyroscopes[0]
    return whole.popitem()[1] if len(whole) == 1 else []


def named_columns(
    columns: Sequence[str | int] | str | int, names: list[str], places: list[int]
) -> list[int]:
    """A number counts the file's columns, with those of text."""
    plain = [re.sub(r"\s*[(\[].*", "", name).lower() for name in names]
    chosen = []
    for column in [columns] if isinstance(columns, str | int) else columns:
        whole = str(column).strip().lower()
        wanted = re.sub(r"\s*[(\[].*", "", whole)
        found = [index for index, name in enumerate(names) if name.lower() == whole]
        found = found or [index for index, name in enumerate(plain) if name == wanted]
        found = [index for index in found if not _is_foreign(names[index])] or found
        if len(found) > 1:
            numbers = " and ".join(str(places[index] + 1) for index in found[:5])
            raise InputError(f"the columns {numbers} are all {column!r:.60}; give one's number")
        if not found and wanted[:9].isdecimal() and wanted in (str(at + 1) for at in places):
            found = [places.index(int(wanted) - 1)]
        if not found:
            mend = suggestion(wanted, plain)
            raise InputError(f"it has no column {column!r:.60} of numbers; {mend:.300}")
        chosen += found
    return chosen


def unit_of(heading: str, units: str | None) -> tuple[str, float]:
    """The column's kind, and the size of its unit."""
    if _is_foreign(heading):
        raise InputError(f"the column {heading!r:.60} is no angle or rate; choose another")
    found = set()
    for name in filter(None, (own_unit(heading), units and unit_name(units))):
        kind = next((kind for kind in _NAMES if name in UNITS[kind]), None)
        if kind is None:
            raise InputError(f"{units!r} is not a unit of rocking; use rad, deg, rad/s or deg/s")
        found.add((kind, UNITS[kind][name]))
    if not found:
        raise InputError("it names no unit; give units: rad, deg, rad/s or deg/s")
    if len(found) > 1:
        raise InputError(f"the column {heading!r:.60} is not in {units}; leave units out")
    return found.pop()
