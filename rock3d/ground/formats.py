"""Telling a record's format by its content, and naming the formats that are not read."""

import re
from dataclasses import replace
from pathlib import PurePath

from rock3d.errors import InputError, blaming, suggestion
from rock3d.files import decoded
from rock3d.ground import agencies
from rock3d.ground.columns import read_columns
from rock3d.ground.components import Reading, listed
from rock3d.ground.cosmos import read_cosmos
from rock3d.ground.csmip import read_csmip
from rock3d.ground.labels import OtherSeriesError
from rock3d.ground.waveforms import read_waveforms
from rock3d.tables.numbers import Passage
from rock3d.tables.workbooks import is_workbook, sheets_as_text

OTHER_SUFFIXES = {
    ".vt2": "velocity",
    ".vel": "velocity",
    ".dt2": "displacement",
    ".dis": "displacement",
}

_READERS = (
    agencies.read_esm,
    agencies.read_knet,
    agencies.read_smc,
    read_cosmos,
    agencies.read_geonet,
    read_csmip,
    agencies.read_peer,
)
_BY_OBSPY = "read it with ObsPy, and use rock3d.Ground.from_stream"
_AS_TABLE = "save its times and accelerations as a table"
# Their headers of numbers could pass for samples, so these are never tried as tables.
_UNREAD = {
    rb"\A\* VOL\d(?s:.*)\nCOMP": f"an accelerogram of Iran's BHRC; {_AS_TABLE}",
    rb"UNIVERSIDAD DE CHILE - RENADIC": f"an accelerogram of Chile's RENADIC; {_AS_TABLE}",
    rb"\A.{0,80}OF UNCORRECTED ACCELEROGRAM DATA OF": f"a USC Volume 1 file; {_AS_TABLE}",
    rb"(?m)^WI[D][12] .*\n(?s:.*)^DAT[12]": f"a GSE file; {_BY_OBSPY}",
    rb"\AKMI[\x01\x02]": f"a Kinemetrics EVT file; {_BY_OBSPY}",
    rb"\AMS\x03": "a miniSEED 3 file; convert it to miniSEED 2",
    rb"\A(?:\x55\x3a|\x3a\x55).?\0": f"a SEG-2 file; {_BY_OBSPY}",
    rb"\A\x89HDF": f"an HDF5 file, such as ASDF; {_AS_TABLE}, or download the ASCII files",
    rb"\AMATLAB \d": f"a MATLAB file; {_AS_TABLE}",
    rb"\A\x93NUMPY": "a NumPy array; load it, and give it as a Record's values",
    rb"\A\x80[\x02-\x05]": f"a Python pickle, which could run code; {_AS_TABLE}",
    rb"<FDSNStationXML": "StationXML, which describes the sensors; use the file of their samples",
}
# These end in plain columns, so they are named only if they fail as tables.
_TABLES = {
    rb"ARCHIVO ESTANDAR DE ACELERACION": "Mexico's ASA format",
    rb"STRONG GROUND MOTION RECORDS OF TURKIYE": "the older format of Turkey's network",
    rb"\ATIMESERIES \S+, \d+ samples": "the SLIST or TSPAIR format",
}
_PLAIN_START = re.compile(rb"[ -~]{8}")
_NUMBERS_ONLY = re.compile(rb"[-+.0-9eEdD \0]*")


def read_any(content: bytes, name: str, sheet: str = "") -> Reading:
    if is_workbook(content):
        return _read_sheet(sheets_as_text(content), sheet)
    if sheet:
        raise InputError(f"it is not an archive or a workbook, so it holds no {sheet!r:.60}")
    found = read_known(content) or _read_table(content)
    other = OTHER_SUFFIXES.get(PurePath(name.lower().removesuffix(".gz")).suffix)
    if other and not all(part.units for part in found.components):
        raise OtherSeriesError(f"its name says that it is {other}; use the acceleration file")
    return found


def read_known(content: bytes) -> Reading | None:
    """A format that says what it is, or None for anything else."""
    if found := read_waveforms(content):
        return found
    for pattern, kind in _UNREAD.items():
        if re.search(pattern, content[:3000]):
            raise OtherSeriesError(f"its format is not read: it is {kind}")
    try:
        text = decoded(_without_padding(content))
    except InputError:
        return None
    return _read_agency(text)


def _read_agency(text: str) -> Reading | None:
    text = text.replace("\xa0", " ")  # from a web page
    file = Passage(text).after(len(text[:1000]) - len(text[:1000].lstrip("\n")))
    return next(filter(None, (read(file) for read in _READERS)), None)


def _without_padding(content: bytes) -> bytes:
    """Old files fill their lines with NUL bytes. Among numbers they are damage, and are marked."""
    if b"\0" not in content or not _PLAIN_START.match(content):
        return content
    pieces, start = [], 0
    while start < len(content):  # whole lines, a megabyte at a time, to bound the memory
        end = content.find(b"\n", start + (1 << 20)) + 1 or len(content)
        pieces.append(re.sub(rb"\0[^\r\n]*", _blanked, content[start:end]))
        start = end
    return b"".join(pieces)


def _blanked(rest: re.Match[bytes]) -> bytes:
    """The rest of a line from its first NUL."""
    if not rest[0].strip(b"\0\x1a "):
        return b""
    before = re.split(rb"[\r\n]", rest.string[max(rest.start() - 100, 0) : rest.start()])[-1]
    return rest[0].replace(b"\0", b"?" if _NUMBERS_ONLY.fullmatch(before + rest[0]) else b" ")


def _read_table(content: bytes) -> Reading:
    try:
        return read_columns(decoded(content))
    except InputError as error:
        for pattern, kind in _TABLES.items():
            if re.search(pattern, content[:3000]):
                raise InputError(
                    f"it is in {kind}, and cannot be read as a table ({error}); {_AS_TABLE}"
                ) from None
        raise


def _read_sheet(sheets: dict[str, str], wanted: str) -> Reading:
    if not wanted and len(sheets) > 1:
        raise InputError(
            f"it has the sheets {listed(list(sheets))}; name one after the file, as in "
            f"'book.xlsx/{next(iter(sheets))}'"
        )
    name = next((it for it in sheets if not wanted or it.lower() == wanted.lower()), None)
    if name is None:
        mend = suggestion(wanted, [it.lower() for it in sheets][:20])
        raise InputError(f"it has no sheet {wanted!r:.60} that holds anything; {mend}")
    with blaming(f"sheet {name!r}"):
        found = _read_agency(sheets[name]) or read_columns(sheets[name])
    return replace(found, format=f"{found.format}, from the sheet {name!r}")
