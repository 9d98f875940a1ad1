"""The rock3d command."""

import functools
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

import rock3d
import viewers
from rock3d import InputError, Run, Scene
from rock3d.bodies.mesh_files import MESH_SUFFIXES
from rock3d.ownership import require_own
from rock3d.results.output import RUN_FILES
from rock3d.studies.running import sample_scene
from scenes import (
    _catalogue,
    _crosscheck_command,
    _fit_command,
    _render_commands,
    _reports,
    _study_command,
)
from scenes._info import imperfection_info, mesh_info, record_info
from scenes._progress import run_progress
from scenes._reader import load
from scenes._reports import AsJson, clearing, output_folder, show

app = typer.Typer(
    help="Rock rigid blocks in three dimensions.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

_PLOT, _STILL = "plot.png", "still.png"


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="rock3d")
    except (InputError, OSError, viewers.RenderError, rock3d.ClusterError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError | OSError) else 1)
    except MemoryError:
        typer.echo("Error: there is not enough memory; use a smaller record or mesh.", err=True)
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
    sample: Annotated[
        int | None, typer.Option(help="Run this sample of the study; SCENE may be its folder.")
    ] = None,
    pictures: Annotated[bool, typer.Option(help=f"Write {_PLOT} and {_STILL}.")] = True,
    as_json: AsJson = False,
) -> None:
    """Simulate a scene and write its results."""
    is_stored = sample is not None and (Path(scene).is_dir() or Path(scene).suffix == ".npz")
    source = Path(scene) if is_stored else load(scene)
    name = Path(scene).absolute().stem + ("" if sample is None else f"-{sample}")
    folder = output_folder(out, name, "run")
    drawn = [folder / _PLOT, folder / _STILL]

    @functools.cache
    def check_folder() -> None:
        require_own([*(folder / file for file in RUN_FILES), *drawn * pictures], "run")

    def on_progress(time: float) -> None:
        check_folder()  # before a long run is wasted
        progress(time)

    try:
        described = _to_run(source, sample)
        with run_progress(described.duration or described.ground.duration) as progress:
            result = rock3d.simulate(described, progress=on_progress)
    except InputError as error:
        raise InputError(f"{scene}: {error}") from None
    check_folder()
    with clearing(drawn, "run"):
        result.save(folder)
    show(result.summary(), [*_reports.run_rows(result), ("results in", str(folder))], as_json)
    if pictures:
        _draw(result, folder)


@app.command("list")
def list_scenes(as_json: AsJson = False) -> None:
    """List the ready-made scenes and Python scripts."""
    groups = {"scenes": _catalogue.ready_made(), "scripts": _catalogue.scripts()}
    listing = {
        group: [{"name": name, "title": title} for name, title in titles.items()]
        for group, titles in groups.items()
    }
    show(listing, list((groups["scenes"] | groups["scripts"]).items()), as_json)


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="A name from `rock3d list`.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="its name")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Copy a ready-made scene or script out, to edit."""
    files = _catalogue.scene_files() | _catalogue.script_files()
    source = _catalogue.find(name, files, "a ready-made scene or script")
    content, path = source.read_bytes(), out or Path(source.name)
    is_study = b"\n[study" in content
    runner = "python" if source.suffix == ".py" else "rock3d study" if is_study else "rock3d run"
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists and was left alone; choose another with --out") from None
    show({"file": str(path)}, [("wrote", str(path)), ("next", f"{runner} {path}")], as_json)


@app.command()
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
        show(found, _reports.imperfection_rows(found), as_json)
    elif file.suffix.lower() in MESH_SUFFIXES:
        found = mesh_info(file, units, up)
        show(found, _reports.mesh_rows(found), as_json)
    elif up:
        raise InputError(f"--up is for meshes ({', '.join(MESH_SUFFIXES)}), and {file} is not one")
    else:
        found = record_info(file, {"units": units, "dt": dt, "wrapped": wrapped})
        show(found, _reports.record_rows(found), as_json)


app.command()(_study_command.study)
app.command()(_fit_command.fit)
app.command()(_crosscheck_command.crosscheck)
app.command()(_render_commands.render)
app.command()(_render_commands.view)


def _to_run(source: Scene | Path, sample: int | None) -> Scene:
    if isinstance(source, Path) or sample is not None:
        return sample_scene(source, sample or 0)
    if source.study:
        note = "This is one run, without the scene's study. For that, use rock3d study."
        typer.echo(note, err=True)
    return source.replace({"study": None})


def _draw(result: Run, folder: Path) -> None:
    with ThreadPoolExecutor(1) as pool:
        # Without plots, the still does not touch matplotlib, which is not thread-safe.
        rendering = pool.submit(
            viewers.still, result, folder / _STILL, size=(640, 640), plots=False
        )
        viewers.plot(result, folder / _PLOT)
    try:
        rendering.result()
    except viewers.RenderError as error:
        typer.echo(f"Warning: the results are written, but {error}", err=True)
