"""Reading users' files, and writing ours whole or not at all."""

import codecs
import difflib
import locale
import math
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from impact.vectors import AnyArray
from rock3d.errors import InputError

PathLike = str | os.PathLike[str]

_NO_MEMORY = "there is not enough memory to read it; cut it down, or free some memory"
_PACKED = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"BZh91AY": "compressed with bzip2; unpack it",
    b"%PDF-": "a PDF document; use the file of the data",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself",
}


@dataclass(frozen=True, eq=False)
class DataFile:
    """A file's path and what was read from it, so that a scene never needs the file again."""

    path: Path
    arrays: Mapping[str, AnyArray]
    notes: Mapping[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return repr(str(self.path))


def read_bytes(path: Path, most: float = math.inf) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device; name a file")
        if (size := path.stat().st_size) > most:
            raise InputError(
                f"{path} is {size / 1e6:,.0f} MB, over the limit of {most / 1e6:,.0f} MB for this "
                "kind of file; cut it down, or check that it is the file meant"
            )
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"the file {path} does not exist; {_near_name(path)}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except MemoryError:
        raise InputError(f"{path}: {_NO_MEMORY}") from None
    if not content:
        raise InputError(f"the file {path} is empty")
    return content


def _near_name(path: Path) -> str:
    try:
        names = {item.name.lower(): item.name for item in islice(path.parent.iterdir(), 5000)}
    except OSError:
        return "nor does its folder, so check the path"
    nearest = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.8)
    return f"did you mean {names[nearest[0]]!r}?" if nearest else "check the path"


def read_text(path: Path, most: float = 1e8) -> str:
    content = read_bytes(path, most)
    with reading(path):
        return decoded(content)


def decoded(content: bytes) -> str:
    """The text with Unix line ends. Bytes that are not Unicode are in a Windows code page."""
    for magic, kind in _PACKED.items():
        if content.startswith(magic):
            raise InputError(f"it is {kind}")
    try:
        text = content.decode(_encoding(content[:200])).lstrip("\ufeff")
    except UnicodeDecodeError:
        local = locale.getencoding()
        text = content.decode(local if local.startswith("cp") else "cp1252", errors="replace")
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError("it is not a text file; save it as UTF-8 text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 3:  # with no mark, every other byte is zero
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Name the file in errors. Its numbers may overflow, which later checks will find."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: {_NO_MEMORY}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch file that takes the path's place only if the block ends without error."""
    target = Path(path)
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
    scratch = target.with_name(f".{target.stem}-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing_to(folder: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another folder"
        ) from None


def json_rows(table: Any) -> list[dict[str, Any]]:
    """A DataFrame's rows. JSON has no NaN or infinity, so they become None."""
    return [
        {name: json_value(value) for name, value in row.items()} for row in table.to_dict("records")
    ]


def json_value(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
