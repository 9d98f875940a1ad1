"""The equations of motion, by Kane's method, in the block's axes and per unit mass.

The base's centroid moves only vertically, and the block leans without twisting: its attitude is
the quaternion (a, b, 0, w). A state is a, b and the centroid's height z, their rates, and the work
done so far by the ground and on the bed.
"""

import math
from typing import NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import Array, Mat, Vec, add, add_scaled, apply, cross, dot, inverse, scale
from rock3d.models.bed.pressure import Foundation, factors, integrate

GROUND_WORK, BED_WORK, SIZE = 6, 7, 8


class Solid(NamedTuple):
    center: Vec  # of mass, from the base's centroid
    inertia: Mat
    gravity: float
    yaw: Vec  # its cosine, its sine and 0


@kernel
def scalar_part(state: Array) -> float:
    """The quaternion's w, from its unit length."""
    return math.sqrt(1.0 - state[0] ** 2 - state[1] ** 2)


@kernel
def up_of(a: float, b: float) -> Vec:
    """The vertical in the block's axes: the last row of the quaternion's rotation matrix."""
    w = math.sqrt(1.0 - a * a - b * b)
    return (-2.0 * w * b, 2.0 * w * a, 1.0 - 2.0 * (a * a + b * b))


@kernel
def partial_velocities(state: Array) -> tuple[Vec, Vec]:
    """Kane's partial angular velocities: those at a unit rate of a and of b."""
    a, b, w = state[0], state[1], scalar_part(state)
    mixed = 2.0 * a * b / w
    return (2.0 * (w + a * a / w), mixed, 2.0 * b), (mixed, 2.0 * (w + b * b / w), -2.0 * a)


@kernel
def omega_of(state: Array) -> Vec:
    """The angular velocity, from the generalised speeds."""
    first, second = partial_velocities(state)
    return add_scaled(scale(first, state[3]), second, state[4])


@kernel
def depth_fields(state: Array) -> tuple[Vec, Vec]:
    """How far the base is sunk into the bed, and the rate of that."""
    up = up_of(state[0], state[1])
    turning = cross(up, omega_of(state))
    return (-up[0], -up[1], -state[2]), (-turning[0], -turning[1], -state[5])


@kernel
def _in_block_axes(state: Array, yaw: Vec, vector: Vec) -> Vec:
    """A ground vector, turned back by the yaw and then by the quaternion."""
    x, y, z = vector
    turned, axis = (yaw[0] * x + yaw[1] * y, yaw[0] * y - yaw[1] * x, z), (state[0], state[1], 0.0)
    twice = scale(cross(turned, axis), 2.0)
    return add(add_scaled(turned, twice, scalar_part(state)), cross(twice, axis))


@called_kernel
def rates(solid: Solid, foundation: Foundation, state: Array, ground: Vec, out: Array) -> Vec:
    """Kane's equations, M q″ = Q. Write the state's rates, and return the support's force."""
    (a, b), w, arm = (state[0], state[1]), scalar_part(state), solid.center
    up, (first, second), omega = up_of(a, b), partial_velocities(state), omega_of(state)
    depth, rate = depth_fields(state)
    pushing, other = factors(foundation, depth, rate)
    x, y, normal = integrate(foundation, depth, pushing, other)
    bend = 2.0 * (state[3] ** 2 + state[4] ** 2 + ((a * state[3] + b * state[4]) / w) ** 2) / w
    bias, shake = (bend * a, bend * b, 0.0), _in_block_axes(state, solid.yaw, ground)
    centripetal = add(cross(bias, arm), cross(omega, cross(omega, arm)))
    needed = add(add_scaled(shake, up, solid.gravity), centripetal)
    gyroscopic = add(apply(solid.inertia, bias), cross(omega, apply(solid.inertia, omega)))
    moment = add_scaled(cross((x, y, 0.0), up), gyroscopic, -1.0)
    along_a, along_b = cross(first, arm), cross(second, arm)
    turning_a = apply(solid.inertia, first)
    mixed = dot(along_a, along_b) + dot(turning_a, second)
    lift_a, lift_b = dot(along_a, up), dot(along_b, up)
    mass = (
        (dot(along_a, along_a) + dot(turning_a, first), mixed, lift_a),
        (mixed, dot(along_b, along_b) + dot(apply(solid.inertia, second), second), lift_b),
        (lift_a, lift_b, 1.0),
    )
    loads = (
        dot(first, moment) - dot(along_a, needed),
        dot(second, moment) - dot(along_b, needed),
        normal - dot(up, needed),
    )
    out[0], out[1], out[2] = state[3], state[4], state[5]
    out[3], out[4], out[5] = apply(inverse(mass), loads)
    out[GROUND_WORK] = -dot(shake, add_scaled(cross(omega, arm), up, state[5]))
    out[BED_WORK] = dot((x, y, normal), rate)
    return add_scaled(add_scaled(add_scaled(needed, along_a, out[3]), along_b, out[4]), up, out[5])
