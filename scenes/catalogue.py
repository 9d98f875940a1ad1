"""The ready-made scenes and scripts."""

import ast
import tomllib
from pathlib import Path

from rock3d import InputError
from rock3d.errors import suggestion

_HERE = Path(__file__).parent


def ready_made() -> dict[str, str]:
    """The names of the ready-made scenes, each with a line on what it shows."""
    return {
        name: tomllib.loads(path.read_text("utf-8"))["title"]
        for name, path in scene_files().items()
    }


def scripts() -> dict[str, str]:
    return {
        name: ast.get_docstring(ast.parse(path.read_text("utf-8"))) or ""
        for name, path in script_files().items()
    }


def scene_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_HERE / "ready").glob("*.toml"))}


def script_files() -> dict[str, Path]:
    return {path.name: path for path in sorted((_HERE / "scripts").glob("*.py"))}


def find(name: str, files: dict[str, Path], what: str) -> Path:
    if name not in files:
        raise InputError(f"{name!r} is not {what}; {suggestion(name, files)}")
    return files[name]
