"""Reading a scene from its TOML file."""

import tomllib
from pathlib import Path

from rock3d import InputError, Scene
from rock3d.errors import suggestion
from rock3d.files import PathLike, read_text

_READY = Path(__file__).with_name("ready")


def load(scene: PathLike) -> Scene:
    """Read a scene file, or the ready-made scene of that name. A file of the name comes first."""
    path = Path(scene)
    if not _is_file(path) and str(path) == path.stem:
        path = ready_made_file(path.name)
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


def ready_made() -> dict[str, str]:
    """The names of the ready-made scenes, each with a line on what it shows."""
    return {name: tomllib.loads(read_text(_READY / f"{name}.toml"))["title"] for name in _names()}


def ready_made_file(name: str) -> Path:
    if name not in _names():
        raise InputError(
            f"{name!r} is not a file or a ready-made scene; {suggestion(name, _names())}"
        )
    return _READY / f"{name}.toml"


def _names() -> list[str]:
    return sorted(path.stem for path in _READY.glob("*.toml"))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False
