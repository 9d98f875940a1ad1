"""The [block.imperfection] of a scene: flaws in a prism's base."""

from typing import Annotated

from impact.vectors import Array
from rock3d.bodies import bases
from rock3d.scene.fields import LENGTH, SEED, Angle, measure, section, several, whole_number
from rock3d.scene.section import Section, given_keys

Height = Annotated[float, measure("length", 0, 1e6)]


class Ridge(Section):
    height: Height
    offset: Annotated[float, measure("length")] = 0.0
    azimuth: Angle = 0.0


class Bump(Section):
    height: Height
    at: Annotated[tuple[float, float], several(2, measure("length"))] = (0.0, 0.0)


class Chip(Section):
    size: Annotated[float, LENGTH]
    height: Height | None = None
    corner: Annotated[int, whole_number(1, 4096)] = 1


class Concave(Section):
    height: Height


class Convex(Section):
    height: Height
    facets: Annotated[int, whole_number(2, 256)] = 16
    azimuth: Angle | None = None


class Rough(Section):
    height: Height
    correlation: Annotated[float, LENGTH]


class Imperfection(Section):
    """Flaws of the base, whose heights add up. `seed` picks the rough one."""

    ridge: Annotated[Ridge | None, section(Ridge)] = None
    bump: Annotated[Bump | None, section(Bump)] = None
    chip: Annotated[Chip | None, section(Chip)] = None
    concave: Annotated[Concave | None, section(Concave)] = None
    convex: Annotated[Convex | None, section(Convex)] = None
    rough: Annotated[Rough | None, section(Rough)] = None
    seed: Annotated[int | None, SEED] = None

    @property
    def is_flawless(self) -> bool:
        return given_keys(self).keys() <= {"seed"}

    def flaws(self, outline: Array) -> list[bases.Flaw]:
        flaws = []
        if ridge := self.ridge:
            flaws.append(bases.ridge(outline, ridge.height, ridge.offset, ridge.azimuth))
        if bump := self.bump:
            flaws.append(bases.bump(outline, bump.height, bump.at))
        if chip := self.chip:
            height = chip.size if chip.height is None else chip.height
            flaws.append(bases.chip(outline, chip.corner, chip.size, height))
        if concave := self.concave:
            flaws.append(bases.concave(outline, concave.height))
        if convex := self.convex:
            flaws.append(bases.convex(outline, convex.height, convex.facets, convex.azimuth))
        if rough := self.rough:
            flaws.append(bases.rough(outline, rough.height, rough.correlation, self.seed or 0))
        return flaws
