"""The [beam] and [walls] of a scene."""

from typing import Annotated

from rock3d.errors import InputError
from rock3d.scene.contact import FRICTION_COEFFICIENT, RESTITUTION
from rock3d.scene.fields import LENGTH, measure, several, whole_number
from rock3d.scene.section import Section


class Beam(Section):
    """A beam along x, pinned at both ends, whose middle is at the origin."""

    span: Annotated[float, LENGTH]
    width: Annotated[float, LENGTH]
    thickness: Annotated[float, LENGTH]
    youngs_modulus: Annotated[float, measure("pressure", 1.0, 1e30)]
    density: Annotated[float, measure("density", 1e-6)]
    damping: Annotated[tuple[float, float], several(2, measure("number", 0, 10))] = (0.05, 0.2)
    elements: Annotated[int, whole_number(2, 200)] = 12

    def _check(self) -> None:
        first, third = self.damping
        if not first / 9 <= third <= 9 * first:
            raise InputError(
                "Rayleigh damping with these two ratios would feed some modes; keep each within 9 "
                "times the other",
                "damping",
            )


class Walls(Section):
    """A basin along x, whose floor and two walls move by amplitude × sin(2π × frequency × t)."""

    length: Annotated[float, LENGTH]
    width: Annotated[float | None, LENGTH] = None
    amplitude: Annotated[float, measure("length", 0, 1e6)]
    frequency: Annotated[float, measure("frequency", 1e-6, 1e6)]
    gap: Annotated[float, measure("length", 0, 1e6)] = 0.0
    friction: Annotated[float | None, FRICTION_COEFFICIENT] = None
    restitution: Annotated[float | None, RESTITUTION] = None
