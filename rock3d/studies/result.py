"""A finished study, and the answers that it gives."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rock3d.errors import InputError, suggestion
from rock3d.files import PathLike, replacing, writing_to
from rock3d.results.metrics import WORDS
from rock3d.scene.scene import Scene
from rock3d.studies import folder as study_folder
from rock3d.studies.fragility import Curves, fit, obstacle
from rock3d.studies.plan import Factor
from rock3d.studies.probability import COUNTED, UNKNOWN, probabilities
from rock3d.studies.sensitivity import sobol_indices
from rock3d.studies.summary import summarize, warnings_of
from rock3d.studies.table import sample_table, write_table

if TYPE_CHECKING:
    import pandas as pd

Keys = str | Sequence[str] | None

RESPONSES = (
    "no uplift",
    "rocking",
    "overturning after impact",
    "overturning without impact",
    "unknown",
)
# With several blocks, these take the place of the two kinds of overturning.
STACK_RESPONSES = (*RESPONSES[:2], "partial overturning", "total overturning", RESPONSES[-1])
_MEASURES = {"pga": "m/s2", "pgv": "m/s"}
_DISTRIBUTED = ("opmf", "avrf", "peak_tilt", "end_time", "drift", "yaw", "least_normal_force")
_FEWEST_RECORDS = 5  # to resample; fewer would give a band of a few steps
_MOST_COMPARED = 8


class StudyResult:
    """From `rock3d.study` or `rock3d.load_study`.

    `by` names listed keys, and an answer has a row for each combination of their values. By default
    they are `compared`; `by=[]` pools all samples. Every row counts its undecided and failed
    samples, and every probability takes them as overturned.
    """

    def __init__(self, stored: study_folder.StoredStudy) -> None:
        self._stored, self._plan = stored, stored.plan
        self._fits: dict[tuple[str, tuple[str, ...]], list[Any]] = {}

    def __repr__(self) -> str:
        counts = self._table["outcome"].value_counts(sort=False)
        return f"<StudyResult: {', '.join(f'{n} {name}' for name, n in counts.items())}>"

    @property
    def scene(self) -> Scene:
        return self._plan.scene

    @cached_property
    def samples(self) -> "pd.DataFrame":
        """A row for each sample, with the columns of samples.csv."""
        return self._table.copy()

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_of(self._stored, self._table))

    @cached_property
    def compared(self) -> tuple[str, ...]:
        """The keys that answers are split by: `study.compare`, or the choices of model."""
        if self._plan.study.compare is not None:
            return self._keys(self._plan.study.compare)
        choices = [factor for factor in self._plan.listed if factor.is_choice]
        is_few = math.prod(len(factor.levels) for factor in choices) <= _MOST_COMPARED
        return tuple(factor.column for factor in choices if is_few)

    def scene_of(self, sample: int) -> Scene:
        """The scene of one sample. Simulating it gives that row again."""
        return self._stored.scene_of(sample)

    def probability(self, by: Keys = None) -> "pd.DataFrame":
        """The probability of overturning, with Wilson's interval from `low` to `high`."""
        return self._with_probability(self._counts(self._keys(by)))

    def fragility(self, measure: str = "pga", by: Keys = None) -> "pd.DataFrame":
        """The median and dispersion of a lognormal curve in "pga" or "pgv", with their intervals.

        Where none can be fitted they are NaN, and `note` says why.
        """
        rows = []
        for curves, note in self._fitted(measure, self._keys(by)):
            row: dict[str, Any] = {}
            for name in ("median", "dispersion"):
                found = getattr(curves, f"{name}s")() if curves else np.full(2, np.nan)
                low, high = curves.interval(found, self._confidence) if curves else found
                row |= {name: found[0], f"{name}_low": low, f"{name}_high": high}
            rows.append(row | {"note": note})
        counts = self._counts(self._keys(by))
        return counts.join(type(counts)(rows))

    def fragility_curve(
        self, intensities: ArrayLike, measure: str = "pga", by: Keys = None
    ) -> "pd.DataFrame":
        """The fitted probability at each intensity, in SI, with its band from `low` to `high`."""
        at, keys = np.array(intensities, float, ndmin=1), self._keys(by)
        if at.ndim != 1 or not (at >= 0).all():
            raise InputError("intensities must be a list of numbers, none below 0")
        columns = []
        for curves, _ in self._fitted(measure, keys):
            found = curves.at(at) if curves else np.full((2, len(at)), np.nan)
            band = curves.interval(found, self._confidence) if curves else found
            columns.append([at, found[0], *band])
        counts = self._counts(keys)
        table = counts.loc[counts.index.repeat(len(at))].reset_index(drop=True)
        names = (measure, "probability", "low", "high")
        return table.assign(**dict(zip(names, np.hstack(columns), strict=True)))

    def overturning_map(self, x: str | None = None, y: str | None = None) -> "pd.DataFrame":
        """The commonest `response` at each pair of two listed numbers, and the probability there.

        By default they are the two that have the most values.
        """
        self._require_whole_runs("an overturning map")
        keys = (*self._keys(self._map_axes(x, y)), *self.compared)
        table = self._table
        fell, is_unknown = table["outcome"] == "overturned", table["outcome"].isin(UNKNOWN)
        responses, is_worse = RESPONSES, table["impacts"].fillna(0).to_numpy(int) == 0
        if len(self.scene.blocks) > 1:
            responses, is_worse = STACK_RESPONSES, table["collapse"] == "total"
        codes = np.select([is_unknown, fell & is_worse, fell, table["peak_tilt"] > 0], [4, 3, 2, 1])
        counts = self._counts(keys, {name: codes == at for at, name in enumerate(responses)})
        # A tie goes to the worse response.
        response = counts[list(responses[::-1])].idxmax(axis=1)
        plain = counts.drop(columns=list(responses))
        return self._with_probability(plain).assign(response=response)

    def spectrum(self) -> "pd.DataFrame":
        """The median `peak_tilt` and `tilt_over_alpha` at each `period`, 2π/p, of `block.p`.

        Other listed numbers split it. Both are infinite where half the samples or more overturned.
        """
        self._require_whole_runs("a rocking spectrum")
        if not self._has_spectrum:
            raise InputError('a rocking spectrum needs "block.p" listed, with no labels')
        numbers = [factor.column for factor in self._grids() if factor.key != "block.p"]
        keys = (*(key for key in numbers if not key.endswith("seed")), *self.compared, "block.p")
        alpha: Any = self.scene.blocks[0].alpha or math.nan
        if factor := self._plan.factor("block.alpha"):
            alpha = factor.numbers(self._stored.values[:, self._plan.factors.index(factor)])
        tilts = self._table[["peak_tilt"]].where(~self._fell[:, None], np.inf)
        tilts["tilt_over_alpha"] = tilts["peak_tilt"] / alpha
        medians = self._grouped(tilts, keys).quantile(0.5, "higher").reset_index(drop=True)
        counts = self._counts(keys)
        return counts.assign(period=math.tau / counts["block.p"]).join(medians)

    def distribution(self, figure: str = "opmf", by: Keys = None) -> "pd.DataFrame":
        """The mean, standard deviation and quantiles of a figure, over the samples that stand."""
        self._require_whole_runs("a distribution")
        known = (*_DISTRIBUTED, *(name for name in self._plan.details if name not in WORDS))
        if figure not in known:
            raise InputError(f"{figure!r} is not known; {suggestion(figure, known)}")
        keys = self._keys(by)
        groups = self._grouped(self._table[figure].where(~self._fell).to_frame(), keys)[figure]
        found = {"defined": groups.count(), "mean": groups.mean(), "std": groups.std()}
        found |= {f"q{share:02}": groups.quantile(share / 100) for share in (5, 50, 95)}
        return self._counts(keys).assign(**{name: found[name].to_numpy() for name in found})

    def sobol_indices(self, figure: str = "overturned") -> "pd.DataFrame":
        """Each key's share in the variance of "overturned" or "peak_tilt", with intervals."""
        import pandas as pd

        if not self._plan.is_saltelli:
            raise InputError('Sobol indices need sampling = "saltelli" in [study]')
        if figure not in ("overturned", "peak_tilt"):
            raise InputError(f"figure must be 'overturned' or 'peak_tilt', not {figure!r}")
        outputs = self._fell.astype(float)
        if figure == "peak_tilt":
            self._require_whole_runs("peak_tilt")
            outputs = np.where(self._fell, self.scene.overturning.tilt, self._table["peak_tilt"])
        outputs = outputs.reshape(-1, self._plan.cells)
        if np.ptp(outputs[:, :2]) <= 1e-12 * outputs.max():
            raise InputError(f"{figure} is the same in every draw, so it has no Sobol indices")
        found = sobol_indices(outputs, self._plan.study.confidence, self._plan.study.seed)
        return pd.DataFrame({"key": [factor.column for factor in self._plan.factors], **found})

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summarize(self)

    def save(self, folder: PathLike) -> None:
        """Write samples.csv, summary.json and the archive study.npz to the folder."""
        with study_folder.locked(Path(folder)):
            if (Path(folder) / study_folder.ARCHIVE).exists():
                study_folder.same_study_in(Path(folder), self._plan)
            self._write(Path(folder))

    def _write(self, folder: Path) -> None:
        with writing_to(folder), ExitStack() as stack:
            study_folder.require_own_files(folder)
            study_folder.write(folder, self._stored)
            table, summary = (
                stack.enter_context(replacing(folder / name))
                for name in (study_folder.TABLE, study_folder.SUMMARY)
            )
            write_table(self._table, table)
            summary.write_text(
                json.dumps(self.summary(), indent=2, allow_nan=False) + "\n", "utf-8"
            )

    @cached_property
    def _table(self) -> "pd.DataFrame":
        return sample_table(self._stored)

    @cached_property
    def _fell(self) -> Any:
        return self._table["outcome"].isin(("overturned", *UNKNOWN)).to_numpy()

    def _flag(self, name: str) -> Any:
        return self._table[name].to_numpy(bool, na_value=False)

    def _require_whole_runs(self, answer: str) -> None:
        if self._plan.study.verdict_only:
            raise InputError(f"{answer} needs whole runs; remove study.verdict_only")

    @property
    def _intensity_varies(self) -> bool:
        return bool(self._table["pga"].max() > self._table["pga"].min() * (1 + 1e-9))

    @property
    def _has_spectrum(self) -> bool:
        return any(factor.key == "block.p" and factor.kind for factor in self._plan.listed)

    def _keys(self, by: Keys) -> tuple[str, ...]:
        if by is None:
            return self.compared
        columns = []
        for name in [by] if isinstance(by, str) else by:
            factor = self._plan.factor(name)
            if factor is None or not factor.levels:
                listed = [factor.column for factor in self._plan.listed]
                mend = suggestion(str(name), listed) if listed else "this study has none"
                raise InputError(f"{name!r} is not a key with listed values; {mend}")
            columns.append(factor.column)
        return tuple(columns)

    def _grids(self) -> list[Factor]:
        """The listed numbers, those with the most values first."""
        grids = [f for f in self._plan.listed if f.kind and f.column not in self.compared]
        return sorted(grids, key=lambda factor: -len(factor.levels))

    def _map_axes(self, x: str | None, y: str | None) -> tuple[str, str]:
        spare = [factor.column for factor in self._grids() if factor.column not in (x, y)]
        numbers = [factor.column for factor in self._plan.listed if factor.kind]
        if len(spare) < (x is None) + (y is None) or {x, y} - {None, *numbers} or (x and x == y):
            raise InputError("a map needs two numbers that are varied over a list or a grid")
        if not (x or y):
            spare = sorted(spare[:2], key=lambda name: name.endswith(("amplitude", "scale")))
        return x or spare.pop(0), y or spare.pop(0)

    def _grouped(self, columns: "pd.DataFrame", keys: Sequence[str]) -> Any:
        groups: Any = [self._table[key] for key in dict.fromkeys(keys)]
        return columns.groupby(groups or np.zeros(len(columns), int), observed=True)

    def _counts(self, keys: Sequence[str], more: dict[str, Any] | None = None) -> "pd.DataFrame":
        outcomes = self._table["outcome"]
        flags = {"samples": True, **{name: outcomes == name for name in COUNTED}}
        flags |= {"standing": flags["moving"] & self._flag("stands"), **(more or {})}
        counts: pd.DataFrame = self._grouped(type(self._table)(flags), keys).sum()
        return counts.reset_index(drop=not keys)

    def _with_probability(self, counts: "pd.DataFrame") -> "pd.DataFrame":
        share = self._plan.independent_share(list(counts.columns))
        return counts.assign(**probabilities(counts, share, self._confidence))

    @property
    def _confidence(self) -> float:
        return self._plan.study.confidence

    def _members(self, keys: Sequence[str]) -> Iterator[Any]:
        """The samples of each group, in the order of the rows of `_counts`."""
        for _, rows in self._grouped(self._table[["sample"]], keys):
            yield rows["sample"].to_numpy()

    def _fitted(self, measure: str, keys: tuple[str, ...]) -> list[Any]:
        if measure not in _MEASURES:
            raise InputError(f"measure must be 'pga' or 'pgv', not {measure!r}")
        if (measure, keys) not in self._fits:
            groups = self._members(keys)
            self._fits[measure, keys] = [self._fit(measure, keys, rows) for rows in groups]
        return self._fits[measure, keys]

    def _fit(self, measure: str, keys: tuple[str, ...], rows: Any) -> tuple[Curves | None, str]:
        intensities, notes = self._table[measure].to_numpy()[rows], []
        is_placed = intensities > 0
        if unplaced := self._fell[rows[~is_placed]].sum():
            notes.append(f"{unplaced} samples that count as overturned have no {measure}")
        rows, intensities = rows[is_placed], intensities[is_placed]
        if reason := obstacle(intensities, self._fell[rows], _MEASURES[measure]):
            return None, "; ".join([reason, *notes])
        count = len(np.unique(self._records[rows]))
        clusters = self._records[rows] if count >= _FEWEST_RECORDS else None
        share, seed = self._plan.independent_share(keys), self._plan.study.seed
        curves = fit(intensities, self._fell[rows], clusters, share, seed)
        notes.insert(0, "samples resampled" if clusters is None else "records resampled")
        if 1 < count < _FEWEST_RECORDS:
            notes.append(f"the interval holds for these {count} records only")
        if not intensities.min() <= curves.medians()[0] <= intensities.max():
            notes.append(f"the median lies beyond the samples' {measure}")
        others = [f for f in self._plan.listed if f.column not in keys and len(f.levels) > 1]
        if pooled := [f.column for f in others if f.is_choice or f.key.startswith("block")]:
            notes.append(f"it pools {', '.join(pooled)}, which study.compare would split")
        return curves, "; ".join(notes)

    @cached_property
    def _records(self) -> Any:
        """A number for each sample's earthquake, where those are listed."""
        keys = [factor.column for factor in self._plan.listed if factor.is_earthquake]
        return self._grouped(self._table[["sample"]], keys).ngroup().to_numpy()
