"""miniSEED and SAC files, through ObsPy.

The format is always named to ObsPy: left to guess, it would also try to unpickle the file.
"""

import importlib
import io
import re
import struct
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rock3d.errors import InputError
from rock3d.ground.components import MOST_COMPONENTS, Component, Reading, require_room
from rock3d.ground.labels import OtherSeriesError
from rock3d.ground.streams import SAC_ACCELERATION, is_acceleration, trace_component
from rock3d.tables.numbers import MOST_NUMBERS

_NAMES = {"MSEED": "miniSEED", "SAC": "SAC", "SACXY": "SAC"}
# A data record's number, quality, codes, year, day and hour; or the volume header of full SEED.
_SEED = re.compile(
    rb"[0-9 \0]{6}[DRQM][ \0].{12}(?:[\7\10].|.[\7\10])..[\0-\27]|[0-9]{6}V 0[01][0-9]", re.DOTALL
)
_SAC_HEADER, _SAC_VERSION, _SAC_COUNT = 632, 304, 316  # in bytes
_SAC_FOOTER = 176  # version 7 repeats 22 header values in double precision
_OTHER_SENSOR = re.compile("[A-Z][^NLGXY].")  # N, L and G are accelerometers; X and Y are derived
_DAMAGE = re.compile("last record|unexpected end|integrity|not a seed record|skip", re.IGNORECASE)


def read_waveforms(content: bytes) -> Reading | None:
    if not (kind := _kind(content)):
        return None
    traces, notes = _traces(content, kind)
    numeric = [it for it in traces if it.data.dtype.kind in "fi" and it.stats.sampling_rate > 0]
    kept = [trace for trace in numeric if is_acceleration(trace)]
    if kind == "MSEED":  # a station's other sensors, such as of pressure, share the file
        kept = [trace for trace in kept if not _OTHER_SENSOR.fullmatch(trace.stats.channel)]
    if not kept:
        codes = ", ".join(dict.fromkeys(trace.stats.channel for trace in traces))
        raise OtherSeriesError(
            f"it is a {_NAMES[kind]} file, and by its codes ({codes:.60}) and header it is not "
            "acceleration; use an accelerometer's channels, such as HNE, or convert it with "
            "ObsPy's remove_response(output='ACC') and use rock3d.Ground.from_stream"
        )
    if len({trace.id for trace in kept}) < len(kept):
        raise InputError(
            f"it is a {_NAMES[kind]} file with gaps or overlaps; join its traces with ObsPy's merge"
        )
    found = [_component(trace) for trace in kept]
    notes += [note for _, own in found for note in own]
    return Reading(_NAMES[kind], [part for part, _ in found], list(dict.fromkeys(notes)))


def _kind(content: bytes) -> str | None:
    if _SEED.match(content):
        return "MSEED"
    if _sac_count(content) is not None:
        return "SAC"
    lines = content[:3000].splitlines()[:22]
    is_sac_text = [len(line.split()) for line in lines] == [5] * 22 and b"-12345" in lines[13]
    return "SACXY" if is_sac_text else None


def _sac_count(content: bytes) -> int | None:
    for order in "<>" if len(content) >= _SAC_HEADER else "":
        version, count = (
            struct.unpack_from(f"{order}i", content, at)[0] for at in (_SAC_VERSION, _SAC_COUNT)
        )
        if version in (6, 7) and struct.pack(f"{order}f", -12345) in content[:280]:
            return int(count)
    return None


def _traces(content: bytes, kind: str) -> tuple[Sequence[Any], list[str]]:
    """With what ObsPy remarked on."""
    obspy = _obspy(_NAMES[kind])
    if kind == "SAC":
        count = _sac_count(content) or 0
        require_room(count)
        if len(content) == _SAC_HEADER + 4 * count + _SAC_FOOTER:
            content = content[:-_SAC_FOOTER]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if kind == "MSEED":  # it is compressed, so count before unpacking
                _require_room(obspy.read(io.BytesIO(content), format=kind, headonly=True), content)
            traces = obspy.read(io.BytesIO(content), format=kind).traces
        except (InputError, MemoryError):
            raise
        except Exception as error:  # ObsPy raises nearly any kind for a damaged file
            raise _damaged(kind, str(error)) from None
    remarks = [
        " ".join(str(it.message).split()) for it in caught if "MSEED" in it.category.__name__
    ]
    for remark in filter(_DAMAGE.search, remarks):
        raise _damaged(kind, remark)
    return traces, [f"ObsPy remarks: {remark:.200}" for remark in remarks[:1]]


def _obspy(name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module("obspy")
    except ImportError:
        raise InputError(
            f"it is a {name} file, which is read through ObsPy; run pip install obspy"
        ) from None


def _require_room(traces: Sequence[Any], content: bytes) -> None:
    counts = [trace.stats.npts for trace in traces]
    require_room(max(counts))
    if len(counts) > MOST_COMPONENTS or sum(counts) > MOST_NUMBERS:
        raise InputError(
            f"it has {sum(counts):,} samples in {len(counts):,} traces, over the limit of "
            f"{MOST_NUMBERS:,} in {MOST_COMPONENTS:,}; keep only those needed"
        )
    if len(content) % min(trace.stats.mseed.record_length for trace in traces):
        raise _damaged("MSEED", "it ends within a record")


def _damaged(kind: str, cause: str) -> InputError:
    return InputError(
        f"it is a {_NAMES[kind]} file that is cut off or damaged "
        f"({' '.join(cause.split()):.150}); fetch it again"
    )


def _component(trace: Any) -> tuple[Component, list[str]]:
    part, notes = trace_component(trace)
    sac = trace.stats.get("sac", {})
    if sac.get("leven", 1) != 1 or sac.get("iftype", 1) != 1:
        raise OtherSeriesError("it is a SAC file, but not of evenly spaced samples in time")
    if trace.stats.calib != 1:  # data centres write a factor or a divisor here, and SAC uses none
        notes.append(f"The scale in its header, {trace.stats.calib:g}, was not applied.")
    if sac.get("idep") == SAC_ACCELERATION:
        notes.append("SAC's own unit of acceleration is nm/s², but the units given were used.")
    is_counts = bool(part.values.any() and (part.values == np.round(part.values)).all())
    if is_counts:
        notes.append("It holds counts, each of which was taken as scale times the units given.")
    station = f"{trace.stats.network}.{trace.stats.station}"
    return replace(part, station=station, is_counts=is_counts), notes
