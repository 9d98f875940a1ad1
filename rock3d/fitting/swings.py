"""Finding stillness, the release and the impacts in a noisy history of rocking."""

import numpy as np
import scipy

from impact.vectors import Array, Flags, Indices

_STILL_SPAN = 0.25  # s
_NEIGHBOURS = 4  # impacts on each side, through which the drift is fitted


def noise_of(values: Array) -> float:
    """The standard deviation, from second differences, in which smooth motion hardly shows."""
    spread = np.quantile(np.abs(np.diff(values, 2)), 0.68) / np.sqrt(6)
    return float(max(spread, 1e-5 * np.abs(values).max(), 1e-12))


def still_samples(values: Array, step: float, noise: float) -> Flags:
    """Those in a stretch that varies by no more than noise does."""
    width = max(round(_STILL_SPAN / step), 8)
    centred = values - np.median(values)
    variance = (
        scipy.ndimage.uniform_filter1d(centred**2, width)
        - scipy.ndimage.uniform_filter1d(centred, width) ** 2
    )
    return np.asarray(scipy.ndimage.maximum_filter1d(variance, width // 2) < (1.5 * noise) ** 2)


def lobe_peaks(values: Array, threshold: float) -> Indices:
    """Where the size peaks in each run of one sign. Dips under the threshold do not end a run."""
    clear = np.flatnonzero(np.abs(values) > threshold)
    runs = np.split(clear, np.flatnonzero(np.diff(np.sign(values[clear]))) + 1)
    return np.array([run[np.abs(values[run]).argmax()] for run in runs if len(run)], np.intp)


def impact_samples(rates: Array, threshold: float, is_free: bool) -> Indices:
    """The local maxima of |ω|, as in Várkonyi et al. (2021), section 3.1.

    Before a free release the block may have been tilted by hand, more slowly than it falls.
    """
    peaks = lobe_peaks(rates, threshold)
    peaks = peaks[peaks < len(rates) - 3]  # the record may end before a swing's impact
    if not (is_free and len(peaks)):
        return peaks
    peaks = peaks[np.argmax(np.abs(rates[peaks]) >= 0.7 * np.abs(rates[peaks]).max()) :]
    gaps = np.diff(peaks)
    is_lost = (gaps < 6) | (gaps > 3 * np.r_[gaps[:1], gaps[:-1]])
    return peaks[: 1 + np.argmax(np.append(is_lost, True))]


def release_time(times: Array, rates: Array, impact: int) -> float:
    """A block that falls from rest gains speed as sinh(p·(t − t₀)), nearly."""
    speeds = rates[: impact + 1] / rates[impact]
    slow = np.flatnonzero(speeds < 0.2)
    if not len(slow) or impact - slow[-1] < 3:
        return float(times[0])
    late = times[impact] - times[slow[-1]]
    near = times[: impact + 1] > times[impact] - 5 * late
    moments, speeds = (times[: impact + 1][near] - times[impact]) / late, speeds[near]

    def misfit(guess: Array) -> Array:
        start, p, top = guess
        return np.asarray(
            top * np.sinh(p * (moments - start).clip(0)) / np.sinh(-p * start) - speeds
        )

    bounds = ([-6, 0.01, 0.5], [-0.5, 10, 2])
    found = scipy.optimize.least_squares(
        misfit, [-1.4, 1, 1], bounds=bounds, loss="soft_l1", f_scale=0.02
    )
    return float(times[impact] + found.x[0] * late)


def smooth_drift(times: Array, moments: Array, errors: Array, speeds: Array) -> Array:
    """The angle's error at all times, from its rough values at the impacts.

    Each is off by its speed times a fraction of a step, so a line is fitted through its neighbours.
    """
    fitted = np.empty(len(moments))
    for index, moment in enumerate(moments):
        near = slice(max(index - _NEIGHBOURS, 0), index + _NEIGHBOURS + 1)
        degree = int(len(moments[near]) > 3)
        weights = 1 / np.maximum(np.abs(speeds[near]), 1e-9)
        fitted[index] = np.polyfit(moments[near] - moment, errors[near], degree, w=weights)[-1]
    return np.asarray(np.interp(times, moments, fitted))


def nearest_crossings(times: Array, angles: Array, moments: Array, slack: float) -> Array:
    """For each moment, the nearest time at which the angle is zero, but within the slack."""
    at = np.flatnonzero((angles[:-1] > 0) != (angles[1:] > 0))
    if not len(at):
        return moments
    crossings = times[at] + (times[at + 1] - times[at]) * angles[at] / (angles[at] - angles[at + 1])
    nearest = crossings[np.searchsorted((crossings[1:] + crossings[:-1]) / 2, moments)]
    return np.asarray(nearest.clip(moments - slack, moments + slack))


def speed_at(
    times: Array, values: Array, moment: float, gap: float, is_angle: bool, noise: float
) -> tuple[float, float, float]:
    """The speed on one side of an impact, its standard error, and how fast it grows toward it.

    `gap` is the length of a swing, and is negative for the side before the impact.
    """
    step, fewest = (times[-1] - times[0]) / len(times), 4 + 6 * is_angle
    reach = min(max((0.25 if is_angle else 0.18) * abs(gap), (fewest + 0.5) * step), 0.6 * abs(gap))
    ends = sorted(moment + np.sign(gap) * np.array([0.5 * step, reach]))
    near, degree = slice(*np.searchsorted(times, ends)), 1 + is_angle
    if len(times[near]) <= degree:
        return np.nan, np.nan, np.nan
    solver = np.linalg.pinv(np.vander(times[near] - moment, degree + 1))
    terms = solver @ values[near]
    return abs(terms[1]), noise * float(np.linalg.norm(solver[1])), degree * abs(terms[0])
