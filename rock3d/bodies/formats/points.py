"""Point clouds as text tables and as LAS."""

import io
import re
from typing import Any

import numpy as np

from rock3d.bodies.formats.converting import converted
from rock3d.bodies.formats.shapes import Shape, from_extra, joined, parsing, require_room
from rock3d.errors import InputError
from rock3d.files import decoded
from rock3d.tables.table import Table, counts_rows, read_table
from rock3d.units import UNITS, unit_name

_COUNT_LINE = re.compile(r"^[ \t]*(\d{1,18})[ \t]*$", re.MULTILINE)  # before each scan of a PTS
_AXIS = re.compile(r"\W*(?:([xyz])|(east|north|elev|height)[a-z]*)(?:[\W_]+([a-z]+)\W*)?")
_SURVEY_AXES = {"east": "x", "north": "y", "elev": "z", "height": "z"}
_DECOMPRESS = "import sys, laspy; laspy.read(sys.argv[1]).write(sys.argv[2])"
_MODEL_KEY, _GEOGRAPHIC, _UNIT_KEYS = 1024, 2, (3076, 4099)  # of GeoTIFF; level, then vertical
_EPSG_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}


def read_xyz(content: bytes) -> Shape:
    require_room(content.count(b"\n") - 1000)  # some lines are titles
    text = decoded(content)
    promised = 0
    if _COUNT_LINE.match(text):
        promised, text = sum(map(int, _COUNT_LINE.findall(text))), _COUNT_LINE.sub("", text)
    table = read_table(text)
    if len(table.cells) < promised:
        raise InputError(f"it promises {promised} points but is cut off; export it again")
    columns, metres = _axes(table)
    points = table.cells[:, columns]
    if len(gaps := np.flatnonzero(np.isnan(points).any(axis=1))):
        raise InputError(f"line {table.lines[gaps[0]]} lacks one of x, y and z; remove it")
    return joined([Shape(points)])._replace(metres=metres)


def _axes(table: Table) -> tuple[list[int], float | None]:
    """The columns headed x, y and z, or else the first three that are not row numbers."""
    count = table.cells.shape[1]
    if count < 3:
        raise InputError("a point cloud needs three columns of numbers: x, y and z")
    found: dict[str, int] = {}
    units = set()
    for column, heading in enumerate(table.headings() or ()):
        if match := _AXIS.fullmatch(heading.lower()):
            axis = match[1] or _SURVEY_AXES[match[2]]
            if found.setdefault(axis, column) == column:
                units.add(UNITS["length"].get(unit_name(match[3] or "")))
    if len(found) < 3:
        first = int(count > 3 and counts_rows(table.cells[:, 0]))
        return [first, first + 1, first + 2], None
    if len(units - {None}) > 1:
        raise InputError("its x, y and z are in different units; give them one")
    return [found[axis] for axis in "xyz"], next(iter(units - {None}), None)


def read_las(content: bytes) -> Shape:
    laspy = from_extra("laspy", "a LAS point cloud")
    records = (content[100:104], content[243:247] * (content[25:26] >= b"\4"))
    if max(int.from_bytes(count, "little") for count in records) > len(content) // 54:
        raise InputError("its header is damaged; export it again")
    with parsing():
        header = laspy.LasHeader.read_from(io.BytesIO(content))
        require_room(promised := header.point_count)
        if header.are_points_compressed:
            content = converted(_DECOMPRESS, content, (".laz", ".las"))
        if promised * header.point_format.size > len(content):
            raise InputError(f"it promises {promised} points but is cut off; export it again")
        cloud = laspy.read(io.BytesIO(content))
        points = np.asarray(cloud.xyz, float)[~np.asarray(cloud.withheld, bool)]
        metres = _las_unit([*cloud.vlrs, *(cloud.evlrs or ())])
    if len(cloud) < promised:
        raise InputError(f"it promises {promised} points but is cut off; export it again")
    return joined([Shape(points)])._replace(metres=metres)


def _las_unit(records: list[Any]) -> float | None:
    """From its coordinate system, as GeoTIFF keys or as well-known text."""
    sizes = set()
    for record in records:
        keys = {key.id: key.value_offset for key in getattr(record, "geo_keys", ())}
        sizes |= {_EPSG_UNITS.get(keys.get(key, 0)) for key in _UNIT_KEYS}
        text = getattr(record, "string", "")
        is_geographic = keys.get(_MODEL_KEY) == _GEOGRAPHIC or (
            text.startswith("GEOG") and "PROJ" not in text
        )
        if is_geographic:
            raise InputError("it is in degrees of latitude and longitude; project it to metres")
        # In WKT 2 the ellipsoid and the projection's parameters have units of their own.
        text = text[text.find(",CS[") + 1 :]
        units = re.findall(r'UNIT\["[^"]*(?:met|foot|feet)[^"]*",\s*([\d.]+)', text, re.IGNORECASE)
        sizes |= set(map(float, units))
    known = sorted(size for size in sizes if size)
    if known and known[-1] > 1.001 * known[0]:
        raise InputError("its heights and its plan are in different units; export it in one")
    return known[0] if known else None
