"""An assembly's bodies, moved by the engine without momentum, and the contacts that they have."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.models.friction import engine, state
from rock3d.models.friction.events import EVENT_WIDTH, Outputs
from rock3d.models.friction.world import law_of, system_of, world_of
from rock3d.models.peaks import PEAKS
from rock3d.models.settings import settings_of
from rock3d.models.status import Status
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.scene import Scene
from rock3d.scene.shaking import shaking_of
from rock3d.structs import blank


class Touch(NamedTuple):
    """The points at which a free body is near another party. The normals push the first."""

    body: int
    other: int
    points: Array
    normals: Array
    gaps: Array


class Relaxation:
    def __init__(self, scene: Scene) -> None:
        self.world = world = world_of(scene, len(scene.blocks) > 1)
        world.progress["is_assembly"] = True
        self._gravity, self._smooth = scene.gravity, world.pairs.copy()
        self._smooth["friction"] = 0.0
        self._system = system_of(world, np.zeros((len(world.bodies), 6)))
        outputs = Outputs(
            blank(PEAKS), np.empty((0, 1)), np.empty((1, EVENT_WIDTH)), np.zeros((2, 3))
        )
        self._given = (
            law_of(scene, world, self._system),
            ground_motion_of(shaking_of(scene)),
            settings_of(scene, float(world.bodies["radius"].max())),
            outputs,
        )

    def touches(self, reach: float) -> list[Touch]:
        """Both ways between free bodies."""
        self._call(state.PROBING, self.world._replace(reach=reach))
        return list(self._touches())

    def overlaps(self) -> Iterator[tuple[int, int, float]]:
        """Each pair that has one, with its depth."""
        touches, count = self.touches(0.0), len(self.world.bodies)
        yield from ((it.body, it.other, -it.gaps.min()) for it in touches if it.other == count)
        near = self.world.neighbours[: self.world.progress["neighbours"][0]]
        for it in near[near["clearance"] < 0.0]:
            yield int(it["body"]), int(it["other"]), -float(it["clearance"])

    def push_apart(self, depth: float) -> bool:
        """By the least movement, with no weight or friction. Return whether the solve converged."""
        weightless = self.world.bodies["is_weightless"].copy()
        self.world.bodies["is_weightless"] = True
        has_converged = self._relax(self.world._replace(pairs=self._smooth), depth)
        self.world.bodies["is_weightless"] = weightless
        return has_converged

    def sink(self, fall: float) -> Array:
        """Under the weight that moves a free body by `fall`. Return how far each one moved."""
        self._relax(self.world, fall)
        twists = self._system.velocity.reshape(-1, 2, 3)
        speeds = np.linalg.norm(twists, axis=2)
        step = math.sqrt(fall / self._gravity)
        return np.asarray(step * (speeds[:, 0] + speeds[:, 1] * self.world.bodies["radius"]))

    def _relax(self, world: state.World, fall: float) -> bool:
        scaled = world._replace(step=math.sqrt(fall / self._gravity), reach=3 * fall)
        return self._call(state.RELAXING, scaled) == Status.FINISHED

    def _call(self, task: int, world: state.World) -> Status:
        world.progress["task"] = task
        return engine.advance(world, self._system, *self._given)

    def _touches(self) -> Iterator[Touch]:
        world = self.world
        for patch in world.patches[: world.progress["patches"][0]]:
            body, other = int(patch["body"]), int(patch["other"])
            contacts = world.contacts[patch["first"] : patch["last"]]
            points = contacts["arm"] + world.bodies["center"][body]
            normals, gaps = contacts["normal"].copy(), contacts["gap"].copy()
            yield Touch(body, other, points, normals, gaps)
            if other < len(world.bodies):
                yield Touch(other, body, points, -normals, gaps)
