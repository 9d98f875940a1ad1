"""How far a scene is from several tests at once."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.fitting.misfit import Trial
from rock3d.fitting.ranges import Range
from rock3d.lazy import pd
from rock3d.results.run import Run
from rock3d.scene.scene import Scene


class Shared(NamedTuple):
    """The values that all tests share, by their keys, and the scene that has them."""

    values: dict[str, float]
    scene: Scene


class Replay(NamedTuple):
    run: Run
    figures: dict[str, float]
    history: "pd.DataFrame"


class Test(Protocol):
    """One measurement."""

    @property
    def warnings(self) -> Sequence[str]: ...
    def replay(self, shared: Shared) -> Replay: ...
    def error(self, shared: Shared) -> float | None:
        """None if it cannot be simulated."""

    def error_of_chance(self, shared: Shared) -> float:
        """The rise in the error that is worth 1 in χ², if the misfit is noise."""


class JointMisfit:
    """The residuals are the tests' errors, and the cost is their mean."""

    def __init__(self, scene: Scene, ranges: list[Range], tests: Sequence[Test]) -> None:
        self._scene, self.ranges, self.tests, self.size = scene, ranges, tests, len(ranges)
        self._chance = 0.0

    def shared(self, point: Array) -> Shared:
        values = {it.key: it.value(share) for it, share in zip(self.ranges, point, strict=True)}
        return Shared(values, self._scene.replace(values))

    def trial(self, point: Array) -> Trial | None:
        try:
            shared = self.shared(point)
        except InputError:
            return None
        errors = []
        for test in self.tests:
            if (error := test.error(shared)) is None:
                return None
            errors.append(error)
        return Trial(0.0, np.array(errors))

    def cost(self, residuals: Array) -> float:
        return float(residuals.mean())

    def note_noise(self, point: Array) -> None:
        """Take the misfit there as the noise."""
        shared = self.shared(point)
        chances = [test.error_of_chance(shared) for test in self.tests]
        self._chance = float(np.mean(chances)) / len(chances)

    def cost_of_chance(self, residuals: Array) -> float:
        return self._chance

    def noise_cost(self) -> float:
        return 0.0
