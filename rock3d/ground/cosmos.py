"""The COSMOS strong-motion format, version 1.20. Header values are numbered from 1, as it does."""

import math
import re
from dataclasses import replace

from impact.vectors import Array
from rock3d.errors import InputError, blaming
from rock3d.ground import headers
from rock3d.ground.components import Component, Reading, labelled, promised
from rock3d.ground.labels import OtherSeriesError, direction
from rock3d.tables.numbers import NUMBER, Passage, number
from rock3d.units import unit_size

Header = dict[int, float]

_TITLE = r"\((?i:format v) ?\d"
_HEADER = r"^\s*(\d{{1,4}})\s+{}.header values follow on\s*(\d{{1,3}}) lines?(.*)"
_SERIES = r"^\s*(\d{1,12})\s+([a-z][a-z .]{0,40}?)\s*(?:pts|points)\b(.*)"
_WIDTH = r"format\s*=\s*\(?\s*(?:\dp,?)?\d*(?:es|[defgi])(\d{1,2})"
_END = re.compile(r"\n {0,12}(?:(?i:end.of.data)|/&|\d{1,12} +[A-Za-z]{4})")

_STAGE, _QUANTITY, _UNIT, _AZIMUTH = 1, 2, 3, 54  # in the integer header
_DATE = (40, 42, 43, 44, 45)
_SECOND, _STEP_IN_MS = 30, 62  # in the real header
_UNITS = {2: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg"}
_TIMES_AND_G, _MICRO_G, _RAW = 3, 12, (22, 50, 51)
_ORIENTATIONS = {400: "Up", 401: "Down", 402: "Vert", 500: "Radial", 501: "Tran"}
_ORIENTATIONS |= {600: "Long", 601: "Tang", 700: "H1", 701: "H2"}


def read_cosmos(file: Passage) -> Reading | None:
    head = file.head(100)
    if not re.search(_TITLE, head[0]):
        return None
    if re.search("spectr", head[0].partition("(")[0], re.IGNORECASE):
        raise OtherSeriesError("it is a COSMOS file of spectra; use the acceleration file, V2")
    parts, warnings = [], []
    for section in headers.sections(file, _TITLE):
        if found := _channel(section):
            parts.append(found[0])
            warnings += found[1]
    if not parts:
        held = head[0].partition("(")[0].strip().lower()
        raise OtherSeriesError(f"it is a COSMOS file of {held!r:.60}; use the acceleration file")
    return Reading("COSMOS", parts, list(dict.fromkeys(warnings)))


def _channel(section: Passage) -> tuple[Component, list[str]] | None:
    """With its warnings, or None if it is of another quantity."""
    head = section.head(1500)
    with blaming(f"line {section.line}"):
        whole, real = _header(head, "Integer"), _header(head, "Real")
        comments = headers.field(head, r"^\s*(\d{1,4})\s+comment line", "Comment line(s)")
        at = head.index(comments.string)
        line = headers.field(head[at + 1 :], _SERIES, "acceleration pts")
    is_stated = re.search("acc", line[2] + head[0].partition("(")[0], re.IGNORECASE)
    is_other = re.search("vel|dis", line[2], re.IGNORECASE)
    if is_other or whole.get(_QUANTITY, 1 if is_stated else 0) != 1:
        return None
    units, factor = _unit(line[3], whole)
    count, first = int(line[1]), head.index(line.string, at)
    values = _values(section.below(first + 1), count, line[3]) * factor
    part = _oriented(labelled("", values, units, _step(real, count, line[3])), head[:first], whole)
    date = [*(whole.get(index, math.nan) for index in _DATE), real.get(_SECOND, math.nan)]
    station = headers.words(head[4:5], r"code:\s*(\S\S-\s*\S+)")
    warnings = headers.if_uncorrected("uncorrected" if whole.get(_STAGE) == 1 else head[0])
    if whole.get(_AZIMUTH) == 402:
        warnings.append("It does not say whether its vertical points up, which was assumed.")
    return replace(part, station=station, clock=headers.timestamp(*date)), warnings


def _header(head: list[str], kind: str) -> Header:
    """The values that are known."""
    match = headers.field(head, _HEADER.format(kind), f"{kind}-header values")
    at, count = head.index(match.string) + 1, int(match[1])
    lines = [line.rstrip() for line in head[at : at + int(match[2])]]
    fields, width = " ".join(lines).split(), int(headers.words([match[3]], _WIDTH) or 0)
    if len(fields) != count and width:
        fields = [line[i : i + width].strip() for line in lines for i in range(0, len(line), width)]
    if len(fields) != count:
        raise InputError(
            f"its {kind.lower()} header has {len(fields)} values, not {count}; the file is cut off "
            "or altered"
        )
    stand_ins = headers.words(head[:at], r"unknown/unspecified:(.*)")
    unknown = {-999.0, *map(number, re.findall(NUMBER, stand_ins))}
    values = {i: number(text) for i, text in enumerate(fields, 1) if re.fullmatch(NUMBER, text)}
    return {index: value for index, value in values.items() if value not in unknown}


def _unit(description: str, whole: Header) -> tuple[str | None, float]:
    """It is given in words, as a code after them, and in the header. All must agree."""
    written = headers.words([description], r"units\s*=\s*([^(,]*)")
    code = headers.words([description], r"units\s*=[^(,]*\(\s*(\d{1,3})\)")
    codes = {it for it in (float(code) if code else None, whole.get(_UNIT)) if it is not None}
    if codes.intersection(_RAW) or re.search("count|volt", written, re.IGNORECASE):
        raise OtherSeriesError(
            "it is a COSMOS file of raw counts or volts (V0), not acceleration; use the V2 file"
        )
    if _TIMES_AND_G in codes:
        raise OtherSeriesError(
            "it is a COSMOS file of unevenly spaced samples, which is not read; use the V2 file"
        )
    worded = headers.acceleration_unit(written)
    if codes == {_MICRO_G} and not worded:
        return "mg", 1e-3
    units = [worded] if worded else []
    units += [unit for key, unit in _UNITS.items() if key in codes]
    if codes - _UNITS.keys() or len({unit_size(unit, "acceleration") for unit in units}) > 1:
        listed = " and ".join(f"{it:g}" for it in sorted(codes))
        raise InputError(
            f"its unit, {written!r:.40} with the code {listed}, is not one unit of acceleration; "
            "the file is altered, so fetch it again"
        )
    return next(iter(units), None), 1.0


def _values(body: Passage, count: int, description: str) -> Array:
    end = _END.search(body.text)
    rows = Passage(body.text[: end.start() + 1], body.line) if end else body
    width = int(headers.words([description], _WIDTH) or 0)
    values = promised(headers.values_in(rows, count, width), count)
    if not end:
        raise InputError("a channel has no end mark; the file is cut off, so fetch it again")
    return values


def _step(real: Header, count: int, description: str) -> float | None:
    """Not real value 34, which is the recorder's step before any resampling."""
    if _STEP_IN_MS not in real:
        return None
    step = headers.time_step(str(real[_STEP_IN_MS] / 1000))
    length = float(headers.words([description], r"approx\.?\s*(\d{1,9})") or 0)
    if length > 1 and not 0.02 < count * step / length < 50:
        raise InputError(
            f"its {count} samples at {step:g} s do not last the {length:g} s that it states; "
            f"correct real-header value {_STEP_IN_MS}, the step in milliseconds"
        )
    return step


def _oriented(part: Component, head: list[str], whole: Header) -> Component:
    """By the header's azimuth, or else by the text's label or the SEED code in the comments."""
    written = headers.words(head[:13], r"^\s*sta cha[^:]{0,9}:(?:\s*\d+:)?\s*([^\s(:]+)(?![^\s(])")
    written = re.sub("(?i)deg$", "", written)
    code = headers.words(head, r"\bSCNL[>:]\s*[^.\s]*\.(\w{3})\.")
    azimuth = whole.get(_AZIMUTH, math.nan)
    name = next((label for label in (written, code) if direction(label)), written)
    upright = [label for label in (written, code) if direction(label) in ("z", "down")]
    if azimuth in _ORIENTATIONS:
        name = _ORIENTATIONS[int(azimuth)]
    elif upright and not 0 < azimuth < 360:  # some networks give a vertical the azimuth 0 or 360
        name = upright[0]
    elif upright:
        raise InputError(
            f"a channel is labelled {upright[0]}, but has the azimuth {azimuth:g}; correct one"
        )
    elif 0 < azimuth <= 360 or (azimuth == 0 and direction(name) in ("y", "level")):
        name = name if direction(name) else f"{azimuth:g}"
        return replace(part, name=name, direction="level", bearing=azimuth)
    return replace(part, name=name, direction=direction(name))
