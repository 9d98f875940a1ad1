"""How a scene's blocks stand, which decides what may be said of them from statics alone."""

from collections.abc import Collection

from impact.vectors import Array
from rock3d.bodies.body import Body, hull_of
from rock3d.bodies.faces import top_of
from rock3d.bodies.outlines import margin_in
from rock3d.caching import derived
from rock3d.scene.block import Block
from rock3d.scene.layout import layout_of
from rock3d.scene.rules import assembly_keys
from rock3d.scene.scene import Scene, free_blocks
from rock3d.scene.start import start_angles
from rock3d.studies.plan import Plan

_TOUCHING = 0.05  # of a block's radius: the largest gap that is settled by default
_ROUNDING = 1e-6  # of it too
_ADDED_BY_STUDY = ("slope", "tether", "start.position", "start.velocity")


def is_assembly(scene: Scene, varied: Collection[str] = ()) -> bool:
    return any(assembly_keys(scene)) or any(key.startswith(_ADDED_BY_STUDY) for key in varied)


def free_of(scene: Scene) -> list[Block]:
    return [scene.blocks[number] for number in free_blocks(scene)]


def fixed_blocks(scene: Scene) -> list[int]:
    return [number for number, block in enumerate(scene.blocks) if block.fixed]


def is_upright(block: Block) -> bool:
    """Whether it could stand on level ground as it is posed, so that it has tipping angles."""
    body = block.body
    is_level = abs(body.base[:, 2]).max() <= _ROUNDING * body.radius
    return not block.position or bool(is_level and margin_in(body.base, body.center_of_mass) > 0)


def tipping_block(plan: Plan) -> Block | None:
    """The block that the static criteria are of, unless the study moves it or what it stands on."""
    moves = ("slope", "tether", "start.position", "position", "fixed")
    is_moved = any(word in factor.key for factor in plan.factors for word in moves)
    return None if is_moved else free_standing(plan.base)


def is_on_the_ground(scene: Scene) -> bool:
    """Whether some free block is, and not all of them on fixed ones."""
    return any(
        _corners(scene, number)[:, 2].min() <= _TOUCHING * scene.blocks[number].body.radius
        for number in free_blocks(scene)
    )


@derived
def free_standing(scene: Scene) -> Block | None:
    """The only free block, if it tips as it would alone on level ground."""
    number, *others = free_blocks(scene)
    block, is_sloping = scene.blocks[number], scene.slope and scene.slope.angle
    if others or is_sloping or scene.tether or scene.start.position or not is_upright(block):
        return None
    fixed = fixed_blocks(scene)
    base = block.body.base + layout_of(scene).shifts[number]
    level = base[0, 2] + _TOUCHING * block.body.radius
    if any(_corners(scene, other)[:, 2].max() > level for other in fixed):
        return None
    is_carried = any(_carries(scene, other, base, block.body) for other in fixed)
    return block if is_carried or not fixed else None


def object_yaw(scene: Scene) -> float:
    """The turn of the axes in which directions are given. An assembly's are the scene's own."""
    return start_angles(scene.start)[2] if free_standing(scene) or not is_assembly(scene) else 0.0


def _carries(scene: Scene, number: int, base: Array, body: Body) -> bool:
    """Whether the whole base lies on its flat top. A scan's may be hollow."""
    top = top_of(scene.blocks[number].body) + layout_of(scene).shifts[number]
    is_under = abs(top[0, 2] - base[0, 2]) <= _TOUCHING * body.radius
    is_within = min(margin_in(top, corner) for corner in base) >= -_ROUNDING * body.radius
    return bool(is_under and is_within and not scene.blocks[number].mesh)


def _corners(scene: Scene, number: int) -> Array:
    """Of its hull, in the axes of any slope."""
    layout = layout_of(scene)
    corners: Array = (
        hull_of(layout.bodies[number]).vertices + layout.shifts[number]
    ) @ layout.ground
    return corners
