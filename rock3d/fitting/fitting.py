"""Fit scene keys to a measurement."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rock3d.errors import InputError, suggestion
from rock3d.fitting.channels import RATE
from rock3d.fitting.measurement import Measurement, measure, signal_of
from rock3d.fitting.misfit import Misfit
from rock3d.fitting.ranges import RELEASE_TIME, THEORETICAL, Range, Vary, ranges_of
from rock3d.fitting.result import Fit
from rock3d.fitting.search import Search
from rock3d.lazy import pd
from rock3d.models.registry import simulate
from rock3d.scene.fields import is_list
from rock3d.scene.scene import Scene
from rock3d.units import quantity

_ERRORS = ("varkonyi", "spanos")
_UNDETERMINED = 0.4  # an interval that takes this share of its range says little
_POOR = 1.5  # times the cost of the noise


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
) -> Fit:
    """Search the keys' whole ranges for the scene that best follows the measurement.

    Args:
        data: What `measure` takes; so are `units`, `rate`, `columns` and `block`.
        vary: Scene keys, alone or with their (low, high). By default, the model's parameters.
            The time and tilt of a free release are always fitted.
        error: "varkonyi" on angular velocity, or "spanos" on angle; by default as measured.
        window: "swing", to the second impact; "all"; or a first and a last time.
        confidence: That all the intervals hold their true values at once.
        progress: Called with the number of simulations so far.
    """
    measured = measure(scene, data, **reading)
    name = _error_name(error, measured)
    if not 0.5 <= confidence <= 0.9999 or seed not in range(2**63):
        raise InputError("confidence must be from 0.5 to 0.9999, and seed a whole number from 0")
    is_free = not scene.ground.duration
    ranges = ranges_of(signal_of(measured).scene, vary, measured.release_tilt * is_free)
    start, end = _window(window or ("swing" if name == "varkonyi" and is_free else "all"), measured)
    counter = itertools.count(1)

    def tried() -> None:
        count = next(counter)
        if progress:
            progress(count)

    stages = _stages(measured, start, end)
    misfits = [Misfit(measured, ranges, name == "varkonyi", until, start) for until in stages]
    search = _searched(misfits, confidence, seed, tried)
    return _result(search, name, confidence, next(counter) - 1)


def _searched(
    misfits: list[Misfit], confidence: float, seed: int, tried: Callable[[], None]
) -> Search:
    _require_valid_scene(misfits[0])
    population = None
    for misfit in misfits:
        search = Search(misfit, confidence, seed, tried)
        population = search.run(population)
    search.explore()
    return search


def _result(search: Search, name: str, confidence: float, trials: int) -> Fit:
    assert search.best is not None
    (point, trial), misfit, measured = search.best, search.misfit, search.misfit.measured
    fitted = misfit.scene(point, signal_of(measured).scene.replace({"study": None}))
    parameters = _parameters(search)
    run = simulate(
        fitted.replace({"duration": max(signal_of(measured).times[-1] - trial.release_time, 1e-3)})
    )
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
        warnings=(*measured.warnings, *_warnings(search, parameters), *run.warnings),
    )


def _error_name(error: str | None, measured: Measurement) -> str:
    name = str(error or _ERRORS[signal_of(measured).kind != RATE]).lower().replace("á", "a")
    if name not in _ERRORS:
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


def _parameters(search: Search) -> "pd.DataFrame":
    assert search.best is not None
    (best, trial), is_inside = search.best, search.fitting()
    inside, rows = np.array(search.points)[is_inside], {}
    if search.misfit.is_matched:
        times = np.array(search.release_times)[is_inside]
        rows[RELEASE_TIME] = (trial.release_time, times.min(), times.max(), True, False)
    for item, share, shares in zip(search.misfit.ranges, best, inside.T, strict=False):
        low, high = item.value(shares.min()), item.value(shares.max())
        least, most = THEORETICAL.get(item.key, (-np.inf, np.inf))
        is_determined = bool(np.ptp(shares) < _UNDETERMINED)
        rows[item.key] = (item.value(share), low, high, is_determined, high < least or low > most)
    columns = ["value", "low", "high", "determined", "breaks_bounds"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _warnings(search: Search, parameters: "pd.DataFrame") -> Iterator[str]:
    for item in search.misfit.ranges:
        yield from _key_warnings(item, parameters.loc[item.key])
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


def _key_warnings(item: Range, row: Any) -> Iterator[str]:
    found = f"{row['low']:.4g} to {row['high']:.4g}"
    if not row["determined"]:
        yield f"The data do not determine {item.key}: values from {found} fit as well."
    elif row["breaks_bounds"]:
        least, most = THEORETICAL[item.key]
        yield (
            f"{item.key} is {found}, outside the {least:g} to {most:g} that rigid contact allows. "
            "It then stands for losses that the model lacks, such as bouncing or slip."
        )
    if row["determined"] and not 1e-3 < item.share(row["value"]) < 1 - 1e-3:
        yield f"{item.key} is at an end of its range, {item.low:g} to {item.high:g}."
