"""What the state at a run's end implies: blocks that are bound to fall, or that none can."""

import math
from collections.abc import Callable

import numpy as np

from impact.vectors import Array, Flags, as_vec
from rock3d.bodies.body import hull_of
from rock3d.bodies.faces import top_of
from rock3d.bodies.outlines import margin_in
from rock3d.bodies.seats import Seating
from rock3d.models.friction.beam import elements_of, sagged
from rock3d.models.friction.events import FALLEN
from rock3d.models.friction.falls import hangs, is_below
from rock3d.models.friction.inputs import Inputs
from rock3d.models.friction.state import FLOOR, World, body_at
from rock3d.models.model import still_from
from rock3d.models.overturning import LOOK_AHEAD_TIMES, lowest_corner, stance_of
from rock3d.models.settings import settings_of
from rock3d.scene.scene import Scene, bodies_of

_EXACT_SHARE = 0.99  # of a barrier that is known, for the energy error of the steps
_STACKED_SHARE = 0.5  # of one that is estimated, since stacked blocks can walk
_SUNK = 1e-3  # of a block's radius
_SLOW_ASSEMBLY = 5  # a tall column is waited for so many times as long as one block


def may_be_falling(inputs: Inputs) -> Flags:
    """The blocks that are down but not yet fallen, and those in a part that overhangs its joint."""
    scene, world, seating = inputs.scene, inputs.world, inputs.seating
    bodies, solids, found = world.bodies, bodies_of(scene), _is_down(inputs)
    if seating is None:
        return np.asarray((found | _is_sinking(world)) & (bodies["mode"] != FALLEN))
    for index, members in enumerate(seating.shares == 1 if len(world.seats) else ()):
        center = np.average(bodies["center"][members], axis=0, weights=bodies["mass"][members])
        faces = [_placed(scene, world, index, solids[index].base)]
        faces += [_seat_tops(scene, world, seating, index)] if seating.seats[index] else []
        if any(-math.inf < margin_in(face, center) < 0 for face in faces):
            found |= members
    return np.asarray(found & (bodies["mode"] != FALLEN))


def _is_sinking(world: World) -> Flags:
    """In an assembly: raised blocks that have dropped, other than along a fixed slope."""
    bodies = world.bodies
    drops = bodies["home"] - bodies["center"]
    found = (bodies["is_raised"] != 0) & (drops[:, 2] > _SUNK * bodies["radius"])
    for index in np.flatnonzero(found).tolist():
        body = bodies[index]
        if (world.seats["body"][body.first_seat : body.last_seat] >= len(bodies)).all():
            found[index] = drops[index] @ body.up > _SUNK * body.radius
    return np.asarray(found)


def _placed(scene: Scene, world: World, index: int, points: Array) -> Array:
    arms = points - bodies_of(scene)[index].center_of_mass
    return np.asarray(world.bodies["center"][index] + arms @ world.bodies["frame"][index].T)


def _seat_tops(scene: Scene, world: World, seating: Seating, index: int) -> Array:
    """Where a seat has no flat top, the whole of it."""
    parts = []
    for seat in seating.seats[index]:
        solid = bodies_of(scene)[seat]
        top = top_of(solid) if len(top_of(solid)) > 2 else hull_of(solid).vertices
        parts.append(_placed(scene, world, seat, top))
    return np.vstack(parts)


def bound_to_fall(
    future: Inputs, left: Flags, time_scale: float, advance: Callable[[float], bool]
) -> Flags:
    """Which of these blocks do not come back. `advance` steps the future to a time, if it can."""
    scene, world = future.scene, future.world
    bodies, start = world.bodies, float(world.progress["time"][0])
    world.progress["stops_at_a_fall"] = False
    for check in range(1, _SLOW_ASSEMBLY * len(LOOK_AHEAD_TIMES) + 1):
        has_fallen = bodies["mode"] == FALLEN
        is_decided = has_fallen | (_is_down(future) & (check > len(LOOK_AHEAD_TIMES)))
        if is_decided[left].all() or not advance(start + check * LOOK_AHEAD_TIMES[0] * time_scale):
            break
        is_leaning = bodies["cosine"] < math.cos(scene.overturning.rest_tilt)
        is_flying = (bodies["is_touched"] == 0) & (bodies["is_raised"] != 0)
        is_unsettled = may_be_falling(future) | is_leaning | is_flying
        left &= is_unsettled | (bodies["mode"] == FALLEN)
    return np.asarray(left & (_is_down(future) | (bodies["mode"] == FALLEN)))


