"""What surrounds the free blocks on the 3D stage, and from where the camera sees past it."""

import math
from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d import Run
from rock3d.caching import derived
from rock3d.results.run import extent_of
from rock3d.scene.scene import free_blocks
from viewers.assembly import box_of, fixed_blocks, framed, is_assembly, planes_of
from viewers.history import held_rows, posed_hull
from viewers.rendering.options import CAMERAS

_UNIT_SHARE = 0.35  # of the diagonal of all that the free blocks sweep
_MOST_POINTS = 600
_MOST_PLANES = 400
_GRAZING = 5e-3  # a line of sight that enters a block by less is not hidden
_LOWEST_VIEW = 0.25  # the sine of the camera's angle above a slope
_PERSPECTIVE = 0.15  # how far a line of sight may be from the camera's axis
_TOLERATED = 0.2  # the share of the action that may be seen through a fixed block


class FixedShape(NamedTuple):
    """A fixed block where it stands. `planes` has rows of the hull's normals and offsets."""

    points: Array
    faces: Indices
    planes: Array


@derived
def unit_of(run: Run) -> float:
    """The stage's unit of length, which sizes its marks. Fixed blocks do not count."""
    if not is_assembly(run.scene):
        return extent_of(run)
    rows = held_rows(run, np.linspace(0, run.duration, 50))
    boxes = [box_of(posed_hull(run.bodies[at], rows[at])) for at in free_blocks(run.scene)]
    radius = max(run.bodies[at].radius for at in free_blocks(run.scene))
    return max(radius, _UNIT_SHARE * math.dist(*box_of(np.array(boxes))))


def fixed_shapes(run: Run, unit: float) -> list[FixedShape]:
    shapes = []
    for number in fixed_blocks(run.scene):
        body, center = run.bodies[number], run.sample(0, number)[["x", "y", "z"]].to_numpy()[0]
        planes = planes_of(body)
        planes[:, 3] = (planes[:, 3] - planes[:, :3] @ center) / unit
        points = (body.vertices - body.center_of_mass + center) / unit
        shapes.append(FixedShape(points, body.faces, planes))
    return shapes


def view_box(action: Array, fixed: list[FixedShape]) -> Array:
    return framed(action, [shape.points for shape in fixed])


def camera_direction(camera: str, action: Array, fixed: list[FixedShape], normal: Array) -> Array:
    """Toward the camera. An oblique one changes sides to stay above a slope or before a wall."""
    usual = np.array(CAMERAS[camera][0])
    if camera != "oblique":
        return usual

    def cost(direction: Array) -> tuple[bool, bool]:
        hidden = max((_hidden_share(shape, action, direction) for shape in fixed), default=0.0)
        return direction @ normal < _LOWEST_VIEW * np.linalg.norm(direction), hidden > _TOLERATED

    sides = usual * np.array([(1, 1, 1), (-1, 1, 1), (1, -1, 1), (-1, -1, 1)])
    return np.asarray(min(sides, key=cost))


def may_hide(shape: FixedShape, action: Array, direction: Array | None) -> bool:
    """Whether it comes before any of the action. With no direction, the camera may be anywhere."""
    if direction is None:
        return bool(shape.points[:, 2].max() > action[:, 2].min() + _GRAZING)
    spread = _PERSPECTIVE * np.linalg.norm(direction) * np.r_[np.eye(3)[:2], -np.eye(3)[:2]]
    return any(_hidden_share(shape, action, sight) > 0 for sight in direction + spread)


def _hidden_share(shape: FixedShape, action: Array, direction: Array) -> float:
    """Of the points, those from which a ray in this direction passes through the hull."""
    points = action[np.random.default_rng(0).permutation(len(action))[:_MOST_POINTS]]
    planes = shape.planes[:: math.ceil(len(shape.planes) / _MOST_PLANES)]
    outside = points @ planes[:, :3].T + planes[:, 3] + _GRAZING
    rates = planes[:, :3] @ direction
    rates[rates == 0] = 1e-12
    crossings = -outside / rates
    enters = np.where(rates < 0, crossings, 0).max(axis=1)
    return float((enters.clip(0) < np.where(rates > 0, crossings, np.inf).min(axis=1)).mean())
