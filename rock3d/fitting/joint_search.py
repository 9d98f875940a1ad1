"""The search for values that several tests share."""

from collections.abc import Callable

import numpy as np

from impact.vectors import Array, Flags
from rock3d.fitting.joint_misfit import JointMisfit
from rock3d.fitting.misfit import Trial
from rock3d.fitting.search import Search

_RESAMPLES = 400
_FINE = 0.2  # of the error's standard error over the tests: a smaller gain is not worth a search


class JointSearch(Search[JointMisfit]):
    """Its region also holds the points that are best when the tests are resampled."""

    def __init__(
        self, misfit: JointMisfit, confidence: float, seed: int, tried: Callable[[], object]
    ) -> None:
        super().__init__(misfit, confidence, seed, tried)
        count, self.confidence = len(misfit.tests), confidence
        self._weights = self._rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES).T
        self._errors: list[Array] = []

    @property
    def resolution(self) -> float:
        """Impacts make the error rough, so a search must end above that."""
        errors = self.best[1].residuals if self.best else np.zeros(1)
        return max(0.01 * self.least, _FINE * errors.std() / len(errors) ** 0.5, 1e-6)

    def fitting(self) -> Flags:
        is_inside, points = super().fitting(), np.array(self.points)
        winners = (np.array(self._errors) @ self._weights).argmin(axis=0)
        offsets = points[winners] - points[winners].mean(axis=0)
        reaches = np.abs(offsets / offsets.std(axis=0).clip(1e-12)).max(axis=1)
        is_inside[winners[reaches <= np.quantile(reaches, self.confidence)]] = True
        return is_inside

    def keep(self, point: Array, trial: Trial, cost: float) -> None:
        super().keep(point, trial, cost)
        self._errors.append(trial.residuals)
