"""Blocks on the ground in pybullet, set up so that it converges as its step shrinks.

Lengths are in the lowest body's radius and times in √(radius/g): Bullet's tolerances are absolute.
"""

import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body
from rock3d.bodies.faces import joint_of, stacked
from rock3d.errors import InputError
from rock3d.lazy import Rotation
from rock3d.models.model import model_of, simulated_bodies
from rock3d.scene.scene import Scene, offsets_of

FRICTION = 10.0  # Bullet caps the coefficient here
ITERATIONS = 200

_PARTS = (3, 4, 3, 3)  # of a state

# A contact made ahead of the landing spreads each impact over two steps, which always loses energy.
_REACH, _USUAL_REACH = 1e-7, 0.02
# Bullet undoes this share of a penetration in each step, by a real velocity. That is a restitution
# which does not shrink with the step, so at fine steps the share is made to.
_USUAL_RECOVERY, _RECOVERY_TIME = 0.08, 0.01


def pybullet() -> Any:
    try:
        import pybullet
    except ImportError:
        raise InputError(
            "the cross-check needs pybullet. Install rock3d with its crosscheck extra, or run pip "
            "install pybullet. Past Python 3.11 it has no wheels, and needs a C++ compiler"
        ) from None
    return pybullet


class _Part:
    """One block. Bullet takes only a diagonal inertia, so its axes are the principal ones."""

    def __init__(self, body: Body, reference: Body) -> None:
        self.body, self.unit, self.mass = body, reference.radius, body.mass / reference.mass
        self.moments, axes = np.linalg.eigh(body.inertia / (reference.mass * self.unit**2))
        self.principal = Rotation.from_matrix(axes * np.sign(np.linalg.det(axes)))
        self.points, self.plate, self.number = body.hull_vertices, "", -1

    def stand_on(self, below: "_Part", joint: Array, own_shift: Array, their_shift: Array) -> None:
        """Touch by the joint's corners, on a plate that is wider, since a stack never slips."""
        corners = np.array([(x, y, own_shift[2]) for x in joint[:, 0] for y in joint[:, 1]])
        self.points, thickness = corners - own_shift, 0.1 * (own_shift[2] - their_shift[2])
        middle = corners.mean(axis=0) - their_shift - (0, 0, thickness / 2)
        size = np.append(1.2 * np.ptp(joint, axis=0), thickness) / self.unit
        with warnings.catch_warnings(action="ignore"):  # any angles of a gimbal lock will do
            turn = below.principal.inv().as_euler("xyz")
        below.plate = (
            f'<collision><origin xyz="{_spaced(below.own_axes(middle))}" rpy="{_spaced(turn)}"/>'
            f'<geometry><box size="{_spaced(size)}"/></geometry></collision>'
        )

    def urdf(self) -> str:
        """The hull as its vertices, which on a plane is the same.

        Bullet's own hull drops and shifts vertices, and finds one new contact a step. An edge then
        lands by one corner first, and planar rocking turns 3D at any step.
        """
        ixx, iyy, izz = self.moments.tolist()
        inertia = f'<inertia ixx="{ixx}" iyy="{iyy}" izz="{izz}" ixy="0" ixz="0" iyz="0"/>'
        points = "".join(
            f'<collision><origin xyz="{_spaced(point)}"/>'
            '<geometry><sphere radius="1e-14"/></geometry></collision>\n'
            for point in self.own_axes(self.points)
        )
        inertial = f'<inertial><mass value="{self.mass}"/>{inertia}</inertial>'
        return f'<robot name="b"><link name="b">{inertial}{points}{self.plate}</link></robot>'

    def own_axes(self, points: Array) -> Array:
        arms = points - self.body.center_of_mass
        return np.asarray(arms @ self.principal.as_matrix() / self.unit)


def _spaced(numbers: Array) -> str:
    return " ".join(map(str, numbers.tolist()))


