"""What pictures need to know of a scene's blocks: their names, and what holds and carries them."""

import math
from collections.abc import Sequence

import numpy as np

from impact.vectors import Array
from rock3d import Body, Run, Scene
from rock3d.bodies.body import hull_of
from rock3d.caching import derived
from rock3d.scene.attitude import rotation_by
from rock3d.scene.layout import layout_of
from rock3d.scene.names import number_of
from rock3d.scene.rules import assembly_keys
from rock3d.scene.scene import free_blocks, names_of
from rock3d.scene.start import start_angles

# How many times a fixed block may enlarge the view, and how much of a larger one is in it.
_IN_SPACE, _IN_PLANE = (2.0, 0.12), (3.5, 0.4)


def is_assembly(scene: Scene) -> bool:
    """Whether it is more than blocks that stand on one another on level ground."""
    return any(assembly_keys(scene))


def fixed_blocks(scene: Scene) -> list[int]:
    return [number for number, block in enumerate(scene.blocks) if block.fixed]


def block_name(scene: Scene, number: int) -> str:
    """This is users' text."""
    return names_of(scene)[number] or f"block {number}"


def tether_name(scene: Scene, number: int) -> str:
    return (scene.tether or ())[number].name or f"tether {number}"


def ground_of(scene: Scene) -> Array:
    """The ground's rotation. Its last column is the ground's normal."""
    return layout_of(scene).ground if scene.slope else np.eye(3)


def slope_in_words(scene: Scene) -> str:
    if not (scene.slope and scene.slope.angle):
        return ""
    angle, azimuth = math.degrees(scene.slope.angle), math.degrees(scene.slope.azimuth)
    return f"the ground slopes by {angle:.3g}°, downhill toward {round(azimuth) % 360}°"


def fall_times(run: Run) -> dict[int, float]:
    """When each fallen block fell. One that was only bound to fall has the run's last time."""
    if "fallen" in run.details:
        return {fall["block"]: min(fall["time"], run.duration) for fall in run.details["fallen"]}
    return (
        dict.fromkeys(free_blocks(run.scene), run.end_time) if run.outcome == "overturned" else {}
    )


@derived
def subject_of(run: Run) -> int:
    """The free block that captions and trails follow: the top one of a stack.

    In an assembly it is the highest of those that fell, or else the one that leaned most.
    """
    free = free_blocks(run.scene)
    if len(free) == 1 or not is_assembly(run.scene):
        return free[-1]
    heights = run.sample(0).z.to_numpy().round(6)
    if fallen := fall_times(run):
        return max(fallen, key=lambda number: (heights[number], number))
    tilts = {it["block"]: round(it["peak_tilt"], 3) for it in run.details.get("blocks", ())}
    return max(free, key=lambda number: (tilts.get(number, 0), heights[number], number))


def subject_name(run: Run) -> str:
    """Empty where it goes without saying: a lone block, or the top of a stack with no names."""
    is_plain = not is_assembly(run.scene) and not any(names_of(run.scene))
    return "" if is_plain or len(run.bodies) == 1 else block_name(run.scene, subject_of(run))


def starting_points(scene: Scene, number: int, points: Array) -> Array:
    """Points of a block of the layout, where the block stands or where it starts in flight."""
    layout = layout_of(scene)
    if not scene.start.position or scene.blocks[number].fixed:
        return np.asarray(points + layout.shifts[number])
    arms = points - layout.bodies[number].center_of_mass
    return np.asarray(arms @ rotation_by(*start_angles(scene.start)).T + scene.start.position)


def starting_tethers(scene: Scene) -> Array:
    """The ends of each tether, shape (n, 2, 3)."""
    ends = []
    for tether in scene.tether or ():
        for party, point in zip(tether.between, tether.points, strict=True):
            if (number := number_of(party, names_of(scene))) is None:
                ends.append(ground_of(scene) @ point)
            else:
                placement = layout_of(scene).bodies[number].placement
                ends.append(starting_points(scene, number, placement[:3] @ (*point, 1.0)))
    return np.reshape(ends, (-1, 2, 3))


def planes_of(body: Body) -> Array:
    """Rows of the hull's outward normals, each with minus its distance from the centre of mass."""
    hull = hull_of(body)
    arms = hull.points[hull.offsets[:-1]] - body.center_of_mass
    return np.column_stack([hull.normals, -(arms * hull.normals).sum(axis=1)])


def box_of(points: Array) -> Array:
    """The least and the greatest corner."""
    rows = points.reshape(-1, points.shape[-1])
    return np.array([rows.min(axis=0), rows.max(axis=0)], float)


def framed(action: Array, fixed: Sequence[Array]) -> Array:
    """A box around the action, with those fixed blocks that do not dwarf it, and a part of others.

    Both are arrays of points, in space or in a plane.
    """
    view = box_of(action)
    size, (widest, margin) = math.dist(*view), _IN_SPACE if view.shape[1] == 3 else _IN_PLANE
    near = view + margin * size * np.array([[-1], [1]])
    boxes = sorted(map(box_of, fixed), key=lambda box: math.dist(*box_of(np.r_[view, box])))
    for box in boxes:
        if math.dist(*box_of(np.r_[view, box])) <= widest * size:
            view = box_of(np.r_[view, box])
        elif (box[0] < near[1]).all() and (box[1] > near[0]).all():
            view = box_of(np.r_[view, box.clip(*near)])
    return view
