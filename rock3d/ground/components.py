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
MOST_COMPONENTS = 1000


@dataclass(frozen=True, eq=False)
class Component:
    """One series as the file has it. It has `times`, a `dt`, or neither if the file gives none.

    Attributes:
        bearing: The header's azimuth in degrees, where the name alone does not give it.
        clock: When the first sample was taken, in seconds since 1970.
        station: What tells this recording from the others of a download.
        member: The path of its file within an archive.
    """

    name: str
    values: Array = field(repr=False)
    units: str | None
    dt: float | None = None
    times: Array | None = field(default=None, repr=False)
    direction: str | None = None
    has_offset: bool = False
    is_counts: bool = False
    bearing: float | None = None
    clock: float | None = None
    station: str = ""
    member: str = ""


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
        is_one_table = len({(part.member, id(part.times)) for part in self.components}) == 1
        for index, part in enumerate(self.components):
            arrays[f"values{index}"] = part.values
            if part.times is not None:
                arrays["times" if is_one_table else f"times{index}"] = part.times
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
        parts = []
        for index, keys in enumerate(notes["components"]):
            values, own = arrays[f"values{index}"], arrays.get(f"times{index}", times)
            own = None if own is None else own[: len(values)]
            parts.append(Component(values=values, times=own, **keys))
        return cls(notes["format"], parts, notes["warnings"], notes["doubt"])

    def listing(self) -> str:
        names = (part.name or part.member for part in self.components)
        return listed([f"{number} ({name})" for number, name in enumerate(names, 1)])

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


def listed(names: Sequence[str]) -> str:
    """The first few, short enough for a message."""
    shown = [name[-80:] for name in names[:12]]
    while len(", ".join(shown)) > 240:
        shown.pop()
    return ", ".join(shown) + ", …" * (len(names) > len(shown))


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
