"""The tables of Taiwan's Central Weather Administration, whose comments give the columns."""

import re
from dataclasses import replace

from rock3d.errors import InputError
from rock3d.ground.components import Reading, labelled, require_room
from rock3d.ground.labels import stated_unit
from rock3d.tables.clock import seconds
from rock3d.tables.numbers import NUMBER, number
from rock3d.tables.table import Table

_ENTRY = re.compile(r"\W*#\s*(\w+)[^:]*:(.*)")
_COLUMN = re.compile(r"([UNE])\s*\(([-+])\)")


def read_taiwan(table: Table) -> Reading | None:
    entries = {it[1].lower(): it[2] for line in table.header if (it := _ENTRY.match(line))}
    sequence = entries.get("datasequence", "").strip()
    if not (sequence.lower().startswith("time") and (columns := _COLUMN.findall(sequence))):
        return None
    if len(columns) + 1 != table.cells.shape[1]:
        raise InputError(
            f"its DataSequence, {sequence!r:.60}, does not name its {table.cells.shape[1]} "
            "columns; fetch the file again"
        )
    require_room(len(table.cells))
    unit = stated_unit([f"units: {entries.get('amplitudeunit', '')}"])
    times, parts = seconds(table, 0, "time (s)")[0], []
    for index, (name, sign) in enumerate(columns, 1):
        values = table.column(index) * (1 if sign == "+" else -1)
        if len(values) < len(times):
            raise InputError(
                f"line {table.lines[len(values)]} is incomplete, so the file may be cut off; fetch "
                "it again"
            )
        part = replace(labelled("UP" if name == "U" else name, values, unit, None), name=name)
        parts.append(replace(part, times=times))
    warnings, length = list(table.warnings), re.search(NUMBER, entries.get("recordlength", ""))
    if length and times[-1] - times[0] < number(length[0]) - 1:
        warnings.append(
            f"Its header says {number(length[0]):g} s, but it ends after {times[-1] - times[0]:g} "
            "s, so it may be cut off."
        )
    return Reading("Taiwan CWA", parts, warnings)
