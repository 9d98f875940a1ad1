"""Joints that a rocking block strikes, and the point at which the impact law puts their impulse.

A patch is struck when one of its points lands while another holds. A block that comes down from
flight has no such pivot, and is left to Newton's law.
"""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.facet import facet_depth, impulse_point
from impact.pivoting import Approach
from impact.rules import HOUSNER, Rule, bounds_flag, lambda_along
from impact.scatter import DRAWN_PER_EDGE, Site, mixed, rule_at
from impact.vectors import (
    ZERO,
    Array,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    put,
    put_row,
    reject,
    row,
    scale,
    sub,
    unit,
    vec,
)
from rock3d.models.friction.collision import points_within
from rock3d.models.friction.state import ImpactLaw, World, mat, to_body

_LEVEL = 0.5  # the least upward part of a joint's normal: walls and neighbours are no joints
_ONE_JOINT = 0.7  # the least cosine between the normals at its pivot and where it lands
_HOLDING = 0.05  # of the approach: a point that moves more slowly, or by one step's fall, holds
# A chord at the very end of a facet would shrink to a corner at the least skew of the fall.
_LAST_CHORD = 0.96


@called_kernel
def find_struck_joints(world: World, law: ImpactLaw, previous: Array, fall: float) -> int:
    """List them in `law.joints`, and return their number. `fall` is one step's gain of speed."""
    count = 0
    for index in range(world.progress[0].patches):
        patch, joint = world.patches[index], law.joints[count]
        if patch.restitution == 0.0 and _is_struck(world, patch, joint, fall):
            joint.patch, joint.first, joint.last = index, patch.first, patch.last
            _aim(world, law, joint, previous, law.tally[0].struck + count)
            count += 1
    law.tally[0].struck += count
    return count


@kernel
def _is_struck(world: World, patch: Any, joint: Any, fall: float) -> bool:
    """It notes the joint's pivot and normal, and the point that lands fastest."""
    approach, least, struck = 0.0, math.inf, ZERO
    for contact in world.contacts[patch.first : patch.last]:
        opening = dot(vec(contact.before), vec(contact.normal))
        if -opening > approach:
            approach, struck = -opening, vec(contact.normal)
            put(joint.landing, vec(contact.arm))
        if abs(opening) < least:
            least = abs(opening)
            put(joint.pivot, vec(contact.arm))
            put(joint.normal, vec(contact.normal))
    joint.approach, joint.holding = approach, fall + _HOLDING * approach
    # A concave body may hold a block with one face and be struck on another, as by a wall.
    is_level = abs(joint.normal[2]) > _LEVEL and dot(struck, vec(joint.normal)) > _ONE_JOINT
    is_level &= joint.normal[2] > 0.0 or patch.other < len(world.bodies)  # not a fixed ceiling
    return bool(is_level and approach > max(fall, 2.0 * least) and least <= joint.holding)


@kernel
def is_down(joint: Any, contact: Any) -> bool:
    """Whether a contact holds or lands. One that is leaving takes no part."""
    is_of_joint = dot(vec(contact.normal), vec(joint.normal)) > _ONE_JOINT
    return bool(is_of_joint and dot(vec(contact.before), vec(contact.normal)) <= joint.holding)


@kernel
def upper_body(world: World, joint: Any) -> Any:
    patch = world.patches[joint.patch]
    return world.bodies[patch.body if joint.normal[2] > 0.0 else patch.other]


@kernel
def from_upper(world: World, joint: Any) -> Vec:
    """What turns a contact's arm into one from the upper body's centre of mass."""
    owner = world.bodies[world.patches[joint.patch].body]
    return sub(vec(owner.center), vec(upper_body(world, joint).center))


@called_kernel
def specific_inertia(body: Any) -> Mat:
    """R I Rᵀ over the mass."""
    frame, inertia, share = mat(body.frame), mat(body.inertia), 1.0 / body.mass
    return (
        scale(apply(frame, apply(inertia, frame[0])), share),
        scale(apply(frame, apply(inertia, frame[1])), share),
        scale(apply(frame, apply(inertia, frame[2])), share),
    )


@called_kernel
def _aim(world: World, law: ImpactLaw, joint: Any, previous: Array, number: int) -> None:
    """Set the joint's `point`, by (19) or (21) of Várkonyi et al. (2021), and its `factor`."""
    patch, shift, down = world.patches[joint.patch], from_upper(world, joint), 0
    for contact in world.contacts[patch.first : patch.last]:
        down += is_down(joint, contact)
    way, omega = math.copysign(1.0, joint.normal[2]), ZERO
    for dof, sign in ((world.bodies[patch.body].dof, way), (patch.other_dof, -way)):
        if dof >= 0:
            omega = add_scaled(omega, vec(previous[dof + 3 :]), sign)
    inertia, up = specific_inertia(upper_body(world, joint)), scale(vec(joint.normal), way)
    before = Approach(inertia, add(vec(joint.pivot), shift), omega, up)
    span = sub(vec(joint.landing), vec(joint.pivot))
    corners = law.corners[: _outline(world, joint, before, law.corners) if down > 2 else 0]
    edge = 0
    if DRAWN_PER_EDGE in law.scatter.sources:
        edge = _edge_number(world, joint, before, corners)
    rule = rule_at(law.scatter, Site(0, edge, number))
    if len(corners) > 2:
        point, joint.flags = _facet_point(rule, before, corners)
    else:
        lambda_edge = lambda_along(rule, rule.lambda_edge, before, unit(span), norm(span))
        point = add_scaled(before.pivot, span, 0.5 * (1.0 + lambda_edge))
        joint.flags = bounds_flag(lambda_edge)
    put(joint.point, sub(point, shift))
    put(joint.axis, ZERO if len(corners) > 2 else unit(span))
    joint.factor, joint.is_aimed = rule.material_factor, rule.kind != HOUSNER


