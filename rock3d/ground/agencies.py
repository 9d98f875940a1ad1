"""The formats of the agencies that publish accelerograms. A reader gives None for another's."""

import re
from dataclasses import replace

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.ground.components import Component, Reading, labelled, promised, require_room
from rock3d.ground.labels import direction, is_other_unit, refuse_other_series, stated_unit
from rock3d.tables.numbers import NUMBER, Passage, number, refuse_cut_number, series
from rock3d.tables.table import is_row, without_footer
from rock3d.units import UNITS, unit_name

_PEER_COUNTS = (
    re.compile(
        rf"NPTS\s*[=:]\s*(\d{{1,12}})[\s,;]*DT\s*[=:]\s*({NUMBER})(?!,[0-9])", re.IGNORECASE
    ),
    re.compile(rf"^\s*(\d{{1,12}})[\s,]+({NUMBER})[\s,]+NPTS\s*,\s*DT", re.IGNORECASE),
)
_PEER_LABEL = re.compile(
    r"[,(]\s*(DWN|DOWN|UP|VERT|V|[0-9]{1,3}|[A-Z][A-Z0-9-]{0,4})\s*(?:\(.*)?$", re.IGNORECASE
)
_CSMIP_SERIES = (
    rf"(\d{{1,12}})\s+points of accel data equally spaced at\s+({NUMBER})\s+sec,\s+in\s+(\S+?)\.?"
    r"(?:\s+\(\d+f(\d{1,2})\.\d+\))?\s*$"
)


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
    values = _values(file.below(first if is_noted else len(header)), int(counts[1]))
    if len(values) == 2 * int(counts[1]):
        return None  # the same, with times
    matches = (_PEER_LABEL.search(line.rstrip()) for line in header[:-1] if line not in quantity)
    labels = [match[1] for match in matches if match]
    values = promised(values, int(counts[1]))
    part = labelled(
        labels[-1] if labels else "", values, stated_unit(quantity or header), _step(counts[2])
    )
    return Reading("PEER AT2", [part])


def read_esm(file: Passage) -> Reading | None:
    head = file.head(100)
    keys = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in head)}
    if not keys.keys() & {"EVENT_NAME", "SAMPLING_INTERVAL_S"} or "STATION_CODE" not in keys:
        return None
    if not keys.get("DATA_TYPE", "ACCELERATION").upper().endswith("ACCELERATION"):
        raise InputError(f"it holds {keys['DATA_TYPE'].lower()!r:.60}; use the acceleration file")
    step = _step(_field(head, rf"^SAMPLING_INTERVAL_S:\s*({NUMBER})", "SAMPLING_INTERVAL_S")[1])
    count = int(_field(head, r"^NDATA:\s*(\d{1,12})\b", "NDATA")[1])
    length = max(index for index, line in enumerate(head, 1) if re.match(r"[A-Z]\S*:", line))
    values = promised(_values(file.below(length), count), count)
    name, units = keys.get("STREAM", ""), _unit(keys.get("UNITS", ""))
    return Reading("ESM", [labelled(name, values, units, step)])


def read_knet(file: Passage) -> Reading | None:
    head = file.head(40)
    if not any(line.startswith("Origin Time") for line in head) or not any(
        line.startswith(("Scale Factor", "Station Height(m)")) for line in head
    ):
        return None
    rate = _positive(_field(head, rf"^Sampling Freq\(Hz\)\s+({NUMBER})", "Sampling Freq")[1])
    length = _positive(_field(head, rf"^Duration Time\(s\)\s+({NUMBER})", "Duration Time")[1])
    scale = _field(head, rf"^Scale Factor\s+({NUMBER})\((\S+)\)/({NUMBER})", "Scale Factor")
    name = _field(head, r"^Dir\.\s+(\S+)", "Dir.")[1]
    if name in tuple("123456"):  # KiK-net numbers its borehole and surface channels
        name = ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2")[int(name) - 1]
    memo, count = head.index(_field(head, r"^Memo", "Memo.").string), round(rate * length)
    values = promised(_values(file.below(memo + 1), count), count)
    values = values * (_positive(scale[1]) / _positive(scale[3]))
    part = labelled(name, values, _unit(scale[2]), 1 / rate)
    return Reading("K-NET", [replace(part, has_offset=True)])


def read_smc(file: Passage) -> Reading | None:
    head = file.head(27)
    kind = re.match(r"\s*([0-5]) ([A-Z][A-Z ]+?)\s*$", head[0])
    if not kind or not re.search("ACCELEROGRAM|VELOCITY|DISPLACEMENT|SPECTRA|UNKNOWN", kind[2]):
        return None
    if "ACCELEROGRAM" not in kind[2]:
        raise InputError(f"it holds {kind[2].lower()!r:.60}; use the acceleration file")
    whole = series(Passage("\n".join(head[11:17]), 12), 10)
    real = series(Passage("\n".join(head[17:27]), 18), 15)
    if (len(whole), len(real)) != (48, 50) or not 0 <= min(whole[15:17]) <= whole[15] < 1e4:
        raise InputError("its SMC header is incomplete; the file is cut off or altered")
    if not 0 < real[1] < 1e30:  # 1.7e38 stands for no value
        raise InputError("its samples are unevenly spaced; use the corrected accelerogram")
    count, from_up, azimuth = int(whole[16]), whole[12], whole[13]
    values = promised(_values(file.below(27 + int(whole[15])), count, 10), count)
    written = re.search(r"component\s*=\s*(\S+)", head[5], re.IGNORECASE)
    name = {0: "up", 180: "down"}.get(from_up, f"{azimuth:.0f}" if 0 <= azimuth <= 360 else "")
    part = labelled(
        name or (written[1] if written else ""), values, "cm/s2", _step(str(1 / real[1]))
    )
    return Reading("USGS SMC", [part], _if_uncorrected(kind[2]))


