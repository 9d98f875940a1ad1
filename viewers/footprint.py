"""The footprint of a fall: the area over which the fallen blocks passed, seen from above."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d import Run
from rock3d.bodies.outlines import corners_around
from rock3d.models.model import model_of
from rock3d.results.run import solution_of
from viewers.assembly import box_of, fall_times, is_assembly
from viewers.history import held_rows, posed_hull, rotations

_SAMPLES = 4000
_STRIDE = 0.04  # of a block's radius: how far it moves from one pose to the next
_MOST_PATCHES = 4000
_OUTLINE_TOLERANCE = 1e-3  # of a block's radius
_STILL = 0.01  # of √(gR), with R a block's radius
_MOMENT = 1e-3  # seconds


class Footprint(NamedTuple):
    """Each block counts as its convex hull, so a concave one covers a little too much.

    Attributes:
        patches: Convex outlines, anticlockwise and in metres, whose union is the footprint.
        reach: How far it extends beyond the outline of a block as that stood at the start.
        highest: The greatest height of a fallen block's centre of mass.
    """

    patches: list[Array]
    reach: float
    highest: float

    def mask(self, pixels: int) -> tuple[AnyArray, Array]:
        """A square picture that is 255 inside, with rows along +y, and the box that it covers."""
        from PIL import Image, ImageDraw

        box = box_of(np.vstack(self.patches))
        box += 0.02 * (box[1] - box[0]) * np.array([[-1], [1]])
        picture = Image.new("L", (pixels, pixels))
        draw = ImageDraw.Draw(picture)
        for patch in self.patches:
            draw.polygon(((patch - box[0]) / (box[1] - box[0]) * pixels).ravel().tolist(), 255)
        return np.array(picture), box

    def area(self) -> float:
        mask, box = self.mask(1024)
        return float(mask.mean() / 255 * np.prod(box[1] - box[0]))

    def in_words(self) -> str:
        area, reach = (float(f"{value:.3g}") for value in (self.area(), self.reach))
        return f"footprint {area:g} m², reach {reach:g} m"


def shows_footprint(run: Run) -> bool:
    """Whether pictures show it unasked: not on a beam or in a basin, whose floor is not still."""
    scene = run.scene
    is_followed = is_assembly(scene) or model_of(scene).slides
    return is_followed and bool(fall_times(run)) and not (scene.beam or scene.walls)


def footprint_of(run: Run, until: float | None = None) -> Footprint | None:
    """Of the blocks that have fallen by that time, or by the end. None if there are none."""
    until = run.duration if until is None else min(until, run.duration)
    fallen = [block for block, time in fall_times(run).items() if time <= until]
    if not fallen:
        return None
    # Half of the samples cover the falls, which may be a brief part of a long record.
    count = max(_SAMPLES * 10 // max(len(run.bodies), 10), 400) // 2
    first = max(min(fall_times(run).values()) - 1.0, 0.0)
    times = np.union1d(np.linspace(0, until, count), np.linspace(first, until, count))
    every = held_rows(run, times)
    patches, reach, highest = [], 0.0, -np.inf
    for block in fallen:
        states = every[block]
        radius, centers = run.bodies[block].radius, states[["x", "y", "z"]].to_numpy()
        picks = _spaced(centers / radius, rotations(states), _MOST_PATCHES // len(fallen))
        outlines = [
            corners_around(points, _OUTLINE_TOLERANCE * radius)
            for points in posed_hull(run.bodies[block], states.iloc[picks])
        ]
        patches += [corners_around(np.vstack(pair)) for pair in pairwise(outlines)]
        reach = max(reach, _farthest(np.vstack(outlines), outlines[0]))
        highest = max(highest, centers[:, 2].max())
    return Footprint(patches, reach, float(highest))


def footprint_caveat(run: Run) -> str:
    """Why the real footprint may be larger, if the run does not follow the fall to its end."""
    falls = fall_times(run)
    if not falls:
        return ""
    bodies = {block: run.bodies[block] for block in falls}
    slow = {at: _STILL * (run.scene.gravity * body.radius) ** 0.5 for at, body in bodies.items()}
    # A run that ends at rest is cut back to its last impact. Its energy after that is still known.
    kinetic = solution_of(run).motion.energies(np.array([2 * run.duration + 1]))[0][0]
    least = min(body.mass * slow[at] ** 2 / 2 for at, body in bodies.items())
    if model_of(run.scene).slides and kinetic < least:
        return ""
    if run.duration <= min(falls.values()) * (1 + 1e-9):
        return "the run stopped at the fall, so the real footprint may be larger"
    times = np.array([max(run.duration - _MOMENT, 0), run.duration])
    for block, body in bodies.items():
        before, after = posed_hull(body, run.sample(times, block))
        if np.abs(after - before).max() > slow[block] * _MOMENT:
            return "the fall had not ended when the run did, so the real footprint may be larger"
    return ""


def _spaced(centers: Array, turns: Array, most: int) -> AnyArray:
    """The first and last poses, and those between at even steps of the distance travelled."""
    steps = np.linalg.norm(np.diff(centers, axis=0), axis=1)
    steps += np.linalg.norm(np.diff(turns, axis=0), axis=(1, 2)) / 2**0.5
    travelled = np.append(0, np.cumsum(steps))
    stride = max(_STRIDE, travelled[-1] / most)
    return np.append(np.unique(travelled // stride, return_index=True)[1], len(centers) - 1)


def _farthest(points: Array, outline: Array) -> float:
    """The greatest distance from a convex outline. It is that of a corner of the points' hull."""
    sides = np.roll(outline, -1, axis=0) - outline
    arms = corners_around(points)[:, None] - outline
    shares = ((arms * sides).sum(axis=2) / (sides**2).sum(axis=1)).clip(0, 1)
    return float(np.linalg.norm(arms - shares[..., None] * sides, axis=2).min(axis=1).max())
