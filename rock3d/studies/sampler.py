"""From a sample's values to its scene, and to its metrics."""

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d.caching import derived
from rock3d.errors import InputError, blaming, is_lack_of_memory
from rock3d.models.model import model_of
from rock3d.models.monitoring import Scope, monitored
from rock3d.results.metrics import as_number
from rock3d.results.run import SCALARS, Outcome, solution_of
from rock3d.scene.block import Block
from rock3d.scene.ground import MIXING_KEYS, Ground, intensity_of
from rock3d.scene.intensity import Intensities, heading_of, unscaled_intensities
from rock3d.scene.record import Record
from rock3d.scene.scene import Scene
from rock3d.scene.section import Section, changed
from rock3d.scene.shaking import exceeds_travel, isolator_travel, shaking_warnings
from rock3d.scene.study import INTENSITY, RECORD
from rock3d.studies.plan import Factor, Plan, tether_columns
from rock3d.studies.results_store import METRICS, OUTCOMES, ResultsStore, WarningCount
from rock3d.studies.starting import require_start

_KEPT_SECTIONS = 32
_KEPT_INTENSITIES = 4096
_INSET, _KEPT_INSETS = "block.support.inset", 16
_PROBES = 200
_SCALING_KEYS = ("ground.scale", "duration")
BEYOND_TRAVEL = (
    "The isolator moves beyond its travel, so the sample is undecided unless the block fell anyway."
)
_DRIFTS = (
    "A record's velocity does not return to zero, so its pgv may be only drift. Remove the "
    "record's offset."
)


class _StoppedError(Exception):
    pass


class Sampler:
    """Makes and runs samples. A body or a record takes long to prepare, so the latest are kept."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._places = [_costly_section(factor) for factor in plan.factors]
        self._columns = {
            name: [column for column, place in enumerate(self._places) if place == name]
            for name in ("block", "ground")
        }
        self._shared = {
            key: it for key, it in plan.fixed.items() if key.partition(".")[0] not in self._places
        }
        self._shaking = [
            column
            for column, factor in enumerate(plan.factors)
            if self._places[column] in ("ground", INTENSITY) or factor.key in _SCALING_KEYS
        ]
        self._scaled = functools.lru_cache(1)(self._find_scaled)
        self._section = functools.lru_cache(_KEPT_SECTIONS)(self._make_section)
        self._unscaled = functools.lru_cache(_KEPT_INTENSITIES)(self._find_unscaled)

    def scene(self, values: Sequence[float]) -> Scene:
        changes = self._shared.copy()
        for factor, place, value in zip(self._plan.factors, self._places, values, strict=True):
            if not place:
                changes |= factor.changes(value)
        for name, columns in self._columns.items():
            if columns:
                changes[name] = self._section(name, self._values_in(name, values))
        if self._plan.study.intensities:
            changes["ground.scale"] = self._scale(values)
        return self._plan.base.replace(changes)

    def heading(self, values: Sequence[float]) -> float:
        """The direction of the peak ground velocity, before the sample's azimuth."""
        return heading_of(self._ground(values), self._value_of("duration", values))

    def scene_at(self, values: Array, index: int) -> Scene:
        if index not in range(len(values)):
            raise InputError(f"there is no sample {index}; they run from 0 to {len(values) - 1}")
        with blaming(f"sample {index}"):
            return self.scene(values[int(index)].tolist())

    def require_valid_scenes(self, values: Array) -> None:
        """A mistake that fails every sample, or all with one law or record, is bad input."""
        values = values[: _PROBES * self._plan.cells]
        self._require_one(values, "", must_start=True)
        for column, factor in enumerate(self._plan.factors):
            for level, value in enumerate(factor.levels[:_PROBES]):
                if isinstance(value, str | Section) or factor.key == "tether":
                    among = f" with {factor.key} = {factor.labels[level]}"
                    must_start = factor.key.startswith(("block", "model", "start"))
                    self._require_one(values[values[:, column] == level], among, must_start)

    def _require_one(self, values: Array, among: str, must_start: bool) -> None:
        picks = np.random.RandomState(0).randint(len(values) or 1, size=_PROBES)
        errors = []
        for index in range(len(values)) if len(values) <= _PROBES else (0, *picks):
            try:
                scene = self.scene(values[index].tolist())
                if must_start:
                    require_start(scene)
                return
            except InputError as error:
                errors.append(error)
        if errors:
            raise InputError(f"no sample tried{among} is a valid scene: {errors[0]}")

    def run(self, indices: Indices, values: Array, is_stopped: Callable[[], bool]) -> ResultsStore:
        """The samples that were finished before it was stopped. Only bad input fails one."""

        def check(_: float) -> None:
            if is_stopped():
                raise _StoppedError

        results, done = ResultsStore.blank(indices, self._plan.details), 0
        with suppress(_StoppedError), monitored(check):
            for index, drawn in zip(indices.tolist(), values.tolist(), strict=True):
                check(0)
                try:
                    results.metrics[done] = self._run_one(results, index, drawn)
                except Exception as error:
                    error.add_note(f"It came in sample {index}, which stays to be run.")
                    raise
                done += 1
        results.indices, results.metrics = indices[:done], results.metrics[:done]
        return results

    def _run_one(self, results: ResultsStore, index: int, drawn: list[float]) -> Any:
        try:
            metrics, warnings = _metrics(self.scene(drawn), self._intensities(drawn), self._plan)
        except InputError as error:
            if is_lack_of_memory(error):
                raise MemoryError(str(error)) from None
            results.errors[index], row = str(error), np.full(len(results.names), np.nan)
            row[[0, METRICS.index("warnings")]] = OUTCOMES.index(Outcome.FAILED), 0
            with suppress(InputError):
                peaks = self._intensities(drawn)  # they still place it on a fragility curve
                for name in self._plan.measures:
                    row[results.names.index(name)] = getattr(peaks, name)
            return row
        for warning in warnings:
            results.count_warning(WarningCount(1, index, warning, False))
        return metrics

    def _intensities(self, values: Sequence[float]) -> Intensities:
        return self._scaled(*[values[column] for column in self._shaking])

    def _find_scaled(self, *shaking: float) -> Intensities:
        values = [0.0] * len(self._places)
        for column, value in zip(self._shaking, shaking, strict=True):
            values[column] = value
        scale = abs(self._scale(values))
        return Intensities(*(scale * peak for peak in self.unscaled(values)))

    def _scale(self, values: Sequence[float]) -> float:
        scale = self._value_of("ground.scale", values)
        if not self._plan.study.intensities:
            return float(self._ground(values).scale if scale is None else scale)
        if not (own := getattr(self.unscaled(values), self._plan.measure)):
            raise InputError("has no horizontal motion to scale to study.intensities", "ground")
        return math.copysign(self._value_of(INTENSITY, values) / own, self._ground(values).scale)

    def unscaled(self, values: Sequence[float]) -> Intensities:
        """Those of the sample's record, before its scale."""
        is_endless = self._ground(values).duration == math.inf
        duration = self._value_of("duration", values) if is_endless else None
        return self._unscaled(self._values_in("ground", values), duration)

    def _find_unscaled(self, values: tuple[float, ...], duration: float | None) -> Intensities:
        ground, plan = self._section("ground", values), self._plan
        return unscaled_intensities(ground, duration, plan.component, plan.study.period)

    def _ground(self, values: Sequence[float]) -> Ground:
        """Without the sample's own scale, azimuth and axes."""
        ground: Ground = self._section("ground", self._values_in("ground", values))
        return ground

    def _value_of(self, key: str, values: Sequence[float]) -> Any:
        for factor, value in zip(self._plan.factors, values, strict=True):
            if factor.key == key:
                return factor.changes(value)[key]
        return self._plan.base.duration if key == "duration" else None

    def _values_in(self, name: str, values: Sequence[float]) -> tuple[float, ...]:
        return tuple([values[column] for column in self._columns[name]])

    def _make_section(self, name: str, values: tuple[float, ...]) -> Any:
        changes = {key: it for key, it in self._plan.fixed.items() if key.startswith(f"{name}.")}
        for column, value in zip(self._columns[name], values, strict=True):
            changes |= self._plan.factors[column].changes(value)
        base = getattr(self._plan.base, name)
        if isinstance(base, Block) and base.mesh and list(changes) == [_INSET]:
            return _insets_of(base)(changes[_INSET])
        return changed({name: base}, changes)[name] or Ground()


