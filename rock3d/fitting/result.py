"""A finished fit, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rock3d._version import __version__
from rock3d.files import PathLike, json_rows
from rock3d.fitting.measurement import Measurement, named_columns, signal_of
from rock3d.fitting.misfit import sensor_readings
from rock3d.lazy import pd
from rock3d.ownership import write_files
from rock3d.results.run import Run
from rock3d.scene.scene import SCENE_FORMAT, Scene

FIT_FORMAT = 1
FIT_FILES = ("summary.json", "fitted.toml", "impacts.csv", "history.csv")


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """From `rock3d.fit`.

    Attributes:
        scene: The scene with the fitted values. Its time 0 is `release_time`.
        run: That scene, simulated to the end of the measurement.
        parameters: A row for each fitted key, by its name: `value`, the interval from `low` to
            `high`, whether it is `determined`, and whether it `breaks_bounds`.
        error: The least value of the error that `error_name` names, within `window`.
    """

    scene: Scene = field(repr=False)
    run: Run = field(repr=False)
    measurement: Measurement = field(repr=False)
    parameters: "pd.DataFrame" = field(repr=False)
    release_time: float
    error_name: str
    error: float
    window: tuple[float, float]
    confidence: float
    trials: int
    warnings: tuple[str, ...]

    @cached_property
    def history(self) -> "pd.DataFrame":
        """The measurement's history, with each column's `fitted_` twin."""
        times = signal_of(self.measurement).times - self.release_time
        fitted = named_columns(*sensor_readings(self.run, signal_of(self.measurement).block, times))
        return self.measurement.history.assign(
            **{f"fitted_{name}": fitted[name] for name in fitted}
        )

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        rows = zip(self.parameters.index, json_rows(self.parameters), strict=True)
        names = ("release_time", "error_name", "error", "confidence", "trials")
        return {
            "format_version": FIT_FORMAT,
            "parameters": dict(rows),
            **{name: getattr(self, name) for name in names},
            "window": list(self.window),
            "measurement": self.measurement.summary(),
            "warnings": list(self.warnings),
            "scene": self.scene.to_dict(),
            "version": __version__,
        }

    def save(self, folder: PathLike) -> None:
        """Write summary.json, fitted.toml, impacts.csv and history.csv to the folder."""
        import tomli_w

        keys = {"format_version": SCENE_FORMAT, **self.scene.to_dict()}
        tables = (self.measurement.impacts, self.history)
        texts = [table.to_csv(index=False, lineterminator="\n") for table in tables]
        contents = (self.summary(), tomli_w.dumps(keys), *texts)
        write_files(folder, "fit", dict(zip(FIT_FILES, contents, strict=True)))
