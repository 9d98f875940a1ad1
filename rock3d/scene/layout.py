"""Where a scene's blocks are before any [start], in the ground's axes."""

from typing import NamedTuple

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body, turned
from rock3d.bodies.faces import top_of
from rock3d.caching import derived
from rock3d.scene.attitude import rotation_by
from rock3d.scene.block import written_out
from rock3d.scene.scene import Scene, bodies_of, offsets_of


class Layout(NamedTuple):
    """A point of a body lies at its own coordinates in `bodies`, plus the body's shift.

    Attributes:
        bodies: Tilted with any slope. A run's quaternions turn them from this pose.
        shifts: Shape (n, 3).
        lifts: How far up, of each shift, the `offset` of a block or of one below has put it.
        ground: The rotation of the ground by the slope. Its last column is the ground's normal.
    """

    bodies: tuple[Body, ...]
    shifts: Array
    lifts: Array
    ground: Array


def is_placed(scene: Scene, number: int) -> bool:
    """Of a `count` with a position, the first is placed and the others stand on it."""
    return number in _placed_blocks(scene)


@derived
def _placed_blocks(scene: Scene) -> frozenset[int]:
    listed = scene.block if isinstance(scene.block, tuple) else (scene.block,)
    placed = [
        bool(block.split or (block.position and not number))
        for block in listed
        for number in range(len(written_out(block)))
    ]
    return frozenset(np.flatnonzero(placed).tolist())


@derived
def layout_of(scene: Scene) -> Layout:
    """A block with no position stands centred on the one before it, or on the ground."""
    bodies, shifts = bodies_of(scene), offsets_of(scene)
    lifts = shifts[:, 2].clip(0)
    for number, (block, body) in enumerate(zip(scene.blocks, bodies, strict=True)):
        if block.position and is_placed(scene, number):
            shifts[number] += block.position - body.placement[:3, 3]
        elif number:
            below = top_of(bodies[number - 1]).mean(axis=0) + shifts[number - 1]
            shifts[number] += below - (*body.base[:, :2].mean(axis=0), 0.0)
            lifts[number] += lifts[number - 1]
        lifts[number] *= not block.fixed
    if not (scene.slope and scene.slope.angle):
        return Layout(bodies, shifts, lifts, np.eye(3))
    ground = rotation_by(scene.slope.angle, scene.slope.azimuth)
    tilted = {body: turned(body, ground) for body in set(bodies)}
    return Layout(tuple(tilted[body] for body in bodies), shifts @ ground.T, lifts, ground)
