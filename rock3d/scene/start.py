"""The [start] of a scene."""

from typing import Annotated

from rock3d.caching import derived
from rock3d.scene.attitude import QUATERNION, angles_of, check_attitude
from rock3d.scene.fields import POINT, Angle, measure, several
from rock3d.scene.section import Section


class Start(Section):
    """The state at time 0: turned by `yaw`, then leaning by `tilt` toward `azimuth`.

    `attitude`, a quaternion (x, y, z, w) from the standing pose, may stand for those three.
    `position` and `velocity` are those of the centre of mass, for a start in flight.
    """

    tilt: Angle = 0.0
    azimuth: Angle = 0.0
    yaw: Angle = 0.0
    attitude: Annotated[tuple[float, float, float, float] | None, QUATERNION] = None
    angular_velocity: Annotated[
        tuple[float, float, float], several(3, measure("angular velocity", -1e6, 1e6))
    ] = (0.0, 0.0, 0.0)
    position: Annotated[tuple[float, float, float] | None, POINT] = None
    velocity: Annotated[
        tuple[float, float, float] | None, several(3, measure("velocity", -1e4, 1e4))
    ] = None

    def _check(self) -> None:
        check_attitude(self)


@derived
def start_angles(start: Start) -> tuple[float, float, float]:
    """Tilt, azimuth and yaw, however they were given."""
    return angles_of(start)
