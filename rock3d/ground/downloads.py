"""The accelerograms in a download, among its velocities, spectra, reports and plots."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from rock3d.errors import InputError
from rock3d.ground.components import MOST_COMPONENTS, Reading, listed
from rock3d.ground.containers import Member, Unpacker, matches
from rock3d.ground.formats import OTHER_SUFFIXES, read_any, read_known
from rock3d.ground.headers import UNCORRECTED
from rock3d.ground.labels import OtherSeriesError
from rock3d.tables.numbers import MOST_NUMBERS

_NO_RECORDS = {".v3", ".v3c", ".pdf", ".ps", ".png", ".jpg", ".gif", ".xml", ".htm", ".html"}
_NO_RECORDS |= {".json", ".kml", ".kmz", ".md", ".doc", ".docx", *OTHER_SUFFIXES}

Found = list[tuple[str, Reading]]


def read_download(file: IO[bytes], wanted: str, unpacker: Unpacker) -> Reading:
    """All its accelerograms, or those that the pattern names, as the components of one record."""
    members = unpacker.members(file, wanted)
    chosen = [it for it in members if it.name == wanted] or [
        it for it in members if not wanted or matches(it.name, wanted)
    ]
    if not chosen:
        held = listed([member.name for member in members]) or "nothing"
        raise InputError(
            f"it has no file {wanted!r:.80}; it holds {held}" if wanted else "it is empty"
        )
    if len(chosen) == 1:
        return _joined([(chosen[0].name, _read_alone(chosen[0], unpacker))], [])
    found, notes = _accelerograms([it for it in chosen if _may_be_record(it.name)], unpacker)
    if not found:
        held = listed([member.name for member in chosen])
        raise InputError(
            f"it holds no accelerogram, only {held}" + "".join(f". {it}" for it in notes[:1])
        )
    return _joined(_corrected_first(found), notes)


def _may_be_record(name: str) -> bool:
    path = PurePosixPath(name.lower().removesuffix(".gz"))
    return path.suffix not in _NO_RECORDS and not path.name.startswith(("readme", "licen"))


def _read_alone(member: Member, unpacker: Unpacker) -> Reading:
    try:
        return read_any(unpacker.content(member), member.name)
    except InputError as error:
        raise InputError(f"{member.name:.100}: {error}") from None


def _accelerograms(members: Sequence[Member], unpacker: Unpacker) -> tuple[Found, list[str]]:
    """And what was left aside, where that may be a missing component.

    Tables count only where there is no agency's file: beside those they are lists and reports.
    """
    found: Found = []
    others, unread = [], []
    for member in members:
        try:
            content = unpacker.content(member)
            if known := read_known(content):
                _add(found, member.name, known)
            else:
                others.append((member.name, content))
        except OtherSeriesError as error:
            unread.append(f"{member.name:.100} was left aside: {error}.")
        except InputError as error:
            raise InputError(f"{member.name:.100}: {error}") from None
    if not found:
        return _tables(others, unread)
    unread += [f"{name:.100} was left aside: it is in no agency's format." for name, _ in others]
    is_whole = sum(len(it.components) for _, it in _corrected_first(found)) >= 3
    return found, [] if is_whole else _first_few(unread)


def _tables(files: Sequence[tuple[str, bytes]], unread: list[str]) -> tuple[Found, list[str]]:
    found: Found = []
    for name, content in files:
        try:
            table = read_any(content, name)
        except InputError as error:
            unread.append(f"{name:.100} was left aside: {error}.")
        else:
            _add(found, name, table)
    return found, _first_few(unread)


def _first_few(notes: list[str]) -> list[str]:
    return notes[:3] + [f"{len(notes) - 3} more files were left aside."] * (len(notes) > 3)


def _add(found: Found, name: str, reading: Reading) -> None:
    found.append((name, reading))
    counts = [len(part.values) for _, it in found for part in it.components]
    if len(counts) > MOST_COMPONENTS or sum(counts) > MOST_NUMBERS:
        raise InputError(
            f"the download holds over {MOST_COMPONENTS:,} components or {MOST_NUMBERS:,} samples; "
            "name the files needed after it, as in 'download.zip/RSN6_*'"
        )


def _corrected_first(found: Found) -> Found:
    """A station's uncorrected files are left aside if its corrected ones are there."""
    corrected = {it.components[0].station for _, it in found if UNCORRECTED not in it.warnings}
    return [
        (name, it)
        for name, it in found
        if UNCORRECTED not in it.warnings or it.components[0].station not in corrected
    ]


def _joined(found: Found, notes: list[str]) -> Reading:
    parts = [replace(part, member=name) for name, it in found for part in it.components]
    doubts = {it.doubt for _, it in found}
    if len(found) > 1 and (len(doubts) > 1 or "wrapped" in doubts):
        raise InputError(
            f"its tables {listed([name for name, _ in found])} need keys of their own; name one "
            f"after it, as in 'download.zip/{found[0][0]:.100}'"
        )
    warnings = [
        note if len(found) == 1 else f"{name}: {note}" for name, it in found for note in it.warnings
    ]
    formats = ", ".join(dict.fromkeys(it.format for _, it in found))
    return Reading(formats, parts, warnings + notes, doubts.pop())
