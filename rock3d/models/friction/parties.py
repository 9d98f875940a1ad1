"""A scene numbers its blocks as listed. The engine has the free ones, supports, then fixed ones."""

from rock3d.caching import derived
from rock3d.models.friction.state import SUPPORTS
from rock3d.scene.names import label
from rock3d.scene.scene import Scene, free_blocks, names_of


def fixed_blocks(scene: Scene) -> tuple[int, ...]:
    return tuple(number for number, block in enumerate(scene.blocks) if block.fixed)


@derived
def numbers_of(scene: Scene) -> tuple[int | None, ...]:
    """The block in each of the engine's columns, or None for a support."""
    return (*free_blocks(scene), *[None] * SUPPORTS, *fixed_blocks(scene))


@derived
def columns_of(scene: Scene) -> dict[int, int]:
    return {number: at for at, number in enumerate(numbers_of(scene)) if number is not None}


def label_at(scene: Scene, column: int) -> str:
    return label(numbers_of(scene)[column], names_of(scene))


def pair_label(scene: Scene, first: int, second: int) -> str:
    """In the scene's order, with the ground last."""
    numbers = [numbers_of(scene)[column] for column in (first, second)]
    numbers.sort(key=lambda number: len(scene.blocks) if number is None else number)
    if all(number is not None and not names_of(scene)[number] for number in numbers):
        return "blocks {} and {}".format(*numbers)
    return " and ".join(label(number, names_of(scene)) for number in numbers)
