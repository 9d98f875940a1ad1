"""Closing an assembly's small gaps and undoing its small overlaps, before the run."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from impact.vectors import AnyArray, Array, Flags
from rock3d.bodies.body import hull_of
from rock3d.errors import InputError
from rock3d.models.friction.parties import columns_of, label_at, numbers_of, pair_label
from rock3d.models.friction.relaxing import Relaxation, Touch
from rock3d.scene.layout import is_placed, layout_of
from rock3d.scene.names import capitalised, number_of
from rock3d.scene.parts import parts_of
from rock3d.scene.scene import Scene, free_blocks, names_of

BEARS = 0.05  # the least upward part of a normal that carries weight

# Shares of the smaller radius.
_GAP, _OVERLAP = 0.05, 0.02
_ROUNDING = 1e-8
_NOTABLE = 1e-3
_TOUCHING = 2e-3
_TURN, _SCAN_TURN = 0.01, math.radians(5)  # beyond these a lean is meant, and is not settled
_SLOWER = 30  # each stage of the sinking is so much finer than the last


class Settled(NamedTuple):
    """Of the free bodies. `bearings` are their contacts that carry weight.

    `touching` has every body and other party that touch, whether they carry weight or not.
    """

    centers: Array
    turns: Array
    moved: Array
    bearings: list[Touch]
    touching: frozenset[tuple[int, int]]
    warnings: tuple[str, ...]


class _Tolerances:
    """By the engine's columns. A support is as large and as thick as need be."""

    def __init__(self, scene: Scene) -> None:
        self._given = scene.contact.settling
        self._radii, self._depths = np.full((2, len(numbers_of(scene))), np.inf)
        self._errors = np.zeros(len(self._radii))
        for number, column in columns_of(scene).items():
            body, hull = scene.blocks[number].body, hull_of(scene.blocks[number].body)
            depths = ((hull.points[hull.offsets[:-1]] - body.center_of_mass) * hull.normals).sum(1)
            self._radii[column], self._depths[column] = body.radius, depths.min()
            self._errors[column] = parts_of(scene.blocks[number]).error if scene.blocks[1:] else 0.0

    def size(self, *pair: int) -> float:
        return float(self._radii[list(pair)].min())

    def gap(self, *pair: int) -> float:
        return self._or_given(_GAP * self.size(*pair), pair)

    def overlap(self, *pair: int) -> float:
        thinnest = float(self._depths[list(pair)].min())
        return self._or_given(min(_OVERLAP * self.size(*pair), 0.5 * thinnest), pair)

    def _or_given(self, usual: float, pair: tuple[int, ...]) -> float:
        least = 1e-6 * self.size(*pair)
        own = usual if self._given is None else max(self._given, least)
        return own + float(self._errors[list(pair)].sum())


def settled(scene: Scene) -> Settled:
    """A block's `offset` upward is a drop that is meant, so it is put back afterwards."""
    relaxation, limits = Relaxation(scene), _Tolerances(scene)
    bodies, (_, _, lifts, ground) = relaxation.world.bodies, layout_of(scene)
    raised = np.outer(lifts[list(free_blocks(scene))], ground[:, 2])
    bodies["center"] -= raised
    _refuse_overlaps(scene, relaxation, limits)
    warnings = list(_bring_down(scene, relaxation, limits))
    given = bodies["center"].copy()
    _undo_overlaps(scene, relaxation, limits)
    is_loose = _close_gaps(scene, relaxation, limits)
    _undo_overlaps(scene, relaxation, limits)
    moved = np.linalg.norm(bodies["center"] - given, axis=1)
    warnings += _warnings(
        scene, moved + bodies["radius"] * _turned(bodies), bodies["radius"], is_loose
    )
    bearings = _bearings(relaxation, limits)
    pairs = frozenset((it.body, it.other) for it in touching(relaxation))
    warnings += _release_warnings(scene, pairs, is_loose)
    return Settled(
        bodies["center"] + raised, bodies["turn"].copy(), moved, bearings, pairs, tuple(warnings)
    )


def touching(relaxation: Relaxation) -> list[Touch]:
    return relaxation.touches(_TOUCHING * float(relaxation.world.bodies["radius"].min()))


def _refuse_overlaps(scene: Scene, relaxation: Relaxation, limits: _Tolerances) -> None:
    for body, other, depth in sorted(relaxation.overlaps(), key=lambda found: -found[2]):
        if depth > limits.overlap(body, other):
            raise InputError(
                f"{pair_label(scene, body, other)} overlap by {1e3 * depth:.3g} mm, and at most "
                f"{1e3 * limits.overlap(body, other):.3g} mm is settled; correct their positions, "
                "or raise contact.settling. A cuboid's position is the middle of its base",
                "block",
            )


