"""The formats of the agencies that publish accelerograms. A reader gives None for another's."""

import re
from dataclasses import replace

from rock3d.errors import InputError
from rock3d.ground import headers
from rock3d.ground.components import (
    Component,
    Reading,
    labelled,
    promised,
)
from rock3d.ground.labels import OtherSeriesError, direction, refuse_other_series, stated_unit
from rock3d.tables.numbers import NUMBER, Passage, series
from rock3d.tables.table import is_row

_PEER_COUNTS = (
    re.compile(
        rf"NPTS\s*[=:]\s*(\d{{1,12}})[\s,;]*DT\s*[=:]\s*({NUMBER})(?!,[0-9])", re.IGNORECASE
    ),
    re.compile(rf"^\s*(\d{{1,12}})[\s,]+({NUMBER})[\s,]+NPTS\s*,\s*DT", re.IGNORECASE),
)
_PEER_LABEL = re.compile(
    r"(?:comp\w*\.?[ :=]*)?([A-Z0-9][A-Z0-9.-]{0,10}?)(?: ?deg\w*)?", re.IGNORECASE
)
_AGENCY = re.compile(r"(?<=\S)[\s/-]+(?!DEG)[A-Z]{2,6}(?:\s+(?i:station)\b.*)?$")
_DATE = re.compile(r"\d+/\d+/\d+")
_ESM_START = r"^DATE_TIME_FIRST_SAMPLE_Y\S*\s+(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d(?:\.\d+)?)"


def read_peer(file: Passage) -> Reading | None:
    head = file.head(200)
    for index, line in enumerate(head):
        counts = _PEER_COUNTS[0].search(line) or _PEER_COUNTS[1].search(line)
        if counts and not line.lstrip().startswith(("#", "%")):
            header = head[: index + 1]
            break
    else:
        return None
    first = next((at for at in range(len(header), len(head)) if is_row(head[at])), len(header))
    if any(re.search(r"[0-9][,;]\s*[-+.0-9]", line) for line in head[first : first + 2]):
        return None  # a table that kept the header
    quantity = [line for line in header if "units of" in line.lower()]
    refuse_other_series(quantity or header)
    is_noted = all(
        re.search("[a-z]{4}", line.lower()) for line in head[len(header) : first] if line.strip()
    )
    values = headers.values_in(file.below(first if is_noted else len(header)), int(counts[1]))
    if len(values) == 2 * int(counts[1]):
        return None  # the same, with times
    label, station = _peer_title(header[:-1], quantity)
    values = promised(values, int(counts[1]))
    part = labelled(label, values, stated_unit(quantity or header), headers.time_step(counts[2]))
    return Reading("PEER AT2", [replace(part, station=station)])


def _peer_title(header: list[str], quantity: list[str]) -> tuple[str, str]:
    """The label and what precedes it. Their line is above the unit's, and notes may be around."""
    at = header.index(quantity[0]) if quantity and quantity[0] in header else len(header)
    lines = [line for line in header[:at][::-1] + header[at:] if line not in quantity]
    titles = [title for line in lines if (title := _peer_label(line))]
    return next(
        (title for title in titles if direction(title[0])), titles[0] if titles else ("", "")
    )


def _peer_label(line: str) -> tuple[str, str] | None:
    """From "event, date, station, label", which an agency's name may follow."""
    bare = re.sub(r"\([^()]*(?:\)|$)", "", line).rstrip(", \t")
    fields = [text.strip() for text in bare.split(",")]
    last = len(fields) - 1
    # Right after the date comes the station, whose name may start as a label does: "N PALM".
    past_station = [at for at in (last, last - 1) if at > 1 and not _DATE.search(fields[at - 1])]
    tries = [(last, fields[last])] * bool(last)
    tries += [(at, _AGENCY.sub("", fields[at])) for at in past_station]
    labels = [
        (match[1], ", ".join(fields[:at])[:100])
        for at, text in tries
        if (match := _PEER_LABEL.fullmatch(text))
    ]
    unknown = [it for it in labels[:1] if len(it[0]) <= 5 and it[0] == fields[last]]
    return next(iter([it for it in labels if direction(it[0])] + unknown), None)


def read_esm(file: Passage) -> Reading | None:
    head = file.head(100)
    keys = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in head)}
    if not keys.keys() & {"EVENT_NAME", "SAMPLING_INTERVAL_S"} or "STATION_CODE" not in keys:
        return None
    if not keys.get("DATA_TYPE", "ACCELERATION").upper().endswith("ACCELERATION"):
        raise OtherSeriesError(
            f"it holds {keys['DATA_TYPE'].lower()!r:.60}; use the acceleration file"
        )
    step = headers.time_step(
        headers.field(head, rf"^SAMPLING_INTERVAL_S:\s*({NUMBER})", "SAMPLING_INTERVAL_S")[1]
    )
    count = int(headers.field(head, r"^NDATA:\s*(\d{1,12})\b", "NDATA")[1])
    length = max(index for index, line in enumerate(head, 1) if re.match(r"[A-Z]\S*:", line))
    values = promised(headers.values_in(file.below(length), count), count)
    name, units = keys.get("STREAM", ""), headers.acceleration_unit(keys.get("UNITS", ""))
    start = headers.search(head, _ESM_START)
    part = replace(
        labelled(name, values, units, step),
        station=headers.words(head, "^STATION_CODE:(.*)", "^LOCATION:(.*)", "^EVENT_ID:(.*)"),
        clock=headers.timestamp(*map(float, start.groups())) if start else None,
    )
    return Reading("ESM", [part])


