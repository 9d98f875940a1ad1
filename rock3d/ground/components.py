"""The series that a record file holds, and the form in which scenes store them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError, suggestion
from rock3d.files import DataFile
from rock3d.ground.labels import direction

MOST_SAMPLES = 20_000_000


@dataclass(frozen=True, eq=False)
class Component:
    """One series as the file has it. It has `times`, a `dt`, or neither if the file gives none."""

    name: str
    values: Array = field(repr=False)
    units: str | None
    dt: float | None = None
    times: Array | None = field(default=None, repr=False)
    direction: str | None = None
    has_offset: bool = False


@dataclass(frozen=True, eq=False)
class Reading:
    """`doubt` is what the file leaves open: "wrapped", "time unit", or None."""

    format: str
    components: Sequence[Component]
    warnings: Sequence[str] = ()
    doubt: str | None = None

    def stored(self, path: Path) -> DataFile:
        arrays: dict[str, Any] = {}
        described = []
        for index, part in enumerate(self.components):
            arrays[f"values{index}"] = part.values
            if part.times is not None:
                arrays["times"] = part.times  # a table has one column of them
            keys = asdict(replace(part, values=np.zeros(0), times=None))
            described.append({key: keys[key] for key in keys if key not in ("values", "times")})
        notes = {"format": self.format, "warnings": list(self.warnings), "doubt": self.doubt}
        return DataFile(path, arrays, notes | {"components": described})

    @classmethod
    def of(cls, file: DataFile) -> "Reading":
        notes, arrays, times = file.notes, file.arrays, file.arrays.get("times")
        if "components" not in notes:  # archives may hold a lone series in this shorter form
            facing = "down" if notes["points_down"] else None
            only = Component("", arrays["values"], notes["units"], None, times, facing)
            return cls(notes["format"], [only])
        parts = [
            Component(values=values, times=None if times is None else times[: len(values)], **keys)
            for index, keys in enumerate(notes["components"])
            for values in [arrays[f"values{index}"]]
        ]
        return cls(notes["format"], parts, notes["warnings"], notes["doubt"])

    def listing(self) -> str:
        names = [f"{number} ({part.name})" for number, part in enumerate(self.components, 1)]
        return ", ".join(names[:12]) + ", …" * (len(names) > 12)

    def pick(self, wanted: int | str | None) -> Component:
        parts = self.components
        if wanted is None and len(parts) > 1:
            raise InputError(
                f"it holds the components {self.listing()}; set component to one of them, or give "
                "the file as ground.record to use all"
            )
        if not isinstance(wanted, str):
            if (wanted or 1) > len(parts):
                raise InputError(f"it has no component {wanted}, only {self.listing()}")
            return parts[(wanted or 1) - 1]
        found = [part for part in parts if part.name.lower() == wanted.strip().lower()]
        if len(found) != 1:
            mend = suggestion(wanted, [part.name.lower() for part in parts])
            raise InputError(
                f"it has {len(found)} components named {wanted!r}; "
                + ("give its number" if found else mend)
            )
        return found[0]


def labelled(name: str, values: Array, units: str | None, dt: float | None) -> Component:
    return Component(name, values, units, dt, direction=direction(name))


def require_room(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(
            f"it has {samples:,} samples, over the limit of {MOST_SAMPLES:,}; cut it to the "
            "earthquake, or resample it"
        )


def promised(values: Array, count: int) -> Array:
    """Some writers fill the last line with zeros."""
    if not 0 <= len(values) - count < 10 or values[count:].any():
        raise InputError(
            f"the header promises {count} values but there are {len(values)}; "
            "the file is cut off or altered, so fetch it again"
        )
    return values[:count]


def axes_of(names: Sequence[str], directions: Sequence[str | None]) -> list[str]:
    """East goes along x and north along y; other horizontals follow in their order."""
    named = [{"down": "z", "level": None}.get(facing or "", facing) for facing in directions]
    free = [axis for axis in "xy" if axis not in named]
    is_clear = len(names) == 1 or None not in directions or "z" in named
    if not is_clear or named.count(None) > len(free) or max(map(named.count, "xyz")) > 1:
        raise InputError(
            f"cannot tell the axis of each of {', '.join(names)!r:.200}; set x, y and z one by "
            "one, each with its file and component"
        )
    return [axis or free.pop(0) for axis in named]