def _undo_overlaps(scene: Scene, relaxation: Relaxation, limits: _Tolerances) -> None:
    first = None
    for _ in range(30):
        deep = [it for it in relaxation.overlaps() if it[2] > _ROUNDING * limits.size(*it[:2])]
        if not deep:
            return
        worst = max(deep, key=lambda found: found[2])
        first = first or worst
        if not relaxation.push_apart(worst[2]):
            break
    assert first is not None
    raise InputError(
        f"{pair_label(scene, *first[:2])} overlap by {1e3 * first[2]:.3g} mm, and there is no room "
        "to move them apart; correct their sizes or positions",
        "block",
    )


def _near(relaxation: Relaxation, limits: _Tolerances) -> Iterator[Touch]:
    reach = max(limits.gap(index) for index in range(len(relaxation.world.bodies)))
    for body, other, points, normals, gaps in relaxation.touches(2 * reach):
        if (kept := gaps <= limits.gap(body, other)).any():
            yield Touch(body, other, points[kept], normals[kept], gaps[kept])


def _bearings(relaxation: Relaxation, limits: _Tolerances) -> list[Touch]:
    """Each body's lowest gaps, of those that can carry it."""
    touches, least = list(_near(relaxation, limits)), np.full(len(relaxation.world.bodies), np.inf)
    for body, _, _, normals, gaps in touches:
        least[body] = gaps[normals[:, 2] > BEARS].min(initial=least[body])
    found = []
    for body, other, points, normals, gaps in touches:
        kept = (normals[:, 2] > BEARS) & (
            gaps <= least[body] + 2 * _NOTABLE * limits.size(body, other)
        )
        found += [Touch(body, other, points[kept], normals[kept], gaps[kept])] * bool(kept.any())
    return found


def _unsupported(relaxation: Relaxation, limits: _Tolerances) -> list[int]:
    """Bodies with nothing under them, that are not clamped between two sides either."""
    normals: list[list[Array]] = [[] for _ in relaxation.world.bodies]
    for touch in _near(relaxation, limits):
        normals[touch.body].append(touch.normals)
    found = []
    for body, own in enumerate(normals):
        ways = np.vstack([np.zeros(3), *own])
        sides = np.unique(ways[np.abs(ways[:, 2]) <= BEARS].round(2), axis=0)
        if ways[:, 2].max() <= BEARS and (sides @ sides.T).min() > -0.9:
            found.append(body)
    return found


def _bring_down(scene: Scene, relaxation: Relaxation, limits: _Tolerances) -> Iterator[str]:
    """A stacked block is lowered into the hollow under it. A placed one must not float."""
    tied = {number_of(it, names_of(scene)) for each in scene.tether or () for it in each.between}
    bodies, free, passed = relaxation.world.bodies, free_blocks(scene), set()
    while floating := [it for it in _unsupported(relaxation, limits) if it not in passed]:
        passed.add(body := min(floating, key=lambda it: bodies["center"][it, 2]))
        number = free[body]
        if number in tied and is_placed(scene, number):
            continue
        carried = [body]
        while (above := number + len(carried)) in free and not is_placed(scene, above):
            carried.append(body + len(carried))
        drop, other = _lower(relaxation, limits, carried)
        name, under = label_at(scene, body), label_at(scene, other)
        if is_placed(scene, number):
            raise InputError(
                f"{name} floats {1e3 * drop:.4g} mm above {under}, and at most "
                f"{1e3 * limits.gap(body, other):.3g} mm is settled; correct its position, or "
                "raise contact.settling. A cuboid's position is the middle of its base. To drop a "
                "block, give it an offset, or start.position",
                "block",
            )
        yield f"{capitalised(name)} was lowered by {drop:.3g} m, to where it bears on {under}."


def _lower(relaxation: Relaxation, limits: _Tolerances, carried: list[int]) -> tuple[float, int]:
    """Until the first of these bodies bears. Return how far, and on what."""
    centers, body = relaxation.world.bodies["center"], carried[0]
    height = abs(centers[body] @ relaxation.world.progress["floor_normal"][0])
    stride, drop = max(limits.gap(body), _OVERLAP * limits.size(body), height / 400), 0.0
    while True:
        under = [
            (float((it.gaps[bears] / it.normals[bears, 2]).min()), it.other)
            for it in relaxation.touches(stride)
            if it.body == body and (bears := it.normals[:, 2] > BEARS).any()
        ]
        gap, other = min(under, default=(stride, -1))
        centers[carried, 2] -= min(gap, stride)
        drop += min(gap, stride)
        if under and gap <= stride:
            return drop, other


