"""The formats of California's CSMIP: V2 in its old and new styles, and evenly spaced V1."""

import re
from dataclasses import replace

from rock3d.errors import InputError
from rock3d.ground import headers
from rock3d.ground.components import Component, Reading, labelled, promised
from rock3d.ground.labels import OtherSeriesError
from rock3d.tables.numbers import NUMBER, Passage

_V2_TITLE = r"^[ \x1a]{0,9}(?i:corrected accelerogram)"
_V1_TITLE = r"^[ \x1a]{0,9}(?i:uncorrected accelerogram data)"
_V2_SERIES = rf"(?<!\d)(\d{{1,12}})\s+points of accel data equally spaced at\s*({NUMBER})\s*sec(.*)"
_V1_SERIES = rf"(?<!\d)(\d{{1,12}})\s+accelerogram points at\s*({NUMBER})\s*pts/sec(.*)"
_UNIT = r"(?:\bunits:|\bin units of|\bin)\s*([^\s()]+?)\.?(?:[\s()]|$)"
_LABEL = r"^chan\s*\d+:\s*(\S+(?: \S+)*?)??\s*(?:(deg)\b.*|\s\s.*)?$"
_START = r"start time:\s*(\d\d?)/ ?(\d\d?)/(\d\d),\s*(\d\d?): ?(\d\d?): ?(\d\d?(?:\.\d+)?) UTC"
_END = re.compile(r"\n(?:/&| {0,12}\d{1,12} +(?i:points of veloc))")


def read_csmip(file: Passage) -> Reading | None:
    head = file.head(60)
    title, has_channel = head[0].strip().lower(), headers.search(head, _LABEL)
    if title.startswith("corrected accelerogram") and (
        has_channel or re.search(r"\bchan\s*\d", title)
    ):
        name, channels = "CSMIP V2", headers.sections(file, _V2_TITLE)
    elif title.startswith("uncorrected accelerogram data") and has_channel:
        if not headers.search(head, _V1_SERIES):
            raise OtherSeriesError(
                "it is a CSMIP V1 file of unevenly spaced samples, which is not read; use the V2 "
                "file"
            )
        name, channels = "CSMIP V1", headers.sections(file, _V1_TITLE)
    elif title.startswith("response and fourier") or any(
        "channel" in line.lower() and line.startswith("/&") for line in file.head(9000)
    ):
        raise OtherSeriesError(
            "it is a CSMIP file, but not of corrected acceleration; use the V2 file"
        )
    else:
        return None
    parts = [_channel(channel, name == "CSMIP V2") for channel in channels]
    stated = int(headers.words(head[:10], r"\(\s*(\d{1,3}) chns? of") or 0)
    missing = [f"It holds {len(parts)} of the station's {stated} channels."]
    return Reading(name, parts, missing * (1 < len(parts) < stated) + headers.if_uncorrected(title))


def _channel(channel: Passage, is_corrected: bool) -> Component:
    head = channel.head(80)
    label = headers.field(head, _LABEL, "Chan")
    name = label[1] or ""
    line = headers.field(head, _V2_SERIES if is_corrected else _V1_SERIES, "points of accel data")
    count, body = int(line[1]), channel.below(head.index(line.string) + 1)
    end = _END.search(body.text)
    body = Passage(body.text[: end.end() - len(end[0]) + 1 if end else None], body.line)
    width = headers.words([line[3]], r"\(\d+f(\d{1,2})\.\d+\)") or (10 if is_corrected else 9)
    values = promised(headers.values_in(body, count, int(width)), count)
    if "\n/&" not in channel.text:
        raise InputError(
            f"channel {name:.40} has no end mark; the file is cut off, so fetch it again"
        )
    unit = headers.words([line[3]], _UNIT) or headers.words(
        head, rf"^peak acceleration\s*=\s*{NUMBER}\s+(\S+)"
    )
    step = headers.time_step(line[2] if is_corrected else str(1 / headers.positive(line[2])))
    part = labelled(name, values, headers.acceleration_unit(unit), step)
    if label[2] and name.isdecimal() and len(name) < 4 and int(name) <= 360:
        part = replace(part, bearing=float(name))
    station = headers.words(head, r"^station (?:no|id)\.\s*(\S+)")
    return replace(part, station=station, clock=_start(head))


def _start(head: list[str]) -> float | None:
    if not (match := headers.search(head, _START)):
        return None
    month, day, year, *time = map(float, match.groups())
    return headers.timestamp(year + (1900 if year > 69 else 2000), month, day, *time)
