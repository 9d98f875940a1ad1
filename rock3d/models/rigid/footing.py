"""Where the one free block of a scene stands: on the ground, or on the top of a fixed block."""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from impact.vectors import Array, as_vec
from rock3d.bodies.barriers import barriers_of
from rock3d.bodies.body import Body, hull_of, stand
from rock3d.bodies.outlines import margin_in
from rock3d.bodies.solids import Solid
from rock3d.caching import derived
from rock3d.errors import InputError
from rock3d.models.overturning import stance_at
from rock3d.models.rigid.rim import is_on_top
from rock3d.models.rigid.state import Top
from rock3d.scene.attitude import rotation_by
from rock3d.scene.block import perfect_body
from rock3d.scene.impact import is_equivalent
from rock3d.scene.layout import layout_of
from rock3d.scene.names import label
from rock3d.scene.scene import Scene, free_blocks, names_of
from rock3d.scene.start import start_angles

USUAL_SETTLING = 0.02  # of the free block's radius
GREATEST_TURN = math.radians(2)  # by which a placed block is stood up

_FLAT = 1e-6  # of a block's radius: more than the rounding of a mesh file
_ENDLESS = Top(np.zeros((0, 4)), math.inf, 0.0)
_UNMOVED, _NO_SHIFT = np.eye(4), np.zeros(3)


class Footing(NamedTuple):
    """All in the slope's own axes.

    Attributes:
        number: The free block's.
        body: That block, standing on z = 0.
        pose: The 4×4 matrix that stood it up from its given pose.
        shift: From there to its place in the scene.
        top: What it stands on, before that shift.
    """

    number: int
    body: Body
    pose: Array
    shift: Array
    top: Top


def given_body(scene: Scene, number: int) -> Body:
    """The equivalent law puts λ values in the place of the block's flaws."""
    block = scene.blocks[number]
    return perfect_body(block) if is_equivalent(scene.impact) else block.body


def is_alone(scene: Scene) -> bool:
    """Whether the only block stands at the origin."""
    return len(scene.blocks) == 1 and not scene.blocks[0].position


@derived
def footing_of(scene: Scene) -> Footing:
    """An InputError says what the rigid model cannot represent."""
    if is_alone(scene):
        return Footing(0, given_body(scene, 0), _UNMOVED, _NO_SHIFT, _ENDLESS)
    (number,), layout = free_blocks(scene), layout_of(scene)
    if len(scene.blocks) > 2:
        _refuse(f"there are {len(scene.blocks) - 1} fixed blocks")
    if layout.lifts[number]:
        _refuse(f"the offset of {label(number, names_of(scene))} lifts it into the air")
    given, shifts = given_body(scene, number), layout.shifts @ layout.ground
    body, pose = _standing(scene, number) if scene.blocks[number].position else (given, _UNMOVED)
    shift = shifts[number] + _change_of_shift(scene, number)
    shift[:2] += (given.center_of_mass - body.center_of_mass)[:2]
    if len(scene.blocks) == 1:
        _require_contact(scene, number, shift[2], "the ground")
        return Footing(number, body, pose, shift * (1, 1, 0), _ENDLESS)
    level, top = _top_under(scene, number, body, shift, shifts[1 - number])
    return Footing(number, body, pose, np.r_[shift[:2], level], top)


def _refuse(reason: str) -> NoReturn:
    raise InputError(
        f"{reason}. The rigid model takes one free block that stands on the ground, or on the "
        'flat, level top of one fixed block; use model = "friction"',
        "block",
    )


def _change_of_shift(scene: Scene, number: int) -> Array:
    """The layout places a block with its flaws, and the equivalent law's has none."""
    flawed, given = scene.blocks[number].body, given_body(scene, number)
    if scene.blocks[number].position:
        return np.asarray((flawed.placement - given.placement)[:3, 3])
    return np.asarray((flawed.base.mean(axis=0) - given.base.mean(axis=0)) * bool(number))


def _standing(scene: Scene, number: int) -> tuple[Body, Array]:
    """A placed block on the stable facet that it nearly stands on, and the pose that does that."""
    name, limits = label(number, names_of(scene)), scene.overturning
    try:
        body, pose = _stood(given_body(scene, number))
    except InputError:
        _refuse(f"{name} cannot stand as it is placed: its centre of mass is not over its base")
    if turn_of(pose) > GREATEST_TURN:
        _refuse(
            f"{name} is placed {math.degrees(turn_of(pose)):.3g} deg from the nearest pose in "
            "which it stands (a release from a lean goes under [start])"
        )
    if turn_of(pose):
        barriers = barriers_of(body, limits.tilt, limits.rest_tilt)
        if stance_at(barriers, as_vec(pose[:3, 2])).is_past_return:
            _refuse(f"{name} is placed leaning beyond its tipping angle")
    return body, pose


