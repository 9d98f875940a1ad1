"""The columns of a suite's table that no key names: a row's own step and unit, and the unused."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from rock3d.errors import InputError
from rock3d.ground.components import listed
from rock3d.scene.suite_table import AXES, Row, SuiteTable, scale_in
from rock3d.tables.headings import written_unit
from rock3d.units import quantity

_OWN = {
    "units": re.compile(r"(?:acc\w*\.?[ _])?units?"),
    "dt": re.compile(r"(?:dt|δt|delta[ _]?t|time[ _]?step)(?: ?[(\[]\w+[)\]])?"),
}
_SCALE = re.compile(
    r"scal|skal|fa[ck]t[oe]u?r|fattor|multipl|amplif|coef|gain|(?<![a-z])s[. _]?f(?![a-z])"
)
_SETTING = re.compile(
    r"(?<![a-z])(?:units?|dt|δt|step|fs|sampl\w*|(?:high|low)[ _-]?pass|offset|bearing|azimuth|"
    r"start|component|wrapped|sign|polarity)(?![a-z])"
)
_VERTICAL = re.compile(r"vert\w*|up|u-?d|[vz]")
# Numbers that describe an earthquake, as in PEER's table, and ask for nothing to be done.
_DESCRIPTION = re.compile(
    r"^(?:#|n[or]?\.?|m[wlsb]?|r|tp|ia)(?: ?[(\[].*)?$|(?<![a-z])(?:id|index|rsn|"
    r"number|name|year|date|mag\w*|dist\w*|depth|r_?(?:jb|rup|epi|hyp)|vs_?30|pg[avd]|arias|"
    r"duration|period|npts|lat\w*|lon\w*|squared error|use?able)(?![a-z])"
)


def own_columns(table: SuiteTable, taken: Collection[str]) -> dict[str, str]:
    """The headings of `units` and `dt`, where just one column gives each."""
    free = [heading for heading in table.headings if heading not in taken]
    found = {key: list(filter(pattern.fullmatch, free)) for key, pattern in _OWN.items()}
    return {key: headings[0] for key, headings in found.items() if len(headings) == 1}


def own_keys(row: Row, columns: Mapping[str, str], shared_dt: Any) -> dict[str, str]:
    """A step that only rounds the suite's is left out."""
    keys = {key: row.cells[columns[key]] for key in _OWN if columns.get(key) in row.cells}
    if "dt" in keys:
        step = keys["dt"].replace(",", ".")
        unit = written_unit(columns["dt"]) if step[-1].isdigit() else None
        keys["dt"] = f"{step} {unit}" if unit else step
        with suppress(InputError):
            shared, own = quantity(shared_dt, "time"), quantity(keys["dt"], "time")
            if any(f"{shared:.{digits}g}" == f"{own:.12g}" for digits in range(2, 13)):
                del keys["dt"]
    return keys


def require_clear_step(step: str) -> None:
    if step[-1].isdigit() and quantity(step, "time") >= 1:
        raise InputError(f"{step:.40} may not be seconds; head the column as in 'dt (ms)'", "dt")


def unused_notes(
    table: SuiteTable, columns: Mapping[str, str], ignored: Collection[str], scale: Any
) -> Iterator[str]:
    """Only the user knows whether such a column was meant. `scale` is the suite's key."""
    found: dict[str, list[str]] = {"files": [], "factors": [], "settings": [], "numbers": []}
    for heading in dict.fromkeys(table.headings):
        if heading not in (*columns.values(), *ignored):
            found.get(_kind(table, heading, columns), []).append(heading)
    factors, numbers = (found[kind] * (scale is not False) for kind in ("factors", "numbers"))
    for heading in found["files"][:3]:
        axis = "z" if _VERTICAL.match(heading) else "x, y or z"
        yield (
            f"The files in its column {heading!r:.60} were not used. Beside table, set {axis} = "
            f"{heading!r:.60} to use them, or list the column in ignore."
        )
    for heading in factors[:3]:
        yield f"Its column {heading!r:.60} was not applied. " + (
            f"Only {columns['scale']!r:.60} scales a row, and all its components alike. Beside "
            "table, set scale to the column that you mean, and list the other in ignore."
            if "scale" in columns
            else f"Beside table, set scale = {heading!r:.60} to apply it, or scale = false to "
            "leave it aside."
        )
    if settings := found["settings"]:
        yield (
            f"Nothing was taken from {_named(settings)}: a row sets only its scale, units and dt. "
            "List the records one by one to set more, or list the headings in ignore."
        )
    if others := found["files"][3:] + factors[3:] + numbers:
        yield (
            f"Nothing was taken from {_named(others)}. Beside table, name a column of factors "
            "with scale, and list other headings in ignore."
        )


def _named(headings: list[str]) -> str:
    return f"its column{'s' * (len(headings) > 1)} {listed([f'{it!r:.60}' for it in headings])}"


def _kind(table: SuiteTable, heading: str, columns: Mapping[str, str]) -> str:
    """What the column seems to hold; nothing if it only describes the records."""
    rows = [row for row in table.rows if heading in row.cells]
    cells = [row.cells[heading] for row in rows]
    scales = [scale_in(cell, heading) for cell in cells]
    is_vertical = _VERTICAL.fullmatch(heading) and not all(scales)
    if is_vertical or any(_is_other_file(table, row, heading, columns) for row in rows[:100]):
        return "files"
    if cells and _SETTING.search(heading) and not _SCALE.search(heading):
        return "settings"
    # Beside factors that were applied, a column of ones asks for something else.
    applied = [scale_in(row.cells[it], it) if (it := columns.get("scale")) else 1 for row in rows]
    if scales == applied or heading.startswith("initial-search"):
        return ""
    if _SCALE.search(heading):
        return "factors" if re.search("[0-9]", "".join(cells)) else ""
    is_count = not heading and all(map(str.isdecimal, cells))
    return "numbers" if any(scales) and not (is_count or _DESCRIPTION.search(heading)) else ""


def _is_other_file(table: SuiteTable, row: Row, heading: str, columns: Mapping[str, str]) -> bool:
    """It is named like the row's files, as it would be in an archive, or it exists."""
    cell = row.cells[heading]
    used = [row.cells[columns[axis]] for axis in AXES if columns.get(axis) in row.cells]
    stem, dot, ending = cell.lower().rpartition(".")
    is_alike = any(
        it.lower().endswith(f".{ending}") or it.lower().startswith(f"{stem}.") for it in used
    )
    exists = os.path.isfile(table.sheet.folder / cell)  # noqa: PTH113 (never raises)
    return cell not in used and (exists or bool(dot and is_alike and not scale_in(cell)))
