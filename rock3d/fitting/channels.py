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
_USUAL = "rad, deg, rad/s, deg/s or rpm"
_TURNS = ("rpm", "rev/min", "r/min", "rev/s")
_TRIAL = re.compile(
    r"(?<![a-z])(?:test|trial|run|rep(?:eat|etition)?|exp(?:eriment)?|specimen|block|case|versuch|"
    r"essai|ensayo|prova)(?![a-z])",
    re.IGNORECASE,
)
_TITLED_UNIT = re.compile(
    r"(?:\bunits?\b\s*(?:are|is|[:=,;])?|\b(?:gyr|rate|ang)[\w ]{0,30} in\b)"
    r"\s*[(\[]?([^\s()\[\],;\"]+)",
    re.IGNORECASE,
)


def found_columns(
    names: list[str], free: list[int], units: str | None, warnings: list[str]
) -> list[int]:
    """Rates before angles. Columns with other headings are used only if there are no others."""
    free = [index for index in free if not _is_foreign(names[index])]
    free = [index for index in free if not _is_motor(names[index])] or free
    chosen = _in_axis_order(_likeliest(names, free, units), names, warnings)
    if len(chosen) == 1 and re.search("[0-9]", name := _UNIT.sub("", names[chosen[0]])):
        stems = [re.sub("[0-9]+", "", _UNIT.sub("", names[index][:200])) for index in free]
        if stems.count(re.sub("[0-9]+", "", name)) > 1:
            warnings.append(
                f"Of several numbered columns, only {names[chosen[0]]!r:.60} was used. Give "
                "columns to choose."
            )
    return chosen


def _is_motor(heading: str) -> bool:
    """A speed in turns is a machine's, unless it is headed as a gyroscope's."""
    return own_unit(heading) in _TURNS and not (_NAMES[RATE].search(heading) or _axis_of(heading))


def _likeliest(names: list[str], free: list[int], units: str | None) -> list[int]:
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
            return matches
    return free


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
    """One sensor's columns, without their magnitude."""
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
        if len(indices) == 3 and not sensors:
            return _unlabelled_axes(indices, names, warnings)
        return indices if len(indices) == 1 else []
    gyroscopes = [columns for stem, columns in whole.items() if "gyr" in stem]
    if len(whole) > 1 and len(gyroscopes) == 1:
        used = ", ".join(names[index] for index in gyroscopes[0])
        warnings.append(f"Of several sets of rates, {used!r:.150} were used.")
        return gyroscopes[0]
    return whole.popitem()[1] if len(whole) == 1 else []


def _unlabelled_axes(indices: list[int], names: list[str], warnings: list[str]) -> list[int]:
    """Three columns that name no axes are x, y and z, unless they are headed as three tests."""
    headings = [names[index] for index in indices]
    trials = {_trial_of(heading) for heading in headings}
    if len(trials - {None}) > 1:
        return []
    shown = f", {', '.join(headings)!r:.150}," if any(headings) else ""
    warnings.append(
        f"Its three columns{shown} name no axes, so they were taken as x, y and z. Give columns "
        "to confirm that, or to choose one."
    )
    return indices


def _trial_of(heading: str) -> str | None:
    """A word such as "test", with the number or letter after it."""
    word = _TRIAL.search(heading)
    mark = word and re.match(r"[\W_]*([0-9]+|[a-z](?![a-z]))", heading[word.end() :].lower())
    return mark[1] if mark else None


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


def titled_unit(
    titles: list[str], headings: list[str], units: str | None, warnings: list[str]
) -> str | None:
    """`units`, or else what a title such as "units: deg/s" gives the columns that have none."""
    if all(map(own_unit, headings)):
        return units
    words = {unit_name(it.rstrip(".")) for line in titles for it in _TITLED_UNIT.findall(line)}
    kinds = [kind for kind in _NAMES if units and unit_name(units) in UNITS[kind]]
    kinds = kinds or [kind for kind, name in _NAMES.items() if name.search(headings[0])][:1]
    stated = {
        (kind, UNITS[kind][word]): word
        for kind in kinds or _NAMES
        for word in sorted(words & UNITS[kind].keys())
    }
    if len(stated) != 1:
        return units
    (kind, size), word = stated.popitem()
    if units and UNITS[kind].get(unit_name(units), size) != size:
        warnings.append(f"Its title gives the unit {word}, but it was read in {units}, as given.")
    return units or word


def unknown_unit_warnings(headings: list[str], units: str | None) -> list[str]:
    """Brackets that hold only an axis or a number are no unit."""
    written = [written_unit(heading) or "" for heading in headings if not own_unit(heading)]
    return [
        f"Its headings have {unit!r:.40}, which is no known unit, so they were read in {units}."
        for unit in dict.fromkeys(written)
        if not re.fullmatch(r"[-0-9]*|[xyz](?:-?axis)?|roll|pitch|yaw", unit)
    ]


def unit_of(heading: str, units: str | None) -> tuple[str, float]:
    """The column's kind, and the size of its unit."""
    if _is_foreign(heading):
        raise InputError(f"the column {heading!r:.60} is no angle or rate; choose another")
    found = set()
    for name in filter(None, (own_unit(heading), units and unit_name(units))):
        kind = next((kind for kind in _NAMES if name in UNITS[kind]), None)
        if kind is None:
            raise InputError(f"{units!r} is not a unit of rocking; use {_USUAL}")
        found.add((kind, UNITS[kind][name]))
    if not found:
        raise InputError(f"it names no unit; give units: {_USUAL}")
    if len(found) > 1:
        raise InputError(f"the column {heading!r:.60} is not in {units}; leave units out")
    return found.pop()
