"""A [[tether]] of a scene."""

from typing import Annotated

from rock3d.scene.fields import POINT, measure, several
from rock3d.scene.names import NAME, TWO_PARTIES
from rock3d.scene.section import Section

Point = tuple[float, float, float]


class Tether(Section):
    """A straight, weightless cable or strap, which pulls once its `slack` is taken up.

    It joins the two `points`, each in the own coordinates of the block that `between` names in that
    place. Those of "ground" are the scene's. `damping` is a share of the critical one.
    """

    name: Annotated[str | None, NAME] = None
    between: Annotated[tuple[int | str, int | str], TWO_PARTIES]
    points: Annotated[tuple[Point, Point], several(2, POINT)]
    stiffness: Annotated[float, measure("stiffness", 1e-9)]
    slack: Annotated[float, measure("length", 0, 1e6)] = 0.0
    strength: Annotated[float | None, measure("force", 1e-12)] = None
    damping: Annotated[float, measure("number", 0, 1)] = 0.02
