"""pybullet and MuJoCo, each set up to be as fast as it can. MuJoCo is needed here only.

Everything favours them: they step in C between samples 10 ms apart, hold the ground's acceleration
over each sample, use their own cheapest collision shapes, and are not charged for setting up.
"""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mujoco
import numpy as np
import pybullet
from scipy.spatial.transform import Rotation

from rock3d import Run

SAMPLE = 0.01
STEPS_PER_SAMPLE = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200)

# Takes the gravity for one sample, and returns the quaternion (x, y, z, w) after it.
Stepper = Callable[[list[float]], Any]


def follow(engine: Any, settings: dict[str, Any], run: Run, span: float) -> tuple[Any, Rotation]:
    """The seconds that the engine takes up to each sample of the run's scene, and its attitude."""
    middles = (np.arange(round(span / SAMPLE)) + 0.5) * SAMPLE
    loads = (-run.scene.ground.acceleration(middles) - (0, 0, run.scene.gravity)).tolist()
    block = _Block(run)
    with engine(block, **settings) as advance:
        started = time.perf_counter()
        attitudes, clock = zip(*[(advance(it), time.perf_counter()) for it in loads], strict=True)
    return np.subtract(clock, started), Rotation.from_quat(attitudes) * block.principal.inv()


def candidates(engine: Any, steps: int) -> list[dict[str, Any]]:
    options = _OPTIONS[engine]
    return [
        {"steps": steps, **dict(zip(options, values, strict=True))}
        for values in itertools.product(*options.values())
    ]


class _Block:
    """In principal axes, with unit mass."""

    def __init__(self, run: Run) -> None:
        body, start = run.bodies[0], run.sample(0).iloc[0]
        self.size = run.scene.block.size
        self.moments, axes = np.diag(body.inertia) / body.mass, np.eye(3)
        if not self.size:
            self.moments, axes = np.linalg.eigh(body.inertia / body.mass)
            axes *= np.sign(np.linalg.det(axes))
        self.principal = Rotation.from_matrix(axes)
        self.vertices = (body.hull_vertices - body.center_of_mass) @ axes
        self.position = start[["x", "y", "z"]].tolist()
        attitude = Rotation.from_quat(start[["qx", "qy", "qz", "qw"]].tolist())
        self.attitude = (attitude * self.principal).as_quat()


@contextmanager
def in_mujoco(
    block: _Block, steps: int, lag: float, cone: str, impratio: float, solimp: str
) -> Iterator[Stepper]:
    def spaced(numbers: Any) -> str:
        return " ".join(map(str, np.ravel(numbers).tolist()))

    step = SAMPLE / steps
    shape = f'"box" size="{spaced(np.divide(block.size, 2))}"' if block.size else '"mesh" mesh="m"'
    model = mujoco.MjModel.from_xml_string(f"""<mujoco>
      <option timestep="{step}" cone="{cone}" impratio="{impratio}">
        <flag island="disable"/></option>
      <default><geom solref="{lag * step} 1" solimp="{solimp}"/></default>
      <asset><mesh name="m" vertex="{spaced(block.vertices)}"/></asset>
      <worldbody><geom type="plane" size="0 0 1"/><body><freejoint/><geom type={shape}/>
        <inertial pos="0 0 0" mass="1" diaginertia="{spaced(block.moments)}"/></body></worldbody>
    </mujoco>""")
    data = mujoco.MjData(model)
    data.qpos[:] = [*block.position, *np.roll(block.attitude, 1)]
    gravity, attitude = model.opt.gravity, data.qpos[3:]

    def advance(load: list[float]) -> Any:
        gravity[:] = load
        mujoco.mj_step(model, data, steps)
        w, x, y, z = attitude.tolist()
        return x, y, z, w

    yield advance


@contextmanager
def in_pybullet(block: _Block, steps: int, iterations: int, is_maximal: bool) -> Iterator[Stepper]:
    bullet = pybullet
    bullet.connect(bullet.DIRECT)
    bullet.setPhysicsEngineParameter(
        fixedTimeStep=SAMPLE,
        numSubSteps=steps,
        numSolverIterations=iterations,
        solverResidualThreshold=0,
        contactSlop=0,
        contactBreakingThreshold=1e-7,
    )
    if block.size:  # as points: its box and its hull miss 1% at every step tried
        points = {"radii": [1e-12] * 8, "collisionFramePositions": block.vertices.tolist()}
        shape = bullet.createCollisionShapeArray([bullet.GEOM_SPHERE] * 8, **points)
    else:
        shape = bullet.createCollisionShape(bullet.GEOM_MESH, vertices=block.vertices.tolist())
    plane = bullet.createCollisionShape(bullet.GEOM_PLANE)
    ground = bullet.createMultiBody(0, plane, useMaximalCoordinates=is_maximal)
    body = bullet.createMultiBody(
        1, shape, -1, block.position, block.attitude, useMaximalCoordinates=is_maximal
    )
    bullet.changeDynamics(ground, -1, lateralFriction=1)
    bullet.changeDynamics(body, -1, collisionMargin=0, linearDamping=0, angularDamping=0)
    bullet.changeDynamics(body, -1, mass=1, localInertiaDiagonal=block.moments, lateralFriction=1)

    def advance(load: list[float]) -> Any:
        bullet.setGravity(*load)
        bullet.stepSimulation()
        return bullet.getBasePositionAndOrientation(body)[1]

    try:
        yield advance
    finally:
        bullet.disconnect()


_OPTIONS: dict[Any, dict[str, tuple[Any, ...]]] = {
    in_mujoco: {
        "lag": (2, 4, 10),
        "cone": ("pyramidal", "elliptic"),
        "impratio": (1, 10),
        "solimp": ("0.9 0.95 0.001", "0.99 0.99 0.001"),
    },
    in_pybullet: {"iterations": (10, 20, 30, 50, 100), "is_maximal": (True, False)},
}
