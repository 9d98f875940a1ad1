"""The tables that a file offers: itself, the sheets of a workbook, or the files of an archive."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from rock3d.errors import InputError
from rock3d.files import decoded, read_bytes, reading
from rock3d.ground.components import listed
from rock3d.ground.containers import Unpacker, is_archive, matches, split_path
from rock3d.tables.workbooks import is_workbook, sheets_as_text

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


class Sheet(NamedTuple):
    """`path` goes on into the file that holds it. Paths in its cells start from `folder`."""

    path: Path
    folder: Path
    text: Callable[[], str]


def sheets_in(path: Path, most: int) -> list[Sheet]:
    """The path may name one of them, as "book.xlsx/Trial 2" and "export.zip/Gyroscope.csv" do."""
    file, wanted = split_path(path)
    content, unpacker = read_bytes(file, most), Unpacker(most)
    with reading(file):
        content = unpacker.gunzipped(content)
        if is_workbook(content):
            texts = sheets_as_text(content)
            names = [name for name in texts if wanted.lower() in ("", name.lower())]
            found = [
                Sheet(file / name, file.parent, partial(texts.__getitem__, name)) for name in names
            ]
            held = list(texts)
        elif is_archive(content):
            members = unpacker.members(io.BytesIO(content), wanted)
            found = [
                Sheet(
                    file / member.name,
                    file / PurePosixPath(member.name).parent,
                    partial(lambda it: decoded(unpacker.content(it)), member),
                )
                for member in members
                if _is_meant(member.name, wanted)
            ]
            held = [member.name for member in members]
        elif wanted:
            raise InputError(f"it is not an archive or a workbook, so it holds no {wanted!r:.60}")
        else:
            text = decoded(content)
            return [Sheet(file, file.parent, lambda: text)]
        if not found:
            raise InputError(
                f"it has no {wanted or 'table':.60}; it holds {listed(held) or 'nothing'}"
            )
    return found


def _is_meant(name: str, wanted: str) -> bool:
    is_table = name.lower().endswith(_TABLE_SUFFIXES)
    return name == wanted or (is_table and (not wanted or matches(name, wanted)))


def unclear_choice(path: Path, sheets: list[Sheet], kind: str) -> InputError:
    names = [sheet.path.name for sheet in sheets]
    return InputError(
        f"{path}: cannot tell which of {listed(names)} is {kind}; name it after the file, as in "
        f"'{path.name}/{names[0]:.60}'"
    )
