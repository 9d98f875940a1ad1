"""The key `up` of a block: an axis by its name, or a direction."""

import math
from typing import Any

import numpy as np

from impact.vectors import Array, Vec
from rock3d.bodies import statics
from rock3d.errors import InputError
from rock3d.scene import fields

# Quarter and half turns that bring each axis to +z.
_UPRIGHT = {
    "z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "x": ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
    "-z": ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
    "-y": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "-x": ((0, 0, 1), (0, 1, 0), (-1, 0, 0)),
}
_TURNS = {axis: np.array(turn, dtype=float) for axis, turn in _UPRIGHT.items()}
_AXIS: Any = fields.one_of(_UPRIGHT).func
_DIRECTION: Any = fields.several(3, fields.measure("number")).func


def read_up(value: object) -> Any:
    if not fields.is_list(value):
        return _AXIS(value)
    if math.hypot(*(direction := _DIRECTION(value))) < 1e-12:
        raise InputError("is no direction; give an axis, or three numbers that are not all 0")
    return direction


def upright_turn(up: str | Vec) -> Array:
    """A direction is brought up as its nearest axis is, and then by the least further turn."""
    if isinstance(up, str):
        return _TURNS[up].copy()
    direction = np.divide(up, math.hypot(*up))
    turn = max(map(upright_turn, _UPRIGHT), key=lambda turn: float(turn[2] @ direction))
    return statics.swing(turn @ direction, -statics.DOWN) @ turn
