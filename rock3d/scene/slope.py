"""The [slope] of a scene."""

import math
from typing import Annotated

from rock3d.scene.fields import Angle, measure
from rock3d.scene.section import Section


class Slope(Section):
    """The ground, with all that is on it, is tilted by `angle`, downhill toward `azimuth`."""

    angle: Annotated[float, measure("angle", 0, math.radians(80))]
    azimuth: Angle = 0.0
