"""From a scene to what the friction engine is given."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from impact.vectors import AnyArray, Indices
from rock3d.bodies.barriers import BARRIER, Barriers, barriers_of
from rock3d.bodies.body import Body, hull_of
from rock3d.bodies.seats import Seating, seating_of
from rock3d.models.friction import state
from rock3d.models.friction.beam import Elements, banded, elements_of
from rock3d.models.friction.collision import POINT_WIDTH
from rock3d.models.friction.start import Start, basin_width, start_of
from rock3d.models.friction.state import BAND, FLOOR, ImpactLaw, Shapes, Supports, System, World
from rock3d.scene.contact import USUAL_STEP
from rock3d.scene.impact import impact_scatter, is_equivalent, is_plain
from rock3d.scene.names import GROUND
from rock3d.scene.scene import Scene, bodies_of
from rock3d.structs import blank


class Assembly(NamedTuple):
    scene: Scene
    seating: Seating
    world: World
    system: System
    law: ImpactLaw


def assembly_of(scene: Scene) -> Assembly:
    solids, step = bodies_of(scene), scene.contact.step or USUAL_STEP
    elements, theta = elements_of(scene.beam) if scene.beam else None, scene.contact.theta or 0.5
    start, count = start_of(scene, solids, elements), len(solids)
    bodies = np.zeros(count, state.BODY)
    for name in ("mass", "radius", "inertia"):
        bodies[name] = [getattr(solid, name) for solid in solids]
    bodies["center"], bodies["home"], bodies["turn"] = start.centers, start.homes, start.turn
    bodies["dof"], bodies["fall_time"] = len(start.deflection) + 6 * np.arange(count), np.nan
    seating, pairs = seating_of(solids, start.shifts), _pairs(scene, count)
    shapes = _shapes(solids, bodies)
    widest = int((shapes.faces["last"] - shapes.faces["first"]).max())
    room = count * (8 * widest + 200)
    world = World(
        bodies=bodies,
        shapes=shapes,
        supports=_supports(scene, elements, start),
        pairs=pairs,
        seats=_seats(seating, bodies, pairs),
        barriers=_barriers(scene, bodies),
        neighbours=np.empty(count * count // 2 + 1, np.int64),
        patches=np.zeros(count * (16 + widest * (elements is not None)), state.PATCH),
        contacts=np.zeros(2 * room, state.CONTACT),
        polygons=np.empty((2, 4 * widest, POINT_WIDTH)),
        progress=blank(state.PROGRESS),
        step=step,
        theta=theta,
        reach=scene.gravity * step**2,
    )
    system = _system(world, start, scene.start.angular_velocity)
    return Assembly(scene, seating, world, system, _law(scene, world, system))


def _law(scene: Scene, world: World, system: System) -> ImpactLaw:
    """The hulls keep their flaws here, so there is nothing for the equivalent law to stand for."""
    is_used = not (is_plain(scene.impact) or is_equivalent(scene.impact))
    points = max(len(world.shapes.vertices), world.polygons.shape[1])
    return ImpactLaw(
        scatter=impact_scatter(scene.impact),
        joints=np.zeros(len(world.patches) * is_used, state.JOINT),
        corners=np.empty((points * is_used, 4)),
        target=np.empty_like(system.target),
        tally=blank(state.TALLY),
    )


def _seats(seating: Seating, bodies: AnyArray, pairs: AnyArray) -> Indices:
    """All bodies' seats in turn. It writes each body's range, and what the others are to it."""
    count, sizes = len(bodies), np.array([len(seats) for seats in seating.seats])
    bodies["first_seat"], bodies["last_seat"] = np.cumsum(sizes) - sizes, np.cumsum(sizes)
    pairs["is_beneath"][:, :count] = seating.is_beneath
    pairs["is_beneath"][:, count + FLOOR] = sizes
    for index in np.flatnonzero(sizes):
        pairs["is_seat"][index, seating.seats[index]] = True
        bodies["seat"][index] = bodies["home"][seating.seats[index]].mean(axis=0)
    return np.array([seat for seats in seating.seats for seat in seats], np.int64)


def _barriers(scene: Scene, bodies: AnyArray) -> Barriers:
    """Those of each distinct body in turn. It writes each body's range."""
    tables, ranges, end, limits = [], {}, 0, scene.overturning
    for solid in dict.fromkeys(bodies_of(scene)):
        tables.append(barriers_of(solid, limits.tilt, limits.rest_tilt))
        ranges[solid], end = (end, end + len(tables[-1])), end + len(tables[-1])
    bodies["first_barrier"], bodies["last_barrier"] = np.transpose(
        [ranges[s] for s in bodies_of(scene)]
    )
    return np.concatenate(tables).view(BARRIER)