@derived
def _insets_of(block: Block) -> Callable[[float | None], Block]:
    """A scan takes long to inset, and every study of an assessment asks for the same few."""
    plain = block.replace({})  # or the block and its cache would keep each other in memory
    return functools.lru_cache(_KEPT_INSETS)(lambda inset: plain.replace({"support.inset": inset}))


def _costly_section(factor: Factor) -> str | None:
    section, _, rest = factor.key.partition(".")
    if factor.key == INTENSITY:
        return INTENSITY
    if factor.key == RECORD or (section == "ground" and rest not in MIXING_KEYS):
        return "ground"
    return "block" if section == "block" else None


def _metrics(scene: Scene, intensities: Intensities, plan: Plan) -> tuple[list[Any], list[str]]:
    """A sample's row, and its warnings but for those of slip, which the study sums up."""
    peaks, is_verdict = intensity_of(scene.ground, scene.duration), plan.study.verdict_only
    run = model_of(scene).simulate(scene, Scope.VERDICT if is_verdict else Scope.METRICS)
    warnings = list(dict.fromkeys(run.warnings))
    channels = (scene.ground.x, scene.ground.y)
    if peaks.last_velocity > 0.5 * peaks.velocity and any(isinstance(c, Record) for c in channels):
        warnings.append(_DRIFTS)
    scalars = [getattr(run, name) for name in SCALARS[1:]]
    own = {name: as_number(metric, run.details.get(name)) for name, metric in plan.details.items()}
    for tether in run.details.get("tethers", ()):
        force, broken = tether_columns(tether["tether"])
        own |= {force: tether["peak_force"], broken: tether["break_time"] is not None}
    if is_verdict:  # the rest would be those of a part of the run
        scalars[1:], own = [None] * len(scalars[1:]), dict.fromkeys(own)
    if plan.of_shaking:
        of_shaking = {"sa": intensities.sa, "isolator_travel": isolator_travel(scene)}
        own |= {name: of_shaking[name] for name in plan.of_shaking}
    outcome, stands = run.outcome, run.stands
    if exceeds_travel(scene):  # no model says what a blow on the rim does
        warnings[warnings.index(next(shaking_warnings(scene)))] = BEYOND_TRAVEL
        outcome, stands = outcome if outcome == Outcome.OVERTURNED else Outcome.UNDECIDED, False
    flags = (stands, solution_of(run).gained_energy, bool(solution_of(run).slip_warnings))
    row = [OUTCOMES.index(outcome), *scalars, *intensities[:2], len(warnings), *flags]
    row += own.values()
    return row, [warning for warning in warnings if warning not in solution_of(run).slip_warnings]