class World:
    """A state has a row for each block: position, quaternion, velocity and spin, in SI."""

    def __init__(self, client: int, scene: Scene, step: float) -> None:
        bodies, self._gravity = simulated_bodies(scene), scene.gravity
        self._bullet, self._client = pybullet(), {"physicsClientId": client}
        radius, time_scale = bodies[0].radius, math.sqrt(bodies[0].radius / scene.gravity)
        self._step = step / time_scale
        self._units = np.repeat([radius, 1, radius / time_scale, 1 / time_scale], _PARTS)
        self._friction = scene.contact.friction if model_of(scene).slides else FRICTION
        self._parts = [_Part(body, bodies[0]) for body in bodies]
        shifts = stacked(bodies, offsets_of(scene))
        for index in range(1, len(bodies)):
            joint, below = joint_of(bodies, shifts, index), self._parts[index - 1]
            self._parts[index].stand_on(below, joint, shifts[index], shifts[index - 1])

    def build(self, iterations: int) -> None:
        bullet, client = self._bullet, self._client
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=self._step,
            numSolverIterations=iterations,
            solverResidualThreshold=0,
            contactSlop=0,
            contactBreakingThreshold=_REACH,
            contactERP=min(_USUAL_RECOVERY, self._step / _RECOVERY_TIME),
            enableConeFriction=1,
            **client,
        )
        plane = bullet.createCollisionShape(bullet.GEOM_PLANE, **client)
        ground = bullet.createMultiBody(0, plane, **client)
        bullet.changeDynamics(ground, -1, lateralFriction=1, restitution=0, **client)
        flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_IGNORE_VISUAL_SHAPES
        still = {"linearDamping": 0, "angularDamping": 0, "restitution": 0, "collisionMargin": 0}
        for index, part in enumerate(self._parts):
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder) / f"block{index}.urdf").write_text(part.urdf())
                part.number = bullet.loadURDF(str(path), flags=flags, **client)
            bullet.changeDynamics(
                part.number, -1, lateralFriction=self._friction, **still, **client
            )
            self._read_back(part, iterations)

    def place(self, state: Array) -> None:
        for part, row in zip(self._parts, state / self._units, strict=True):
            position, attitude, velocity, omega = np.split(row, np.cumsum(_PARTS[:-1]))
            turned = (Rotation.from_quat(attitude) * part.principal).as_quat()
            self._bullet.resetBasePositionAndOrientation(
                part.number, position, turned, **self._client
            )
            self._bullet.resetBaseVelocity(part.number, velocity, omega, **self._client)

    def advance(self, accelerations: Array, every: int = 1) -> Array:
        """A step for each of the ground's accelerations, and the state after every so many.

        The ground stays still and its acceleration is taken from gravity, which is exact. A table
        that is moved by resetting its position has no velocity, and drags nothing along.
        """
        bullet, client = self._bullet, self._client["physicsClientId"]
        rows, last = [], None
        for count, load in enumerate((-accelerations / self._gravity - (0, 0, 1)).tolist(), 1):
            if load != last:
                bullet.setGravity(*load, client)
                last = load
            bullet.stepSimulation(client)
            for part in self._parts if count % every == 0 else ():
                position, attitude = bullet.getBasePositionAndOrientation(part.number, client)
                velocity, omega = bullet.getBaseVelocity(part.number, client)
                rows.append(position + attitude + velocity + omega)
        states = np.reshape(rows, (-1, len(self._parts), sum(_PARTS))) * self._units
        if not np.isfinite(states).all():
            raise InputError("pybullet's motion became infinite; choose a finer step")
        for turns, part in zip(states[..., 3:7].swapaxes(0, 1), self._parts, strict=True):
            turns[:] = (Rotation.from_quat(turns) * part.principal.inv()).as_quat()
        return np.asarray(states)

    def _read_back(self, part: _Part, iterations: int) -> None:
        """Bullet ignores or recomputes some settings without a word."""
        bullet, block, client = self._bullet, part.number, self._client
        dynamics = bullet.getDynamicsInfo(block, -1, **client)
        engine = bullet.getPhysicsEngineParameters(**client)
        # Damping cannot be read, so it is measured on a step of free flight.
        bullet.resetBasePositionAndOrientation(block, (0, 0, 1e3 * block), (0, 0, 0, 1), **client)
        bullet.resetBaseVelocity(block, (1, 0, 0), (1, 0, 0), **client)
        bullet.stepSimulation(**client)
        pairs: dict[str, tuple[Any, Any]] = {
            "mass": (dynamics[0], part.mass),
            "friction": (dynamics[1], self._friction),
            "inertia": (dynamics[2], part.moments),
            "centre of mass": (dynamics[3], 0),
            "restitution": (dynamics[5], 0),
            "collision margin": (dynamics[11], 0),
            "step": (engine["fixedTimeStep"], self._step),
            "solver iterations": (engine["numSolverIterations"], iterations),
            "damping": (bullet.getBaseVelocity(block, **client), (1, 0, 0)),
        }
        for name, (found, wanted) in pairs.items():
            if not np.allclose(found, wanted, rtol=1e-12, atol=1e-14):
                raise InputError(
                    f"this pybullet did not keep the {name} that it was given ({found}), so it "
                    "would check another block; version 3.2.7 does"
                )


@contextmanager
def world(scene: Scene, step: float, iterations: int = ITERATIONS) -> Iterator[World]:
    bullet = pybullet()
    client = bullet.connect(bullet.DIRECT)
    try:
        built = World(client, scene, step)
        built.build(iterations)
        yield built
    finally:
        # This one setting is shared by all of the process's worlds.
        bullet.setPhysicsEngineParameter(
            contactBreakingThreshold=_USUAL_REACH, physicsClientId=client
        )
        bullet.disconnect(client)
