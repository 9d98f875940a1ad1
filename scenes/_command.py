"""The rock3d command."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import typer

import rock3d
import viewers
from rock3d import InputError, Run
from rock3d.bodies.meshes import MESH_SUFFIXES
from scenes import _reports
from scenes._info import mesh_info, record_info
from scenes._reader import load, ready_made, ready_made_file

app = typer.Typer(
    help="Rock rigid blocks in three dimensions.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]

_PLOT, _STILL = "plot.png", "still.png"


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="rock3d")
    except (InputError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(rock3d.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scene: Annotated[str, typer.Argument(help="A scene file, or a name from `rock3d list`.")],
    out: Annotated[
        Path | None, typer.Option(help="The output folder.", show_default="NAME-run")
    ] = None,
    pictures: Annotated[bool, typer.Option(help=f"Write {_PLOT} and {_STILL}.")] = True,
    as_json: AsJson = False,
) -> None:
    """Simulate a scene and write its results."""
    described = load(scene)
    try:
        result = rock3d.simulate(described)
    except InputError as error:
        raise InputError(f"{scene}: {error}") from None
    folder = out or Path(f"{Path(scene).stem}-run")
    result.save(folder)
    for name in (_PLOT, _STILL):
        (folder / name).unlink(missing_ok=True)  # they show an earlier run
    _report(result.summary(), [*_reports.run_rows(result), ("results in", str(folder))], as_json)
    if pictures:
        _draw(result, folder)


@app.command("list")
def list_scenes(as_json: AsJson = False) -> None:
    """List the ready-made scenes."""
    titles = ready_made()
    listing = [{"name": name, "title": title} for name, title in titles.items()]
    _report({"scenes": listing}, list(titles.items()), as_json)


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="A name from `rock3d list`.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="NAME.toml")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Copy a ready-made scene out, to edit."""
    content = ready_made_file(name).read_bytes()
    path = out or Path(f"{name}.toml")
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists and was left alone; choose another with --out") from None
    _report({"file": str(path)}, [("wrote", str(path)), ("next", f"rock3d run {path}")], as_json)


@app.command()
def info(
    file: Annotated[Path, typer.Argument(help="A record or a mesh.")],
    units: Annotated[str | None, typer.Option(help="The file's unit, such as g or mm.")] = None,
    up: Annotated[str | None, typer.Option(help="A mesh's upward axis, such as z or -y.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is read from a record or a mesh."""
    if file.suffix.lower() in MESH_SUFFIXES:
        found = mesh_info(file, units, up)
        _report(found, _reports.mesh_rows(found), as_json)
    elif up:
        raise InputError(f"--up is for meshes ({', '.join(MESH_SUFFIXES)}), and {file} is not one")
    else:
        found = record_info(file, units)
        _report(found, _reports.record_rows(found), as_json)


def _report(content: dict[str, Any], rows: _reports.Rows, as_json: bool) -> None:
    typer.echo(json.dumps(content, allow_nan=False) if as_json else _reports.table(rows))
    for warning in content.get("warnings", ()):
        typer.echo(f"Warning: {warning}", err=True)


def _draw(result: Run, folder: Path) -> None:
    with ThreadPoolExecutor(1) as pool:
        rendering = pool.submit(viewers.still, result, folder / _STILL)
        viewers.plot(result, folder / _PLOT)
    try:
        rendering.result()
    except viewers.RenderError as error:
        typer.echo(f"Warning: the results are written, but {error}", err=True)
