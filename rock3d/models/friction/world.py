"""The engine's tables for a scene's bodies and supports, before they are seated and started."""

import math

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d.bodies.barriers import BARRIER
from rock3d.bodies.body import hull_of
from rock3d.bodies.hull import Hull
from rock3d.models.friction import state
from rock3d.models.friction.beam import Elements, banded
from rock3d.models.friction.clipping import POINT_WIDTH
from rock3d.models.friction.parties import columns_of, fixed_blocks
from rock3d.models.friction.shapes import shapes_of
from rock3d.models.friction.start import basin_width
from rock3d.models.friction.state import BAND, FLOOR, ImpactLaw, Shapes, Supports, System, World
from rock3d.models.friction.tether_inputs import step_of
from rock3d.scene.impact import impact_scatter, is_equivalent, is_plain
from rock3d.scene.layout import layout_of
from rock3d.scene.names import number_of
from rock3d.scene.parts import parts_of
from rock3d.scene.scene import Scene, free_blocks, names_of
from rock3d.structs import blank

_MOST_NEIGHBOURS = 200_000


def world_of(scene: Scene, has_parts: bool, elements: Elements | None = None) -> World:
    """With the bodies as the layout has them. Unless it `has_parts`, each is its convex hull."""
    solids, shifts, _, ground = layout_of(scene)
    records, free = np.zeros(len(solids), state.BODY), list(free_blocks(scene))
    for name in ("mass", "radius", "inertia"):
        records[name] = [getattr(solid, name) for solid in solids]
    records["center"] = records["home"] = shifts + [solid.center_of_mass for solid in solids]
    records["turn"], records["frame"], records["fall_time"] = (0, 0, 0, 1), np.eye(3), np.nan
    records["up"], records["axis"], records["cosine"] = ground[:, 2], ground[:, 2], 1.0
    shapes = _shapes(scene, records, has_parts)
    bodies, nodes = records[free], len(elements.free) if elements else 0
    bodies["dof"] = nodes + 6 * np.arange(len(free))
    widest = int((shapes.faces["last"] - shapes.faces["first"]).max())
    sizes = shapes.hulls["last_vertex"] - shapes.hulls["first_vertex"]
    parts, step = records["last_part"] - records["first_part"], step_of(scene)
    room = len(free) * (8 * widest + 200) + 2 * (sizes[bodies["hull"]] + 20 * parts[free]).sum()
    progress = blank(state.PROGRESS)
    progress["floor_normal"] = ground[:, 2]
    return World(
        bodies=bodies,
        fixed=records[list(fixed_blocks(scene))],
        tethers=np.zeros(0, state.TETHER),
        shapes=shapes,
        supports=_supports(scene, elements, nodes),
        pairs=_pairs(scene),
        seats=np.zeros(0, state.SEAT),
        barriers=np.zeros(0, BARRIER),
        neighbours=np.empty(
            min(parts[free].sum() * parts.sum(), _MOST_NEIGHBOURS), state.NEIGHBOURS
        ),
        patches=np.zeros(len(free) * (16 + widest * bool(elements)) + len(solids), state.PATCH),
        contacts=np.zeros(2 * room, state.CONTACT),
        polygons=np.empty((2, 4 * widest, POINT_WIDTH)),
        lists=np.empty((2, sizes.max() + 1), np.int64),
        loads=np.zeros(len(free), state.LOAD),
        pivot=blank(state.PIVOT),
        plan=_plan(scene),
        progress=progress,
        step=step,
        theta=scene.contact.theta or 0.5,
        reach=scene.gravity * step**2,
    )


def _plan(scene: Scene) -> AnyArray:
    """A step or a θ that the scene gives holds whenever anything moves."""
    plan = blank(state.PLAN)
    plan["may_rest"] = not (scene.beam or scene.walls or scene.tether)
    plan["may_rock"] = scene.contact.step is None and scene.contact.theta in (None, 0.5)
    return plan


def law_of(scene: Scene, world: World, system: System) -> ImpactLaw:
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


def _shapes(scene: Scene, records: AnyArray, has_parts: bool) -> Shapes:
    """Each distinct body's hull, and then its parts if it has several. It writes their numbers."""
    hulls: list[Hull] = []
    (solids, _, _, ground), centers, numbers = layout_of(scene), [], {}
    for block, solid in zip(scene.blocks, solids, strict=True):
        if solid in numbers:
            continue
        parts = parts_of(block).hulls if has_parts else (hull_of(block.body),)
        if parts == (hull_of(block.body),):
            parts = ()
        elif solid is not block.body:
            parts = tuple(Hull(it.vertices @ ground.T, it.corners, it.offsets) for it in parts)
        numbers[solid] = (len(hulls), len(hulls) + bool(parts), len(hulls) + 1 + len(parts))
        hulls += [hull_of(solid), *parts]
        centers += [solid.center_of_mass] * (1 + len(parts))
    ranges = np.transpose([numbers[solid] for solid in solids])
    records["hull"], records["first_part"], records["last_part"] = ranges
    shapes = shapes_of(hulls, centers)
    shapes.hulls["lowest"] = shapes.hulls["first_vertex"]
    records["lowest"] = shapes.hulls["first_vertex"][records["hull"]]
    return shapes


def _pairs(scene: Scene) -> AnyArray:
    count, columns = len(free_blocks(scene)), columns_of(scene)
    pairs = np.zeros((count, len(scene.blocks) + state.SUPPORTS), state.PAIR)
    pairs["step"] = -1
    for name in ("friction", "restitution"):
        pairs[name] = getattr(scene.contact, name) or 0.0
        if getattr(scene.walls, name, None) is not None:
            pairs[name][:, count + state.LEFT_WALL :] = getattr(scene.walls, name)
        for pair in scene.contact.pairs or ():
            numbers = (number_of(party, names_of(scene)) for party in pair.between)
            low, high = sorted(count + FLOOR if at is None else columns[at] for at in numbers)
            if getattr(pair, name) is not None:
                pairs[name][(high, low) if high < count else (low, high)] = getattr(pair, name)
        pairs[name][:, count + state.FRONT : count + state.SUPPORTS] = 0.0  # the sides only guide
    return pairs


def _supports(scene: Scene, elements: Elements | None, nodes: int) -> Supports:
    walls, beam = scene.walls, scene.beam
    return Supports(
        length=walls.length if walls else 0.0,
        width=basin_width(scene) if walls else 0.0,
        amplitude=walls.amplitude if walls else 0.0,
        frequency=math.tau * walls.frequency if walls else 0.0,
        span=beam.span if beam else 0.0,
        elements=beam.elements if beam else 0,
        is_soft=_is_soft(scene),
        deflection=np.zeros(nodes),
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
    return frequency * step_of(scene) < 0.2


def system_of(world: World, twists: Array) -> System:
    """`twists` has each body's velocity and angular velocity."""
    bodies, nodes, lag = world.bodies, len(world.supports.deflection), world.theta * world.step
    size = nodes + 6 * len(bodies)
    mass, scales, velocity = np.zeros((size, BAND)), np.zeros(size), np.zeros(size)
    mass[:nodes] = np.tensordot((1, lag, lag**2), world.supports.matrices, 1)
    mass[nodes:, 0] = np.repeat(bodies["mass"], 6)
    levers = np.repeat(np.c_[np.ones(len(bodies)), bodies["radius"]], 3, axis=1).ravel()
    scales[nodes:] = 1 / (mass[nodes:, 0] * levers)
    scales[:nodes] = 1 / np.maximum(mass[:nodes, 0], bodies["mass"].min())
    velocity[nodes:] = twists.ravel()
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