def read_csmip(file: Passage) -> Reading | None:
    if not re.match(r"\s*(un)?corrected accelerogram.*\bchan\s+\d", file.head(1)[0], re.IGNORECASE):
        if any("channel" in line.lower() and line.startswith("/&") for line in file.head(9000)):
            raise InputError(
                "it is a CSMIP file, but not of corrected acceleration; use the V2 file"
            )
        return None
    parts = [_csmip_channel(channel) for channel in _sections(file, r"^corrected accelerogram")]
    stated = re.search(r"\(\s*(\d{1,3}) chns? of", "\n".join(file.head(10)), re.IGNORECASE)
    missing = f"It holds {len(parts)} of the station's {stated and stated[1]} channels."
    return Reading(
        "CSMIP V2", parts, [missing] if stated and 1 < len(parts) < int(stated[1]) else []
    )


def _csmip_channel(channel: Passage) -> Component:
    head = channel.head(80)
    name = _field(head, r"^chan\s+\d+:\s*(.*?)\s*(?:deg\b.*|\s\s.*)?$", "Chan")[1]
    line = _field(head, _CSMIP_SERIES, "points of accel data")
    count, body = int(line[1]), channel.below(head.index(line.string) + 1)
    end = re.search(r"^.*points of veloc|^/&", body.text, re.IGNORECASE | re.MULTILINE)
    body = Passage(body.text[: end.start() if end else None], body.line)
    values = promised(_values(body, count, int(line[4] or 10)), count)
    if "\n/&" not in channel.text:
        raise InputError(f"channel {name} has no end mark; the file is cut off, so fetch it again")
    return labelled(name, values, _unit(line[3]), _step(line[2]))


def read_geonet(file: Passage) -> Reading | None:
    head = file.head(16)
    if not re.match(r"\s*(un)?corrected accelerogram", head[0], re.IGNORECASE) or not (
        "GNS" in head[0] or any(line.startswith("Number of points") for line in head)
    ):
        return None
    parts = [_geonet_component(part) for part in _sections(file, r"^(un)?corrected accelerogram")]
    missing = [f"It holds {len(parts)} components, where GeoNet gives 3."] * (len(parts) < 3)
    return Reading("GeoNet", parts, missing + _if_uncorrected(head[0]))


def _geonet_component(section: Passage) -> Component:
    """Sixteen lines of text and ten of numbers, then acceleration, velocity and displacement."""
    head = section.head(26)
    count = int(_field(head, r"^Number of points\s+(\d{1,12})\b", "Number of points")[1])
    step = _field(head, rf"at (?:intervals of )?({NUMBER}) s", "intervals")[1]
    units = _field(head, rf"^Acceleration:\s+peak\s*{NUMBER}\s*(\S+)", "Acceleration: peak")[1]
    values = _values(section.below(26), count, 8)
    is_corrected = head[0].lower().startswith("corrected")
    values = promised(values, count * (3 if is_corrected else 1))[:count].copy()
    name = _field(head, r"^Component\s+(\S+)", "Component")[1]
    part = labelled(name, values, _unit(units), _step(step))
    return replace(part, direction=direction(name) or "level")


READERS = (read_esm, read_knet, read_smc, read_geonet, read_csmip, read_peer)


def _sections(file: Passage, title: str) -> list[Passage]:
    sections, line = [], file.line
    starts = [
        match.start() for match in re.finditer(title, file.text, re.IGNORECASE | re.MULTILINE)
    ]
    if not 0 < len(starts) < 1000:
        raise InputError("it is not of corrected acceleration; use the corrected file, V2 or V2A")
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        sections.append(Passage(file.text[start:end], line))
        line += sections[-1].text.count("\n")
    return sections


def _field(head: list[str], pattern: str, name: str) -> re.Match[str]:
    for line in head:
        if match := re.search(pattern, line, re.IGNORECASE):
            return match
    raise InputError(f"its header has no readable {name!r}; the file is cut off or altered")


def _values(body: Passage, count: int, width: int = 0) -> Array:
    require_room(count)
    refuse_cut_number(body.text)
    return series(without_footer(body)[0], width)


def _positive(field: str) -> float:
    if not 1e-9 <= number(field) <= 1e12:
        raise InputError(f"its header has {field!r:.40} where a positive number must be")
    return number(field)


def _step(field: str) -> float:
    if not 1e-9 <= number(field) <= 1e9:
        raise InputError(f"times must increase, but the header gives a step of {field:.40} s")
    return float(f"{number(field):.15g}")


def _unit(word: str) -> str | None:
    if is_other_unit(unit_name(word)):
        raise InputError(
            f"its unit is {word}, so it is not acceleration; use the acceleration file"
        )
    return unit_name(word) if unit_name(word) in UNITS["acceleration"] else None


def _if_uncorrected(title: str) -> list[str]:
    warning = "It is an uncorrected accelerogram. Consider remove_offset and highpass."
    return [warning] * ("uncorrected" in title.lower())
