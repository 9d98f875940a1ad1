"""When a freely rocking block struck, to a small part of a gyroscope's step.

The speed rises steeply before an impact and falls after it, so at 100 Hz an error of 3 ms changes a
restitution by 0.06. The samples alone only bracket each impact. But the block is upright at all of
them, which ties each time to the next, and together the brackets leave little room.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from impact.vectors import Array, Indices

_CANDIDATES = 120
_CLEAR = 2  # samples from the peak of the speed, at which one is surely on its side of the impact
_OUTLIER = 1e-4  # the weight of a swing that does not end upright, as in three dimensions


class _Candidates(NamedTuple):
    """Times for one impact, how well each suits the samples, and the lean as each side gives it."""

    times: Array
    weights: Array
    arriving: Array
    leaving: Array


def impact_times(
    times: Array, rates: Array, lean: Array, peaks: Indices, noise: float, bias_error: float
) -> tuple[Array, Array] | None:
    """Their means and standard deviations, by the forward-backward algorithm.

    Args:
        lean: The integral of the rates.
        peaks: The samples at which the speed peaks.
        bias_error: The standard deviation of the bias that is left in the rates.
    """
    if len(peaks) < 2 or peaks[0] < _CLEAR + 1:
        return None
    gaps = np.diff(peaks)
    swings = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    counts = np.maximum(0.15 * swings, (swings / 5).clip(3, 6))  # of samples for each side's curve
    found = [
        _candidates(times, rates, lean, peak, round(count), noise)
        for peak, count in zip(peaks, counts, strict=True)
    ]
    step = float(np.median(np.diff(times)))
    drift, bias_error = _remaining_bias(found, noise**2 * step, bias_error)

    def link(early: _Candidates, late: _Candidates) -> Array:
        duration, grain = late.times[0] - early.times[0], np.ptp(early.leaving) / _CANDIDATES
        variance = noise**2 * step * duration + (bias_error * duration) ** 2 + grain**2
        misses = late.arriving - early.leaving[:, None] - drift * duration
        return np.asarray(np.exp(-0.5 * misses**2 / variance) + _OUTLIER)

    forward = [found[0].weights]
    for early, late in pairwise(found):
        weights = forward[-1] @ link(early, late) * late.weights
        forward.append(weights / weights.sum())
    moments, errors, backward = np.empty(len(found)), np.empty(len(found)), np.ones(_CANDIDATES)
    for index, this in reversed(list(enumerate(found))):
        weights = forward[index] * backward
        moments[index] = np.average(this.times, weights=weights)
        errors[index] = np.sqrt(np.average((this.times - moments[index]) ** 2, weights=weights))
        backward = link(found[index - 1], this) @ (backward * this.weights) if index else backward
        backward /= backward.sum()
    return moments, errors


def _remaining_bias(
    found: list[_Candidates], diffusion: float, prior: float
) -> tuple[float, float]:
    """With its error: the slope of the lean at the impacts, beside a prior that has a mean of 0."""
    moments = np.array([it.weights @ it.times for it in found])
    levels = np.array([it.weights @ it.arriving for it in found])
    variances = np.array([np.cov(it.arriving, aweights=it.weights, ddof=0) for it in found])
    precisions = 1 / (variances + diffusion * np.ptp(moments) / len(found))
    offsets = moments - np.average(moments, weights=precisions)
    slope = (precisions * offsets) @ levels / (precisions @ offsets**2)
    variance = 1 / (precisions @ offsets**2) + diffusion / np.ptp(moments)
    share = 1 / (1 + variance / prior**2)
    return float(share * slope), float(np.sqrt(share * variance))


def _candidates(
    times: Array, rates: Array, lean: Array, peak: int, count: int, noise: float
) -> _Candidates:
    first, last = peak - _CLEAR, peak + _CLEAR
    sides = (slice(max(first - count + 1, 0), first + 1), slice(last, last + count))
    before, after = (
        Polynomial.fit(times[side], rates[side], 1 + (len(times[side]) >= 10)) for side in sides
    )
    moments = np.linspace(times[first], times[last], _CANDIDATES + 2)[1:-1]
    near, speeds = times[first + 1 : last], rates[first + 1 : last]
    expected = np.where(near < moments[:, None], before(near), after(near))
    squares = ((speeds - expected) ** 2).sum(axis=1)
    # The lines are off too, and a sensor's filter smears the jump.
    variance = max((1.5 * noise) ** 2, squares.min())
    weights = np.exp(-0.5 * squares / variance) + 1e-9
    arriving = lean[first] + before.integ()(moments) - before.integ()(times[first])
    leaving = lean[last] + after.integ()(moments) - after.integ()(times[last])
    return _Candidates(moments, weights / weights.sum(), arriving, leaving)
