"""What `rock3d info` says of a record."""

from pathlib import Path
from typing import Any

import numpy as np

from rock3d import Record
from rock3d.scene.record import component_of, records_in
from rock3d.units import G
from scenes.command.printing import Rows


def record_info(path: Path, keys: dict[str, Any]) -> dict[str, Any]:
    records = records_in({"file": path, **keys})
    assert records[0].file is not None
    return {
        "kind": "record",
        "format": records[0].file.notes["format"],
        "units": records[0].to_dict()["units"],
        "components": [_component_info(record) for record in records],
        "warnings": list(dict.fromkeys(note for record in records for note in record.warnings)),
    }


def _component_info(record: Record) -> dict[str, Any]:
    times, values = record.series
    return {
        "name": component_of(record).name,
        "units": record.to_dict()["units"],
        "samples": len(values),
        "dt": float(f"{np.median(np.diff(times)):.10g}"),
        "peak": float(np.abs(values).max()),
        "peak_time": float(times[np.abs(values).argmax()]),
        "start_time": float(times[0]),
        "end_time": float(times[-1]),
    }


def record_rows(found: dict[str, Any]) -> Rows:
    rows = [("format", f"{found['format']}, in {found['units']}")]
    for number, part in enumerate(found["components"], 1):
        rows += [(f"component {number}", part["name"])] * bool(part["name"])
        samples = f"{part['samples']}, every {part['dt']:g} s, until {part['end_time']:g} s"
        peak = f"{part['peak']:.6g} m/s2 ({part['peak'] / G:.6g} g) at {part['peak_time']:g} s"
        rows += [("samples", samples), ("peak", peak)]
    return rows
