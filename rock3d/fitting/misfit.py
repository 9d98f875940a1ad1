"""How far a scene's motion is from the measurement, at a point of the search."""

import math
from typing import NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.fitting.channels import RATE
from rock3d.fitting.drift import LEAN
from rock3d.fitting.measurement import (
    Measurement,
    forward_of,
    in_rocking_axes,
    named_columns,
    signal_of,
)
from rock3d.fitting.mounting import in_standing_axes
from rock3d.fitting.ranges import RELEASE_TIME, Range
from rock3d.lazy import pd
from rock3d.models.registry import simulate
from rock3d.results.run import Outcome, Run
from rock3d.scene.scene import Scene

_MARK = 0.25  # the share of its first lean at which a fall is matched in time
_MOST_STEPS = 100_000  # a point that needs more is no fit, and would hold the search up


class Trial(NamedTuple):
    release_time: float
    residuals: Array


def sensor_readings(run: Run, block: int, times: Array) -> tuple[Array, Array]:
    """The rates and angles that a sensor would give. Before the release the block is held."""
    ups, omega = in_standing_axes(run, block, times.clip(0, run.duration))
    forward = forward_of(run.scene)
    is_moving = (times > 0) & (times <= run.duration)
    x, y, z = in_rocking_axes(ups, forward).T
    angles = np.column_stack([np.arctan2(y, z), np.arcsin((-x).clip(-1, 1))])
    return in_rocking_axes(omega, forward) * is_moving[:, None], angles


def fitted_history(measured: Measurement, run: Run, release_time: float) -> "pd.DataFrame":
    signal = signal_of(measured)
    fitted = named_columns(*sensor_readings(run, signal.block, signal.times - release_time))
    return measured.history.assign(**{f"fitted_{name}": fitted[name] for name in fitted})


