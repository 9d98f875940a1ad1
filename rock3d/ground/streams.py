"""ObsPy's streams and traces, taken by their attributes so that ObsPy need not be imported."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from rock3d.errors import InputError
from rock3d.ground.components import Component, labelled
from rock3d.ground.orientation import is_vertical, places

USE_FROM_STREAM = "ObsPy keeps no unit, so use rock3d.Ground.from_stream(stream, units=...)"
SAC_ACCELERATION = 8

_ORDERS = {"DISP": 0, "VEL": 1, "ACC": 2}
_SAC_ORDERS = {6: 0, 7: 1, SAC_ACCELERATION: 2}  # by the header's idep
_PLUMB = 5  # degrees within which a sensor counts as vertical, or as level
_NUMBERED = re.compile(r"(?:[A-Za-z]{2,}\W?)?0*[1-9]")  # such a code may point any way


def is_obspy(value: object) -> bool:
    return hasattr(value, "traces") or (hasattr(value, "stats") and hasattr(value, "data"))


def stream_records(stream: Any) -> dict[str, dict[str, Any]]:
    """For each axis, the keys of its Record. The earliest trace starts at 0."""
    traces = list(getattr(stream, "traces", [stream])) if is_obspy(stream) else []
    if not traces:
        raise InputError(f"expected an ObsPy Stream or Trace with data, not {stream!r:.60}")
    names = [str(trace.stats.channel) for trace in traces]
    if len(set(names)) < len(names) or any(np.ma.is_masked(trace.data) for trace in traces):
        raise InputError(
            "the stream has gaps or several stations; use its select, and merge(fill_value=0)"
        )
    for trace in traces:
        if not is_acceleration(trace):
            raise InputError(
                f"by its code and processing, channel {trace.stats.channel} is not acceleration; "
                "use remove_response(output='ACC'), or give its data as a Record's values"
            )
    parts = _components(traces)
    first = min(trace.stats.starttime for trace in traces)
    return {
        place.axis: {
            "values": part.values * trace.stats.calib * (-1 if part.direction == "down" else 1),
            "dt": part.dt,
            "start": float(trace.stats.starttime - first),
            "bearing": place.bearing,
        }
        for trace, part, place in zip(traces, parts, places(parts, names), strict=True)
    }


def _components(traces: list[Any]) -> list[Component]:
    """If the headers stand all the horizontal codes upright beside a vertical, they give dips."""
    parts, coded = [trace_component(it)[0] for it in traces], list(map(_by_code, traces))
    level = [at for at, part in enumerate(coded) if part.direction == "level"]
    angles = [getattr(trace.stats, "sac", {}).get("cmpinc", 90) for trace in traces]
    upright = [
        at
        for at, part in enumerate(coded)
        if abs(angles[at]) <= _PLUMB and part.direction in ("level", None)
    ]
    if sum(map(is_vertical, parts)) > 1 and upright == level:
        return [coded[at] if at in level else part for at, part in enumerate(parts)]
    return parts


def _by_code(trace: Any) -> Component:
    stats = trace.stats
    part = labelled(str(stats.channel), np.asarray(trace.data, float), None, float(stats.delta))
    return replace(part, clock=getattr(stats.starttime, "timestamp", None))


def is_acceleration(trace: Any) -> bool:
    """A SEED code with H or P in the middle is of a seismometer or a geophone: velocity."""
    order = 1 if re.fullmatch("[A-Z][HP][A-Z0-9]", trace.stats.channel) else 2
    order = _SAC_ORDERS.get(getattr(trace.stats, "sac", {}).get("idep"), order)  # type: ignore[arg-type]
    for step in getattr(trace.stats, "processing", ()):
        output = re.search(r"remove_response\(.*output='(\w+)'", step)
        order = _ORDERS.get(output[1].upper(), order) if output else order
        order += (": differentiate(" in step) - (": integrate(" in step)
    return order == 2


def trace_component(trace: Any) -> tuple[Component, list[str]]:
    """Its data as they stand, oriented by SAC's header or else by its code; and any warning."""
    part, sac = _by_code(trace), getattr(trace.stats, "sac", {})
    # ObsPy's rotate renames a channel and leaves its header as it was.
    if sac.get("kcmpnm", part.name).strip() != part.name:
        return part, []
    from_up = abs(float(sac.get("cmpinc", 0 if is_vertical(part) else 90)))
    found = next((it for it in (0, 90, 180) if abs(from_up - it) <= _PLUMB), None)
    if found is None:
        raise InputError(
            f"channel {part.name} is {from_up:g} deg from the vertical; turn the channels to Z, N "
            "and E with ObsPy's rotate"
        )
    is_open = not part.direction or bool(_NUMBERED.fullmatch(part.name))
    if is_open and found == 90 and sac.get("cmpinc", 90) < 0:
        note = "Its cmpinc is negative, so it was taken as SEED's dip, and the channel as vertical."
        return replace(part, direction="z"), [note]
    if not is_open and (found == 90) == is_vertical(part):  # some write SEED's dip here
        return part, [f"Its cmpinc contradicts the code {part.name}, so the code was followed."]
    if found != 90:
        # A dip of 0, written in the place of the inclination, would look the same.
        is_doubtful = part.direction == "level" and not found
        notes = [f"Its cmpinc is 0, so {part.name} was taken as vertical."] * is_doubtful
        return replace(part, direction="down" if found or part.direction == "down" else "z"), notes
    if "cmpinc" in sac:
        part = replace(part, direction=part.direction or "level")
    azimuth = round(float(sac.get("cmpaz", np.nan)), 4)
    if abs(azimuth) <= 720:
        part = replace(part, direction=part.direction or "level", bearing=azimuth % 360)
    return part, []
