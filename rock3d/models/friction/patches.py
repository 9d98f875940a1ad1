"""Listing a step's contacts, and carrying the last step's impulses over to them."""

from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Vec, add_scaled, dot, put, reject, scale, sub, vec
from rock3d.models.friction.state import World, apply_back, mat, to_ground

OPEN, SLIDING, STUCK = range(3)

_SAME_POINT = 1e-2  # of the radius, from one step to the next
_SHARE_EVERY = 64  # steps


@kernel
def begin_step(world: World) -> None:
    progress = world.progress[0]
    progress.half = 1 - progress.half
    progress.patches, progress.contacts = 0, progress.half * (len(world.contacts) // 2)


@called_kernel
def add_contact(world: World, index: int, point: Vec, normal: Vec, gap: float) -> None:
    """To the body's patch that is next closed."""
    progress, body = world.progress[0], world.bodies[index]
    if progress.contacts == (progress.half + 1) * (len(world.contacts) // 2):
        progress.is_overfull = True
        return
    contact, arm = world.contacts[progress.contacts], sub(point, vec(body.center))
    put(contact.arm, arm)
    put(contact.spot, apply_back(mat(body.frame), arm))
    put(contact.normal, normal)
    put(contact.multiplier, ZERO)
    put(contact.steady, ZERO)
    contact.gap = gap
    contact.normal_multiplier = 0.0
    contact.state = SLIDING
    contact.is_matched = False
    progress.contacts += 1


@called_kernel
def close_patch(world: World, index: int, other: int, first: int, drive: float) -> Any:
    """Make a patch of the contacts from `first` on, with a support that moves at `drive`."""
    progress, pair = world.progress[0], world.pairs[index, other]
    progress.is_overfull |= progress.patches == len(world.patches) - 1
    patch = world.patches[progress.patches]
    patch.body, patch.other, patch.other_dof, patch.drive = index, other, -1, drive
    patch.first, patch.last = first, progress.contacts
    patch.friction, patch.restitution = pair.friction, pair.restitution
    put(patch.couple, ZERO)
    progress.patches += not progress.is_overfull
    return patch


@called_kernel
def bearing_point(world: World, index: int, other: int, otherwise: Vec) -> Vec:
    """The pair's centre of pressure in the last step, if it had one."""
    pair, total, moment = world.pairs[index, other], 0.0, ZERO
    if pair.step == world.progress[0].step - 1:
        for contact in world.contacts[pair.first : pair.last]:
            total += contact.pressure
            moment = add_scaled(moment, vec(contact.spot), contact.pressure)
    return to_ground(world.bodies[index], scale(moment, 1.0 / total)) if total > 0.0 else otherwise


@called_kernel
def warm_start(world: World, index: int, other: int, first: int) -> None:
    """Start each of a pair's contacts from the impulse of the one that was at its place.

    The impulses of an impact are no guide to the next step, and are passed over.
    """
    progress, pair, contacts = world.progress[0], world.pairs[index, other], world.contacts
    count = pair.last - pair.first if pair.step == progress.step - 1 else 0
    near, hint = (_SAME_POINT * world.bodies[index].radius) ** 2, 0
    for contact in contacts[first : progress.contacts]:
        least, nearest = near, -1
        for _ in range(count):
            old, hint = contacts[pair.first + hint], hint + 1 if hint + 1 < count else 0
            shift = sub(vec(old.spot), vec(contact.spot))
            if dot(shift, shift) < least and not old.is_matched:
                least, nearest = dot(shift, shift), hint - 1 if hint else count - 1
                if least < 1e-6 * near:
                    break
        if nearest >= 0:
            old = contacts[pair.first + nearest]
            impulse, pressure = vec(old.impulse), old.pressure
            if progress.was_sudden:
                impulse, pressure = vec(old.steady), dot(vec(old.steady), vec(old.normal))
            put(contact.steady, impulse)
            put(contact.multiplier, reject(impulse, vec(contact.normal)))
            contact.normal_multiplier, contact.state, old.is_matched = pressure, old.state, True
    pair.step, pair.first, pair.last = progress.step, first, progress.contacts


@called_kernel
def share_loads(world: World) -> None:
    """Now and then, solve from no impulses, which shares loads as equally stiff contacts would.

    Statics leaves them open where the bodies form a loop, as under a lintel on three columns. What
    the solver kept from earlier steps could then unload one contact, and let it slip.
    """
    progress, supports = world.progress[0], world.supports
    if progress.patches <= len(world.bodies) or supports.length or supports.elements:
        return
    if progress.first_fall or not (progress.was_sudden or progress.step % _SHARE_EVERY == 2):
        return
    for patch in world.patches[: progress.patches]:
        for contact in world.contacts[patch.first : patch.last]:
            contact.limit *= 10.0 if contact.state == STUCK else 1.0
            contact.normal_multiplier = 0.0
            put(contact.multiplier, ZERO)
