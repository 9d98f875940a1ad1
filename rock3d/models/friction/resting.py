"""The falls that only an assembly's contacts show, once all is at rest.

A block's own point of return knows nothing of a narrow seat, or of a load on top. And a block
that was wedged has none.
"""

import math
from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Flags
from rock3d.models.friction.events import FALLEN
from rock3d.models.friction.inputs import Inputs
from rock3d.models.friction.relaxing import Relaxation, Touch
from rock3d.models.friction.settling import Settled, touching
from rock3d.models.friction.state import FLOOR, World

_LEANS, _TURNED = math.cos(math.radians(0.25)), math.cos(math.radians(2))
_CARRIES = math.cos(math.radians(45))
_SUNK = 0.02  # of the radius


class Rest(NamedTuple):
    """For each free body. One that `is_held` would topple but for a tether."""

    is_propped: Flags
    is_dislodged: Flags
    is_held: Flags


def rest_of(inputs: Inputs, is_final: bool) -> Rest:
    """All are false unless the rest `is_final`, with no shaking to come."""
    world, bodies = inputs.world, inputs.world.bodies
    rest = Rest(*np.zeros((3, len(bodies)), bool))
    if not (is_final and inputs.settled):
        return rest
    has_sunk = ((bodies["home"] - bodies["center"]) * bodies["up"]).sum(1) > _SUNK * bodies[
        "radius"
    ]
    has_moved = ((bodies["cosine"] < _LEANS) | has_sunk) & (bodies["mode"] != FALLEN)
    if not has_moved.any():
        return rest
    probe = Relaxation(inputs.scene)
    probe.world.bodies[["center", "turn"]] = bodies[["center", "turn"]]
    touches = touching(probe)
    for index in np.flatnonzero(has_moved).tolist():
        body, own = bodies[index], [it for it in touches if it.body == index]
        carries = np.vstack([np.zeros((0, 3)), *(it.normals for it in own)]) @ body.up > _CARRIES
        if body.is_wedged:
            is_upright = carries.all() and carries.any() and not has_sunk[index]
            has_turned = body.cosine < _TURNED and not is_upright
            rest.is_dislodged[index] = has_turned and _has_left(inputs.settled, world, index, own)
        elif body.last_seat > body.first_seat and has_sunk[index] and not carries.any():
            rest.is_dislodged[index] = True  # it dangles beside its seat
        elif body.cosine < _LEANS:
            groups = (_with_load(world, {index}), _leaning_with(world, index, touches))
            found = np.any([_toppled(world, index, it, touches) for it in groups], axis=0)
            rest.is_propped[index], rest.is_held[index] = found[0], found[1] and not found[0]
    return rest


def _lean_of(world: World, index: int) -> Array:
    body = world.bodies[index]
    return np.asarray((body["axis"] - body["cosine"] * body["up"]) * (1, 1, 0))


def _toppled(
    world: World, index: int, members: list[int], touches: list[Touch]
) -> tuple[bool, bool]:
    """Whether a prop, or else a tether, is all that keeps these bodies from falling on."""
    outer = [it for it in touches if it.body in members and it.other not in members]
    if not outer:
        return False, False
    group, lean = world.bodies[members], _lean_of(world, index)
    center = np.average(group["center"], axis=0, weights=group["mass"])
    normals = np.vstack([it.normals for it in outer])
    is_ahead = (np.vstack([it.points for it in outer]) - center) @ lean >= 0
    carries = normals @ world.bodies["up"][index] > _CARRIES
    if (carries & is_ahead).any():
        return False, False
    props = ~carries & (normals @ lean < 0)
    is_taut = (world.tethers["force"] > 0) & np.isin(world.tethers["bodies"], members).any(axis=1)
    is_held = is_taut.any() and not (props & is_ahead).any()
    return bool(props.any() and not is_held), bool(is_held)


def _with_load(world: World, carriers: set[int]) -> list[int]:
    """These bodies, and those that they alone carry."""
    members, count = set(carriers), 0
    while count < len(members):
        count = len(members)
        for other, body in enumerate(world.bodies):
            seats = set(world.seats["body"][body.first_seat : body.last_seat].tolist())
            if seats and seats <= members and body.mode != FALLEN:
                members.add(other)
    return sorted(members)


def _leaning_with(world: World, index: int, touches: list[Touch]) -> list[int]:
    """The bodies that lean as one with it, as a portal does out of its plane, and their load."""
    lean, bodies = _lean_of(world, index), world.bodies
    alike = {
        other
        for other in range(len(bodies))
        if np.linalg.norm(_lean_of(world, other) - lean) < 0.5 * np.linalg.norm(lean)
    }
    members = {index}
    while joined := {it.other for it in touches if it.body in members} & alike - members:
        members |= joined
    return _with_load(world, members)


def _has_left(settled: Settled, world: World, index: int, own: list[Touch]) -> bool:
    """Whether it no longer touches a block that it touched at the start."""
    kept = {it.other for it in own} | {len(world.bodies) + FLOOR}
    return any(body == index and other not in kept for body, other in settled.touching)
