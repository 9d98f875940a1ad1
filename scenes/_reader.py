"""Reading a scene from its TOML file."""

import tomllib
from pathlib import Path

from rock3d import InputError, Scene
from rock3d.files import PathLike, read_text
from scenes._catalogue import find, scene_files


def load(scene: PathLike) -> Scene:
    """Read a scene file, or the ready-made scene of that name. A file of the name comes first."""
    path = Path(scene)
    if not _is_file(path) and str(path) == path.stem:
        path = find(path.name, scene_files(), "a file or a ready-made scene")
    try:
        keys = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text, and a number with a unit, go in quotes; "
            "a Windows path goes in single quotes"
        ) from None
    try:
        return Scene.from_dict(keys, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False
