"""From a scene to what the friction engine is given."""

from typing import NamedTuple

import numpy as np

from rock3d.bodies.barriers import BARRIER, Barriers, barriers_of
from rock3d.bodies.seats import Seating, seating_of
from rock3d.models.friction.beam import elements_of
from rock3d.models.friction.placed_start import in_flight, released
from rock3d.models.friction.seating import placed_seats, stacked_seats
from rock3d.models.friction.settling import Settled, settled
from rock3d.models.friction.start import Start, shifts_of, start_of
from rock3d.models.friction.state import ImpactLaw, System, World
from rock3d.models.friction.tether_inputs import tether_table
from rock3d.models.friction.world import law_of, system_of, world_of
from rock3d.models.model import still_from
from rock3d.results.motion import attitude_matrices
from rock3d.scene.layout import layout_of
from rock3d.scene.rules import assembly_keys
from rock3d.scene.scene import Scene, bodies_of, free_blocks


class Inputs(NamedTuple):
    """A stack or a row has a `seating`. An assembly has `settled`, unless it starts in flight."""

    scene: Scene
    world: World
    system: System
    law: ImpactLaw
    seating: Seating | None
    settled: Settled | None

    @property
    def has_parts(self) -> bool:
        return _has_parts(self.scene, self.seating)


def _has_parts(scene: Scene, seating: Seating | None) -> bool:
    """On a beam, a block over a hollow cannot be lowered into it, so there it keeps its hull."""
    return len(scene.blocks) > 1 and not (seating and seating.hollow_warnings)


def inputs_of(scene: Scene) -> Inputs:
    """A stack with a block over a hollow is an assembly too, since that block must be lowered."""
    seating = None if any(assembly_keys(scene)) else seating_of(bodies_of(scene), shifts_of(scene))
    if seating is None or (seating.hollow_warnings and not (scene.beam or scene.walls)):
        seating, (world, start, found) = None, _assembly(scene)
    else:
        found, (world, start) = None, _stack_or_row(scene, seating)
    bodies = world.bodies
    bodies["center"], bodies["home"], bodies["turn"] = start.centers, start.homes, start.turn
    world = world._replace(barriers=_barriers(scene, world))
    system = system_of(world, start.twists)
    return Inputs(scene, world, system, law_of(scene, world, system), seating, found)


def _stack_or_row(scene: Scene, seating: Seating) -> tuple[World, Start]:
    elements = elements_of(scene.beam) if scene.beam else None
    start = start_of(scene, bodies_of(scene), elements)
    world = world_of(scene, _has_parts(scene, seating), elements)
    world.supports.deflection[:], world.bodies["home"] = start.deflection, start.homes
    return world._replace(seats=stacked_seats(world, seating)), start


def _assembly(scene: Scene) -> tuple[World, Start, Settled | None]:
    world, found = world_of(scene, _has_parts(scene, None)), None
    world.progress["is_assembly"] = True
    if scene.start.position:
        start = in_flight(scene)
        world.bodies["is_tossed"] = not still_from(scene)
    else:
        world.bodies["center"] = (found := settled(scene)).centers
        world, start = (
            world._replace(seats=placed_seats(scene, world, found)),
            released(scene, found),
        )
    if scene.tether:
        tethers = tether_table(scene, start.homes, attitude_matrices(start.home_turn))
        world = world._replace(tethers=tethers)
    return world, start, found


def _barriers(scene: Scene, world: World) -> Barriers:
    """Those of each distinct body in turn. It writes each body's range."""
    solids = [layout_of(scene).bodies[number] for number in free_blocks(scene)]
    tables, ranges, end, limits = [], {}, 0, scene.overturning
    for solid in dict.fromkeys(solids):
        tables.append(barriers_of(solid, limits.tilt, limits.rest_tilt))
        ranges[solid], end = (end, end + len(tables[-1])), end + len(tables[-1])
    ends = np.transpose([ranges[solid] for solid in solids])
    world.bodies["first_barrier"], world.bodies["last_barrier"] = ends
    return np.concatenate(tables).view(BARRIER)