def read_knet(file: Passage) -> Reading | None:
    head = file.head(40)
    if not any(line.startswith("Origin Time") for line in head) or not any(
        line.startswith(("Scale Factor", "Station Height(m)")) for line in head
    ):
        return None
    rate = headers.positive(
        headers.field(head, rf"^Sampling Freq\(Hz\)\s+({NUMBER})", "Sampling Freq")[1]
    )
    length = headers.positive(
        headers.field(head, rf"^Duration Time\(s\)\s+({NUMBER})", "Duration Time")[1]
    )
    scale = headers.field(head, rf"^Scale Factor\s+({NUMBER})\((\S+)\)/({NUMBER})", "Scale Factor")
    name = headers.field(head, r"^Dir\.\s+(\S+)", "Dir.")[1]
    if name in tuple("123456"):  # KiK-net numbers its borehole and surface channels
        name = ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2")[int(name) - 1]
    memo, count = head.index(headers.field(head, r"^Memo", "Memo.").string), round(rate * length)
    values = promised(headers.values_in(file.below(memo + 1), count), count)
    values = values * (headers.positive(scale[1]) / headers.positive(scale[3]))
    part = labelled(name, values, headers.acceleration_unit(scale[2]), 1 / rate)
    station = headers.words(head, "^Station Code(.*)", "^Origin Time(.*)")
    return Reading("K-NET", [replace(part, has_offset=True, station=station)])


def read_smc(file: Passage) -> Reading | None:
    head = file.head(27)
    kind = re.match(r"\s*([0-5]) ([A-Z][A-Z ]+?)\s*$", head[0])
    if not kind or not re.search("ACCELEROGRAM|VELOCITY|DISPLACEMENT|SPECTRA|UNKNOWN", kind[2]):
        return None
    if "ACCELEROGRAM" not in kind[2]:
        raise OtherSeriesError(f"it holds {kind[2].lower()!r:.60}; use the acceleration file")
    whole = series(Passage("\n".join(head[11:17]), 12), 10)
    real = series(Passage("\n".join(head[17:27]), 18), 15)
    if (len(whole), len(real)) != (48, 50) or not 0 <= min(whole[15:17]) <= whole[15] < 1e4:
        raise InputError("its SMC header is incomplete; the file is cut off or altered")
    if not 0 < real[1] < 1e30:  # 1.7e38 stands for no value
        raise OtherSeriesError("its samples are unevenly spaced; use the corrected accelerogram")
    count, from_up, azimuth = int(whole[16]), whole[12], whole[13]
    values = promised(headers.values_in(file.below(27 + int(whole[15])), count, 10), count)
    written = re.search(r"component\s*=\s*(\S+)", head[5], re.IGNORECASE)
    name = {0: "up", 180: "down"}.get(from_up, f"{azimuth:.0f}" if 0 <= azimuth <= 360 else "")
    part = labelled(
        name or (written[1] if written else ""),
        values,
        "cm/s2",
        headers.time_step(str(1 / real[1])),
    )
    bearing = float(azimuth) if name.isdecimal() else None
    station = headers.words(head[3:6], r"^\s*(\d{4}\s.{12})", r"station\s*=(.*?)(?:component|$)")
    return Reading(
        "USGS SMC",
        [replace(part, bearing=bearing, station=station)],
        headers.if_uncorrected(kind[2]),
    )


def read_geonet(file: Passage) -> Reading | None:
    head = file.head(16)
    if not re.match(r"\s*(un)?corrected accelerogram", head[0], re.IGNORECASE) or not (
        "GNS" in head[0] or any(line.startswith("Number of points") for line in head)
    ):
        return None
    title = r"^(?i:(un)?corrected accelerogram)"
    parts = [_geonet_component(part) for part in headers.sections(file, title)]
    missing = [f"It holds {len(parts)} components, where GeoNet gives 3."] * (len(parts) < 3)
    return Reading("GeoNet", parts, missing + headers.if_uncorrected(head[0]))


def _geonet_component(section: Passage) -> Component:
    """Sixteen lines of text and ten of numbers, then acceleration, velocity and displacement."""
    head = section.head(26)
    count = int(headers.field(head, r"^Number of points\s+(\d{1,12})\b", "Number of points")[1])
    step = headers.field(head, rf"at (?:intervals of )?({NUMBER}) s", "intervals")[1]
    units = headers.field(head, rf"^Acceleration:\s+peak\s*{NUMBER}\s*(\S+)", "Acceleration: peak")[
        1
    ]
    values = headers.values_in(section.below(26), count, 8)
    is_corrected = head[0].lower().startswith("corrected")
    values = promised(values, count * (3 if is_corrected else 1))[:count].copy()
    name = headers.field(head, r"^Component\s+(\S+)", "Component")[1]
    part = labelled(name, values, headers.acceleration_unit(units), headers.time_step(step))
    station = headers.words(head, r"^Site\s+(\S+)")
    return replace(part, direction=direction(name) or "level", station=station)