class Misfit:
    """A point has a coordinate from 0 to 1 for each range, and a free release adds one.

    That one is a small delay. The release itself is put where the falls match, since its time and
    the tilt would otherwise trade off along a narrow valley.
    """

    def __init__(
        self,
        measured: Measurement,
        ranges: list[Range],
        on_rates: bool,
        end: float,
        start: float | None,
    ) -> None:
        self.measured, self.ranges, self.on_rates = measured, ranges, on_rates
        self.signal = signal = signal_of(measured)
        times, release = signal.times, measured.release_time
        self.is_matched = not signal.scene.ground.duration and all(
            item.key != RELEASE_TIME for item in ranges
        )
        self.size = len(ranges) + self.is_matched
        fall, step = signal.impact_times[0] - release, np.median(np.diff(times))
        self._slack, self._fall_times = max(3 * step, 0.04 * fall), np.linspace(0, 1.6 * fall, 65)
        rows = (times >= (release - 0.2 * fall if start is None else start)) & (times <= end)
        values = signal.rates if on_rates else signal.angles
        self._axes = np.flatnonzero(np.isfinite(values[0])) if on_rates else np.array([LEAN])
        self.times, self.values = times[rows], values[rows][:, self._axes]
        if len(self.times) < 3 * self.size:
            raise InputError(
                f"the window holds {len(self.times)} samples, too few to fit; the times run "
                f"from {times[0]:g} to {times[-1]:g} s"
            )
        lead = times >= release
        self._mark = _time_of_mark(times[lead], signal.angles[lead, LEAN])
        earliest = min([release - 0.6 * fall, *(r.low for r in ranges if r.key == RELEASE_TIME)])
        most = min(signal.scene.solver.max_steps, _MOST_STEPS + round(2e4 * (end - release)))
        limits = {
            "duration": max(end - earliest, 2 * fall),
            "solver.max_steps": most,
            "study": None,
        }
        self._base = signal.scene.replace(limits)

    def changes(self, point: Array) -> dict[str, float]:
        return {
            item.key: item.value(share) for item, share in zip(self.ranges, point, strict=False)
        }

    def scene(self, point: Array, base: Scene | None = None) -> Scene:
        changes = self.changes(point)
        changes.pop(RELEASE_TIME, None)
        return (base or self._base).replace(changes)

    def whole_run(self, point: Array, trial: Trial) -> tuple[Scene, Run]:
        """The user's scene with the point's values, and its run to the end of the measurement."""
        scene = self.scene(point, self.signal.scene.replace({"study": None}))
        duration = max(self.signal.times[-1] - trial.release_time, 1e-3)
        return scene, simulate(scene.replace({"duration": duration}))

    def trial(self, point: Array) -> Trial | None:
        """None if the scene there is invalid, or its run ends at the work limit."""
        try:
            run = simulate(self.scene(point))
        except InputError:
            return None
        if run.outcome != Outcome.OVERTURNED and run.duration < (run.scene.duration or 0):
            return None
        block = self.signal.block
        release = self.changes(point).get(RELEASE_TIME, self.measured.release_time)
        if self.is_matched:
            leans = sensor_readings(run, block, self._fall_times)[1][:, LEAN]
            own = _time_of_mark(self._fall_times, leans)
            release = self._mark - own + (2 * point[-1] - 1) * self._slack
        residuals = (
            self.values
            - sensor_readings(run, block, self.times - release)[not self.on_rates][:, self._axes]
        )
        if self.on_rates and self.signal.kind == RATE:
            # The window has its say in the gyroscope's bias, beside the still samples.
            residuals -= residuals.sum(axis=0) / (len(residuals) + self.signal.still_count)
        return Trial(float(release), residuals)

    def cost(self, residuals: Array) -> float:
        squares = (residuals**2).sum(axis=1)
        return float(np.sqrt(squares).sum() if self.on_rates else squares.sum())

    def error(self, trial: Trial) -> float:
        """(28) of Várkonyi et al. (2021), in rad/s, or ε_θ of Spanos et al. (2017)."""
        rows = self.times >= trial.release_time
        rows[-1] = True
        scale = rows.sum() if self.on_rates else (self.values[rows] ** 2).sum()
        return self.cost(trial.residuals[rows]) / float(scale)

    def cost_of_chance(self, residuals: Array) -> float:
        """The rise in cost that is worth 1 in χ², if these residuals are the noise.

        For a sum of lengths it is σ²/2E|r|, from the sandwich variance under Gaussian noise. Both
        grow with the number of samples over which the residuals stay alike.
        """
        floor, count = 1e-5 * np.abs(self.values).max(), len(self._axes)
        typical = self.cost(residuals) / len(residuals)
        if not self.on_rates:
            return max(typical, floor**2) * persistence(residuals)
        mean_length = math.sqrt(2) * math.gamma((count + 1) / 2) / math.gamma(count / 2)
        return float(max(typical, floor) / (2 * mean_length**2) * persistence(residuals))

    def noise_cost(self) -> float:
        """The cost that the measurement's noise alone would give, if it is white."""
        bends = np.abs(np.diff(self.values, 2, axis=0))
        noise = np.quantile(bends, 0.5, axis=0).min() / 0.6745 / math.sqrt(6)
        return self.cost(np.random.default_rng(0).normal(0, noise, self.values.shape))


def _time_of_mark(times: Array, leans: Array) -> float:
    shares = np.minimum.accumulate(leans / (leans[0] or 1.0))
    return float(np.interp(-_MARK, -shares, times))


def persistence(residuals: Array) -> float:
    """The integrated autocorrelation time in samples, summed while the correlation is clear."""
    spectrum = np.abs(np.fft.rfft(residuals, 2 * len(residuals), axis=0)) ** 2
    correlations = np.fft.irfft(spectrum.sum(axis=1))[: len(residuals)]
    shares = correlations[1:] / (correlations[0] or 1.0)
    return float(1 + 2 * shares[: np.argmax(np.append(shares, 0) < 0.05)].sum())
