"""The forces between bodies that each stand on one flat joint, and whether the joints hold them.

Such bodies form a tree, so statics gives each joint's force and moment. A joint holds if its centre
of pressure is within its contacts, and its force within the friction cone.
"""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import (
    ZERO,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    reject,
    scale,
    sub,
    vec,
)
from rock3d.models.friction.state import World

# Of the friction limit. The solver holds that to 1%, so nearer to it the solver must decide.
GRIP = 0.98
_SPREAD = 1.001  # the centre of pressure must stay within the contacts if it is so much farther out
_FLAT = 1e-4  # in radians between normals, and in radii between levels


@called_kernel
def find_tree(world: World) -> bool:
    """Give each body its joint, and order them from the top down. Return whether that can be."""
    loads, patches, found = world.loads, world.patches[: world.progress[0].patches], 0
    for load in loads:
        load.joints, load.patch, load.is_top = 0, -1, True
    for patch in patches:
        loads[patch.body].joints += 1
        if patch.other < len(loads):
            loads[patch.other].joints += 1
    while found < len(loads):
        earlier = found
        for number in range(len(patches) - 1, -1, -1):
            index, under = patches[number].body, patches[number].other
            if under < len(loads) and loads[index].joints != 1:
                index, under = under, index
            is_taken = under < len(loads) and loads[under].patch == number
            if loads[index].joints != 1 or is_taken:
                continue
            load, loads[found].order, found = loads[index], index, found + 1
            load.joints, load.patch, load.under = 0, number, under
            if under < len(loads):
                loads[under].joints, loads[under].is_top = loads[under].joints - 1, False
            if not _note_plane(world, load, index):
                return False
        if found == earlier:
            return False
    return True


@kernel
def _note_plane(world: World, load: Any, index: int) -> bool:
    """Return whether the joint is flat, and bears."""
    patch, middle, pressure = world.patches[load.patch], ZERO, 0.0
    first = world.contacts[patch.first]
    normal, unevenness = vec(first.normal), _FLAT * world.bodies[index].radius
    for contact in world.contacts[patch.first : patch.last]:
        is_level = abs(dot(sub(vec(contact.arm), vec(first.arm)), normal)) <= unevenness
        if not (is_level and dot(vec(contact.normal), normal) >= 1.0 - 0.5 * _FLAT**2):
            return False
        middle, pressure = add(middle, vec(contact.arm)), pressure + contact.pressure
    center = vec(world.bodies[patch.body].center)
    put(load.middle, add_scaled(center, middle, 1.0 / (patch.last - patch.first)))
    put(load.normal, scale(normal, 1.0 if patch.body == index else -1.0))
    return pressure > 0.0


@called_kernel
def joints_hold(world: World, push: Vec, rocking: int) -> bool:
    """Whether all bodies but the `rocking` one, whose load is given, can stay still.

    `push` is the ground's acceleration less gravity. The forces are left in `world.loads`.
    """
    loads = world.loads
    for index in range(len(loads)):
        if index != rocking:
            load, body = loads[index], world.bodies[index]
            put(load.force, scale(push, body.mass))
            put(load.moment, cross(sub(vec(body.center), vec(load.middle)), vec(load.force)))
    for place in loads:
        load = loads[place.order]
        if place.order != rocking and not _holds(world, load):
            return False
        if load.under < len(loads):
            under, force = loads[load.under], vec(load.force)
            moment = add(vec(load.moment), cross(sub(vec(load.middle), vec(under.middle)), force))
            put(under.force, add(vec(under.force), force))
            put(under.moment, add(vec(under.moment), moment))
    return True


@kernel
def _holds(world: World, load: Any) -> bool:
    """Exact if there is no twist about the centre of pressure, as under bodies that are all still.

    Friction in proportion to each contact's pressure and distance from there carries a twist.
    """
    patch, normal, force = world.patches[load.patch], vec(load.normal), vec(load.force)
    pressure = dot(force, normal)
    spare = (GRIP * patch.friction + 1e-12) * pressure - norm(reject(force, normal))
    if pressure <= 0.0 or spare < 0.0:
        return False
    offset = scale(cross(normal, vec(load.moment)), 1.0 / pressure)
    twist = abs(dot(sub(vec(load.moment), cross(offset, force)), normal))
    origin = sub(
        add_scaled(vec(load.middle), offset, _SPREAD), vec(world.bodies[patch.body].center)
    )
    # Seen from there, the contacts that are farthest round from the first one, each way.
    first = left = right = sub(vec(world.contacts[patch.first].arm), origin)
    nearest, farthest = math.inf, 0.0
    for contact in world.contacts[patch.first : patch.last]:
        arm = sub(vec(contact.arm), origin)
        nearest, farthest = min(nearest, dot(arm, arm)), max(farthest, dot(arm, arm))
        side = dot(cross(first, arm), normal)
        if side < 0.0:
            right = arm if dot(cross(arm, right), normal) > 0.0 else right
        elif dot(cross(left, arm), normal) > 0.0 or (side == 0.0 and dot(first, arm) < 0.0):
            left = arm
    is_surrounded = dot(cross(left, right), normal) > 1e-9 * farthest
    rounding = 1e-12 * pressure * farthest
    return bool(is_surrounded and twist * math.sqrt(farthest) <= spare * nearest + rounding)


@called_kernel
def load_contacts(world: World) -> None:
    """Share each joint's force among its contacts as before, as the impulses of one step."""
    for index in range(len(world.loads)):
        load, total = world.loads[index], 0.0
        patch = world.patches[load.patch]
        for contact in world.contacts[patch.first : patch.last]:
            total += contact.pressure
        impulse = scale(vec(load.force), world.step / (total if patch.body == index else -total))
        for contact in world.contacts[patch.first : patch.last]:
            put(contact.impulse, scale(impulse, contact.pressure))
            contact.pressure, contact.bias = dot(vec(contact.impulse), vec(contact.normal)), 0.0
