"""Fit scene keys to a measurement."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rock3d.errors import InputError, suggestion
from rock3d.fitting.channels import RATE
from rock3d.fitting.joint import each_of, joint_result, names_of, searched_jointly
from rock3d.fitting.joint_result import JointFit
from rock3d.fitting.measurement import Measurement, in_senses_of, measure, signal_of
from rock3d.fitting.misfit import Misfit
from rock3d.fitting.parameters import parameter_warnings, parameters_of
from rock3d.fitting.pose_test import pose_tests
from rock3d.fitting.ranges import OWN_KEYS, Vary, ranges_of
from rock3d.fitting.result import Fit
from rock3d.fitting.rocking_test import RockingTest
from rock3d.fitting.search import Search
from rock3d.fitting.tracks import has_poses
from rock3d.models.registry import simulate
from rock3d.scene.fields import is_list
from rock3d.scene.scene import Scene
from rock3d.units import quantity

POSE_ERROR = "pose"
_ERRORS = ("varkonyi", "spanos", POSE_ERROR)
_POOR = 1.5  # times the cost of the noise


class _Counter:
    def __init__(self, progress: Callable[[int], object] | None) -> None:
        self.count, self._progress = 0, progress

    def __call__(self) -> None:
        self.count += 1
        if self._progress:
            self._progress(self.count)


def fit(
    scene: Scene,
    data: Any,
    *,
    vary: Vary = None,
    error: str | None = None,
    window: str | Sequence[Any] | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    progress: Callable[[int], object] | None = None,
    **reading: Any,
) -> Fit | JointFit:
    """Search the keys' whole ranges for the scene that best follows the measurement.

    Args:
        data: What `measure` takes; so are `units`, `rate`, `columns` and `block`. Or a table of
            poses, or a list of tests of one kind. Both of those give a `JointFit`.
        vary: Scene keys, alone or with their (low, high). By default, the model's parameters.
            The time and tilt of a free release are always fitted.
        error: "varkonyi" on angular velocity, or "spanos" on angle; by default as measured.
            A table of poses needs "pose".
        window: "swing", to the second impact; "all"; or a first and a last time.
        confidence: That all the intervals hold their true values at once.
        progress: Called with the number of points tried so far.
    """
    if not 0.5 <= confidence <= 0.9999 or seed not in range(2**63):
        raise InputError("confidence must be from 0.5 to 0.9999, and seed a whole number from 0")
    name, tried = _error_name(error), _Counter(progress)
    is_listed, options = isinstance(data, list | tuple), (confidence, seed, tried)
    listed = data if is_listed else [data]
    if name == POSE_ERROR:
        ranges, tracked = pose_tests(scene, listed, vary, window, reading)
        joint = searched_jointly(scene, ranges, tracked, options)
        return joint_result(joint, names_of(listed), name, tried.count)
    measurements = each_of(listed, lambda item: _measured(scene, item, reading))
    name = name or _ERRORS[any(signal_of(it).kind != RATE for it in measurements)]
    stages = [
        _misfits(in_senses_of(measurements[0], it), vary, name, window) for it in measurements
    ]
    if not is_listed:
        search = _searched(stages[0], *options)
        return _result(search, name, confidence, tried.count)
    if not (ranges := [it for it in stages[0][0].ranges if it.key not in OWN_KEYS]):
        raise InputError("each test has its own release; name a key to vary that they share")
    alone = [_searched(misfits, *options) for misfits in stages]
    tests = [RockingTest(it.misfit, it.best[0], [*_misfit_warnings(it)]) for it in alone if it.best]
    joint = searched_jointly(scene, ranges, tests, options)
    own = [parameters_of(it, False) for it in alone]
    return joint_result(joint, names_of(listed), name, tried.count, own)


def _measured(scene: Scene, data: Any, reading: dict[str, Any]) -> Measurement:
    try:
        return measure(scene, data, **reading)
    except InputError as error:
        if not has_poses(data):
            raise
        raise InputError(
            f'{error}. To fit its positions and attitudes, set error to "pose"'
        ) from None


def _misfits(measured: Measurement, vary: Vary, name: str, window: Any) -> list[Misfit]:
    """One for each stage of the search."""
    scene = signal_of(measured).scene
    is_free = not scene.ground.duration
    ranges = ranges_of(scene, vary, measured.release_tilt * is_free)
    start, end = _window(window or ("swing" if name == "varkonyi" and is_free else "all"), measured)
    stages = _stages(measured, start, end)
    return [Misfit(measured, ranges, name == "varkonyi", until, start) for until in stages]


def _searched(
    misfits: list[Misfit], confidence: float, seed: int, tried: Callable[[], None]
) -> Search[Misfit]:
    _require_valid_scene(misfits[0])
    population = None
    for misfit in misfits:
        search = Search(misfit, confidence, seed, tried)
        population = search.run(population)
    search.explore()
    return search


def _result(search: Search[Misfit], name: str, confidence: float, trials: int) -> Fit:
    assert search.best is not None
    (point, trial), misfit, measured = search.best, search.misfit, search.misfit.measured
    (fitted, run), parameters = (
        misfit.whole_run(point, trial),
        parameters_of(search, misfit.is_matched),
    )
    warnings = (*parameter_warnings(misfit.ranges, parameters), *_misfit_warnings(search))
    return Fit(
        scene=fitted,
        run=run,
        measurement=measured,
        parameters=parameters,
        release_time=trial.release_time,
        error_name=name,
        error=misfit.error(trial),
        window=(max(trial.release_time, float(misfit.times[0])), float(misfit.times[-1])),
        confidence=confidence,
        trials=trials,
        warnings=(*measured.warnings, *warnings, *run.warnings),
    )


def _error_name(error: str | None) -> str:
    name = str(error or "").lower().replace("á", "a")
    if name and name not in _ERRORS:
        raise InputError(f"the error {error!r} is not known; {suggestion(name, _ERRORS)}")
    return name


def _window(window: Any, measured: Measurement) -> tuple[float | None, float]:
    times, impacts = signal_of(measured).times, signal_of(measured).impact_times
    if is_list(window) and len(window) == 2:
        start, end = (quantity(limit, "time") for limit in window)
        if not max(start, measured.release_time) < end:
            raise InputError(
                "the window must end after its start, and after the release at "
                f"{measured.release_time:.4g} s"
            )
        return start, min(end, float(times[-1]))
    if not isinstance(window, str) or window not in ("swing", "all"):
        raise InputError(f"window must be 'swing', 'all' or two times, not {window!r:.60}")
    if window == "swing" and len(impacts) > 1:
        return None, float(impacts[1] - 2 * np.median(np.diff(times)))
    # Stillness long after the last impact would only cost time.
    return None, float(
        min(times[-1], impacts[-1] + 0.3 * (impacts[-1] - measured.release_time) + 0.5)
    )


def _stages(measured: Measurement, start: float | None, end: float) -> list[float]:
    """A long window is reached through shorter ones, where a wrong period cannot yet mislead."""
    impacts = signal_of(measured).impact_times
    impacts = impacts[(impacts < end) & (impacts > (-np.inf if start is None else start))]
    return [float(impacts[count]) for count in (2, 9) if len(impacts) > 2 * count] + [end]


def _require_valid_scene(misfit: Misfit) -> None:
    errors = []
    for share in (0.5, 0.1, 0.9):
        try:
            simulate(misfit.scene(np.full(misfit.size, share)))
            return
        except InputError as error:
            errors.append(error)
    raise InputError(f"the keys to fit do not make a valid scene: {errors[0]}")


def _misfit_warnings(search: Search[Misfit]) -> Iterator[str]:
    assert search.best is not None
    misfit, trial = search.misfit, search.best[1]
    excess = search.least / max(misfit.noise_cost(), 1e-300)
    size = misfit.cost(trial.residuals) / misfit.cost(misfit.values)
    if excess > _POOR ** (1 if misfit.on_rates else 2) and size > (
        0.01 if misfit.on_rates else 1e-4
    ):
        yield (
            "The misfit is well above the measurement's noise, so the model misses something. The "
            "intervals are widened for that, but are only a guide."
        )
