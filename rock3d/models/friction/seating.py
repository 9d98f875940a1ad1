"""What each body stands on, in the engine's tables. It decides when the body has fallen."""

import math

import numpy as np

from impact.vectors import AnyArray, Array, as_vec
from rock3d.bodies.barriers import barriers_of
from rock3d.bodies.body import Body, base_facet_of, hull_of
from rock3d.bodies.seats import Seating
from rock3d.models.friction.parties import columns_of
from rock3d.models.friction.relaxing import Touch
from rock3d.models.friction.settling import Settled
from rock3d.models.friction.state import FLOOR, SEAT, World, body_at
from rock3d.models.overturning import stance_at
from rock3d.results.motion import attitude_matrices
from rock3d.scene.layout import layout_of
from rock3d.scene.scene import Scene, free_blocks

_LEVEL = math.cos(math.radians(5))
_ONE_PLANE = math.cos(math.radians(0.1))
_AT_THE_BASE = 0.02  # of the radius


def stacked_seats(world: World, seating: Seating) -> AnyArray:
    """All bodies' seats in turn. It writes each body's range, and what the others are to it."""
    bodies, pairs = world.bodies, world.pairs
    count, sizes = len(bodies), np.array([len(seats) for seats in seating.seats])
    _write_ranges(bodies, sizes)
    bodies["is_raised"] = sizes > 0
    pairs["is_beneath"][:, :count] = seating.is_beneath
    pairs["is_beneath"][:, count + FLOOR] = sizes
    for index in np.flatnonzero(sizes):
        pairs["is_seat"][index, seating.seats[index]] = True
        bodies["seat"][index] = bodies["home"][seating.seats[index]].mean(axis=0)
    table = np.zeros(sizes.sum(), SEAT)
    table["body"] = [seat for seats in seating.seats for seat in seats]
    return table


def placed_seats(scene: Scene, world: World, settled: Settled) -> AnyArray:
    """The same for an assembly, from its contacts. The bodies must be as they settled."""
    bodies, pairs, floor, rows = world.bodies, world.pairs, len(world.bodies) + FLOOR, []
    (solids, _, lifts, ground), sizes = layout_of(scene), np.zeros(len(bodies), int)
    bodies["frame"], spans = attitude_matrices(settled.turns), np.full((2, pairs.shape[1]), np.inf)
    for number, column in columns_of(scene).items():
        record, solid = body_at(world, column), solids[number]
        heights = (hull_of(solid).vertices - solid.center_of_mass) @ record["frame"][2]
        spans[:, column] = record["center"][2] - lifts[number] + (heights.min(), heights.max())
    for index, number in enumerate(free_blocks(scene)):
        body, own = bodies[index], [it for it in settled.bearings if it.body == index]
        body["is_wedged"] = _is_wedged(scene, solids[number], body, own, (floor, spans[0, index]))
        if own and all(it.other >= floor for it in own):
            body["up"] = _slope_normal(own, ground[:, 2])
        if any(it.other == floor for it in own):
            continue
        body["is_raised"], body["seat"], sizes[index] = True, body["center"], len(own)
        pairs["is_beneath"][index] = spans[1] < spans[0, index] - 1e-6 * body["radius"]
        pairs["is_beneath"][index, floor] = True
        for touch in own:
            pairs["is_seat"][index, touch.other], pairs["is_beneath"][index, touch.other] = (
                True,
                False,
            )
            rows.append(_seat(world, touch, body["center"] - lifts[number] * ground[:, 2]))
    _write_ranges(bodies, sizes)
    return np.array(rows, SEAT)


def _slope_normal(bearings: list[Touch], otherwise: Array) -> Array:
    """That of the one plane on which a body bears, if there is one and it is not about level."""
    normals = np.vstack([it.normals for it in bearings])
    normal = normals.sum(axis=0) / np.linalg.norm(normals.sum(axis=0))
    is_plane = (normals @ normal).min() > _ONE_PLANE
    return normal if is_plane and normal @ otherwise < _ONE_PLANE else otherwise


def _write_ranges(bodies: AnyArray, sizes: AnyArray) -> None:
    bodies["first_seat"], bodies["last_seat"] = np.cumsum(sizes) - sizes, np.cumsum(sizes)


def _seat(world: World, touch: Touch, center: AnyArray) -> tuple[object, ...]:
    """A body that hangs lower than where it bears, as a saddle does, gets no normal."""
    under, ledge, normal = (
        body_at(world, touch.other),
        touch.points.mean(axis=0),
        touch.normals.sum(axis=0),
    )
    normal *= bool(normal @ (center - ledge) > 0) / np.linalg.norm(normal)
    return touch.other, True, (ledge - under["center"]) @ under["frame"], normal @ under["frame"]


def _is_wedged(
    scene: Scene, solid: Body, body: AnyArray, bearings: list[Touch], foot: tuple[int, float]
) -> bool:
    """Its own point of return holds only on a level surface, or flat on a slope that is fixed."""
    (floor, bottom), limits = foot, scene.overturning
    base = -body["frame"] @ hull_of(solid).normals[base_facet_of(solid)]
    for _, other, points, normals, _ in bearings:
        is_level = (normals[:, 2] > _LEVEL) & (points[:, 2] < bottom + _AT_THE_BASE * solid.radius)
        if not (is_level | ((normals @ base > _LEVEL) & (other >= floor))).all():
            return True
    barriers = barriers_of(solid, limits.tilt, limits.rest_tilt)
    return stance_at(barriers, as_vec(body["frame"][2])).is_past_return
