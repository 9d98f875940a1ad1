"""Which block carries the sensor, and how its axes and gravity lie in the scene."""

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import hull_of, turned
from rock3d.errors import InputError
from rock3d.models.model import simulated_bodies
from rock3d.results.avrf import rises_of
from rock3d.results.motion import QUATERNION, attitude_matrices
from rock3d.results.run import Run, solution_of
from rock3d.scene.attitude import angles_of, rotation_by
from rock3d.scene.layout import layout_of
from rock3d.scene.names import label
from rock3d.scene.rules import DEFAULT_MODEL
from rock3d.scene.scene import Scene, free_blocks, names_of
from rock3d.scene.start import start_angles


def sensor_block(scene: Scene, block: int | None) -> int:
    """Its number from 0. An InputError says why its motion cannot be measured."""
    count = len(scene.blocks)
    if block is not None and block not in range(-count, count):
        raise InputError(f"there is no block {block}; they run from 0 to {count - 1}")
    number = free_blocks(scene)[-1] if block is None else int(block) % count
    name, body = label(number, names_of(scene)), scene.blocks[number].body
    if scene.blocks[number].fixed:
        raise InputError(f"{name} is fixed; give the free block that carries the sensor")
    for key in ("position", "velocity"):
        if getattr(scene.start, key):
            raise InputError(
                "a measurement must be of a block that is released from a lean or is shaken, not "
                "of one that is dropped or thrown; remove this key",
                f"start.{key}",
            )
    # The flaws of an imperfect base are too slight to count.
    is_tilted = angles_of(scene.blocks[number])[0] or not scene.blocks[number].imperfection
    if scene.blocks[number].position and is_tilted and np.ptp(body.base[:, 2]) > 1e-6 * body.radius:
        raise InputError(
            f"{name} is not placed flat on its base, so the pose that its lean is measured from is "
            "not known. Remove its position to stand it up, and give any incline as a [slope]",
            "block.position",
        )
    return number


def rocks_alone(scene: Scene) -> bool:
    """Whether one block moves, and nothing but its base can stop it."""
    if scene.tether or len(free_blocks(scene)) > 1:
        return False
    try:  # the default model takes a fixed block only if that is a plinth
        return len(scene.blocks) == 1 or bool(scene.replace({"model": DEFAULT_MODEL}))
    except InputError:
        return False


def as_placed(vectors: Array, scene: Scene, block: int, is_whole: bool) -> Array:
    """From a block's own axes to its placed ones. `is_whole` says that no part is missing."""
    tilt, azimuth, yaw = angles_of(scene.blocks[block])
    if tilt and not is_whole:
        raise InputError(
            "a block that is placed on its side needs rates about all three of its axes, or one "
            "column about the rocking axis"
        )
    return vectors @ rotation_by(tilt, azimuth, yaw).T if tilt or yaw else vectors


def in_standing_axes(run: Run, block: int, times: Array) -> tuple[Array, Array]:
    """The ground's normal and the angular velocity, in the axes that the block has when level."""
    motion = solution_of(run).motion
    if not run.scene.slope:
        return motion.in_body_axes(times, block)
    states, ground = motion.states(times), layout_of(run.scene).ground
    rows = states["block"] == block
    turns = attitude_matrices(np.column_stack([states[name][rows] for name in QUATERNION]))
    frames, omega = turns @ ground, np.column_stack([states[f"w{axis}"][rows] for axis in "xyz"])
    return ground[:, 2] @ frames, np.einsum("nij,ni->nj", frames, omega)


def rises_at(scene: Scene, block: int, forward: Array, leans: Array) -> Array:
    """How far each lean toward `forward` lifts the centre of mass."""
    body = simulated_bodies(scene)[block]
    downs = np.outer(np.sin(leans), forward) - np.outer(np.cos(leans), (0, 0, 1))
    if not scene.slope:
        return rises_of(body, downs)
    ground = layout_of(scene).ground
    body = turned(body, ground.T)
    arms = hull_of(body).vertices - body.center_of_mass
    pivots = arms[(downs @ arms.T).argmax(axis=1)]
    advances = pivots @ forward * (1 - np.cos(leans)) - pivots[:, 2] * np.sin(leans)
    vertical = ground[2] @ rotation_by(0.0, 0.0, start_angles(scene.start)[2])
    return np.asarray(rises_of(body, downs) * vertical[2] + advances * (vertical @ forward))
