"""What `rock3d info` reports of a record or a mesh."""

from pathlib import Path
from typing import Any

import numpy as np

from rock3d import Block, Record


def record_info(path: Path, units: str | None) -> dict[str, Any]:
    record = Record(file=path, units=units)  # type: ignore[arg-type]
    times, values = record.series
    assert record.file is not None
    component = {
        "samples": len(values),
        "dt": float(f"{np.median(np.diff(times)):.10g}"),
        "peak": float(np.abs(values).max()),
        "peak_time": float(times[np.abs(values).argmax()]),
        "start_time": float(times[0]),
        "end_time": float(times[-1]),
    }
    return {
        "kind": "record",
        "format": record.file.notes["format"],
        "units": record.to_dict()["units"],
        "components": [component],
        "warnings": list(record.warnings),
    }


def mesh_info(path: Path, units: str | None, up: str | None) -> dict[str, Any]:
    block = Block(mesh=path, units=units, up=up)  # type: ignore[arg-type]
    body, keys = block.body, block.to_dict()
    # Points are reported in the file's own axes, in metres.
    rotation, shift = body.placement[:3, :3], body.placement[:3, 3]
    azimuths = np.radians(np.arange(0, 360, 5))
    return {
        "kind": "mesh",
        "units": keys["units"],
        "up": keys["up"],
        "faces": len(body.faces),
        "hull_vertices": len(body.hull_vertices),
        "size": np.ptp(body.vertices, axis=0).tolist(),
        "volume": body.volume,
        "center_of_mass": ((body.center_of_mass - shift) @ rotation).tolist(),
        "center_of_mass_height": float(body.center_of_mass[2]),
        "base": ((body.base - shift) @ rotation).tolist(),
        "azimuths": azimuths.tolist(),
        "uplift_angles": np.asarray(body.uplift_angle(azimuths)).tolist(),
        "tipping_angles": np.asarray(body.tipping_angle(azimuths)).tolist(),
        "warnings": list(body.warnings),
    }
