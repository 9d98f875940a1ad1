"""Contacts between bodies: one part's face is clipped to the other's, and the low corners touch.

Which two faces meet is kept from step to step, and parts that are apart are left alone until the
bodies could have closed their gap.
"""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import Array, Vec, apply, dot, norm, put, put_row, row, scale, sub, vec
from rock3d.models.friction.clipping import clipped, is_over, normal_at
from rock3d.models.friction.features import is_intricate, nearest_features, only_grazes
from rock3d.models.friction.hulls import corner_facing, corner_of, has_many_corners, vertices_below
from rock3d.models.friction.patches import add_contact, bearing_point, close_patch, warm_start
from rock3d.models.friction.separating_axes import (
    RelativePose,
    face_axis,
    normals_at,
    relative_pose,
    transformed,
)
from rock3d.models.friction.state import (
    Shapes,
    World,
    apply_back,
    body_at,
    is_body,
    mat,
    to_body,
    to_ground,
)

# Shares of the smaller radius.
_VALID_TRAVEL = 2e-3  # before the choice of faces is made again
_FINE_TRAVEL = 2e-5  # the same between two fine hulls, whose next faces are never far
_SLACK = 1e-6  # by which a corner may overhang and still be on a face


@called_kernel
def touch_bodies(world: World) -> None:
    """The narrow phase: a patch of contacts for each pair of bodies that touch."""
    bodies, progress, at = world.bodies, world.progress[0], 0
    while at < progress.neighbours:
        index, other = world.neighbours[at].body, world.neighbours[at].other
        upper, lower, first, start = bodies[index], body_at(world, other), progress.contacts, at
        moved = norm(sub(vec(upper.shift), vec(lower.shift))) + upper.sweep + lower.sweep
        while at < progress.neighbours:
            near = world.neighbours[at]
            if near.body != index or near.other != other:
                break
            near.clearance, near.validity = near.clearance - moved, near.validity - moved
            if near.clearance <= 0.0 and not (near.validity > 0.0 and _touch_again(world, near)):
                _touch_afresh(world, near)
            at += 1
        if progress.contacts > first:
            patch = close_patch(world, index, other, first, 0.0)
            patch.first_neighbours, patch.last_neighbours = start, at
            if other < len(bodies):
                _set_transfer(patch, upper, lower)
            warm_start(world, index, other, first)
    for body in bodies:
        body.shift[0] = body.shift[1] = body.shift[2] = body.sweep = 0.0


@kernel
def _set_transfer(patch: Any, body: Any, other: Any) -> None:
    """The contact Jacobian of the other body: it moves that body's twist to this one's centre."""
    (x, y, z), transfer = sub(vec(body.center), vec(other.center)), patch.transfer
    patch.other_dof = other.dof
    for at in range(6):
        for column in range(6):
            transfer[at, column] = at == column
    transfer[0, 4], transfer[0, 5], transfer[1, 5] = z, -y, x
    transfer[1, 3], transfer[2, 3], transfer[2, 4] = -z, y, -x


@kernel
def _sides(world: World, near: Any) -> tuple[Any, Any]:
    """The body whose face is clipped to, and the other."""
    upper, lower = world.bodies[near.body], body_at(world, near.other)
    return upper if near.is_swapped else lower, lower if near.is_swapped else upper


@kernel
def _note_deepest(near: Any, vertex: int) -> None:
    if near.is_swapped:
        near.other_vertex = vertex
    else:
        near.vertex = vertex


@called_kernel
def _touch_again(world: World, near: Any) -> bool:
    """Whether the faces that met last still settle the matter."""
    shapes, (body, rest) = world.shapes, _sides(world, near)
    hull = shapes.hulls[near.other_hull if near.is_swapped else near.hull]
    start = near.other_vertex if near.is_swapped else near.vertex
    axis = face_axis(shapes, near.face, hull, relative_pose(body, rest), start)
    _note_deepest(near, axis.other)
    if axis.gap > world.reach:
        return True
    return corner_of(shapes, near.other_face, axis.other) >= 0 and _touch_faces(world, near)


@called_kernel
def _touch_afresh(world: World, near: Any) -> None:
    shapes, progress, found = world.shapes, world.progress[0], nearest_features(world, near)
    axis, near.is_swapped = found.axis, found.is_swapped
    near.clearance, near.validity = axis.gap - world.reach, 0.0
    if axis.gap > world.reach:
        return
    body, rest = _sides(world, near)
    has_seams = progress.is_assembly or body.first_part != body.hull or rest.first_part != rest.hull
    if has_seams and near.touch_step < progress.step - 1 and only_grazes(world, near, found):
        return
    against, is_flat = scale(apply_back(relative_pose(body, rest).turn, axis.direction), -1.0), True
    if found.is_edges:
        near.face, own_fit = _face_beside(shapes, axis.own, axis.direction)
        near.other_face, other_fit = _face_beside(shapes, axis.other, against)
        is_flat = min(own_fit, other_fit) > 0.95
    else:
        near.face = axis.own
        near.other_face = shapes.corners[corner_facing(shapes, axis.other, against)].face
        _note_deepest(near, axis.other)
    put(near.nearest, found.point)
    if is_flat and _touch_faces(world, near):
        is_fine = shapes.hulls[near.hull].is_large and shapes.hulls[near.other_hull].is_large
        near.validity = (_FINE_TRAVEL if is_fine else _VALID_TRAVEL) * min(body.radius, rest.radius)
    else:
        _touch_at(world, near, found.point, axis.direction, axis.gap)


