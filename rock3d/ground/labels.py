"""What a record's labels say of its quantity, unit and direction. Nothing unclear is used."""

import re
from collections.abc import Iterable

from rock3d.errors import InputError
from rock3d.tables.headings import heading_unit, written_unit
from rock3d.units import UNITS, unit_name

_STATED_UNIT = re.compile(
    r"(?:\bunits?\s*(?:(?:of|are|is)\b|[:=,;])?|\bacc\w*(?: \w+){0,3}?(?= in\b))\s*"
    r"(?:in\s+(?:units of\b)?)?\s*[(\[]?([^\s()\[\],;\"]+?)[)\]]?\.?(?:[\s,;\"]|$)"
    r"(?!\s*[x×*/]\s*[0-9])",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\b(peak|pg[avd]|max|min|rms|initial)", re.IGNORECASE)
_SETTING = re.compile(
    r"\b(trigger|threshold|range|full.?scale|sensitivity|resolution|scaled to)\b(?!.*\bunit\b)"
    r"|[)\]]\s*[:=]\s*[-+.0-9]+\s*$|[0-9]\.[0-9]+\s*[(\[][^()\[\]]*[)\]]\W*$",
    re.IGNORECASE,
)
_SIGNED = re.compile(r"\+ ?(?:(s)(?:outh)?|(w)(?:est)?)\b|\b(?:(s)(?:outh)?|(w)(?:est)?) ?\+")
_WRITTEN_AZIMUTH = re.compile(
    r"\b(?:([0-9]{1,3}(?:\.[0-9]+)?) ?(?:°|deg)|[b-hs][nghl][en12][ _(]+([0-9]{2,3})\b)"
)
_OTHER_SERIES = re.compile(r"\b(velocity|displacement|spectrum|spectral|spectra)\b", re.IGNORECASE)
_OTHER_COLUMN = re.compile(r"(?<![a-z])(vel|dis[pl]|dsp|geschw|vitesse|p?s[avd]\b)", re.IGNORECASE)
_SPECTRUM = re.compile(r"\W*(period|freq)", re.IGNORECASE)
_DIRECTIONS = {
    "down": r"down(?:ward)?|dwn|dn",
    "z": r"up(?:ward)?|u-?d[12]?|up-down|z|vert\w*|ver|vrt|v|[a-z]{2}z|(?:a|acc\w*)z",
    "x": r"e|east|e[-/]?w[12]?|w-?e|east-?west|x|[b-hs][nghl]e|(?:a|acc\w*)x",
    "y": r"n|north|n[-/]?s[12]?|s-?n|north-?south|y|[b-hs][nghl]n|(?:a|acc\w*)y",
    "level": r"h[12]?|hor\w*|long\w*|tran\w*|tang|rad(?:l|ial)|f[np]|ln|tr|[lt]|[0-3]?[0-9]{2}|0"
    r"|[b-hs][nghl][12]",
}
_LONE = dict.fromkeys("r123456789", "level")  # among other words they mean too much
_POINTS = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_POINT_WORDS = re.compile(r"(?:(n)orth|(s)outh)?-?(?:(e)ast|(w)est)?")
_QUADRANT = re.compile(
    r"(?<![a-z0-9])([ns])[ _-]?([0-9]{1,3}(?:\.[0-9]+)?)(?:°| ?deg)?[ _-]?([ew])(?![a-z0-9])"
)
_WORD = re.compile(r"[0-9]+\.[0-9]+|[^\s_.,:()\[\]]+")
_FILLER = re.compile(r"a|acc\w*|comp\w*|az(?:imuth)?|dir(?:ection)?|deg(?:rees?)?|g|gal|\+|.*/s.*")
_UNIT_IN_WORDS = re.compile(r"(?<![a-z])[cm]?m[ _]s(?:[ _]?-?2|[ _]s)?(?![a-z])")
_DEGREES = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?)(°|deg)?")


class OtherSeriesError(InputError):
    """The file is sound, but is no accelerogram that can be read, so a download may skip it."""


def direction(name: str) -> str | None:
    """ "z" or "down"; "x" for east and "y" for north; "level" for any other horizontal."""
    if (bearing := _compass(name)) is not None:
        return {90.0: "x", 0.0: "y"}.get(bearing, "level")
    for found, pattern in _DIRECTIONS.items():
        if any(re.fullmatch(pattern, word) for word in _words(name)):
            return found
    if _degrees(name) is not None:
        return "level"
    is_up = "U" in name and _own_words(name) == ["u"]  # a small u is the symbol of any motion
    return "z" if is_up else _LONE.get(name.strip().lower())


