"""From a sensor's signal to rates, angles free of drift, and the times of the impacts.

One block that rocks freely is upright whenever its speed peaks, which anchors its angle, as in
Várkonyi et al. (2021), section 3.1. A shaken or stacked block is not, so only stillness anchors it.
"""

import itertools
import math
from typing import Any

import numpy as np
import scipy

from impact.vectors import Array, Indices
from rock3d.errors import InputError
from rock3d.fitting import swings, timing
from rock3d.fitting.mounting import rocks_alone
from rock3d.scene.scene import Scene
from rock3d.scene.start import start_angles

ROLL, LEAN, SPIN = range(3)  # columns: about the direction of the lean, across it, and upright

# Rates, angles, impact times, their errors, the release, and how many still samples gave the bias.
Corrected = tuple[Array, Array, Array, Array, float, int]

_NO_IMPACT = "found no impact in the measurement; check its columns, and that it rocks"
_WITHIN_A_STEP = 0.3  # the standard deviation of a time that lies anywhere in a step
_FALLEN = 0.5  # rad: a block that ends still beyond this is not upright


def _impacts_in(rates: Array, noise: float, is_free: bool) -> Indices:
    peaks = swings.impact_samples(rates, max(5 * noise, 0.01 * np.abs(rates).max()), is_free)
    if not len(peaks):
        raise InputError(_NO_IMPACT)
    return peaks


def from_rates(times: Array, rates: Array, scene: Scene) -> Corrected:
    is_free = not scene.ground.duration
    step, noise = float(np.median(np.diff(times))), swings.noise_of(rates[:, LEAN])
    is_still = swings.still_samples(rates[:, LEAN], step, noise)
    level = np.median(rates[is_still, LEAN]) if is_still.any() else 0.0
    peaks = _impacts_in(rates[:, LEAN] - level, noise, is_free)
    release = (
        swings.release_time(times, rates[:, LEAN] - level, peaks[0]) if is_free else float(times[0])
    )
    is_still &= (np.abs(rates[:, LEAN] - level) < 4 * noise) & (
        (times < (release if is_free else _first_stir(times, is_still)) - 0.05)
        | (times > times[peaks[-1]])
    )
    rates = rates - (rates[is_still].mean(axis=0) if is_still.any() else 0.0)
    x, y, z = np.nan_to_num(rates).T
    lean, roll, moments = np.zeros(len(times)), np.zeros(len(times)), times[peaks] + step / 2
    bias_error = noise / math.sqrt(is_still.sum()) if is_still.any() else math.inf
    for _ in range(2):  # the rates of z-y-x Euler angles depend a little on those angles
        lean = scipy.integrate.cumulative_trapezoid(
            y * np.cos(roll) - z * np.sin(roll), times, initial=0
        )
        if is_free and rocks_alone(scene):
            rough = moments, np.full(len(peaks), 2 * _WITHIN_A_STEP * step)
            exact, errors = timing.impact_times(times, y, lean, peaks, noise, bias_error) or rough
            lean = lean - np.interp(times, exact, np.interp(exact, times, lean))
        else:
            lean = _levelled(times, lean, is_still & (times > moments[-1]), scene)
            exact = _crossings(times, lean, release, noise * step)
            errors = np.full(len(exact), _WITHIN_A_STEP * step)
        roll = scipy.integrate.cumulative_trapezoid(
            x + np.tan(lean.clip(-1.5, 1.5)) * z, times, initial=0
        )
        roll = _roll_anchored(times, roll, x, np.append(release, exact))
    angles = np.c_[np.where(np.isnan(rates[:, ROLL]), np.nan, roll), lean]
    return rates, angles, exact, errors, release, int(is_still.sum())


