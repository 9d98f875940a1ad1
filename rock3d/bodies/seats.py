"""What each of several bodies stands on, from where they are and not from their order."""

import functools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Flags
from rock3d.bodies.body import Body, hull_of
from rock3d.bodies.faces import top_of
from rock3d.bodies.hollows import hollow_warning
from rock3d.bodies.outlines import margin_in, outlines_overlap

# Shares of a body's radius.
_LEVEL = 1e-6
_NEARLY_LEVEL = 0.02  # a lintel is seated on a column that is so much shorter than the other


class Joints(NamedTuple):
    """For the joint under each body: the mass on it, that mass's height, and its least lever."""

    loads: Array
    heights: Array
    margins: Array


def seating_of(bodies: Sequence[Body], shifts: Array) -> "Seating":
    """`shifts` move each body from its standing pose to its place."""
    return _seating(tuple(bodies), shifts.tobytes())


@functools.lru_cache(8)  # a study asks for the same one in every sample
def _seating(bodies: tuple[Body, ...], shifts: bytes) -> "Seating":
    return Seating(bodies, np.frombuffer(shifts).reshape(-1, 3))


class Seating:
    """A body's `seats` are the bodies that carry it, or would once it has dropped by `drops`.

    One with none stands on the ground.
    """

    def __init__(self, bodies: tuple[Body, ...], shifts: Array) -> None:
        self._bodies, self._shifts = bodies, shifts
        self._hulls = [hull_of(body).vertices + at for body, at in zip(bodies, shifts, strict=True)]
        self._centers = shifts + [body.center_of_mass for body in bodies]
        self._bases = shifts[:, 2]
        self._tops = np.array([hull[:, 2].max() for hull in self._hulls])
        self._upward = np.argsort(self._bases, kind="stable").tolist()
        self.seats: list[list[int]] = [[] for _ in bodies]
        self.drops = self._bases.copy()
        for index in self._upward:
            self.seats[index] = seats = self._seats_of(index)
            if seats:
                gaps = (self._bases[index] - self._tops[seats]).clip(0)
                self.drops[index] = (gaps + self.drops[seats]).min()

    @property
    def heights(self) -> Array:
        """Of the centres of mass, once all are seated."""
        return np.asarray(self._centers[:, 2] - self.drops)

    @cached_property
    def is_beneath(self) -> Flags:
        """Whether the second body lies wholly below the first one's seats, and is none of them."""
        slack = _LEVEL * np.array([body.radius for body in self._bodies])
        found = (self._tops - self.drops) < (self._bases - self.drops - slack)[:, None]
        for index, seats in enumerate(self.seats):
            found[index, seats] = False
        return np.asarray(found)

    @cached_property
    def shares(self) -> Array:
        """How much of the second body's weight passes through the first."""
        found = np.eye(len(self._bodies))
        for index in self._upward[::-1]:
            found[self.seats[index]] += found[index] / max(len(self.seats[index]), 1)
        return found

    @cached_property
    def joints(self) -> Joints:
        """A weight that several bodies share is taken to act through their centres of mass."""
        masses = self.shares * [body.mass for body in self._bodies]
        loads, own = masses.sum(axis=1), masses * (self.shares == 1)
        spots = own @ self._centers + (loads - own.sum(axis=1))[:, None] * self._centers
        margins = np.empty(len(loads))
        for index, spot in enumerate(spots / loads[:, None]):
            faces = [self._bodies[index].base + self._shifts[index]]
            if tops := [top_of(self._bodies[at]) + self._shifts[at] for at in self.seats[index]]:
                faces.append(np.vstack(tops))
            margins[index] = min(margin_in(face, spot) for face in faces)
        heights = masses @ self.heights / loads - (self._bases - self.drops)
        return Joints(loads, heights, margins)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        ridges = (self._ridge_warning(index) for index, seats in enumerate(self.seats) if seats)
        return (*filter(None, ridges), *self.hollow_warnings)

    @cached_property
    def hollow_warnings(self) -> tuple[str, ...]:
        placed = list(zip(self._bodies, self._shifts, strict=True))
        found = (
            hollow_warning(index, placed[index], [placed[seat] for seat in seats])
            for index, seats in enumerate(self.seats)
            if seats and not self._ridge_warning(index)
        )
        return tuple(filter(None, found))

    def _ridge_warning(self, index: int) -> str | None:
        seat, *others = self.seats[index]
        is_on_top = (
            abs(self._tops[seat] - self._bases[index]) <= _LEVEL * self._bodies[index].radius
        )
        if others or not is_on_top or len(top_of(self._bodies[seat])) > 2:
            return None
        return (
            f"Block {index} starts on the highest edge or corner of block {seat}, which has no "
            "flat, level top. Check that it is meant to balance there."
        )

    def _seats_of(self, index: int) -> list[int]:
        radius, base = self._bodies[index].radius, self._bases[index]
        is_lower = self._bases < base - _LEVEL * radius
        is_lower &= self._centers[:, 2] < self._centers[index, 2]
        levels = np.minimum(self._tops, base)
        under: list[int] = []
        for other in sorted(np.flatnonzero(is_lower).tolist(), key=lambda at: -levels[at]):
            if under and levels[other] < levels[under[0]] - _NEARLY_LEVEL * radius:
                break
            if outlines_overlap(self._hulls[index], self._hulls[other], _LEVEL * radius):
                under.append(other)
        level = np.flatnonzero(is_lower & (np.abs(self._tops - base) <= _LEVEL * radius))
        if len(level) and not (under and levels[under[0]] >= base - _NEARLY_LEVEL * radius):
            # It was put level with a top that it misses, and so was meant to stand there.
            apart = np.linalg.norm((self._centers[level] - self._centers[index])[:, :2], axis=1)
            return [int(level[apart.argmin()])]
        return [seat for seat in under if not any(seat in self.seats[other] for other in under)]