@kernel
def _face_beside(shapes: Shapes, edge: int, direction: Vec) -> tuple[int, float]:
    a, b = normals_at(shapes, edge)
    first, second = dot(a, direction), dot(b, direction)
    return shapes.edges[edge, 2 if first > second else 3], max(first, second)


@called_kernel
def _touch_at(world: World, near: Any, point: Vec, normal: Vec, gap: float) -> None:
    """The point and the outward normal are in the axes of the body whose face is used."""
    body, near.touch_step = _sides(world, near)[0], world.progress[0].step
    normal = scale(apply(mat(body.frame), normal), -1.0 if near.is_swapped else 1.0)
    add_contact(world, near.body, to_ground(body, point), normal, gap)


@called_kernel
def _touch_faces(world: World, near: Any) -> bool:
    """Whether the two faces touch."""
    shapes, (body, rest) = world.shapes, _sides(world, near)
    relative, face = relative_pose(body, rest), shapes.faces[near.face]
    slack, bearing = _SLACK * min(body.radius, rest.radius), vec(near.nearest)
    if has_many_corners(face) or has_many_corners(shapes.faces[near.other_face]):
        bearing = to_body(
            body, bearing_point(world, near.body, near.other, to_ground(body, bearing))
        )
    count, points = clipped(world, near, relative, bearing, slack)
    first, last, least = world.progress[0].contacts, (math.inf, 0.0, 0.0), math.inf
    for at in range(count):
        point = row(points, at)
        gap = dot(point, vec(face.normal)) - face.offset
        if gap < least:
            least = gap
            put(near.nearest, point)
        if gap <= world.reach and norm(sub(point, last)) > 10.0 * slack:
            normal = normal_at(shapes, near, relative, points[at])
            _touch_at(world, near, point, normal, gap * dot(normal, vec(face.normal)))
            last = point
    if is_intricate(shapes.hulls[near.hull], shapes.hulls[near.other_hull]):
        _touch_beside_face(world, near, relative)
    return bool(world.progress[0].contacts > first)


@called_kernel
def _touch_beside_face(world: World, near: Any, relative: RelativePose) -> None:
    """A fine hull may bear on several faces that are all but in one plane."""
    shapes, progress, face = world.shapes, world.progress[0], world.shapes.faces[near.face]
    start, normal = near.other_vertex if near.is_swapped else near.vertex, vec(face.normal)
    inward, height = apply_back(relative.turn, normal), dot(relative.shift, normal) - face.offset
    if has_many_corners(shapes.faces[near.other_face]):
        return
    if dot(row(shapes.vertices, start), inward) + height > world.reach:
        return
    progress.visit += 1
    found = world.lists[1]
    for at in range(
        vertices_below(shapes, start, inward, world.reach - height, progress.visit, found)
    ):
        if corner_of(shapes, near.other_face, found[at]) < 0:
            point = transformed(relative, row(shapes.vertices, found[at]))
            if is_over(shapes, face, point):
                _touch_at(world, near, point, normal, dot(point, normal) - face.offset)


@called_kernel
def points_within(world: World, patch: Any, reach: float, out: Array) -> int:
    """The points that a patch of faces, or on the floor, would have with a longer reach.

    It writes them in the ground's axes, and returns their number.
    """
    shapes, progress, count = world.shapes, world.progress[0], 0
    if not is_body(world, patch.other):
        body = world.bodies[patch.body]
        for vertex in range(
            shapes.hulls[body.hull].first_vertex, shapes.hulls[body.hull].last_vertex
        ):
            put_row(out, count, to_ground(body, row(shapes.vertices, vertex)))
            count += dot(row(out, count), vec(progress.floor_normal)) <= reach
        return count
    for near in world.neighbours[patch.first_neighbours : patch.last_neighbours]:
        if near.touch_step != progress.step:
            continue
        (body, rest), face = _sides(world, near), shapes.faces[near.face]
        slack = _SLACK * min(body.radius, rest.radius)
        found, points = clipped(world, near, relative_pose(body, rest), vec(near.nearest), slack)
        for at in range(min(found, len(out) - count)):
            put_row(out, count, to_ground(body, row(points, at)))
            count += dot(row(points, at), vec(face.normal)) - face.offset <= reach
    return count
