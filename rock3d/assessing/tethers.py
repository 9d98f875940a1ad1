"""The forces in an assessment's tethers, under its one motion and at each intensity."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d.assessing.design import SUITE
from rock3d.assessing.stripes import STRIPES
from rock3d.scene.study import INTENSITY
from rock3d.studies.data import StudyData
from rock3d.studies.tethers import TetherData

_MOST_LISTED = 30


def tether_rows(
    kind: str, data: StudyData, tethers: TetherData, measure: str
) -> Iterator[dict[str, Any]]:
    share, levels = data.plan.independent_share([INTENSITY]), data.table[measure].to_numpy()
    for rows in _groups(levels) if kind == SUITE else [np.arange(len(levels))]:
        least, most = (float(it(levels[rows])) if kind == SUITE else None for it in (min, max))
        row = {"of": kind, "intensity": most, "least_intensity": least}
        # Runs of one record tend to break a tether together, so the interval counts records.
        records = len(np.unique(data.records[rows]))
        own = min(share, records / len(rows)) if records > 1 else share
        yield row | {"probability": float(data.fell[rows].mean())} | tethers.summary(rows, own)


def _groups(levels: Array) -> list[Indices]:
    """The samples at each intensity; or, if there are many, in ranges of about equal count."""
    placed = np.flatnonzero(np.isfinite(levels))
    rounded = levels[placed].round(9)
    edges = np.unique(rounded)
    if len(edges) > _MOST_LISTED:
        edges = np.unique(np.quantile(rounded, np.arange(STRIPES) / STRIPES, method="lower"))
    group = np.searchsorted(edges, rounded, side="right") - 1
    return [placed[group == number] for number in range(len(edges))]
