"""Telling rock3d's own output from a user's files, so that only the former is ever replaced.

A file is known by what it holds. A list of names would be fooled by one that the user replaced.
"""

import json
import struct
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rock3d.errors import InputError
from rock3d.files import PathLike, replacing, writing_to

SIGNATURE = "Simulated with rock3d"  # in every picture, movie and page

_SUMMARY = "summary.json"
_SUMMARY_KEYS = {
    "run": "outcome",
    "study": "probability",
    "assess": "assumptions",
    "fit": "parameters",
    "crosscheck": "converges",
}
_HEADINGS = {
    "events.csv": (b"time,kind,block,mode_before,mode_after,contact_before,", b",fallback"),
    "trajectory.csv": (b"time,block,x,y,z,qx,qy,qz,qw,wx,wy,wz,tilt,mode", b""),
    "samples.csv": (b"sample,", b",outcome,end_time,duration,peak_tilt,"),
    "fragility-pelicun.csv": (b"ID,Incomplete,Demand-Type,", b",LS1-Theta_1"),
    "impacts.csv": (b"time,", b",restitution,"),
    "tests.csv": (b"test,error,", b""),
    "history.csv": (b"time,", b",fitted_"),
}
_ENDS = 4_000_000  # bytes that are read from each end of a file

# Version 0.1.0 signed no picture. Its PNGs are known by their widths, and its movies by settings.
_UNSIGNED_WIDTHS = {"plot.png": 1320, "still.png": 640, "fit.png": 1440, "overlay.png": 1320}
_UNSIGNED_MOVIE = (b"x264 - core", b" subme=2 ", b" crf=18.0 ")


def write_files(folder: PathLike, command: str, contents: Mapping[str, Any]) -> None:
    """Each content is text, a dictionary for JSON, or a function that writes to a path.

    Earlier files are replaced only once all the new ones are complete.
    """
    with writing_to(folder), ExitStack() as stack:
        require_own((Path(folder) / name for name in contents), command)
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            scratch = stack.enter_context(replacing(Path(folder) / name))
            if isinstance(content, dict):
                content = json.dumps(content, indent=2, allow_nan=False) + "\n"
            if isinstance(content, str):
                scratch.write_text(content, "utf-8")
            else:
                content(scratch)


def require_own(paths: Iterable[Path], command: str) -> None:
    """Refuse to go on if any of these exists and is not this command's earlier output."""
    for path in paths:
        if (path.exists() or path.is_symlink()) and not is_own(path, command):
            raise InputError(
                f"{path} is not the output of an earlier rock3d {command}, so it was left alone "
                "and nothing was written. Move it, or choose another place for the output"
            )


def own_files(paths: Iterable[Path], command: str) -> list[Path]:
    return [path for path in paths if is_own(path, command)]


def is_own(path: Path, command: str) -> bool:
    try:
        return path.is_file() and _is_own(path, command)
    except (OSError, ValueError, RecursionError, struct.error):
        return False


def _is_own(path: Path, command: str) -> bool:
    with path.open("rb") as file:
        head = file.read(_ENDS)
        file.seek(max(path.stat().st_size - _ENDS, len(head)))
        tail = file.read()
    if not head:  # there is nothing to lose
        return True
    if path.name == _SUMMARY:
        return bool(_summary_in(path.parent, command))
    if path.suffix == ".npz":  # by the name of its first member, so that a damaged one is known
        return head.startswith(b"PK") and head[30:40] in (b"array0.npy", b"header.npy")
    if path.name in _HEADINGS:
        start, part = _HEADINGS[path.name]
        heading = head.removeprefix(b"\xef\xbb\xbf").partition(b"\n")[0]
        has_company = _summary_in(path.parent, command) or is_own(
            path.parent / f"{command}.npz", command
        )
        return heading.startswith(start) and part in heading and bool(has_company)
    if path.name == "fitted.toml":  # users edit it, and it is then theirs
        text, scene = path.read_text("utf-8"), _summary_in(path.parent, command).get("scene")
        keys = tomllib.loads(text)
        keys.pop("format_version", None)
        return bool(keys == scene and text.count("#") == json.dumps(scene).count("#"))
    if path.suffix.lower() == ".pvd":
        return f'file="{path.stem}-frames/frame00000.vtp"'.encode() in head
    if path.suffix == ".vtp":
        return all(f'Name="{name}"'.encode() in head + tail for name in ("displacement", "tilt"))
    return SIGNATURE.encode() in head + tail or _is_unsigned(path, command, head)


def _is_unsigned(path: Path, command: str, head: bytes) -> bool:
    if path.name in ("movie.mp4", "side-by-side.mp4"):
        return all(part in head for part in _UNSIGNED_MOVIE)
    if path.name not in _UNSIGNED_WIDTHS or not head.startswith(b"\x89PNG"):
        return False
    is_old = _summary_in(path.parent, command).get("version") == "0.1.0"
    return is_old and struct.unpack_from(">I", head, 16)[0] == _UNSIGNED_WIDTHS[path.name]


def _summary_in(folder: Path, command: str) -> dict[str, Any]:
    """The command's summary there, or nothing."""
    try:
        found = json.loads((folder / _SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    keys = {"format_version", "version", "scene", _SUMMARY_KEYS.get(command)}
    return found if isinstance(found, dict) and keys <= found.keys() else {}
