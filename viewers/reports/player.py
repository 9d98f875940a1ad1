"""A run as the numbers that player.js draws."""

import math
from typing import Any

import numpy as np

from rock3d import Run
from rock3d.bodies.body import hull_of
from rock3d.scene.scene import free_blocks
from viewers.assembly import box_of, ground_of, is_assembly, planes_of, subject_name, subject_of
from viewers.history import held_props, held_rows, held_tethers, posed_hull, rotations, window
from viewers.plots.outlines import simplified
from viewers.rendering.setting import camera_direction, fixed_shapes, unit_of, view_box
from viewers.style import TETHER_COLOUR, modes_of

_FRAMES = 6000
_MOST_FACES = 15_000  # the player draws a finer mesh too slowly, so it gets the hull


def player_data(run: Run) -> dict[str, Any]:
    scene, unit = run.scene, unit_of(run)
    times = np.linspace(*window([run], 0, None), max(_FRAMES // len(free_blocks(scene)), 600) + 1)
    rows, stride = held_rows(run, times), max(len(times) // 600, 1)
    # Walls and beams are drawn. A patch of pressure would be hidden under its block.
    props = [] if scene.tether else held_props(run, times[::stride])
    tethers = held_tethers(run, times[::stride]) / unit
    marked = subject_of(run) if is_assembly(scene) else 0
    name = subject_name(run) if is_assembly(scene) else ""
    data = {
        "times": times.tolist(),
        "blocks": [_block(run, at, states, at == marked) for at, states in enumerate(rows)],
        "marked": marked,
        "caption": name and f"{name}: ",
        "props": [
            {"faces": prop.faces.tolist(), "points": (prop.points / unit).round(4).tolist()}
            for prop in props
            if not prop.pressure.size
        ],
        "propStride": stride,
        "tethers": tethers.round(4).tolist() if tethers.size else [],
        "tetherColour": TETHER_COLOUR,
        "ground": ground_of(scene).T[:2].tolist(),
        "heading": -1.03,
        "colours": {name: mode.colour for name, mode in modes_of(run).items()},
    }
    if is_assembly(scene):
        hulls = (posed_hull(run.bodies[at], rows[at][:: 4 * stride]) for at in free_blocks(scene))
        action, fixed = (
            np.vstack([it.reshape(-1, 3) for it in hulls]) / unit,
            fixed_shapes(run, unit),
        )
        x, y, _ = camera_direction("oblique", action, fixed, ground_of(scene)[:, 2])
        view = view_box(np.vstack([box_of(action), tethers.reshape(-1, 3)]), fixed)
        data |= {"view": view.tolist(), "heading": math.atan2(y, x)}
    return data


def _block(run: Run, block: int, states: Any, is_marked: bool) -> dict[str, Any]:
    body, unit, is_fixed = run.bodies[block], unit_of(run), bool(run.scene.blocks[block].fixed)
    is_hull, hull = len(body.faces) * len(run.bodies) > _MOST_FACES, body.hull_vertices
    vertices, faces = (hull, hull_of(body).triangles()) if is_hull else (body.vertices, body.faces)
    if is_fixed:  # its hull might swallow what stands on it
        (vertices, faces), states, is_hull = simplified(body, _MOST_FACES // 3), states[:1], False
    arms, ups = (hull - body.center_of_mass) / unit, ground_of(run.scene)[:, 2] @ rotations(states)
    held = {name: max(mode.corners, 0) for name, mode in modes_of(run).items() if is_marked}
    return {
        "isHull": is_hull and len(faces) < len(body.faces),
        "isFixed": is_fixed,
        "planes": (planes_of(body) / (1, 1, 1, unit)).round(4).tolist() if is_fixed else [],
        "vertices": ((vertices - body.center_of_mass) / unit).round(4).tolist(),
        "faces": faces.tolist(),
        "hull": arms.round(4).tolist(),
        "turns": states[["qx", "qy", "qz", "qw"]].to_numpy().round(5).tolist(),
        "centers": (states[["x", "y", "z"]].to_numpy() / unit).round(4).tolist(),
        "modes": states["mode"].tolist(),
        "contacts": [
            np.argsort(arms @ up)[: held.get(mode, 0)].tolist()
            for up, mode in zip(ups, states["mode"], strict=True)
        ],
    }
