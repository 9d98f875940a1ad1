"""`rock3d info`: what is read from a record, a mesh or an imperfect base."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from rock3d import InputError
from rock3d.bodies.mesh_files import MESH_SUFFIXES
from scenes.command.mesh_info import mesh_info, mesh_rows
from scenes.command.printing import AsJson, Rows, show
from scenes.command.record_info import record_info, record_rows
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
        show(found, mesh_rows(found), as_json)
    elif up:
        raise InputError(f"--up is for meshes ({', '.join(MESH_SUFFIXES)}), and {file} is not one")
    else:
        found = record_info(file, {"units": units, "dt": dt, "wrapped": wrapped})
        show(found, record_rows(found), as_json)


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
