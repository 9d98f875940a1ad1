"""`rock3d info`: what is read from a record, a mesh or an imperfect base."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from rock3d import Block, InputError, Record
from rock3d.bodies.mesh_files import MESH_SUFFIXES
from rock3d.scene.record import component_of, records_in
from rock3d.units import G
from scenes.command.printing import AsJson, Rows, show
from scenes.reader import load

_ROUGH_BASES = 200


def info(
    file: Annotated[
        Path, typer.Argument(help="A record, a mesh, or a scene with an imperfection.")
    ],
    *,
    units: Annotated[str | None, typer.Option(help="The file's unit, such as g or mm.")] = None,
    up: Annotated[str | None, typer.Option(help="A mesh's upward axis, such as z or -y.")] = None,
    dt: Annotated[str | None, typer.Option(help="A record's step, if it gives none.")] = None,
    wrapped: Annotated[
        bool | None,
        typer.Option("--wrapped/--columns", help="One series row after row, or one a column."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is read from a record or a mesh, or the λ values of a scene's imperfect base."""
    if file.suffix.lower() in (".toml", *MESH_SUFFIXES) and (dt or wrapped is not None):
        raise InputError(f"--dt, --wrapped and --columns are for records, and {file} is not one")
    if file.suffix.lower() == ".toml":
        if units or up:
            raise InputError("--units and --up do not go with a scene; set them in the file")
        found = imperfection_info(file)
        show(found, _imperfection_rows(found), as_json)
    elif file.suffix.lower() in MESH_SUFFIXES:
        found = mesh_info(file, units, up)
        show(found, _mesh_rows(found), as_json)
    elif up:
        raise InputError(f"--up is for meshes ({', '.join(MESH_SUFFIXES)}), and {file} is not one")
    else:
        found = record_info(file, {"units": units, "dt": dt, "wrapped": wrapped})
        show(found, _record_rows(found), as_json)


def record_info(path: Path, keys: dict[str, Any]) -> dict[str, Any]:
    records = records_in({"file": path, **keys})
    assert records[0].file is not None
    return {
        "kind": "record",
        "format": records[0].file.notes["format"],
        "units": records[0].to_dict()["units"],
        "components": [_component_info(record) for record in records],
        "warnings": list(dict.fromkeys(note for record in records for note in record.warnings)),
    }


def _component_info(record: Record) -> dict[str, Any]:
    times, values = record.series
    return {
        "name": component_of(record).name,
        "units": record.to_dict()["units"],
        "samples": len(values),
        "dt": float(f"{np.median(np.diff(times)):.10g}"),
        "peak": float(np.abs(values).max()),
        "peak_time": float(times[np.abs(values).argmax()]),
        "start_time": float(times[0]),
        "end_time": float(times[-1]),
    }


def mesh_info(path: Path, units: str | None, up: str | None) -> dict[str, Any]:
    block = Block(mesh=path, units=units, up=up)  # type: ignore[arg-type]
    body, keys = block.body, block.to_dict()
    # Points are reported in the file's own axes, in metres.
    rotation, shift = body.placement[:3, :3], body.placement[:3, 3]
    azimuths = np.radians(np.arange(0, 360, 5))
    return {
        "kind": "mesh",
        "units": keys["units"],
        "up": keys["up"],
        "faces": len(body.faces),
        "repairs": list(block.mesh.notes["repairs"]) if block.mesh else [],
        "hull_vertices": len(body.hull_vertices),
        "size": np.ptp(body.vertices, axis=0).tolist(),
        "volume": body.volume,
        "center_of_mass": ((body.center_of_mass - shift) @ rotation).tolist(),
        "center_of_mass_height": float(body.center_of_mass[2]),
        "base": ((body.base - shift) @ rotation).tolist(),
        "azimuths": azimuths.tolist(),
        "uplift_angles": np.asarray(body.uplift_angle(azimuths)).tolist(),
        "tipping_angles": np.asarray(body.tipping_angle(azimuths)).tolist(),
        "warnings": list(body.warnings),
    }


def imperfection_info(path: Path) -> dict[str, Any]:
    block = load(path).blocks[0]
    is_one = block.imperfection is None or block.imperfection.seed is not None
    try:
        table = block.equivalent_lambdas(1 if is_one else _ROUGH_BASES)
    except InputError as error:
        raise InputError(f"{path}: {error.inside('block')}") from None
    edges = [
        {"edge": edge} | {name: _spread(rows[name]) for name in table.columns[2:]}
        for edge, rows in table.groupby("edge", sort=False)
    ]
    return {"kind": "imperfection", "bases": table["seed"].nunique(), "edges": edges}


def _spread(values: Any) -> dict[str, float]:
    low, high = np.quantile(values, [0.05, 0.95]).tolist()
    return {"mean": float(values.mean()), "std": float(values.std(ddof=0)), "q05": low, "q95": high}


def _imperfection_rows(found: dict[str, Any]) -> Rows:
    def cell(spread: dict[str, float]) -> str:
        return f"{spread['mean']:.4f}" + (f" +/- {spread['std']:.3f}" if found["bases"] > 1 else "")

    names = [name for name in found["edges"][0] if name != "edge"]
    rows = [("edge", names)] + [
        (row["edge"], [cell(row[n]) for n in names]) for row in found["edges"]
    ]
    table = [(label, "".join(f"{text:>19}" for text in cells)) for label, cells in rows]
    note = f"mean +/- standard deviation over {found['bases']} rough bases"
    return table + [("note", note)] * (found["bases"] > 1)


def _record_rows(found: dict[str, Any]) -> Rows:
    rows = [("format", f"{found['format']}, in {found['units']}")]
    for number, part in enumerate(found["components"], 1):
        rows += [(f"component {number}", part["name"])] * bool(part["name"])
        samples = f"{part['samples']}, every {part['dt']:g} s, until {part['end_time']:g} s"
        peak = f"{part['peak']:.6g} m/s2 ({part['peak'] / G:.6g} g) at {part['peak_time']:g} s"
        rows += [("samples", samples), ("peak", peak)]
    return rows


def _mesh_rows(found: dict[str, Any]) -> Rows:
    degrees = {
        key: [math.degrees(angle) for angle in found[key]]
        for key in ("azimuths", "uplift_angles", "tipping_angles")
    }
    least, toward = min(zip(degrees["tipping_angles"], degrees["azimuths"], strict=True))
    center = ", ".join(f"{round(value, 9) + 0.0:.6g}" for value in found["center_of_mass"])
    return [
        ("mesh", f"{found['faces']} faces, in {found['units']}, {found['up']} up"),
        *(("repair", repair) for repair in found["repairs"]),
        ("size", " x ".join(f"{extent:.4g}" for extent in found["size"]) + " m"),
        ("volume", f"{found['volume']:.6g} m3"),
        ("centre of mass", f"({center}) m, {found['center_of_mass_height']:.4g} m above the base"),
        ("base", f"{len(found['base'])} of {found['hull_vertices']} hull vertices"),
        ("least tipping angle", f"{least:.2f} deg, toward {toward:.0f} deg"),
        *(
            (f"{label} (deg)", " ".join(f"{angle:6.1f}" for angle in angles[::9]))
            for label, angles in zip(
                ("toward", "lifts at", "tips at"), degrees.values(), strict=True
            )
        ),
        ("note", "between the two it rolls over facets, and can overshoot and tip sooner"),
    ]
