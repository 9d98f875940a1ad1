"""Where the blocks stand, and their pose and velocity at time 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, hull_of
from rock3d.bodies.faces import stacked
from rock3d.bodies.statics import still_point
from rock3d.errors import InputError
from rock3d.models.friction.beam import Elements, sagged, shapes_at
from rock3d.models.friction.quaternions import frame_of
from rock3d.scene.scene import Scene, bodies_of, offsets_of
from rock3d.scene.start import start_angles

_TOUCHES = 1e-9  # of the radius


class Start(NamedTuple):
    homes: Array  # the centres of mass as the blocks stand
    centers: Array
    turn: Array  # a quaternion for each, or one that all share
    twists: Array  # each one's velocity and angular velocity
    deflection: Array
    home_turn: Array  # as they stand


def shifts_of(scene: Scene) -> Array:
    """Of each block of a stack or a row from its standing pose, before the yaw."""
    bodies = bodies_of(scene)
    return _in_a_row(scene, bodies) if scene.walls else stacked(bodies, offsets_of(scene))


def start_of(scene: Scene, bodies: Sequence[Body], elements: Elements | None) -> Start:
    """A stack leans as one body about its lowest point; in a row each block does so itself."""
    (tilt, azimuth, yaw), omega = start_angles(scene.start), np.array(scene.start.angular_velocity)
    shifts, home_turn = shifts_of(scene), np.array([0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])
    axis = np.sin(tilt / 2) * 1j * np.exp(1j * (azimuth - yaw / 2))
    turn = np.array(
        [axis.real, axis.imag, *np.cos(tilt / 2) * np.array([np.sin(yaw / 2), np.cos(yaw / 2)])]
    )
    frame = np.array(frame_of(turn))
    yawed = np.array(frame_of(home_turn))
    homes, centers, velocities = np.zeros((3, len(bodies), 3))
    for index, body in enumerate(bodies):
        base = index if scene.walls else 0
        if index == base:
            pivot = _pivot(body, frame, omega)
        own = body.center_of_mass + shifts[index] - shifts[base]
        arm, homes[index] = frame @ (own - pivot), shifts[base] + yawed @ own
        centers[index] = shifts[base] + yawed @ pivot * (1, 1, 0) + arm
        velocities[index] = np.cross(omega, arm)
    twists = np.c_[velocities, np.tile(omega, (len(bodies), 1))]
    start = Start(homes, centers, turn, twists, np.zeros(0), home_turn)
    _require_room(scene, bodies, start)
    return start if elements is None else _on_the_beam(scene, bodies, elements, start)


def _pivot(body: Body, frame: Array, omega: Array) -> Array:
    arms = (hull_of(body).vertices - body.center_of_mass) @ frame.T
    return np.asarray(still_point(arms, omega, body.radius) @ frame + body.center_of_mass)


def basin_width(scene: Scene) -> float:
    widest = max(np.abs(hull_of(body).vertices[:, 1]).max() for body in set(bodies_of(scene)))
    return scene.walls.width or 2 * float(widest)


def _in_a_row(scene: Scene, bodies: Sequence[Body]) -> Array:
    shifts, edge = offsets_of(scene), -scene.walls.length / 2
    for shift, body in zip(shifts, bodies, strict=True):
        shift[0] += edge - hull_of(body).vertices[:, 0].min()
        edge = shift[0] + hull_of(body).vertices[:, 0].max() + scene.walls.gap
    return shifts


def _points(body: Body, center: Array, turn: Array) -> Array:
    return np.asarray(
        (hull_of(body).vertices - body.center_of_mass) @ np.array(frame_of(turn)).T + center
    )


def _require_room(scene: Scene, bodies: Sequence[Body], start: Start) -> None:
    for index, (body, center) in enumerate(zip(bodies, start.centers, strict=True)):
        points = _points(body, center, start.turn)
        depths = {"the ground": -points[:, 2].min()}
        if scene.walls:
            depths["a wall"] = np.abs(points[:, 0]).max() - scene.walls.length / 2
            depths["a side"] = np.abs(points[:, 1]).max() - basin_width(scene) / 2
        for name, depth in depths.items():
            if depth > 1e-6 * body.radius:
                raise InputError(
                    f"block {index} overlaps {name} by {1e3 * depth:.3g} mm at the start; check "
                    "the sizes, the offsets and start.tilt"
                )


def _on_the_beam(scene: Scene, bodies: Sequence[Body], elements: Elements, start: Start) -> Start:
    """The beam sags under the weight, and the blocks sink and pitch with it."""
    masses = np.array([body.mass for body in bodies])
    points = _points(bodies[0], start.centers[0], start.turn)
    xs = points[points[:, 2] <= _TOUCHES * bodies[0].radius, 0]
    # The loads vary linearly over the feet, and balance the weight's moment if there is room to.
    middle = xs.mean() if len(xs) else 0.0
    spread = max(((xs - middle) ** 2).sum(), (1e-3 * bodies[0].radius) ** 2)
    moment = masses @ (start.centers[:, 0] - middle)
    weights = scene.gravity * (masses.sum() / max(len(xs), 1) + moment * (xs - middle) / spread)
    deflection = sagged(scene.beam, elements, xs, weights, scene.gravity)
    sags = shapes_at(scene.beam, xs) @ deflection
    if np.abs(deflection[1::3]).max() > scene.beam.span / 10:
        raise InputError("sags by over a tenth of its span; check its youngs_modulus", "beam")
    pitch = -sags @ (xs - middle) / spread
    (x, y, z, w), c, s = start.turn, np.cos(pitch / 2), np.sin(pitch / 2)
    frame, foot = np.array(frame_of((0, s, 0, c))), np.array([middle, 0, 0])
    sunk = foot + np.array([0, 0, sags.mean() if len(xs) else 0])
    centers, homes = ((part - foot) @ frame.T + sunk for part in (start.centers, start.homes))
    turn = np.array([c * x + s * z, c * y + s * w, c * z - s * x, c * w - s * y])
    return Start(homes, centers, turn, start.twists, deflection, start.home_turn)
