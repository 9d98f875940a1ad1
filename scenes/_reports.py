"""The short summaries that commands print for a person."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from rock3d import InputError, Run
from rock3d.ownership import own_files
from rock3d.results import details
from rock3d.units import G

Rows = list[tuple[str, str]]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]

_MARKS = {
    "run": "run.npz",
    "study": "study.npz",
    "crosscheck": "pybullet/run.npz",
    "fit": "fitted.toml",
}


def show(content: dict[str, Any], rows: Rows, as_json: bool) -> None:
    width = max(len(label) for label, _ in rows)
    table = "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
    typer.echo(json.dumps(content, allow_nan=False) if as_json else table)
    for warning in content.get("warnings", ()):
        typer.echo(f"Warning: {warning}", err=True)


def output_folder(out: Path | None, name: str, command: str) -> Path:
    """Each command writes a summary.json, so none may take another's folder."""
    folder = out or Path(f"{name}-{command}")
    for owner, mark in _MARKS.items():
        if owner != command and (folder / mark).exists():
            raise InputError(f"{folder} holds a {owner}; choose another folder with --out")
    return folder


@contextmanager
def clearing(pictures: list[Path], command: str) -> Iterator[None]:
    """Remove the pictures of an earlier result, once the block has saved the new one."""
    stale = own_files(pictures, command)
    yield
    for path in stale:
        path.unlink(missing_ok=True)


def run_rows(run: Run) -> Rows:
    still = ", and can no longer fall" * (run.stands and run.outcome == "moving")
    rows = [
        ("outcome", f"{run.outcome} at {run.end_time:.6g} s{still}"),
        ("peak tilt", f"{run.peak_tilt:.4g} rad ({math.degrees(run.peak_tilt):.4g} deg)"),
        ("impacts", str(run.impacts)),
    ]
    rows += [
        (name, f"{round(value, 12):.4g}")
        for name, value in (("OPMF", run.opmf), ("AVRF", run.avrf))
        if value is not None
    ]
    yaw = round(math.degrees(run.yaw), 9) + 0.0
    rows += [("drift, yaw", f"{round(1e3 * run.drift, 9):.4g} mm, {yaw:.4g} deg")]
    label = "friction used" if run.scene.model == "friction" else "friction needed"
    return [*rows, (label, f"{run.required_friction:.3g}"), *details.in_words(run.details)]


def imperfection_rows(info: dict[str, Any]) -> Rows:
    def cell(found: dict[str, float]) -> str:
        return f"{found['mean']:.4f}" + (f" +/- {found['std']:.3f}" if info["bases"] > 1 else "")

    names = [name for name in info["edges"][0] if name != "edge"]
    rows = [("edge", names)] + [
        (row["edge"], [cell(row[n]) for n in names]) for row in info["edges"]
    ]
    table = [(label, "".join(f"{text:>19}" for text in cells)) for label, cells in rows]
    spread = f"mean +/- standard deviation over {info['bases']} rough bases"
    return table + [("note", spread)] * (info["bases"] > 1)


def record_rows(info: dict[str, Any]) -> Rows:
    rows = [("format", f"{info['format']}, in {info['units']}")]
    for number, part in enumerate(info["components"], 1):
        rows += [(f"component {number}", part["name"])] * bool(part["name"])
        rows += [
            ("samples", f"{part['samples']}, every {part['dt']:g} s, until {part['end_time']:g} s"),
            (
                "peak",
                f"{part['peak']:.6g} m/s2 ({part['peak'] / G:.6g} g) at {part['peak_time']:g} s",
            ),
        ]
    return rows


def mesh_rows(info: dict[str, Any]) -> Rows:
    degrees = {
        key: [math.degrees(angle) for angle in info[key]]
        for key in ("azimuths", "uplift_angles", "tipping_angles")
    }
    least, toward = min(zip(degrees["tipping_angles"], degrees["azimuths"], strict=True))
    center = ", ".join(f"{round(value, 9) + 0.0:.6g}" for value in info["center_of_mass"])
    return [
        ("mesh", f"{info['faces']} faces, in {info['units']}, {info['up']} up"),
        *(("repair", repair) for repair in info["repairs"]),
        ("size", " x ".join(f"{extent:.4g}" for extent in info["size"]) + " m"),
        ("volume", f"{info['volume']:.6g} m3"),
        ("centre of mass", f"({center}) m, {info['center_of_mass_height']:.4g} m above the base"),
        ("base", f"{len(info['base'])} of {info['hull_vertices']} hull vertices"),
        ("least tipping angle", f"{least:.2f} deg, toward {toward:.0f} deg"),
        *(
            (f"{label} (deg)", " ".join(f"{angle:6.1f}" for angle in angles[::9]))
            for label, angles in zip(
                ("toward", "lifts at", "tips at"), degrees.values(), strict=True
            )
        ),
        ("note", "between the two it rolls over facets, and can overshoot and tip sooner"),
    ]