def _is_down(inputs: Inputs) -> Flags:
    """Past the point of return, off its seats, or sunk beyond their edge and held there."""
    scene, world, seating, bodies = inputs.scene, inputs.world, inputs.seating, inputs.world.bodies
    found = ((bodies["is_past_return"] != 0) & ~hanging(scene, world)) | (bodies["off_time"] > 0)
    if seating is None:
        for index in np.flatnonzero(~found).tolist():
            body = bodies[index]
            seats = world.seats[body.first_seat : body.last_seat]
            found[index] = any(is_below(body, it, body_at(world, it.body)) for it in seats)
        return np.asarray(found)
    sinking = bodies["home"][:, 2] - seating.drops - bodies["center"][:, 2]
    for index in np.flatnonzero(~found & (sinking > _SUNK * bodies["radius"])).tolist():
        if seating.seats[index]:
            tops = _seat_tops(scene, world, seating, index)
            found[index] = margin_in(tops, bodies["center"][index]) < 0
    return np.asarray(found)


def hanging(scene: Scene, world: World) -> Flags:
    """The blocks that a tether holds past their point of return."""
    settings = settings_of(scene, float(world.bodies["radius"].max()))
    return np.array(
        [body.is_past_return and hangs(world, settings, body) for body in world.bodies], bool
    )


def is_trapped(inputs: Inputs) -> bool:
    """Whether the supports are still, and too little energy is left for any block to fall."""
    scene, world, system, _, seating, _ = inputs
    bodies, progress = world.bodies, world.progress[0]
    is_shaken = progress["time"] < still_from(scene)
    if is_shaken or progress["first_fall"] or _is_down(inputs).any():
        return False
    is_off_the_floor = scene.slope or (bodies["is_raised"] | bodies["is_wedged"]).any()
    if seating is None and (is_off_the_floor or bodies["is_past_return"].any()):
        return False  # no barrier is known, so it stands only once it is at rest
    weights, energy = scene.gravity * bodies["mass"], float(progress["energy"])
    energy += weights @ bodies["home"][:, 2] - _least_beam_energy(scene, weights.sum())
    frictions = world.pairs["friction"][:, : len(bodies) + FLOOR + 1]
    if seating and not (
        scene.walls or scene.beam or frictions[:, -1].any()
    ):  # nothing can trip a glide
        momentum = bodies["mass"] @ system.velocity.reshape(-1, 6)[:, :2]
        energy -= 0.5 * momentum @ momentum / bodies["mass"].sum()
    if seating and len(world.seats):
        return bool(energy - weights @ seating.heights < _stacked_barrier(scene, world, seating))
    lowest, barriers = np.transpose([_heights(world, index) for index in range(len(bodies))])
    return bool(energy - weights @ lowest < _EXACT_SHARE * (weights * (barriers - lowest)).min())


def _heights(world: World, index: int) -> tuple[float, float]:
    """The least height of an upright block's centre of mass, and that of its barrier."""
    body = world.bodies[index]
    barriers, up = world.barriers[body.first_barrier : body.last_barrier], as_vec(body.frame[2])
    stance = stance_of(barriers, lowest_corner(barriers, body.corner, up), up)
    return barriers["to_return"].min(), stance.to_fall


def _stacked_barrier(scene: Scene, world: World, seating: Seating) -> float:
    """The least work that tips or slides the blocks on a joint off it, from where they now are."""
    bodies, (loads, heights, margins) = world.bodies, seating.joints
    margins = margins - math.hypot(*np.ptp((bodies["center"] - bodies["home"])[:, :2], axis=0))
    angles = np.minimum(np.arctan2(margins, heights), scene.overturning.tilt)
    if math.acos(min(bodies["cosine"].min(), 1.0)) >= _STACKED_SHARE * angles.min():
        return -math.inf
    works: Array = margins * np.sin(angles) + heights * (np.cos(angles) - 1)
    for index, seats in enumerate(seating.seats):
        for seat in seats:
            friction = world.pairs["friction"][max(index, seat), min(index, seat)]
            works[index] = min(works[index], friction * margins[index])
    return float(_STACKED_SHARE * scene.gravity * (loads * works).min())


def _least_beam_energy(scene: Scene, weight: float) -> float:
    """The beam's own potential and the weight's descent on it are least with that at midspan."""
    if not scene.beam:
        return 0.0
    elements, middle = elements_of(scene.beam), np.zeros(1)
    sag = sagged(scene.beam, elements, middle, np.array([weight]), scene.gravity)
    return float(-0.5 * sag @ elements.stiffness @ sag)
