"""The friction model's own results: of the whole, of each block, and of each tether."""

import math
from typing import Any

import numpy as np

from rock3d.bodies.body import hull_of
from rock3d.files import json_value
from rock3d.models.friction.events import FALLEN
from rock3d.models.friction.inputs import Inputs
from rock3d.models.friction.motion import FrictionMotion
from rock3d.models.friction.parties import columns_of
from rock3d.models.friction.row_indices import pattern_period
from rock3d.models.friction.state import body_at
from rock3d.results.metrics import collapse_details
from rock3d.scene.layout import layout_of
from rock3d.scene.parts import parts_of
from rock3d.scene.scene import free_blocks, names_of

_LANDING = 0.01  # of the radius: a corner this near the ground is about to strike it


def details_of(inputs: Inputs, motion: FrictionMotion, lists_all: bool) -> dict[str, Any]:
    scene, world, samples = inputs.scene, inputs.world, motion.samples
    bodies, progress = world.bodies, world.progress[0]
    details = collapse_details(bodies["fall_time"].tolist(), bodies["fall_side"].tolist())
    for fall in details["fallen"]:
        fall["propped"] = bool(bodies["is_propped"][fall["block"]])
        fall["block"] = number = free_blocks(scene)[fall["block"]]
        if name := names_of(scene)[number]:
            fall["name"] = name
    if progress["first_fall"] and inputs.seating and len(bodies) == 1:
        bodies["impact_speed"] = max(bodies["impact_speed"][0], _landing_speed(inputs))
    details |= {
        "slip": float(bodies["slip"].max()),
        "impact_speed": float(bodies["impact_speed"].max()),
    }
    details["unconverged"] = int(progress["unconverged"])
    if scene.beam:
        details["peak_deflection"] = float(progress["peak_deflection"])
    if scene.walls:
        for name in ("inertia_index", "kinetic_energy_index"):
            details[f"peak_{name}"] = json_value(float(samples[name].max()))
        details["pattern_period"] = pattern_period(scene, samples["time"], samples["x"])
    if scene.tether:
        details["tether_force"] = float(world.tethers["peak_force"].max())
        details["broken_tethers"] = int(np.count_nonzero(world.tethers["break_time"]))
        details["tethers"] = [_tether(inputs, number) for number in range(len(scene.tether))]
    if lists_all:
        details["blocks"] = [_block(inputs, number) for number in range(len(scene.blocks))]
    return details


def _landing_speed(inputs: Inputs) -> float:
    """A single block's run stops as it overturns, which for a cuboid is just short of landing."""
    body, solid = inputs.world.bodies[0], layout_of(inputs.scene).bodies[0]
    arms = (hull_of(solid).vertices - solid.center_of_mass) @ body.frame.T
    linear, spin = inputs.system.velocity[-6:].reshape(2, 3)
    is_low = arms[:, 2] + body.center[2] < _LANDING * solid.radius
    return float(-(linear + np.cross(spin, arms[is_low]))[:, 2].min(initial=0.0))


def _block(inputs: Inputs, number: int) -> dict[str, Any]:
    scene, world, column = inputs.scene, inputs.world, columns_of(inputs.scene)[number]
    body, block = body_at(world, column), scene.blocks[number]
    velocity = 0.0 if block.fixed else inputs.system.velocity[body.dof : body.dof + 3]
    center = body.center + world.theta * world.step * velocity
    found = {
        "block": number,
        "name": names_of(scene)[number],
        "fixed": bool(block.fixed),
        "fallen": bool(body.mode == FALLEN),
        "position": center.tolist(),
        "displacement": (center - body.home).tolist(),
        "tilt": 2 * math.asin(min(0.5 * math.dist(body.axis, body.up), 1.0)),
        "peak_tilt": 2 * math.asin(math.sqrt(min(0.5 * body.peak_versine, 1.0))),
        "impact_speed": float(body.impact_speed),
        "slip": float(body.slip),
    }
    if inputs.settled and not block.fixed:
        found["settling"] = float(inputs.settled.moved[column])
    if block.mesh and inputs.has_parts:
        found |= {"parts": len(parts_of(block).hulls), "shape_error": parts_of(block).error}
    return found


def _tether(inputs: Inputs, number: int) -> dict[str, Any]:
    record = inputs.world.tethers[number]
    return {
        "tether": number,
        "name": (inputs.scene.tether or ())[number].name,
        "peak_force": float(record.peak_force),
        "peak_time": float(record.peak_time) or None,
        "break_time": float(record.break_time) or None,
    }
