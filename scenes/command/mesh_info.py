"""What `rock3d info` says of a mesh."""

import math
from typing import Any

import numpy as np

from rock3d import Block
from rock3d.bodies.statics import AZIMUTHS
from scenes.command.printing import Rows


def mesh_info(block: Block) -> dict[str, Any]:
    body, keys = block.body, block.to_dict()
    # Points are reported in the file's own axes, in metres.
    rotation, shift = body.placement[:3, :3], body.placement[:3, 3]
    return {
        "kind": "mesh" if block.mesh else "block",
        "units": keys.get("units", "m"),
        "up": keys.get("up", "z"),
        "faces": len(body.faces),
        "repairs": list(block.mesh.notes["repairs"]) if block.mesh else [],
        "hull_vertices": len(body.hull_vertices),
        "size": np.ptp(body.vertices, axis=0).tolist(),
        "volume": body.volume,
        "center_of_mass": ((body.center_of_mass - shift) @ rotation).tolist(),
        "center_of_mass_height": float(body.center_of_mass[2]),
        "base": ((body.base - shift) @ rotation).tolist(),
        "azimuths": AZIMUTHS.tolist(),
        "uplift_angles": np.asarray(body.uplift_angle(AZIMUTHS)).tolist(),
        "tipping_angles": np.asarray(body.tipping_angle(AZIMUTHS)).tolist(),
        "warnings": list(body.warnings),
    }


def mesh_rows(found: dict[str, Any]) -> Rows:
    degrees = {
        key: [math.degrees(angle) for angle in found[key]]
        for key in ("azimuths", "uplift_angles", "tipping_angles")
    }
    least, toward = min(zip(degrees["tipping_angles"], degrees["azimuths"], strict=True))
    places = 5 - math.floor(math.log10(max(found["size"])))
    center = ", ".join(f"{round(value, places) + 0.0:.15g}" for value in found["center_of_mass"])
    return [
        (found["kind"], f"{found['faces']} faces, in {found['units']}, {found['up']} up"),
        *(("repair", repair) for repair in found["repairs"]),
        ("size", " x ".join(f"{extent:.4g}" for extent in found["size"]) + " m"),
        ("volume", f"{found['volume']:.6g} m3"),
        ("centre of mass", f"({center}) m, {found['center_of_mass_height']:.4g} m above the base"),
        ("base", f"{len(found['base'])} of {found['hull_vertices']} hull vertices"),
        ("least tipping angle", f"{least:.2f} deg, toward {toward:.0f} deg"),
        *(
            (f"{label} (deg)", " ".join(f"{angle:6.1f}" for angle in angles[::9]))
            for label, angles in zip(
                ("toward", "lifts at", "tips at"), degrees.values(), strict=True
            )
        ),
        ("note", "between the two it rolls over facets, and can overshoot and tip sooner"),
    ]
