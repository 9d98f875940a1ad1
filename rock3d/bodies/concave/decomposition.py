"""A closed surface as convex parts: cut on its flat faces, and divided by V-HACD where curved."""

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.concave import pieces
from rock3d.bodies.concave.flats import Flats, flats_of
from rock3d.bodies.concave.gauge import Gauge, shortfall
from rock3d.bodies.concave.pieces import Piece
from rock3d.bodies.concave.polytopes import SLIVER, Polytope, polytope, thinned, within
from rock3d.bodies.concave.simplifying import simplified

MOST_PARTS = 64
_SEEDS = 6  # the parts that V-HACD makes of a curved body, or a ring, before the worst are cut
_MARGINS = (0.9, 0.75, 0.6)  # shares of the tolerance to aim at, until the closer measure agrees


class Decomposition(NamedTuple):
    """For a size of 1. `covers_flats` if a part still lies over some flat face."""

    parts: tuple[Polytope, ...]
    error: float
    covers_flats: bool


class _Scored(NamedTuple):
    piece: Piece
    hull: Polytope
    error: float
    spot: Array
    flat: Array | None


class Decomposer:
    """Of a closed surface that is centred on the origin and whose size is 1."""

    def __init__(self, vertices: Array, faces: Indices) -> None:
        self._vertices, self._shells = vertices, pieces.shells_of(vertices, faces)
        self._faces = np.vstack(self._shells) if self._shells else faces

    @cached_property
    def _flats(self) -> Flats:
        return flats_of(self._vertices, self._faces)

    @cached_property
    def _gauge(self) -> Gauge:
        return Gauge(self._vertices, self._faces, self._flats.is_flat)

    @cached_property
    def whole(self) -> Decomposition:
        """The hull as the one part."""
        hull = polytope(self._vertices)
        assert hull is not None
        return Decomposition(
            (hull,), self._gauge.standing_out([hull]), self._gauge.covers_flats(hull)
        )

    def within(self, tolerance: float) -> Decomposition:
        """The best that `MOST_PARTS` can do, if they cannot meet the tolerance."""
        starts, best = self._scored(self._starts(tolerance), tolerance), self.whole
        found, most = starts, MOST_PARTS
        for margin in _MARGINS if starts else ():
            found = self._divided(found, margin * tolerance, most, is_first=found is starts)
            hulls = [it.hull for it in found]
            reached = max(margin * tolerance, *(it.error for it in found))
            if len(found) > len(starts):
                hulls = self._merged(hulls, reached)
            if len(hulls) <= MOST_PARTS:
                best = min(self._finished(hulls, tolerance), best, key=lambda it: it.error)
            if best.error <= tolerance or len(hulls) > MOST_PARTS - _SEEDS:
                break
            most = len(found) + MOST_PARTS - len(hulls)  # merging has made room
        return best

    def _finished(self, hulls: list[Polytope], tolerance: float) -> Decomposition:
        """A simplified surface may stand out from the real one's hull."""
        (whole,) = self.whole.parts
        inside = (within(hull, whole.planes, 1.0) for hull in hulls)
        parts = [thinned(part, 0.02 * tolerance) for part in inside if part] or [whole]
        missed = shortfall(parts, np.vstack([self._gauge.points, whole.corners]))
        error = max(self._gauge.standing_out(parts), missed)
        return Decomposition(tuple(parts), error, any(map(self._gauge.covers_flats, parts)))

    def _starts(self, tolerance: float) -> list[Piece]:
        (whole,), (planes, is_flat) = self.whole.parts, self._flats
        is_recessed = (whole.corners @ planes[:, :3].T + planes[:, 3]).max(initial=0.0) > SLIVER
        ends = np.cumsum([len(shell) for shell in self._shells])
        solids = [
            simplified(self._vertices, shell, flags & is_recessed, tolerance)
            for shell, flags in zip(self._shells, np.split(is_flat, ends), strict=False)
        ]
        return [
            Piece(it) for it in ([pieces.united(solids)] if len(solids) > MOST_PARTS else solids)
        ]

    def _scored(self, found: list[Piece], tolerance: float) -> list[_Scored]:
        scored = []
        for piece in found:
            if hull := piece.hull:
                depth, deepest = self._gauge.burial(hull)
                excess, farthest = self._gauge.excess(hull, tolerance)
                flat = pieces.covered_flat(piece, self._flats.planes)
                spot = deepest if depth > 0.7 * excess else farthest
                scored.append(_Scored(piece, hull, max(depth, excess), spot, flat))
        return scored

    def _divided(
        self, found: list[_Scored], tolerance: float, most: int, *, is_first: bool
    ) -> list[_Scored]:
        """The worst piece is divided first, so that the limit on parts costs least."""
        waiting = list(found)
        done: list[_Scored] = []
        for _ in range(4 * MOST_PARTS):
            room = most - len(waiting) - len(done) + 1
            if not waiting or room < 2:
                break
            worst = waiting.pop(int(np.argmax([round(it.error, 9) for it in waiting])))
            if worst.flat is not None:
                cut = pieces.cut_on(worst.piece, worst.flat)
            elif worst.error <= tolerance:
                cut = []
            elif room > _SEEDS and (is_first or worst.piece.solid.genus() > 0):
                cut, is_first = pieces.partitioned(worst.piece, _SEEDS), False
            else:
                cut = pieces.cut_on(worst.piece, pieces.best_plane(worst.piece, worst.spot))
            apart = [piece for piece in pieces.loose(cut) if piece.hull]
            if scored := self._scored(apart if len(apart) <= room else cut, tolerance):
                waiting += scored
            else:
                done.append(worst)
        return done + waiting

    def _merged(self, hulls: list[Polytope], tolerance: float) -> list[Polytope]:
        """Neighbours are joined where that keeps to the tolerance, and covers no flat face."""
        hulls = list(hulls)
        pairs = [pair for a, b in combinations(hulls, 2) if (pair := _pair(a, b, tolerance))]
        while pairs:
            _, first, second, both = pairs.pop(int(np.argmin([pair[0] for pair in pairs])))
            if (
                self._gauge.covers_flats(both)
                or self._gauge.burial(both)[0] > tolerance
                or self._gauge.excess(both, tolerance)[0] > tolerance
            ):
                continue
            hulls = [hull for hull in hulls if hull not in (first, second)]
            pairs = [pair for pair in pairs if not {first, second} & {pair[1], pair[2]}]
            pairs += [pair for hull in hulls if (pair := _pair(hull, both, tolerance))]
            hulls.append(both)
        return hulls


def _pair(
    first: Polytope, second: Polytope, tolerance: float
) -> tuple[float, Polytope, Polytope, Polytope] | None:
    """The volume that joining them adds, themselves and their hull, if it may be worth it."""
    for one, other in ((first, second), (second, first)):
        if (one.corners.min(axis=0) > other.corners.max(axis=0) + 1e-4).any():
            return None
    both = polytope(np.vstack([first.corners, second.corners]))
    if (
        not both
        or (added := both.volume - first.volume - second.volume) > tolerance * both.area / 4
    ):
        return None
    return round(added, 12), first, second, both
