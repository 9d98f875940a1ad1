"""The motion of a time-stepping engine: tables that are interpolated."""

from dataclasses import dataclass

import numpy as np

from impact.vectors import Array
from rock3d.results.columns import state_columns
from rock3d.results.motion import ENERGIES, QUATERNION, Columns, Motion


@dataclass(frozen=True, eq=False)
class SampledMotion(Motion):
    """`samples` has the columns of a trajectory and its energies, with no flip of a quaternion.

    Those of a trajectory may have a second axis, for the blocks.
    """

    samples: Columns
    event_table: Columns

    @classmethod
    def from_arrays(cls, arrays: Columns) -> "SampledMotion":
        tables: dict[str, Columns] = {"samples": {}, "events": {}}
        for key, values in arrays.items():
            table, name = key.split(" ", 1)
            tables[table][name] = values
        return cls(*tables.values())

    def to_arrays(self) -> Columns:
        tables = {"samples": self.samples, "events": self.event_table}
        return {f"{name} {key}": table[key] for name, table in tables.items() for key in table}

    def event_times(self) -> Array:
        return self.event_table["time"]

    def events(self, part: slice) -> Columns:
        return {
            name: values[part].astype(object if values.dtype.kind == "U" else values.dtype)
            for name, values in self.event_table.items()
        }

    def states(self, times: Array) -> Columns:
        parts = [
            np.stack(list(self._at(times, names).values()), axis=-1).reshape(
                len(times), self._count, len(names)
            )
            for names in (("x", "y", "z"), QUATERNION, ("wx", "wy", "wz"))
        ]
        before = np.searchsorted(self.samples["time"], times, side="right") - 1
        return state_columns(times, parts[0], parts[1], parts[2], self.samples["mode"][before])

    def energies(self, times: Array) -> list[Array]:
        return list(self._at(times, ENERGIES).values())

    @property
    def _count(self) -> int:
        return self.samples["x"].size // len(self.samples["time"])

    def _at(self, times: Array, names: tuple[str, ...]) -> Columns:
        known = self.samples["time"]
        places = np.interp(times, known, np.arange(len(known)))
        before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
        columns = ((name, self.samples[name]) for name in names)
        return {
            name: values[before] + ((values[after] - values[before]).T * (places - before)).T
            for name, values in columns
        }