def _shapes(solids: Sequence[Body], bodies: AnyArray) -> Shapes:
    """Each distinct hull once. It writes each body's ranges."""
    parts: list[Shapes] = []
    ranges, ends = {}, np.zeros(4, int)
    for solid in dict.fromkeys(solids):
        hull, (vertex, face, _, corner) = hull_of(solid), ends
        vertices = hull.vertices - solid.center_of_mass
        faces = np.zeros(len(hull.normals), state.FACE)
        faces["normal"] = hull.normals
        faces["offset"] = (hull.normals * vertices[hull.corners[hull.offsets[:-1]]]).sum(axis=1)
        faces["first"], faces["last"] = corner + hull.offsets[:-1], corner + hull.offsets[1:]
        corners, sides = vertex + hull.corners, face + hull.facet
        edges = np.c_[corners, corners[hull.twin], sides, sides[hull.twin]]
        edges = edges[hull.twin > np.arange(len(corners))]
        parts.append(Shapes(vertices, faces, corners, hull.inwards, edges))
        ranges[solid] = (ends, ends + [len(part) for part in (vertices, faces, edges, corners)])
        ends = ranges[solid][1]
    for column, name in enumerate(("vertex", "face", "edge")):
        for side, end in enumerate(("first", "last")):
            bodies[f"{end}_{name}"] = [ranges[solid][side][column] for solid in solids]
    vertices, faces, corners, inwards, edges = (
        np.ascontiguousarray(np.concatenate(arrays)) for arrays in zip(*parts, strict=True)
    )
    return Shapes(vertices, faces.view(state.FACE), corners, inwards, edges)


def _pairs(scene: Scene, count: int) -> AnyArray:
    pairs = np.zeros((count, count + state.SUPPORTS), state.PAIR)
    pairs["step"] = -1
    for name in ("friction", "restitution"):
        pairs[name] = getattr(scene.contact, name) or 0.0
        if getattr(scene.walls, name, None) is not None:
            pairs[name][:, count + state.LEFT_WALL :] = getattr(scene.walls, name)
        for pair in scene.contact.pairs or ():
            numbers = sorted(
                (int(party) for party in pair.between if party != GROUND), reverse=True
            )
            if getattr(pair, name) is not None:
                pairs[name][(*numbers, count + FLOOR)[:2]] = getattr(pair, name)
        pairs[name][:, count + state.FRONT :] = 0.0  # the sides only guide
    return pairs


def _supports(scene: Scene, elements: Elements | None, start: Start) -> Supports:
    walls, beam = scene.walls, scene.beam
    return Supports(
        length=walls.length if walls else 0.0,
        width=basin_width(scene) if walls else 0.0,
        amplitude=walls.amplitude if walls else 0.0,
        frequency=math.tau * walls.frequency if walls else 0.0,
        span=beam.span if beam else 0.0,
        elements=beam.elements if beam else 0,
        is_soft=_is_soft(scene),
        deflection=start.deflection.copy(),
        matrices=np.array([banded(part) for part in elements[:3]])
        if elements
        else np.zeros((3, 0, BAND)),
        loads=elements.loads if elements else np.zeros((2, 0)),
    )


def _is_soft(scene: Scene) -> bool:
    if not (beam := scene.beam):
        return False
    at_midspan = 4 * beam.youngs_modulus * beam.width * (beam.thickness / beam.span) ** 3
    frequency = math.sqrt(at_midspan / scene.blocks[0].body.mass)
    return frequency * (scene.contact.step or USUAL_STEP) < 0.2


def _system(world: World, start: Start, omega: Sequence[float]) -> System:
    bodies, nodes, lag = world.bodies, len(start.deflection), world.theta * world.step
    size = nodes + 6 * len(bodies)
    mass, scales, velocity = np.zeros((size, BAND)), np.zeros(size), np.zeros(size)
    mass[:nodes] = np.tensordot((1, lag, lag**2), world.supports.matrices, 1)
    mass[nodes:, 0] = np.repeat(bodies["mass"], 6)
    levers = np.repeat(np.c_[np.ones(len(bodies)), bodies["radius"]], 3, axis=1).ravel()
    scales[nodes:] = 1 / (mass[nodes:, 0] * levers)
    scales[:nodes] = 1 / np.maximum(mass[:nodes, 0], bodies["mass"].min())
    velocity[nodes:] = np.c_[start.velocities, np.tile(omega, (len(bodies), 1))].ravel()
    return System(
        mass=mass,
        target=np.zeros(size),
        velocity=velocity,
        previous=velocity.copy(),
        scales=scales,
        gradient=np.zeros(size),
        direction=np.zeros(size),
        hessian=np.empty((size, size)),
        skyline=np.zeros(size, np.int64),
    )