def label_bearing(name: str) -> float | None:
    """The degrees clockwise from north that a label such as 090, W, N28W or HNE surely gives."""
    if (bearing := _compass(name)) is not None:
        return bearing
    if (own := {"x": 90.0, "y": 0.0}.get(direction(name) or "")) is None:
        return _degrees(name)
    # An axis's letter may come with its real direction, as in "X (270 deg)" or "EW (+W)".
    if written := _WRITTEN_AZIMUTH.search(name[:200].lower()):
        return float(written[1] or written[2]) % 360
    signed = _SIGNED.search(name[:200].lower())
    return float(_POINTS["".join(signed.groups(""))]) if signed else own


def _degrees(name: str) -> float | None:
    """A number alone, unless it is written as channels are numbered: 1 or 02."""
    own = _own_words(name)
    match = _DEGREES.fullmatch(own[0]) if len(own) == 1 else None
    if not match or float(match[1]) > 360:
        return None
    is_channel = re.fullmatch("0?[1-9]", match[1]) and not re.search("°|deg", name.lower())
    return None if is_channel else float(match[1])


def possible_bearing(name: str) -> float | None:
    """That of a label such as 9, ELC180 or "roof W", which could also mean something else."""
    words = [
        word[0] if word in ("north", "east", "south", "west") else word for word in _words(name)
    ]
    if points := [_POINTS[word] for word in words if word in _POINTS]:
        return float(points[-1])
    numbers = re.findall(r"(?<![0-9])[0-9]{1,3}(?![0-9])", " ".join(_own_words(name)))
    return float(numbers[-1]) if numbers and float(numbers[-1]) <= 360 else None


def _words(name: str) -> list[str]:
    return _WORD.findall(_UNIT_IN_WORDS.sub(" ", name[:200].lower()))


def _own_words(name: str) -> list[str]:
    return [word for word in _words(name) if not _FILLER.fullmatch(word)]


def _compass(name: str) -> float | None:
    """Of a quadrant bearing, such as S62W, or of a point of the compass alone."""
    if (match := _QUADRANT.search(name[:200].lower())) and float(match[2]) <= 360:
        turn = float(match[2]) * (1 if match[1] + match[3] in ("ne", "sw") else -1)
        return (_POINTS[match[1]] + turn) % 360
    word = "".join(_own_words(name))
    if spelt := _POINT_WORDS.fullmatch(word):
        word = "".join(filter(None, spelt.groups()))
    return float(_POINTS[word]) if word in _POINTS else None


def stated_unit(header: list[str]) -> str | None:
    """The one unit of acceleration that lines such as "units: g" give."""
    lines = [line for line in header if not _is_figure(line) or "units" in line.lower()]
    joined = [re.sub(r"(?<=m) *(/?) *(?=s(ec)?\b|s2)", r"\1", line) for line in lines]  # m s-2
    units = {unit_name(word) for line in joined for word in _STATED_UNIT.findall(line)}
    units |= {written_unit(line) or "" for line in lines if "acc" in line.lower()}
    found = units & UNITS["acceleration"].keys()
    for unit in () if found else filter(is_other_unit, units):
        raise OtherSeriesError(
            f"its unit is {unit}, so it is not acceleration; use the acceleration file"
        )
    return only_unit(found)


def _is_figure(line: str) -> bool:
    """Whether its unit is that of one number, such as a peak or a trigger level."""
    return bool(_FIGURE.search(line) or _SETTING.search(line))


def only_unit(units: Iterable[str | None]) -> str | None:
    sizes = {UNITS["acceleration"][unit]: unit for unit in sorted(filter(None, units))}
    return sizes.popitem()[1] if len(sizes) == 1 else None


def is_other_unit(unit: str | None) -> bool:
    """Whether it is one of velocity or displacement."""
    return unit is not None and unit.removesuffix("/s") in UNITS["length"]


def is_other_column(heading: str) -> bool:
    if _SPECTRUM.match(heading):
        raise OtherSeriesError(
            f"a column is headed {heading!r:.60}, so this is a spectrum; use a file of time and "
            "acceleration"
        )
    if heading_unit(heading, "acceleration") and not re.search(r"\bp?sa\b", heading.lower()):
        return False
    return is_other_unit(written_unit(heading)) or bool(_OTHER_COLUMN.search(heading))


def other_columns(headings: list[str]) -> list[bool]:
    """Beside a column headed only a or acc, v is its velocity and not a vertical."""
    names = [re.sub(r"\s*[(\[].*", "", heading).lower() for heading in headings]
    is_kinematic = "v" in names and any(re.fullmatch(r"a|acc[a-z]*\.?", name) for name in names)
    return [
        is_other_column(heading)
        or (
            is_kinematic
            and name in ("v", "d", "u", "x")
            and not heading_unit(heading, "acceleration")
        )
        for name, heading in zip(names, headings, strict=True)
    ]


def refuse_other_series(header: list[str]) -> None:
    for line in header:
        other = _OTHER_SERIES.search(line)
        if (
            other
            and not _FIGURE.search(line)
            and not re.search(r"accel\w*\b(?! resp| spec)", line.lower())
        ):
            raise OtherSeriesError(
                f"the header says that this is {other[1].lower()}; use the acceleration file"
            )
