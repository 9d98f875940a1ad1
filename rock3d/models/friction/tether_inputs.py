"""From a scene's tethers to the engine's, with the checks and the step that they need."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d.bodies.body import Body, hull_of
from rock3d.caching import derived
from rock3d.errors import InputError, within
from rock3d.models.friction.parties import columns_of
from rock3d.models.friction.state import TETHER
from rock3d.scene.contact import USUAL_STEP
from rock3d.scene.layout import layout_of
from rock3d.scene.names import label, number_of, require_distinct
from rock3d.scene.scene import Scene, names_of
from rock3d.scene.tether import Tether

_OFF_THE_BLOCK = 0.1  # of its radius: how far a bracket may stand out
# Of a tether's fastest vibration, in radians a step. A peak is missed by at most an eighth squared.
_USUAL_PHASE, _MOST_PHASE = 0.1, 0.3


class End(NamedTuple):
    """An arm from a block's centre of mass, in the layout's pose; or with no block, a point."""

    block: int | None
    arm: Array


def ends_of(scene: Scene, tether: Tether, bodies: Sequence[Body]) -> Iterator[End]:
    for party, point in zip(tether.between, tether.points, strict=True):
        if (block := number_of(party, names_of(scene))) is None:
            yield End(None, layout_of(scene).ground @ point)
        else:
            body = bodies[block]
            yield End(block, body.placement[:3] @ (*point, 1.0) - body.center_of_mass)


def tether_label(scene: Scene, number: int) -> str:
    name = (scene.tether or ())[number].name
    return f'"{name}"' if name else f"tether {number}"


def check_tethers(scene: Scene) -> None:
    tethers, bodies = scene.tether or (), layout_of(scene).bodies
    require_distinct([tether.name for tether in tethers], "tether.name")
    for number, tether in enumerate(tethers):
        with within(f"tether.{number}" if tethers[1:] else "tether"):
            with within("between"):
                ends = list(ends_of(scene, tether, bodies))
                if ends[0].block == ends[1].block or not list(_free_ends(scene, tether)):
                    raise InputError("must name two different things, one of them free to move")
            for (block, arm), point in zip(ends, tether.points, strict=True):
                if block is not None:
                    _require_on(bodies[block], arm, point, label(block, names_of(scene)))
    step_of(scene)


def _require_on(body: Body, arm: Array, point: Sequence[float], name: str) -> None:
    hull = hull_of(body)
    outside = ((arm + body.center_of_mass - hull.points[hull.offsets[:-1]]) * hull.normals).sum(1)
    if outside.max() > _OFF_THE_BLOCK * body.radius:
        raise InputError(
            f"{list(point)} is {outside.max():.3g} m outside {name}. A point is in its block's own "
            "coordinates, which for a cuboid start at the middle of its base",
            "points",
        )


def _free_ends(scene: Scene, tether: Tether) -> Iterator[tuple[Body, Array]]:
    bodies = layout_of(scene).bodies
    for block, arm in ends_of(scene, tether, bodies):
        if block is not None and not scene.blocks[block].fixed:
            yield bodies[block], arm


@derived
def step_of(scene: Scene) -> float:
    """The scene's, or else one that follows its tethers. A bound adds up those on one block."""
    squares: dict[Body, float] = {}
    for tether in scene.tether or ():
        ends = list(_free_ends(scene, tether))
        mobility = sum(
            1 / it.mass + arm @ arm / np.linalg.eigvalsh(it.inertia)[0] for it, arm in ends
        )
        for body, _ in ends:
            squares[body] = squares.get(body, 0.0) + tether.stiffness * mobility
    if not squares:
        return scene.contact.step or USUAL_STEP
    frequency = math.sqrt(max(squares.values()))
    fitting = float(f"{_USUAL_PHASE / frequency:.1g}")
    if (scene.contact.step or 0.0) * frequency > _MOST_PHASE:
        raise InputError(
            f"is too long for tethers this stiff; use {fitting:g} s, or leave it out",
            "contact.step",
        )
    return scene.contact.step or min(USUAL_STEP, fitting)


def tether_table(scene: Scene, homes: Array, frames: Array) -> AnyArray:
    """Their lengths follow from these poses of the free bodies."""
    (bodies, shifts, _, _), table = layout_of(scene), np.zeros(len(scene.tether or ()), TETHER)
    for record, tether in zip(table, scene.tether or (), strict=True):
        points = []
        for end, (block, arm) in enumerate(ends_of(scene, tether, bodies)):
            if block is None or scene.blocks[block].fixed:
                point = arm if block is None else arm + bodies[block].center_of_mass + shifts[block]
                record["bodies"][end], record["ends"][end] = -1, point
            else:
                record["bodies"][end] = index = columns_of(scene)[block]
                record["ends"][end], point = arm, homes[index] + frames[index] @ arm
            points.append(point)
        mass = 1 / sum(1 / body.mass for body, _ in _free_ends(scene, tether))
        record["length"] = math.dist(*points) + tether.slack
        record["stiffness"], record["strength"] = tether.stiffness, tether.strength or math.inf
        record["damping"] = 2 * tether.damping * math.sqrt(tether.stiffness * mass)
    return table
