"""The table of fitted keys, with their intervals, and what to say of them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rock3d.files import json_rows
from rock3d.fitting.ranges import RELEASE_TIME, THEORETICAL, Range
from rock3d.fitting.search import Search
from rock3d.lazy import pd

_UNDETERMINED = 0.4  # an interval that takes this share of its range says little


def parameters_of(
    search: Search[Any], has_release_time: bool, alone: Sequence["pd.DataFrame"] = ()
) -> "pd.DataFrame":
    """A joint search holds each release fixed, so it is no surer than its tests' fits `alone`."""
    assert search.best is not None
    (best, trial), is_inside = search.best, search.fitting()
    inside, rows = np.array(search.points)[is_inside], {}
    if has_release_time:
        times = np.array(search.release_times)[is_inside]
        rows[RELEASE_TIME] = (trial.release_time, times.min(), times.max(), True, False)
    for item, share, tried in zip(search.misfit.ranges, best, inside.T, strict=False):
        widths = [
            item.share(it["high"][item.key]) - item.share(it["low"][item.key]) for it in alone
        ]
        reach = math.hypot(*widths) / (2 * max(len(widths), 1))
        shares = np.append(tried, (share - reach, share + reach)).clip(0, 1)
        low, high = item.value(shares.min()), item.value(shares.max())
        least, most = THEORETICAL.get(item.key, (-np.inf, np.inf))
        is_determined = bool(np.ptp(shares) < _UNDETERMINED)
        rows[item.key] = (item.value(share), low, high, is_determined, high < least or low > most)
    columns = ["value", "low", "high", "determined", "breaks_bounds"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def as_mapping(parameters: "pd.DataFrame") -> dict[str, Any]:
    return dict(zip(parameters.index, json_rows(parameters), strict=True))


def parameter_warnings(ranges: Sequence[Range], parameters: "pd.DataFrame") -> Iterator[str]:
    for item in ranges:
        yield from _key_warnings(item, parameters.loc[item.key])


def _key_warnings(item: Range, row: Any) -> Iterator[str]:
    found = f"{row['low']:.4g} to {row['high']:.4g}"
    if not row["determined"]:
        yield f"The data do not determine {item.key}: values from {found} fit as well."
    elif row["breaks_bounds"]:
        least, most = THEORETICAL[item.key]
        yield (
            f"{item.key} is {found}, outside the {least:g} to {most:g} that rigid contact allows. "
            "It then stands for losses that the model lacks, such as bouncing or slip."
        )
    if row["determined"] and not 1e-3 < item.share(row["value"]) < 1 - 1e-3:
        yield f"{item.key} is at an end of its range, {item.low:g} to {item.high:g}."
