"""One of several histories of angles or rates, whose own release is already fitted."""

import numpy as np

from impact.vectors import Array
from rock3d.fitting.joint_misfit import Replay, Shared
from rock3d.fitting.misfit import Misfit, Trial, fitted_history


class RockingTest:
    """`alone` is the point that fits it best by itself."""

    def __init__(self, misfit: Misfit, alone: Array, warnings: list[str]) -> None:
        self._misfit, self._alone = misfit, alone
        self.warnings = [*misfit.measured.warnings, *warnings]

    def error(self, shared: Shared) -> float | None:
        trial = self._misfit.trial(self._point(shared))
        return self._misfit.error(trial) if trial else None

    def error_of_chance(self, shared: Shared) -> float:
        misfit, trial = self._misfit, self._trial(shared)
        share = misfit.cost_of_chance(trial.residuals) / max(misfit.cost(trial.residuals), 1e-300)
        return share * misfit.error(trial)

    def replay(self, shared: Shared) -> Replay:
        misfit, trial = self._misfit, self._trial(shared)
        run, own = misfit.whole_run(self._point(shared), trial)[1], misfit.changes(self._alone)
        figures = {
            "error": misfit.error(trial),
            "release_time": trial.release_time,
            "release_tilt": own.get("start.tilt", np.nan),
            **{f"own_{key}": own[key] for key in shared.values},
        }
        return Replay(run, figures, fitted_history(misfit.measured, run, trial.release_time))

    def _point(self, shared: Shared) -> Array:
        point = self._alone.copy()
        for at, item in enumerate(self._misfit.ranges):
            if item.key in shared.values:
                point[at] = item.share(shared.values[item.key])
        return point

    def _trial(self, shared: Shared) -> Trial:
        trial = self._misfit.trial(self._point(shared))
        assert trial is not None  # the search has been here
        return trial
