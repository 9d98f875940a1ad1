"""The [start] of an assembly, from where its bodies have settled."""

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, hull_of
from rock3d.bodies.statics import DOWN, still_point, swing
from rock3d.errors import InputError
from rock3d.lazy import Rotation
from rock3d.models.friction.parties import label_at
from rock3d.models.friction.settling import Settled
from rock3d.models.friction.start import Start
from rock3d.results.motion import attitude_matrices
from rock3d.scene.attitude import rotation_by
from rock3d.scene.layout import layout_of
from rock3d.scene.scene import Scene, free_blocks
from rock3d.scene.start import start_angles


def in_flight(scene: Scene) -> Start:
    start, body = scene.start, layout_of(scene).bodies[free_blocks(scene)[0]]
    frame, centers = rotation_by(*start_angles(start)), np.array([start.position], float)
    _require_above_ground(scene, 0, body, centers[0], frame)
    twists = np.array([[*(start.velocity or (0, 0, 0)), *start.angular_velocity]], float)
    turns = Rotation.from_matrix(frame).as_quat(canonical=True)[None]
    return Start(centers, centers, turns, twists, np.zeros(0), turns)


def released(scene: Scene, settled: Settled) -> Start:
    """A stack leans as one body about its lowest point, relative to the surface that it is on."""
    (tilt, azimuth, yaw), centers = start_angles(scene.start), settled.centers
    twists = np.tile([*(scene.start.velocity or (0, 0, 0)), 0.0, 0.0, 0.0], (len(centers), 1))
    if not (tilt or yaw or any(scene.start.angular_velocity)):
        return Start(centers, centers, settled.turns, twists, np.zeros(0), settled.turns)
    base, normal = _foot(scene, settled)
    bodies, to_ground = (
        [layout_of(scene).bodies[it] for it in free_blocks(scene)],
        swing(-DOWN, normal),
    )
    lean, yawed = (
        to_ground @ it @ to_ground.T
        for it in (rotation_by(tilt, azimuth, yaw), rotation_by(0, 0, yaw))
    )
    frames, omega = attitude_matrices(settled.turns), np.array(scene.start.angular_velocity)
    arms = (hull_of(bodies[base]).vertices - bodies[base].center_of_mass) @ frames[base].T
    pivot = lean.T @ to_ground @ still_point(arms @ lean.T @ to_ground, omega, bodies[base].radius)
    foot = centers[base] + yawed @ pivot + normal * ((arms @ normal).min() - pivot @ normal)
    leaning = foot + (centers - centers[base] - pivot) @ lean.T
    twists += np.c_[
        np.cross(to_ground @ omega, leaning - foot), np.tile(to_ground @ omega, (len(bodies), 1))
    ]
    for index, body in enumerate(bodies):
        _require_above_ground(scene, index, body, leaning[index], lean @ frames[index])
    turns, home_turns = (
        Rotation.from_matrix(it @ frames).as_quat(canonical=True) for it in (lean, yawed)
    )
    homes = centers[base] + (centers - centers[base]) @ yawed.T
    return Start(homes, leaning, turns, twists, np.zeros(0), home_turns)


def _foot(scene: Scene, settled: Settled) -> tuple[int, Array]:
    """The one body that bears on the ground or on fixed blocks, and the normal there."""
    feet = [it for it in settled.bearings if it.other >= len(settled.centers)]
    if len({it.body for it in feet}) != 1:
        raise InputError(
            "can lean, turn or spin only one block or one stack, which stands on something. Give "
            "each block a position and a tilt of its own instead",
            "start",
        )
    normal = np.vstack([it.normals for it in feet]).sum(axis=0)
    return feet[0].body, normal / np.linalg.norm(normal)


def _require_above_ground(
    scene: Scene, index: int, body: Body, center: Array, frame: Array
) -> None:
    points = (hull_of(body).vertices - body.center_of_mass) @ frame.T + center
    if (depth := -(points @ layout_of(scene).ground[:, 2]).min()) > 1e-6 * body.radius:
        mend = "; start.position is that of its centre of mass" if scene.start.position else ""
        raise InputError(
            f"{label_at(scene, index)} overlaps the ground by {1e3 * depth:.3g} mm{mend}", "start"
        )