def _turned(bodies: AnyArray) -> Array:
    return np.asarray(2 * np.linalg.norm(bodies["turn"][:, :3], axis=1))


def _close_gaps(scene: Scene, relaxation: Relaxation, limits: _Tolerances) -> Flags:
    """Let the bodies sink. Those that do not soon stop are put back, and returned."""
    bodies = relaxation.world.bodies
    finest, start = relaxation.world.reach, bodies.copy()
    if relaxation.sink(finest).max() < 1e-3 * finest:
        return np.zeros(len(bodies), bool)
    room = np.array([limits.gap(index) for index in range(len(bodies))])
    coarsest = max(room.min() / 8, finest)
    for bearing in sorted(
        _bearings(relaxation, limits), key=lambda it: bodies["center"][it.body, 2]
    ):
        if bearing.other < len(bodies):  # gaps add up through a stack
            room[bearing.body] = max(
                room[bearing.body], limits.gap(bearing.body) + room[bearing.other]
            )
    turns = [_SCAN_TURN if scene.blocks[it].mesh else _TURN for it in free_blocks(scene)]
    turns = np.array(turns) * (scene.contact.settling != 0) + _turned(bodies)
    for attempt in range(4):
        if not (is_loose := _sink(relaxation, (coarsest, finest), room, turns)).any():
            break
        bodies["center"], bodies["turn"] = start["center"], start["turn"]
        bodies["is_weightless"] |= is_loose | (attempt == 3)
        if bodies["is_weightless"].all():
            break
    return np.asarray(bodies["is_weightless"] != 0)


def _sink(relaxation: Relaxation, falls: tuple[float, float], room: Array, turns: Array) -> Flags:
    """In ever finer stages, each until all is still. Return the bodies that went too far."""
    bodies, (fall, finest) = relaxation.world.bodies, falls
    start, steps = bodies["center"].copy(), int(min(60 + 4 * room.max() / fall, 600))
    while True:
        for _ in range(steps):
            is_moving = relaxation.sink(fall) > 1e-3 * fall
            is_far = np.linalg.norm(bodies["center"] - start, axis=1) > 1.5 * room
            if (is_far := is_far | (_turned(bodies) > turns + 1e-6)).any():
                return np.asarray(is_far)
            if not is_moving.any():
                break
        if is_moving.any() or fall <= finest:
            return np.asarray(is_moving)
        fall = max(fall / _SLOWER, finest)


def _warnings(scene: Scene, moved: Array, radii: Array, is_loose: Flags) -> Iterator[str]:
    farthest = int(np.argmax(moved / radii))
    if moved[farthest] > _NOTABLE * radii[farthest]:
        others = " No block moved more for its size." * (len(moved) > 1)
        yield (
            f"{capitalised(label_at(scene, farthest))} was moved by up to "
            f"{1e3 * moved[farthest]:.3g} mm before the run, to close gaps and undo overlaps."
            + others
        )
    if is_loose.any():
        names = [label_at(scene, index) for index in np.flatnonzero(is_loose).tolist()]
        who = names[0] + (f" and {len(names) - 1} more are" if names[1:] else " is")
        yield (
            f"{capitalised(who)} not in equilibrium as placed, and will move from time 0 even with "
            "no shaking." + " A tether carries no load at the start." * bool(scene.tether)
        )


def _release_warnings(
    scene: Scene, pairs: frozenset[tuple[int, int]], is_loose: Flags
) -> Iterator[str]:
    """A block that was placed with a tilt, and leans on nothing, may have been meant as upright."""
    for index in np.flatnonzero(is_loose).tolist():
        tilt = abs(math.remainder(scene.blocks[free_blocks(scene)[index]].tilt or 0.0, math.tau))
        if tilt and sum(body == index for body, _ in pairs) < 2:
            text = (
                f"{label_at(scene, index)} was placed with a tilt of {math.degrees(tilt):.3g} deg, "
                "and its lean and its fall are measured from that pose. To release an upright "
                "block from a lean, give the tilt under [start]."
            )
            is_grave = tilt > scene.overturning.rest_tilt
            yield f"Do not rely on this run: {text}" if is_grave else capitalised(text)
            return