def turn_of(pose: Array) -> float:
    return math.atan2(math.hypot(pose[0, 2], pose[1, 2]), pose[2, 2])


@derived
def _stood(body: Body) -> tuple[Body, Array]:
    hull, center = hull_of(body), body.center_of_mass
    if not body.base[:, 2].any() and margin_in(body.base, center) > 1e-9 * body.radius:
        return body, _UNMOVED
    solid = Solid(
        origin=np.zeros(3),
        vertices=body.vertices,
        faces=body.faces,
        hull=hull,
        volume=body.volume,
        centroid=center * (0, 0, 1),  # only where it is seen from above matters
        inertia=body.inertia / body.mass,
        is_closed=True,
    )
    stood = stand(solid, upright=np.eye(3), mass=body.mass, center=center, inertia=body.inertia)
    return stood, stood.placement


def _settling(scene: Scene, number: int) -> float:
    radius, given = scene.blocks[number].body.radius, scene.contact.settling
    return USUAL_SETTLING * radius if given is None else max(given, 1e-9 * radius)


def _require_contact(scene: Scene, number: int, gap: float, surface: str) -> None:
    if abs(gap) > (most := _settling(scene, number)):
        _refuse(
            f"the base of {label(number, names_of(scene))} is {abs(gap):.3g} m "
            f"{'above' if gap > 0 else 'below'} {surface}, and contact.settling closes only "
            f"{most:.3g} m"
        )


def _top_under(
    scene: Scene, number: int, body: Body, shift: Array, fixed_shift: Array
) -> tuple[float, Top]:
    """The height and the outline of the fixed block's top, which must be under the whole base."""
    name, other = (label(each, names_of(scene)) for each in (number, 1 - number))
    height, rim = _flat_top(scene.blocks[1 - number].body)
    level = height + fixed_shift[2]
    if (rise := level - shift[2]) > _settling(scene, number):
        _refuse(f"{other} rises {rise:.3g} m above the base of {name}, beside it or through it")
    if not len(rim):
        _refuse(f"the top of {other} is not flat and level")
    if level < -_FLAT * body.radius:
        _refuse(f"the top of {other} is below the ground")
    _require_contact(scene, number, -rise, f"the top of {other}")
    top = _about_origin(rim + np.tile((fixed_shift - shift)[:2], 2), _FLAT * body.radius)
    base = body.base @ rotation_by(0.0, 0.0, start_angles(scene.start)[2]).T
    if not all(is_on_top(top, x, y) for x, y, _ in base.tolist()):
        _refuse(f"the base of {name} overhangs the top of {other}, or a hollow in it")
    return level, top


@derived
def _flat_top(body: Body) -> tuple[float, Array]:
    """Its height, and the rim of the real surface's level part there, which the hull may span."""
    heights, points = body.vertices[:, 2], body.vertices[:, :2] @ (1, 1j)
    faces = body.faces[(heights > heights.max() - _FLAT * body.radius)[body.faces].all(axis=1)]
    a, b, c = points[faces].T
    areas = ((b - a).conj() * (c - a)).imag
    faces = np.where(areas[:, None] > 0, faces, faces[:, ::-1])[areas != 0].astype(np.int64)
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    is_rim = ~np.isin(starts * len(points) + ends, ends * len(points) + starts)
    rim = np.c_[body.vertices[starts[is_rim], :2], body.vertices[ends[is_rim], :2]]
    return float(heights.max()), rim


def _about_origin(rim: Array, slack: float) -> Top:
    starts, sides = rim[:, :2], rim[:, 2:] - rim[:, :2]
    shares = (-(starts * sides).sum(axis=1) / (sides * sides).sum(axis=1)).clip(0, 1)
    nearest = float(np.linalg.norm(starts + shares[:, None] * sides, axis=1).min())
    top = Top(np.ascontiguousarray(rim), 0.0, slack)
    return top._replace(clear=nearest) if is_on_top(top, 0.0, 0.0) else top
