"""From a block's solid to its body: trimmed, supported, and stood up or placed."""

from dataclasses import replace
from functools import partial

import numpy as np

from impact.vectors import Array
from rock3d.bodies import solids
from rock3d.bodies.body import Body, as_given, on_given_base, stand, with_bearing
from rock3d.bodies.trimming import require_trim_within, trimmed
from rock3d.errors import within
from rock3d.scene.attitude import angles_of, rotation_by
from rock3d.scene.block_keys import STONE_DENSITY, BlockKeys, upright_of
from rock3d.scene.support import Support, supported


def cut_level(block: BlockKeys, points: Array, metres: float = 1.0) -> float | None:
    """The height of the trim's cut in the block's own coordinates, if there is a trim."""
    if not (block.support and block.support.trim):
        return None
    heights = points @ upright_of(block)[2]
    with within("support.trim"):
        require_trim_within(metres * np.ptp(heights), block.support.trim)
    return metres * float(heights.min()) + block.support.trim


def center_of(block: BlockKeys, solid: solids.Solid) -> Array:
    given = block.center_of_mass
    return solid.centroid if given is None else np.array(given) - solid.origin


def trimmed_solid(
    block: BlockKeys, solid: solids.Solid, level: float | None
) -> tuple[solids.Solid, list[str]]:
    if level is None:
        return solid, []
    with within("support.trim"):
        solid, crumbs = trimmed(solid, upright_of(block), level)
    return solid, [f"The trim cut {crumbs} small pieces loose, which were left out."] * bool(crumbs)


def supported_body(block: BlockKeys, solid: solids.Solid, notes: list[str]) -> Body:
    support = block.support or Support()
    with within("support"):
        solid, bearing = supported(support, solid, upright_of(block), center_of(block, solid))
    body = posed_body(block, solid)
    if block.position:
        body = with_bearing(body, bearing)
    else:
        body = on_given_base(body, upright_of(block), bearing)
    return replace(body, warnings=(*notes, *body.warnings)) if notes else body


def posed_body(block: BlockKeys, solid: solids.Solid) -> Body:
    if block.position or block.split:
        pose = partial(as_given, rotation=rotation_by(*angles_of(block)) @ upright_of(block))
    else:
        pose = partial(stand, upright=upright_of(block))
    return pose(
        solid,
        mass=block.mass or (block.density or STONE_DENSITY) * solid.volume,
        center=None if block.center_of_mass is None else np.array(block.center_of_mass),
        inertia=block.inertia,
    )
