"""The broad phase: a Verlet list of the convex parts whose bounding spheres nearly meet."""

from impact.compiling import called_kernel
from impact.vectors import norm, sub, vec
from rock3d.models.friction.state import SUPPORTS, World, body_at, to_body, to_ground

SKIN = 0.2  # of a body's radius: it may move so far before the list is made again


@called_kernel
def list_neighbours(world: World, is_due: bool) -> None:
    """Those of two bodies follow each other. The first body is free, and the later one if both."""
    bodies = world.bodies
    for body in bodies:
        is_due |= body.travel > SKIN * body.radius
    if not is_due:
        return
    world.progress[0].neighbours = 0
    for index in range(len(bodies)):
        bodies[index].travel = 0.0
        for at in range(index + len(world.fixed)):
            other = at if at < index else at - index + len(bodies) + SUPPORTS
            body, rest = bodies[index], body_at(world, other)
            skin = SKIN * (body.radius + rest.radius * (at < index)) + world.reach
            if norm(sub(vec(body.center), vec(rest.center))) < body.radius + rest.radius + skin:
                _list_parts(world, index, other, skin)


@called_kernel
def _list_parts(world: World, index: int, other: int, skin: float) -> None:
    progress, hulls = world.progress[0], world.shapes.hulls
    body, rest = world.bodies[index], body_at(world, other)
    for ours in range(body.first_part, body.last_part):
        center = to_body(rest, to_ground(body, vec(hulls[ours].center)))
        for theirs in range(rest.first_part, rest.last_part):
            apart = norm(sub(center, vec(hulls[theirs].center)))
            if apart >= hulls[ours].radius + hulls[theirs].radius + skin:
                continue
            if progress.neighbours == len(world.neighbours):
                progress.is_overfull = True
                return
            near = world.neighbours[progress.neighbours]
            near.body, near.other, near.hull, near.other_hull = index, other, ours, theirs
            near.vertex, near.other_vertex = hulls[ours].first_vertex, hulls[theirs].first_vertex
            near.clearance = near.validity = 0.0
            near.is_known, near.touch_step = False, -2
            progress.neighbours += 1
