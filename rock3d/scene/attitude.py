"""An attitude, as [start] and a placed [block] give it: by three angles, or by a quaternion."""

import math
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.scene.fields import measure, several

QUATERNION = several(4, measure("number"))
ATTITUDE_KEYS = ("tilt", "azimuth", "yaw", "attitude")


def check_attitude(section: Any) -> None:
    if section.attitude and (section.tilt or section.azimuth or section.yaw):
        raise InputError("give attitude, or tilt, azimuth and yaw, but not both")
    if section.attitude and abs(math.hypot(*section.attitude) - 1) > 1e-2:
        raise InputError("must be a quaternion (x, y, z, w) of length 1", "attitude")


def angles_of(section: Any) -> tuple[float, float, float]:
    """Tilt, azimuth and yaw."""
    if not section.attitude:
        return section.tilt or 0.0, section.azimuth or 0.0, section.yaw or 0.0
    x, y, z, w = section.attitude
    tilt, half_yaw = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w)), math.atan2(z, w)
    return tilt, math.atan2(-x, y) + half_yaw, 2 * half_yaw


def rotation_by(tilt: float, azimuth: float, yaw: float = 0.0) -> Array:
    """A turn about the vertical, and then a lean of the top toward the azimuth."""
    cosine, sine = math.cos(tilt), math.sin(tilt)
    lean = np.array([[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]])
    return np.asarray(_about_z(azimuth) @ lean @ _about_z(yaw - azimuth))


def _about_z(angle: float) -> Array:
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
