"""A global search of the unit cube, and the region that fits as well as chance allows."""

import math
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import scipy

from impact.vectors import Array, Flags
from rock3d.errors import InputError
from rock3d.fitting.misfit import Trial

_MEMBERS = 10  # of the population, for each coordinate
_GENERATIONS = 120
_RESTARTS = 5
_PUSHES = 50  # toward each end of each coordinate
_WORTH_THREADS = 2e-3  # s a trial


class Objective(Protocol):
    size: int

    def trial(self, point: Array) -> Trial | None: ...
    def cost(self, residuals: Array) -> float: ...
    def cost_of_chance(self, residuals: Array) -> float: ...
    def noise_cost(self) -> float: ...


Misfit = TypeVar("Misfit", bound=Objective)


class Search(Generic[Misfit]):
    """It keeps every point tried, so that the intervals can draw on all of them."""

    def __init__(
        self, misfit: Misfit, confidence: float, seed: int, tried: Callable[[], object]
    ) -> None:
        self.misfit, self._tried, self._rng = misfit, tried, np.random.default_rng(seed)
        self._chi_squared = float(scipy.stats.chi2.ppf(confidence, misfit.size))
        self._cube: Any = [(0, 1)] * misfit.size
        self.points: list[Array] = []
        self.costs: list[float] = []
        self.release_times: list[float] = []
        self.best: tuple[Array, Trial] | None = None
        self.least, self._is_slow = math.inf, False

    @property
    def margin(self) -> float:
        """How far above the least cost a point still fits."""
        if self.best is None:
            return 0.0
        return self._chi_squared * self.misfit.cost_of_chance(self.best[1].residuals)

    @property
    def resolution(self) -> float:
        """A poor fit has a wide margin, which must not end the search for a better one."""
        return min(self.margin, 0.01 * self.least)

    def fitting(self) -> Flags:
        """Which of the points tried lie in the confidence region."""
        return np.array(self.costs) <= self.least + self.margin

    def run(self, seeds: Array | None = None, *, is_once: bool = False) -> Array:
        """Search afresh until the noise is reached or three searches agree. Return a population."""
        results, noise = [], self.misfit.noise_cost()
        for _ in range(_RESTARTS if seeds is None and not is_once else 1):
            results.append(self._evolve(seeds))
            agreeing = sum(cost <= self.least + self.resolution for cost, _ in results)
            if self.best is None:
                raise InputError("no scene within the ranges could be simulated; check them")
            if self.least < 1.05 * noise or agreeing > 2:
                break
        return min(results, key=lambda result: result[0])[1]

    def explore(self, pushes: int = _PUSHES) -> None:
        """Close in on the best point, then push out to the ends of the region, both ways."""
        assert self.best is not None
        size, inside = self.misfit.size, np.array(self.points)[self.fitting()]
        spread = np.maximum(inside.std(axis=0), 1e-6)
        simplex = (self.best[0] + np.vstack([np.zeros(size), np.diag(spread)])).clip(0, 1)
        options: Any = {"initial_simplex": simplex, "maxfev": 30 * size}
        cost: Any = lambda point: self._costs([point])[0]  # noqa: E731
        scipy.optimize.minimize(
            cost, self.best[0], method="Nelder-Mead", bounds=self._cube, options=options
        )
        for _ in range(pushes):
            self._costs(self._pushes())

    def _pushes(self) -> list[Array]:
        """From the farthest point each way, a step as long as the region is wide, or less."""
        order = np.argsort(self.costs)[: max(self.fitting().sum(), 2 * self.misfit.size)]
        near, inside = np.array(self.points)[order], np.array(self.points)[self.fitting()]
        ends = inside[np.r_[inside.argmin(axis=0), inside.argmax(axis=0)]]
        pool, pushes = np.vstack([ends, near[self._rng.integers(len(near), size=len(ends))]]), []
        for number, end in enumerate(ends):
            axis, way = number % self.misfit.size, 1 if number >= self.misfit.size else -1
            first, second = pool[self._rng.choice(len(pool), 2, replace=False)]
            step = (first - second) * 10 ** self._rng.uniform(-1.2, 0)
            if self._rng.random() < 0.4:  # straight on, which follows a valley
                step = (end - inside.mean(axis=0)) * 10 ** self._rng.uniform(-1.3, 0) + 0.1 * step
            pushes.append((end + step * (1 if step[axis] * way > 0 else -1)).clip(0, 1))
        return pushes

    def _evolve(self, seeds: Array | None) -> tuple[float, Array]:

        def has_settled(intermediate_result: Any) -> bool:
            costs = intermediate_result.population_energies
            return bool(np.quantile(costs, 0.8) - costs.min() <= self.resolution)

        options: Any = {
            "init": "latinhypercube" if seeds is None else seeds,
            "callback": has_settled,
        }
        costs_of_columns: Any = lambda points: self._costs(points.T)  # noqa: E731
        found = scipy.optimize.differential_evolution(
            costs_of_columns,
            self._cube,
            strategy="randtobest1bin",
            popsize=_MEMBERS,
            maxiter=_GENERATIONS,
            recombination=0.9,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=self._rng,
            **options,
        )
        return float(found.fun), found.population

    def _costs(self, given: Iterable[Array]) -> Array:
        """Threads change only the time taken."""
        points, started = [np.array(point) for point in given], time.perf_counter()
        if self._is_slow and len(points) > 1:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                trials = list(pool.map(self.misfit.trial, points))
        else:
            trials = [self.misfit.trial(point) for point in points]
            self._is_slow = bool(
                self.points
            ) and time.perf_counter() - started > _WORTH_THREADS * len(points)
        costs = [self.misfit.cost(trial.residuals) if trial else 1e30 for trial in trials]
        for point, trial, cost in zip(points, trials, costs, strict=True):
            self._tried()
            if trial:
                self.keep(point, trial, cost)
        return np.array(costs)

    def keep(self, point: Array, trial: Trial, cost: float) -> None:
        self.points.append(point)
        self.costs.append(cost)
        self.release_times.append(trial.release_time)
        if cost < self.least:
            self.best, self.least = (point, trial), cost
