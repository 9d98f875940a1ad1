"""The convex parts by which a block touches other blocks."""

from typing import NamedTuple

from rock3d.bodies.body import hull_of
from rock3d.bodies.hull import Hull
from rock3d.caching import derived
from rock3d.scene.block import Block


class Parts(NamedTuple):
    """`hulls` are in the pose of the block's body. They miss its surface by at most `error`."""

    hulls: tuple[Hull, ...]
    error: float = 0.0
    warnings: tuple[str, ...] = ()


@derived
def parts_of(block: Block) -> Parts:
    return Parts((hull_of(block.body),))
