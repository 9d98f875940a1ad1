"""What the answer is most sensitive to, and the capacity in each direction."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from impact.vectors import Array
from rock3d.assessing.arrangement import object_yaw
from rock3d.assessing.caveats import pooled_factors
from rock3d.assessing.design import is_scaling
from rock3d.bodies.statics import AZIMUTHS
from rock3d.scene.study import INTENSITY, RECORD
from rock3d.studies.data import StudyData
from rock3d.studies.plan import Factor
from rock3d.studies.sampler import Sampler
from rock3d.studies.surface import Surface, fit_surface

AZIMUTH = "ground.azimuth"
_NOT_LINEAR = (INTENSITY, AZIMUTH)
_HARMONICS = (1, 2, 3, 4, 6, 8)  # the corners of a rectangular base need the higher ones
_CLEAR = 2.0  # standard errors
_CLEAR_RATIO = 1.25  # of two capacities
_CLEAR_HARMONICS = 0.05  # the chance of such a pattern in noise

Rows = list[dict[str, Any]]
Directions = tuple[Array, bool]


def capacity_sensitivity(data: StudyData, measure: str, directions: Directions | None) -> Rows:
    """For each uncertain key, the median capacity at the two ends of its range; widest first."""
    rows = [*_of_records(data, measure), *_of_direction(directions), *_of_keys(data, measure)]
    for factor in _choices(data):
        curves = (curves for curves, _ in data.fitted(measure, (factor.column,)))
        medians = [it.medians()[0] if it else math.nan for it in curves]
        rows += _of_choice(data, factor, np.array(medians), ratio=_CLEAR_RATIO)
    return sorted(rows, key=lambda row: -abs(math.log(row["at_last"] / row["at_first"])))


def probability_sensitivity(data: StudyData) -> Rows:
    """For each uncertain key, the probability in the lower and the upper half of its draws."""
    rows = []
    for factor, values in _uncertain(data):
        is_upper = _ranks(values) > 0
        first, last = data.fell[~is_upper], data.fell[is_upper]
        variance = data.fell.var() * (1 / len(first) + 1 / len(last))
        is_clear = abs(last.mean() - first.mean()) > _CLEAR * math.sqrt(variance)
        ends = float(values[~is_upper].mean()), float(values[is_upper].mean())
        rows.append(_row(factor.key, *ends, first.mean(), last.mean(), is_clear))
    for factor in _choices(data):
        shares = np.array([data.fell[members].mean() for members in data.members([factor.column])])
        noise = _CLEAR * math.sqrt(2 * data.fell.var() * len(shares) / len(data.fell))
        rows += _of_choice(data, factor, shares, margin=noise)
    return sorted(rows, key=lambda row: -abs(row["at_last"] - row["at_first"]))


def capacity_by_direction(data: StudyData, measure: str) -> Directions | None:
    """The median at each of AZIMUTHS of the peak ground velocity, and whether it clearly varies.

    None unless listed records are turned all the way round.
    """
    plan, record = data.plan, data.plan.factor(RECORD)
    if not (record and plan.factor(AZIMUTH)) or plan.paired or "xy" not in plan.base.ground.axes:
        return None
    is_placed, sampler = data.table[measure].to_numpy() > 0, Sampler(plan)
    turns = data.table[AZIMUTH].to_numpy(float)[is_placed]
    if np.diff(np.sort(turns % math.tau), append=math.tau + min(turns % math.tau)).max() > 0.4:
        return None
    values = data.stored.values[is_placed]
    _, firsts, which = np.unique(data.records[is_placed], return_index=True, return_inverse=True)
    ways = turns + np.array([sampler.heading(values[first].tolist()) for first in firsts])[which]
    ways += math.pi * (plan.base.ground.scale < 0) - object_yaw(plan.base)
    terms = _harmonics(ways)
    if (surface := _surface(data, measure, terms)) is None:
        return None
    shifts = surface.shifts @ (_harmonics(AZIMUTHS) - terms.mean(axis=1, keepdims=True))
    chance = scipy.stats.chi2.sf(((surface.shifts / surface.errors[2:]) ** 2).sum(), len(terms))
    return np.exp(surface.log_median + shifts), bool(chance < _CLEAR_HARMONICS)


def _harmonics(angles: Array) -> Array:
    phases = np.outer(_HARMONICS, angles)
    return np.vstack([np.cos(phases), np.sin(phases)])


def _row(
    key: str, first: Any, last: Any, at_first: float, at_last: float, is_clear: Any
) -> dict[str, Any]:
    ends = {"first": first, "last": last, "at_first": float(at_first), "at_last": float(at_last)}
    return {"key": key, **ends, "is_clear": bool(is_clear)}


def _uncertain(data: StudyData) -> Iterator[tuple[Factor, Array]]:
    for factor in data.plan.factors:
        if factor.kind and not factor.key.endswith("seed"):
            values = data.table[factor.column].to_numpy(float)
            if np.ptp(values):
                yield factor, values


def _choices(data: StudyData) -> list[Factor]:
    """The listed keys that are no numbers."""
    return [factor for factor in pooled_factors(data.plan) if not factor.kind]


def _of_choice(
    data: StudyData, factor: Factor, answers: Array, ratio: float = 1.0, margin: float = 0.0
) -> Rows:
    """The two extremes differ clearly beyond the `ratio` and the `margin`."""
    if np.isfinite(answers).sum() < 2:
        return []
    names = data.counts([factor.column])[factor.column].astype(str).tolist()
    first, last = np.nanargmin(answers), np.nanargmax(answers)
    low, high = answers[first], answers[last]
    return [_row(factor.key, names[first], names[last], low, high, high > ratio * low + margin)]


def _ranks(values: Array) -> Array:
    """From −½ to ½."""
    return np.asarray((scipy.stats.rankdata(values) - 0.5) / len(values) - 0.5)


def _of_keys(data: StudyData, measure: str) -> Iterator[dict[str, Any]]:
    intensities, keys = data.table[measure].to_numpy(), list(_uncertain(data))
    keys = [(f, values) for f, values in keys if not (is_scaling(f.key) or f.key in _NOT_LINEAR)]
    is_placed = intensities > 0
    terms = np.array([_ranks(values[is_placed]) for _, values in keys])
    if keys and (surface := _surface(data, measure, terms)):
        for (factor, values), ranks, shift, error in zip(
            keys, terms, surface.shifts, surface.errors[2:], strict=True
        ):
            medians = np.exp(surface.log_median + shift * np.array([ranks.min(), ranks.max()]))
            ends = float(values.min()), float(values.max())
            yield _row(factor.key, *ends, medians[0], medians[1], abs(shift) > _CLEAR * error)


def _of_direction(directions: Directions | None) -> Iterator[dict[str, Any]]:
    if directions:
        medians, is_clear = directions
        ways = AZIMUTHS[[medians.argmin(), medians.argmax()]].tolist()
        yield _row(AZIMUTH, ways[0], ways[1], medians.min(), medians.max(), is_clear)


def _of_records(data: StudyData, measure: str) -> Iterator[dict[str, Any]]:
    found = _record_capacities(data, measure)
    capacities = dict(zip(data.table[RECORD], found, strict=True)) if found is not None else {}
    capacities = {str(name): it for name, it in capacities.items() if not math.isnan(it)}
    if len(capacities) > 1:
        first, *_, last = sorted(capacities, key=capacities.__getitem__)
        is_clear = capacities[last] > _CLEAR_RATIO * capacities[first]
        yield _row(RECORD, first, last, capacities[first], capacities[last], is_clear)


def _record_capacities(data: StudyData, measure: str) -> Array | None:
    """For each sample, the intensity below which as many samples of its record lie as stood."""
    if not data.plan.factor(RECORD) or data.fell.all() or not data.fell.any():
        return None
    intensities = data.table[measure].to_numpy()
    capacities = np.full(len(intensities), math.nan)
    for rows in data.members([RECORD]):
        rows = rows[intensities[rows] > 0]
        if len(rows):
            # Tied intensities are spread over the step between stripes.
            levels, counts = np.unique(np.log(intensities[rows]).round(9), return_counts=True)
            stood = (~data.fell[rows]).sum()
            capacities[rows] = math.exp(np.interp(stood, np.cumsum(counts) - counts / 2, levels))
    return capacities


def _surface(data: StudyData, measure: str, terms: Array) -> Surface | None:
    """Of the shaken samples. The scatter between records would hide the terms' effects."""
    intensities = data.table[measure].to_numpy()
    is_placed, capacities = intensities > 0, _record_capacities(data, measure)
    intensities, fell = intensities[is_placed], data.fell[is_placed]
    plain = fit_surface(intensities, terms, fell)
    if plain is None or capacities is None:
        return plain
    within = fit_surface(intensities / capacities[is_placed], terms, fell)
    return within._replace(log_median=plain.log_median) if within else plain
