"""How the records of a ground make up its x, y and z, for summaries and warnings."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from rock3d.ground.labels import possible_bearing
from rock3d.ground.orientation import OWN_BEARINGS, SQUARE, Share, shares, skew, stated_bearing
from rock3d.scene.record import Record, component_of, name_of


def horizontal_shares(records: Mapping[str, Record]) -> dict[str, Share]:
    """What the channels x and y each add along x and along y."""
    bearings = (records[axis].bearing if axis in records else None for axis in "xy")
    return dict(zip("xy", shares(*bearings), strict=True))


def mapping_of(records: Mapping[str, Record]) -> list[dict[str, Any]]:
    """For each record, the factors by which its file's values enter x, y and z."""
    level, rows = horizontal_shares(records), []
    for key, record in sorted(records.items()):
        sign = -1 if component_of(record).direction == "down" else 1
        factors = (0.0, 0.0, 1.0) if key == "z" else (*level[key], 0.0)
        rows.append(
            {"key": key, "file": name_of(record) if record.file else None}
            | {"label": component_of(record).name}
            | {axis: sign * factor + 0.0 for axis, factor in zip("xyz", factors, strict=True)}
            | {"note": None if key == "z" else _note(key, record)}
        )
    return rows


def _note(key: str, record: Record) -> str | None:
    part = component_of(record)
    used = OWN_BEARINGS[key] if record.bearing is None else math.degrees(record.bearing)
    stated = stated_bearing(part)
    label = possible_bearing(part.name) if stated is None else stated
    if not part.name or (label is not None and abs(math.remainder(label - used, 360)) < 1e-6):
        return None
    way = f"along +{key}" if record.bearing is None else f"to the bearing {used:g} deg"
    if stated is not None:
        return f"has the azimuth {stated:g} deg, but is used as given, {way}"
    return f"gives no azimuth, so it was taken to point {way}"


def mapping_warnings(records: Mapping[str, Record], axes: str) -> Iterator[str]:
    level = [records[axis] for axis in "xy" if axis in records]
    bearings = [math.degrees(record.bearing) for record in level if record.bearing is not None]
    if len(bearings) == 2 and skew(*bearings) > SQUARE:
        yield (
            f"The horizontals have the bearings {bearings[0]:g} and {bearings[1]:g} deg, which are "
            "not at right angles. They were solved for east and north; check their labels."
        )
    stated = stated_bearing(component_of(level[0])) if len(level) == 1 else None
    if stated is not None and stated != OWN_BEARINGS["x"] and bearings == [OWN_BEARINGS["x"]]:
        yield (
            f"{name_of(level[0])} has the azimuth {stated:g} deg, but is the only horizontal, so "
            f'it acts along +x. Give it as x to confirm that, or set bearing = "{stated:g} deg".'
        )
    shares_of = horizontal_shares(records)
    if (
        len(level) == 1
        and "y" not in axes
        and any(shares_of[key][1] for key in records.keys() - {"z"})
    ):
        yield (
            f"{name_of(level[0])} does not point along x, so axes = {axes!r} can leave out some or "
            "all of it. To shake along x with all of it, give it as x."
        )
    clocks = [component_of(it).clock for it in records.values() if it.start is None]
    known = [clock for clock in clocks if clock is not None]
    if known and (gap := max(known) - min(known)) > 1e-3:
        is_one_event = gap < min(it.series[0][-1] for it in records.values())
        yield (
            f"The files' first samples are {gap:.6g} s apart, but all start at 0 s in the run. "
            + (
                "To keep their places, give them as record, or set start."
                if is_one_event
                else "Check that they are of one earthquake."
            )
        )
