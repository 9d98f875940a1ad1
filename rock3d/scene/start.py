"""The [start] of a scene."""

import math
from typing import Annotated

from rock3d.caching import derived
from rock3d.errors import InputError
from rock3d.scene.fields import Angle, measure, several
from rock3d.scene.section import Section


class Start(Section):
    """The state at time 0: turned by `yaw`, then leaning by `tilt` toward `azimuth`.

    `attitude`, a quaternion (x, y, z, w) from the standing pose, may stand for those three.
    """

    tilt: Angle = 0.0
    azimuth: Angle = 0.0
    yaw: Angle = 0.0
    attitude: Annotated[tuple[float, float, float, float] | None, several(4, measure("number"))] = (
        None
    )
    angular_velocity: Annotated[
        tuple[float, float, float], several(3, measure("angular velocity", -1e6, 1e6))
    ] = (0.0, 0.0, 0.0)

    def _check(self) -> None:
        if self.attitude and (self.tilt or self.azimuth or self.yaw):
            raise InputError("give attitude, or tilt, azimuth and yaw, but not both")
        if self.attitude and abs(math.hypot(*self.attitude) - 1) > 1e-2:
            raise InputError("must be a quaternion (x, y, z, w) of length 1", "attitude")


@derived
def start_angles(start: Start) -> tuple[float, float, float]:
    """Tilt, azimuth and yaw, however they were given."""
    if not start.attitude:
        return start.tilt, start.azimuth, start.yaw
    x, y, z, w = start.attitude
    tilt, half_yaw = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w)), math.atan2(z, w)
    return tilt, math.atan2(-x, y) + half_yaw, 2 * half_yaw