@kernel
def _facet_point(rule: Rule, before: Approach, corners: Array) -> tuple[Vec, int]:
    forward, pivot = unit(cross(before.omega, before.up)), before.pivot
    for at in range(len(corners)):
        if dot(sub(row(corners, at), pivot), forward) < 0.0:
            pivot = row(corners, at)
    before = Approach(before.inertia, pivot, before.omega, before.up)
    depth = facet_depth(pivot, corners, forward)
    lambda_lon = lambda_along(rule, rule.lambda_lon, before, forward, depth)
    chord = min(max(lambda_lon, -_LAST_CHORD), _LAST_CHORD)
    point = impulse_point(before, corners, forward, depth, (chord, rule.lambda_lat))
    point = add_scaled(point, forward, 0.5 * depth * (lambda_lon - chord))
    return point, bounds_flag(lambda_lon) | bounds_flag(rule.lambda_lat)


@called_kernel
def _outline(world: World, joint: Any, before: Approach, room: Array) -> int:
    """Write the corners of the facet that lands, in order, from the upper body's centre.

    Those that would land in the next step count too, since a step may end between two corners.
    Return their number.
    """
    center, count, middle = vec(upper_body(world, joint).center), 0, ZERO
    reach = world.reach + joint.approach * world.step
    for at in range(points_within(world, world.patches[joint.patch], reach, room)):
        point = sub(row(room, at), center)
        if dot(cross(before.omega, sub(point, before.pivot)), before.up) <= 2.0 * joint.holding:
            put_row(room, count, point)
            count, middle = count + 1, add(middle, point)
    corners, middle = room[:count], scale(middle, 1.0 / max(count, 1))
    along = unit(reject((1.0, 0.0, 0.0), before.up))
    for at in range(count):  # an insertion sort, by the bearing from the middle
        point, place = row(corners, at), at
        arm = sub(point, middle)
        bearing = math.atan2(dot(cross(along, arm), before.up), dot(along, arm))
        while place and corners[place - 1, 3] > bearing:
            put_row(corners, place, row(corners, place - 1))
            corners[place, 3], place = corners[place - 1, 3], place - 1
        put_row(corners, place, point)
        corners[place, 3] = bearing
    return _without_recesses(corners, before.up)


@called_kernel
def _without_recesses(corners: Array, up: Vec) -> int:
    """Keep the convex outline of points in order, which several parts may give. Count them."""
    count, at, checked = len(corners), 0, 0
    while checked < count and count > 3:
        point = row(corners, at % count)
        last, coming = row(corners, (at - 1) % count), row(corners, (at + 1) % count)
        chord = sub(coming, last)
        if dot(cross(sub(point, last), chord), up) < -1e-6 * dot(chord, chord):
            for place in range(at % count, count - 1):
                put_row(corners, place, row(corners, place + 1))
            count, checked = count - 1, 0
        else:
            at, checked = at + 1, checked + 1
    return count


@called_kernel
def _edge_number(world: World, joint: Any, before: Approach, corners: Array) -> int:
    """A number for the upper hull's edge that lands, or that a facet falls from."""
    body, other = upper_body(world, joint), add(vec(joint.landing), from_upper(world, joint))
    least = math.inf
    for at in range(len(corners)):
        arm = sub(row(corners, at), before.pivot)
        fall = abs(dot(cross(before.omega, arm), before.up)) / (norm(arm) + 1e-300)
        if norm(arm) > 1e-4 * body.radius and fall < least:
            least, other = fall, row(corners, at)
    a, b = _nearest_vertex(world, body, before.pivot), _nearest_vertex(world, body, other)
    return mixed(mixed(mixed(body.dof) + min(a, b)) + max(a, b))


@called_kernel
def _nearest_vertex(world: World, body: Any, arm: Vec) -> int:
    spot, least, found = to_body(body, add(arm, vec(body.center))), math.inf, 0
    hull = world.shapes.hulls[body.hull]
    for vertex in range(hull.first_vertex, hull.last_vertex):
        distance = norm(sub(row(world.shapes.vertices, vertex), spot))
        if distance < least:
            least, found = distance, vertex
    return found
