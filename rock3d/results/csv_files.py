"""trajectory.csv and events.csv, as pandas writes them. Importing it takes longer than a run."""

import csv
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from impact.vectors import AnyArray
from rock3d.results.columns import with_names
from rock3d.results.motion import Columns, Motion

_ROWS_AT_ONCE = 5_000


def write_events(motion: Motion, names: Sequence[str | None], path: Path) -> None:
    """In parts: the whole table of a million impacts takes more memory than the rest of the run."""

    def parts() -> Iterator[Columns]:
        for first in itertools.count(0, _ROWS_AT_ONCE):
            events = motion.events(slice(first, first + _ROWS_AT_ONCE))
            yield with_names(events, names)
            if len(events["time"]) < _ROWS_AT_ONCE:
                return

    write_csv(parts(), path)


def write_csv(parts: Iterable[Columns], path: Path) -> None:
    """The parts are successive rows of one table."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, columns in enumerate(parts):
            if number == 0:
                writer.writerow(columns)
            for first in range(0, len(columns["time"]), _ROWS_AT_ONCE):
                cells = (_cells(it[first : first + _ROWS_AT_ONCE]) for it in columns.values())
                writer.writerows(zip(*cells, strict=True))


def _cells(values: AnyArray) -> Any:
    """NaN is left empty, and a float32 keeps its few digits."""
    cells = values.astype(str) if values.dtype == np.float32 else values
    return np.where(values != values, None, cells.astype(object)).tolist()  # type: ignore[call-overload]