def from_angles(times: Array, angles: Array, scene: Scene) -> Corrected:
    is_free = not scene.ground.duration
    step, noise = float(np.median(np.diff(times))), swings.noise_of(angles[:, LEAN])
    # Wide enough to bring the noise of the rate well under its peaks.
    relative_noise = 200 * noise / np.ptp(angles[:, LEAN]).clip(1e-12)
    half = int(np.clip(relative_noise ** (2 / 3) * 0.02 / step, 2, len(times) // 8))
    smooth = scipy.signal.savgol_filter(np.nan_to_num(angles), 2 * half + 1, 2, axis=0)
    rates = np.where(np.isnan(angles), np.nan, np.gradient(smooth, times, axis=0))
    peaks = _impacts_in(rates[:, LEAN], noise / step / half**1.5, is_free)
    release = swings.release_time(times, rates[:, LEAN], peaks[0]) if is_free else float(times[0])
    moments, speeds, lean = times[peaks], rates[peaks, LEAN], angles[:, LEAN]
    slack, is_still = (half + 1) * step, swings.still_samples(lean, step, noise)
    rest = lean[is_still & (times > moments[-1])]
    level = lean - (np.median(rest) if len(rest) else 0.0)
    if not (is_free and rocks_alone(scene)):
        lean = level if np.abs(level - lean).max() < _FALLEN else lean
        exact = _crossings(times, lean, release, noise)
        errors = noise / np.abs(np.interp(exact, times, rates[:, LEAN])).clip(1e-12)
        return rates, np.c_[angles[:, ROLL], lean], exact, errors, release, 0
    if (
        np.median(np.abs(level[peaks] / speeds)) < slack
        and abs(level[peaks[0]] / speeds[0]) < slack
    ):
        lean, exact = level, swings.nearest_crossings(times, level, moments, 2 * slack)
        errors = noise / np.abs(speeds)
    else:  # only a drift that stands out from the doubt in the impact times is corrected
        lean, exact = _anchored(times, lean, moments, speeds, slack)
        errors = np.full(len(exact), _WITHIN_A_STEP * slack)
    roll = _roll_anchored(
        times, angles[:, ROLL], np.nan_to_num(rates[:, ROLL]), np.append(release, exact)
    )
    return rates, np.c_[roll, lean], exact, errors, release, 0


def _first_stir(times: Array, is_still: Any) -> float:
    return float(times[np.argmin(is_still)])


def _levelled(times: Array, lean: Array, is_at_rest: Any, scene: Scene) -> Array:
    """Upright where it has come to rest. Under shaking it also starts as the scene does."""
    if not scene.ground.duration:
        late = lean[is_at_rest] if is_at_rest.any() else lean[len(lean) // 2 :]
        return np.asarray(lean - np.median(late))
    lean = lean + start_angles(scene.start)[0]
    at = np.argmax(is_at_rest)
    is_upright = is_at_rest.any() and abs(lean[at]) < _FALLEN
    drift = np.interp(times, (times[0], times[at]), (0, lean[at])) if is_upright else 0.0
    return np.asarray(lean - drift)


def _crossings(times: Array, lean: Array, release: float, noise: float) -> Array:
    """When the block passes upright, between swings that stand out from the noise."""
    peaks = swings.lobe_peaks(lean * (times >= release), max(5 * noise, 0.01 * np.abs(lean).max()))
    found = []
    for first, last in itertools.pairwise(peaks):
        after = first + np.argmax(lean[first : last + 1] * lean[first] <= 0)
        share = lean[after - 1] / (lean[after - 1] - lean[after])
        found.append(times[after - 1] + share * (times[after] - times[after - 1]))
    if not found:
        raise InputError(_NO_IMPACT)
    return np.array(found)


def _anchored(
    times: Array, lean: Array, moments: Array, speeds: Array, slack: float
) -> tuple[Array, Array]:
    """The lean made zero at each impact by a piecewise linear correction, and the impact times."""
    lean = lean - swings.smooth_drift(times, moments, np.interp(moments, times, lean), speeds)
    exact = swings.nearest_crossings(times, lean, moments, slack)
    return lean - np.interp(times, exact, np.interp(exact, times, lean)), exact


def _roll_anchored(times: Array, roll: Array, rates: Array, main: Array) -> Array:
    """The same at the peaks of its own rate. Where it has none, the block is in its plane."""
    own = times[swings.lobe_peaks(rates, 5 * swings.noise_of(rates))]
    own = own[own > main[1]]
    distances = np.abs(main[:, None] - own).min(axis=1, initial=np.inf)
    quiet = main[distances > 0.5 * np.diff(main, append=np.inf)[1]] if len(own) else main
    anchors = np.unique(np.r_[main[:2], quiet, own, times[-1]])
    return np.asarray(roll - np.interp(times, anchors, np.interp(anchors, times, roll)))
