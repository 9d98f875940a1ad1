"""`rock3d fit`: scene keys from a measurement."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import rock3d
import viewers
from rock3d import Fit, InputError, Measurement
from rock3d.fitting.result import FIT_FILES
from rock3d.ownership import require_own
from scenes.command import printing
from scenes.command.printing import AsJson, Rows, SceneName
from scenes.command.progress import progress_bar
from scenes.reader import load

_PLOT = "fit.png"
_LISTED_IMPACTS = 10


def fit(
    scene: SceneName,
    data: Annotated[Path, typer.Argument(help="A table of angles or gyroscope rates.")],
    *,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            help="KEY or KEY=LOW:HIGH, once for each key to fit.",
            show_default="the model's parameters",
        ),
    ] = None,
    error: Annotated[
        str | None, typer.Option(help="varkonyi, on rates, or spanos, on angles.")
    ] = None,
    window: Annotated[str | None, typer.Option(help="swing, all, or FIRST:LAST in s.")] = None,
    units: Annotated[str | None, typer.Option(help="rad, deg, rad/s or deg/s.")] = None,
    rate: Annotated[
        str | None, typer.Option(help="Samples a second, if there are no times.")
    ] = None,
    columns: Annotated[str | None, typer.Option(help="One heading or number, or X,Y,Z.")] = None,
    block: Annotated[
        int | None, typer.Option(help="The block with the sensor.", show_default="the last free")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    measure_only: Annotated[
        bool, typer.Option("--measure-only", help="List the impacts, and fit nothing.")
    ] = False,
    out: Annotated[Path | None, printing.out_option("fit")] = None,
    pictures: Annotated[bool, typer.Option(help=f"Write {_PLOT}.")] = True,
    as_json: AsJson = False,
) -> None:
    """Fit a scene's keys to a measured history."""
    described = load(scene)
    reading: dict[str, Any] = {"units": units, "rate": rate, "block": block}
    reading["columns"] = columns.split(",") if columns else None
    if measure_only:
        measured = rock3d.measure(described, data, **reading)
        printing.show(measured.summary(), _measured_rows(measured), as_json)
        return
    folder = printing.output_folder(out, Path(scene).stem, "fit")
    require_own((folder / name for name in (*FIT_FILES, *[_PLOT] * pictures)), "fit")
    limits = window.split(":") if window and ":" in window else window
    with progress_bar("simulations") as progress:
        keys = dict(map(_key_and_range, vary)) if vary else None
        search: dict[str, Any] = {"vary": keys, "error": error, "window": limits, "seed": seed}
        found = rock3d.fit(
            described, data, progress=lambda done: progress(done, None), **search, **reading
        )
    with printing.clearing([folder / _PLOT], "fit"):
        found.save(folder)
    printing.show(found.summary(), [*_fitted_rows(found), ("results in", str(folder))], as_json)
    if pictures:
        viewers.plot_fit(found, folder / _PLOT)


def _key_and_range(option: str) -> tuple[str, list[str] | None]:
    key, _, limits = option.partition("=")
    if limits and limits.count(":") != 1:
        raise InputError(f"--vary takes KEY or KEY=LOW:HIGH, not {option!r}")
    return key.strip(), limits.split(":") if limits else None


def _factor_rows(measured: Measurement) -> Rows:
    factors = {"measured OPMF": measured.opmf, "measured AVRF": measured.avrf}
    return [(name, f"{value:.4g}") for name, value in factors.items() if value is not None]


def _measured_rows(measured: Measurement) -> Rows:
    rows = [("release", f"at {measured.release_time:.4g} s, from {measured.release_tilt:.4g} rad")]
    rows += [
        *_factor_rows(measured),
        ("impacts", f"{len(measured.impacts)}; --json lists them all"),
    ]
    for row in measured.impacts.head(_LISTED_IMPACTS).to_dict("records"):
        ratios = [f"restitution {row['restitution']:.3f} ± {row['restitution_uncertainty']:.3f}"]
        ratios = ratios if math.isfinite(row["restitution"]) else ["too few samples"]
        ratios += [f"by peaks {row['avrf']:.3f}"] * math.isfinite(row["avrf"])
        rows.append((f"  {row['time']:.4f} s", ", ".join(ratios)))
    return rows


def _fitted_rows(found: Fit) -> Rows:
    rows = []
    for key, row in found.parameters.iterrows():
        notes = ["not determined"] * (not row["determined"])
        notes += ["beyond its bounds"] * row["breaks_bounds"]
        interval = f"{row['value']:.6g} ({row['low']:.6g} to {row['high']:.6g})"
        rows.append((str(key), ", ".join([interval, *notes])))
    unit = " rad/s" if found.error_name == "varkonyi" else ""
    first, last = found.window
    error = f"{found.error:.3g}{unit} ({found.error_name}), from {first:.4g} to {last:.4g} s"
    return [*rows, ("error", error), *_factor_rows(found.measurement)]
