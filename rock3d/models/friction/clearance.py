"""Whether a rocking body touches nothing but its pivot, without a search for contacts."""

import math

from impact.compiling import called_kernel, kernel
from impact.vectors import Mat, Vec, dot, row, scale, vec
from rock3d.models.friction.hulls import deepest, vertices_below
from rock3d.models.friction.pivoting import is_on_pivot
from rock3d.models.friction.state import World, apply_back, body_at, is_body, mat


@called_kernel
def find_room(world: World, index: int) -> bool:
    """Note how far the body may move before it meets another, and the level of what it stands on.

    Return whether all of that lies below the pivot's plane, which then parts the two.
    """
    pivot, load, shapes = world.pivot[0], world.loads[index], world.shapes
    pivot.room, pivot.level, normal = math.inf, 0.0, vec(load.normal)
    for near in world.neighbours[: world.progress[0].neighbours]:
        if index in (near.body, near.other) and near.body + near.other - index != load.under:
            pivot.room = min(pivot.room, near.clearance)
    if not is_body(world, load.under):
        return True
    under, pivot.level = body_at(world, load.under), -math.inf
    down, height = scale(apply_back(mat(under.frame), normal), -1.0), dot(vec(under.center), normal)
    for hull in shapes.hulls[under.first_part : under.last_part]:
        least, hull.lowest = deepest(shapes, hull, down, hull.lowest)
        pivot.level = max(pivot.level, height - least)
    depth = pivot.level - dot(vec(pivot.point), normal)
    return bool(depth <= max(-pivot.gap, 0.0) + 1e-6 * world.bodies[index].radius)


@called_kernel
def is_clear(world: World, index: int, frame: Mat, center: Vec) -> bool:
    """Whether in this pose only the pivot reaches the floor, or the plane that it stands on."""
    body, load = world.bodies[index], world.loads[index]
    normal, level, hull = vec(world.progress[0].floor_normal), 0.0, body.hull
    for part in range(
        body.first_part - 1, body.last_part if is_body(world, load.under) else body.first_part
    ):
        if part >= body.first_part:
            normal, level, hull = vec(load.normal), world.pivot[0].level, part
        limit = world.reach + level - dot(center, normal)
        if _reaches(world, hull, apply_back(frame, normal), limit, body.radius):
            return False
    return True


@kernel
def _reaches(world: World, number: int, up: Vec, limit: float, radius: float) -> bool:
    """Whether a hull has a vertex off the pivot whose height, in body axes, is at most `limit`."""
    shapes, progress, found = world.shapes, world.progress[0], world.lists[1]
    hull = shapes.hulls[number]
    if dot(vec(hull.center), up) - hull.radius > limit:
        return False
    count = hull.last_vertex - hull.first_vertex
    if hull.is_large:
        least, hull.lowest = deepest(shapes, hull, up, hull.lowest)
        if least > limit:
            return False
        progress.visit += 1
        count = vertices_below(shapes, hull.lowest, up, limit, progress.visit, found)
    for at in range(count):
        point = row(shapes.vertices, found[at] if hull.is_large else hull.first_vertex + at)
        if dot(point, up) <= limit and not is_on_pivot(world.pivot[0], point, radius):
            return True
    return False
