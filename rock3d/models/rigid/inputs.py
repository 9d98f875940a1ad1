"""From a scene to what the engine is given."""

import numpy as np

from impact.scatter import LISTED, PARAMETERS, Scatter
from impact.vectors import Array, Vec, as_mat, as_vec
from rock3d.bodies.barriers import barriers_of
from rock3d.bodies.equivalent import half_edge_table
from rock3d.caching import derived
from rock3d.ground.motion import GroundMotion
from rock3d.models.monitoring import Scope
from rock3d.models.rigid.footing import Footing, footing_of
from rock3d.models.rigid.shape import shape_of
from rock3d.models.rigid.slope import LEVEL
from rock3d.models.rigid.state import Problem, Release
from rock3d.models.settings import settings_of
from rock3d.scene.attitude import ATTITUDE_KEYS, rotation_by
from rock3d.scene.block import Block, equivalent_rows, perfect_body
from rock3d.scene.ground import ground_motion_of
from rock3d.scene.impact import impact_scatter, is_equivalent, may_gain_energy
from rock3d.scene.scene import Scene
from rock3d.scene.shaking import shaking_of
from rock3d.scene.start import start_angles


def slope_of(scene: Scene) -> Array | None:
    """The rotation from the engine's ground axes to the true ones, unless they are the same."""
    slope = scene.slope
    return rotation_by(slope.angle, slope.azimuth) if slope and slope.angle else None


def loads_of(scene: Scene) -> tuple[GroundMotion, Vec]:
    """The shaking and the vertical, in the engine's ground axes."""
    motion, slope = ground_motion_of(shaking_of(scene)), slope_of(scene)
    if slope is None:
        return motion, LEVEL
    return motion._replace(mixing=as_mat(slope.T @ motion.mixing)), as_vec(slope[2])


@derived
def equivalent_table(block: Block) -> Array:
    """The λ values of each half-edge. They belong to the base, wherever the block is placed."""
    if block.position:
        block = block.replace(dict.fromkeys(("position", *ATTITUDE_KEYS)))
    lambdas = half_edge_table(perfect_body(block), equivalent_rows(block))
    return np.pad(lambdas, ((0, 0), (0, len(PARAMETERS) - 3)))


def _scatter(scene: Scene, footing: Footing) -> Scatter:
    scatter = impact_scatter(scene.impact)
    if not is_equivalent(scene.impact):
        return scatter
    table = equivalent_table(scene.blocks[footing.number])
    return scatter._replace(table=table, sources=(LISTED,) * 3 + scatter.sources[3:])


def problem_of(scene: Scene, scope: Scope) -> Problem:
    limits, start, footing = scene.overturning, scene.start, footing_of(scene)
    body, (ground_motion, vertical) = footing.body, loads_of(scene)
    # A block with too little energy to tip can still walk down a slope, or to the edge of a top.
    may_stop = scope is Scope.VERDICT and vertical is LEVEL and not len(footing.top.rim)
    may_stop = may_stop and not may_gain_energy(scene.impact)
    return Problem(
        shape_of(body),
        barriers_of(body, limits.tilt, limits.rest_tilt),
        ground_motion,
        _scatter(scene, footing),
        settings_of(scene, body.radius, may_stop),
        Release(*start_angles(start), start.angular_velocity),
        vertical,
        footing.top,
    )
