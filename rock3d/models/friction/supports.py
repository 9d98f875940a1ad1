"""Contacts of the bodies' vertices with the floor, the walls and the beam."""

import math

from impact.compiling import called_kernel, kernel
from impact.vectors import Array, Vec, dot, norm, row, scale, unit, vec
from rock3d.models.friction import state as codes
from rock3d.models.friction.hulls import (
    corner_facing,
    deepest,
    has_many_corners,
    outline_near,
    vertices_below,
)
from rock3d.models.friction.patches import add_contact, bearing_point, close_patch, warm_start
from rock3d.models.friction.state import Supports, World, apply_back, mat, three, to_body, to_ground


@kernel
def basin_at(supports: Supports, time: float) -> tuple[float, float]:
    """The shift and the velocity of the floor and walls."""
    if supports.amplitude == 0.0:
        return 0.0, 0.0
    phase, amplitude = supports.frequency * time, supports.amplitude
    return amplitude * math.sin(phase), amplitude * supports.frequency * math.cos(phase)


@called_kernel
def touch_supports(world: World, velocity: Array, shift: float, drive: float) -> None:
    half, side = 0.5 * world.supports.length, 0.5 * world.supports.width
    for index in range(len(world.bodies)):
        if world.supports.elements:
            _touch_beam(world, index, _beam_reach(world, index, velocity))
        else:
            _touch_plane(world, index, codes.FLOOR, vec(world.progress[0].floor_normal), 0.0, drive)
        if half:
            _touch_plane(world, index, codes.LEFT_WALL, (1.0, 0.0, 0.0), shift - half, drive)
            _touch_plane(world, index, codes.RIGHT_WALL, (-1.0, 0.0, 0.0), -shift - half, drive)
            _touch_plane(world, index, codes.FRONT, (0.0, 1.0, 0.0), -side, drive)
            _touch_plane(world, index, codes.BACK, (0.0, -1.0, 0.0), -side, drive)


@called_kernel
def _touch_plane(
    world: World, index: int, support: int, normal: Vec, offset: float, drive: float
) -> None:
    """The gap function of each vertex: its signed distance from the plane."""
    body, first = world.bodies[index], world.progress[0].contacts
    height = dot(vec(body.center), normal) - offset
    if height > body.radius + world.reach:
        return
    inward, hull = apply_back(mat(body.frame), normal), world.shapes.hulls[body.hull]
    count, is_large = hull.last_vertex - hull.first_vertex, hull.is_large
    if is_large:
        count = _list_low_vertices(world, index, support, inward, world.reach - height)
    for at in range(count):
        point = row(
            world.shapes.vertices, world.lists[1, at] if is_large else hull.first_vertex + at
        )
        gap = height + dot(point, inward)
        if gap <= world.reach:
            add_contact(world, index, to_ground(body, point), normal, gap)
    if world.progress[0].contacts > first:
        close_patch(world, index, len(world.bodies) + support, first, drive)
        warm_start(world, index, len(world.bodies) + support, first)


@called_kernel
def _list_low_vertices(world: World, index: int, support: int, inward: Vec, level: float) -> int:
    """Those of a large hull that may touch a plane, in the second list. Return their number."""
    shapes, body, progress, found = (
        world.shapes,
        world.bodies[index],
        world.progress[0],
        world.lists[1],
    )
    least, lowest = deepest(shapes, shapes.hulls[body.hull], inward, body.lowest)
    if support == codes.FLOOR:
        body.lowest = lowest
    if least > level:
        return 0
    corner = corner_facing(shapes, lowest, scale(inward, -1.0))
    face = shapes.faces[shapes.corners[corner].face]
    if not has_many_corners(face):
        progress.visit += 1
        return vertices_below(shapes, lowest, inward, level, progress.visit, found)
    is_flat = dot(vec(face.center), inward) <= level
    point = to_ground(body, vec(face.center) if is_flat else row(shapes.vertices, lowest))
    point = to_body(body, bearing_point(world, index, len(world.bodies) + support, point))
    count = outline_near(shapes, face, point, corner, found)
    for at in range(count):
        found[at] = shapes.corners[found[at]].vertex
    return count


@kernel
def _beam_reach(world: World, index: int, velocity: Array) -> float:
    """A soft beam is met a step ahead, so that the gap closes exactly and the spring starts true.

    On a stiff one that would split an impact in two, and lose too much.
    """
    body, fastest = world.bodies[index], 0.0
    if (
        not world.supports.is_soft
        or world.pairs[index, len(world.bodies) + codes.FLOOR].restitution
    ):
        return world.reach
    for node in range(1, len(world.supports.deflection), 3):
        fastest = max(fastest, abs(velocity[node]))
    fastest += norm(three(velocity, body.dof)) + body.radius * norm(three(velocity, body.dof + 3))
    return float(world.reach + 2.0 * world.step * fastest)


@called_kernel
def _touch_beam(world: World, index: int, reach: float) -> None:
    """A patch for each vertex. Beyond the span the ground is rigid."""
    body, beam, floor = world.bodies[index], world.supports, len(world.bodies) + codes.FLOOR
    first, length = world.progress[0].contacts, beam.span / beam.elements
    hull = world.shapes.hulls[body.hull]
    for vertex in range(hull.first_vertex, hull.last_vertex):
        point = to_ground(body, row(world.shapes.vertices, vertex))
        along = point[0] / length + 0.5 * beam.elements
        element = int(min(max(along, 0.0), beam.elements - 1.0))
        is_on, s = 0.0 < along < beam.elements, along - element
        weights, slopes = hermite(s, length)
        height = slope = 0.0
        for term in range(4 if is_on else 0):
            value = beam.deflection[3 * element + 1 + term + term // 2]
            height, slope = height + weights[term] * value, slope + slopes[term] * value
        if point[2] - height > reach:
            continue
        add_contact(world, index, point, unit((-slope, 0.0, 1.0)), point[2] - height)
        patch = close_patch(world, index, floor, world.progress[0].contacts - 1, 0.0)
        if is_on:
            patch.other_dof, transfer = 3 * element, patch.transfer
            left, right = 1.0 * (element > 0), 1.0 * (element < beam.elements - 1)  # the pins
            transfer[:, :] = 0.0
            transfer[0, 0], transfer[0, 3] = left * (1.0 - s), right * s
            transfer[2, 1], transfer[2, 2] = left * weights[0], weights[1]
            transfer[2, 4], transfer[2, 5] = right * weights[2], weights[3]
    warm_start(world, index, floor, first)


@kernel
def hermite(s: float, length: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The cubic Hermite shape functions of w and dw/dx, a share s along an element; and slopes."""
    r, rise = 1.0 - s, s * s * (3.0 - 2.0 * s)
    weights = (1.0 - rise, length * s * r * r, rise, -length * s * s * r)
    slope = 6.0 * s * r / length
    return weights, (-slope, r * (1.0 - 3.0 * s), slope, s * (3.0 * s - 2.0))
