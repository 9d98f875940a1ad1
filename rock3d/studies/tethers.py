"""The peak forces in a study's tethers, and the probability that they break."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from impact.vectors import Array, Flags, Indices
from rock3d.models.model import still_from
from rock3d.scene.tether import Tether
from rock3d.studies.data import StudyData
from rock3d.studies.folder import StoredStudy
from rock3d.studies.plan import tether_columns
from rock3d.studies.probability import UNKNOWN, wilson
from rock3d.studies.sampler import Sampler

UPPER = 0.9  # the quantile of the peak force that is reported
STATISTICS = {"median": 0.5, "upper": UPPER, "greatest": 1.0}

Row = dict[str, Any]


class TetherData(StudyData):
    """The same samples, with `fell` true where a tether broke, so that fragilities are of that."""

    @cached_property
    def is_unknown(self) -> Flags:
        return np.asarray(self.table["outcome"].isin(UNKNOWN))

    @cached_property
    def fell(self) -> Flags:
        return np.asarray(self.broke("broken_tethers") | (self.is_unknown & self.can_break))

    def broke(self, column: str) -> Flags:
        return np.asarray(self.table[column].to_numpy(float, na_value=0) > 0)

    @cached_property
    def can_break(self) -> bool:
        is_varied = any(
            f.key.startswith("tether") and "strength" in f.key for f in self.plan.factors
        )
        return is_varied or any(it.strength for each in self.plan.tether_sets for it in each)

    @cached_property
    def is_cut_short(self) -> Flags:
        """Where the force might yet have grown: the run ended before the motion did."""
        table, sampler = self.table, Sampler(self.plan)
        is_over = (table["outcome"] == "rest").to_numpy() & self.flag("stands")
        is_limited = self.plan.base.duration or self.plan.factor("duration")
        for index in np.flatnonzero(table["outcome"] == "overturned").tolist():
            scene = sampler.scene_at(self.stored.values, index) if is_limited else None
            is_over[index] = not (scene and scene.duration and scene.duration < still_from(scene))
        return np.asarray(~is_over)

    def summary(self, rows: Indices, independent_share: float) -> Row:
        """Of these samples. Those that fell are included, since their anchors were loaded too."""
        return {
            "samples": len(rows),
            "cut_short": int(self.is_cut_short[rows].sum()),
            "quantile": UPPER,
            **self._breaking("broken_tethers", rows, independent_share),
            "forces": list(self._forces(rows, independent_share)),
        }

    def _forces(self, rows: Indices, independent_share: float) -> Iterator[Row]:
        for number in range(max(map(len, self.plan.tether_sets))):
            force, broken = tether_columns(number)
            tethers = [each[number] for each in self.plan.tether_sets if each[number:]]
            yield {
                "tether": number,
                "name": _shared_name(tethers),
                **_statistics(self.table[force].to_numpy()[rows], self.broke(broken)[rows]),
                **self._breaking(broken, rows, independent_share),
            }

    def _breaking(self, column: str, rows: Indices, independent_share: float) -> Row:
        """As for overturning, a sample whose outcome is not known counts against the tether."""
        broke = self.broke(column)[rows]
        most = (broke | (self.is_unknown[rows] & self.can_break)).mean()
        low, high = wilson(
            [broke.mean(), most], max(len(rows) * independent_share, 1), self.confidence
        )
        return {
            "break_probability": float(most),
            "break_low": float(low[0]),
            "break_high": float(high[1]) * self.can_break,
        }


def tether_data(stored: StoredStudy) -> TetherData | None:
    """None unless there are tethers, and runs that were followed beyond their verdict."""
    is_measured = (
        tether_columns(0)[0] in stored.results.names and not stored.plan.study.verdict_only
    )
    return TetherData(stored) if is_measured else None


def _shared_name(tethers: list[Tether]) -> str | None:
    return tethers[0].name if len({tether.name for tether in tethers}) == 1 else None


def _statistics(forces: Array, broke: Flags) -> Row:
    """Each is the force of some run. It is capped if a stronger tether could have raised it."""
    known, row = forces[np.isfinite(forces)], dict[str, Any]()
    for name, share in STATISTICS.items():
        force = float(np.quantile(known, share, method="higher")) if len(known) else math.nan
        row[name] = force if len(known) else None
        row[f"{name}_is_capped"] = bool((forces[broke] <= force).any())
    return row


def tether_name(row: Row) -> str:
    return str(row["name"] or f"tether {row['tether']}")


def force_words(row: Row, statistic: str) -> str:
    if (force := row[statistic]) is None:
        return "not known"
    rounded = float(f"{force:.3g}")
    text = f"{rounded / 1e3:g} kN" if rounded >= 1e3 else f"{rounded:g} N"
    return f"{text} (capped by its strength)" if row[f"{statistic}_is_capped"] else text


def peak_words(row: Row) -> str:
    if row["greatest"] == 0:
        return "never taut"
    return (
        f"{100 * UPPER:g}th percentile {force_words(row, 'upper')}, "
        f"largest {force_words(row, 'greatest')}"
    )


def cut_short_words(data: TetherData) -> str:
    return (
        f"{data.is_cut_short.sum()} of {len(data.table)} runs failed, or stopped before the motion "
        "had ended, so their tether forces may be too low."
        + " Remove duration to follow them to the end."
        * bool(data.plan.base.duration)
    )
