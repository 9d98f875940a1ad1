"""`rock3d list` and `rock3d new`: the ready-made scenes and scripts."""

from pathlib import Path
from typing import Annotated

import typer

from rock3d import InputError
from scenes.catalogue import find, ready_made, scene_files, script_files, scripts
from scenes.command.printing import AsJson, show


def list_scenes(as_json: AsJson = False) -> None:
    """List the ready-made scenes and Python scripts."""
    groups = {"scenes": ready_made(), "scripts": scripts()}
    listing = {
        group: [{"name": name, "title": title} for name, title in titles.items()]
        for group, titles in groups.items()
    }
    show(listing, list((groups["scenes"] | groups["scripts"]).items()), as_json)


def new(
    name: Annotated[str, typer.Argument(help="A name from `rock3d list`.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="its name")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Copy a ready-made scene or script out, to edit."""
    files = scene_files() | script_files()
    source = find(name, files, "a ready-made scene or script")
    content, path = source.read_bytes(), out or Path(source.name)
    is_study = b"\n[study" in content
    runner = "python" if source.suffix == ".py" else "rock3d study" if is_study else "rock3d run"
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists and was left alone; choose another with --out") from None
    show({"file": str(path)}, [("wrote", str(path)), ("next", f"{runner} {path}")], as_json)
