"""What the friction engine is given and carries from step to step, in the ground's axes.

The velocity vector has the beam's nodes first, and then six numbers for each body: v and ω.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impact.compiling import kernel
from impact.vectors import Array, Indices, Mat, Vec, add, add_scaled, apply, row, scale, sub, vec
from rock3d.bodies.barriers import Barriers

# In the table of pairs these follow the bodies. The beam takes the floor's values.
FLOOR, LEFT_WALL, RIGHT_WALL, FRONT, BACK, SUPPORTS = range(6)
BAND = 6  # a symmetric matrix keeps, for each row, its diagonal and the five entries to the left


def _record(**groups: Any) -> np.dtype[Any]:
    """Each argument is a string of names, and its own name gives their type."""
    kinds = {"real": ("f8",), "whole": ("i8",), "vector": ("f8", 3), "matrix": ("f8", (3, 3))}
    kinds |= {"quaternion": ("f8", 4), "six": ("f8", 6), "square": ("f8", (6, 6))}
    fields = [(name, *kinds[kind]) for kind, names in groups.items() for name in names.split()]
    return np.dtype((np.record, fields))


# The pose is that within the step, at which contacts are found. Points of the hull are in body
# axes from the centre of mass. In the last step the centre moved by `shift`, and turning moved
# no point by more than `sweep`. `travel` is the sum of both since neighbours were listed.
# `off_time` is when it left its seats, and `landing_time` when a fall past its point of return
# ended; both are 0 while it has not. `prop_time` is when something last held up its lean.
BODY = _record(
    real="mass radius travel sweep slip fall_time fall_side off_time trend_time "
    "landing_time prop_time",
    whole="dof first_vertex last_vertex first_face last_face first_edge last_edge "
    "first_seat last_seat first_barrier last_barrier corner mode trend touching is_sliding "
    "is_down is_carried is_touched is_caught is_past_return is_propped is_bound_to_fall hit_step "
    "points is_flush",
    vector="center home shift seat",
    matrix="frame inertia",
    quaternion="turn",
)
FACE = _record(real="offset", whole="first last", vector="normal")
# What two bodies last touched by, and how far they may move against each other before they could
# touch (`clearance`) or touch otherwise (`validity`). `first` and `last` are its contacts.
# Only `is_seat` and `is_beneath`, which say what the second is to the first, are kept both ways.
PAIR = _record(
    real="friction restitution clearance validity",
    whole="seen_step step first last is_swapped face other_face is_seat is_beneath",
)
# The contacts between `body` and `other`. `transfer` takes the six velocities at `other_dof` to
# a twist about the body's centre; a support has none, and moves along x at `drive`.
PATCH = _record(
    real="friction restitution drive", whole="body other other_dof first last", square="transfer"
)
# `normal` pushes the patch's body. `multiplier` is the solver's estimate of the impulse, and `limit`
# that of the friction's. `before` and `speed` are relative velocities.
CONTACT = _record(
    real="gap bias limit normal_multiplier pressure",
    whole="state is_matched",
    vector="arm spot normal multiplier impulse before speed change",
)
PROGRESS = _record(
    real="time rest_time penalty ground_work dissipated peak_deflection first_fall "
    "energy first_energy least_energy least_potential most_energy side_impulse peak_side_impulse",
    whole="step piece patches contacts half neighbours unconverged impacts is_overfull "
    "was_hit rows stride events last_step stops_at_a_fall is_closing",
    six="twist wrench",
    square="tangent product",
)


class Shapes(NamedTuple):
    vertices: Array
    faces: NDArray[Any]
    corners: Indices  # the vertices of each face, in order
    inwards: Array  # from the side that starts at each corner, into its face
    edges: Indices  # two vertices and two faces


class Supports(NamedTuple):
    """A beam has `elements`, and walls a `length`."""

    length: float
    width: float
    amplitude: float
    frequency: float  # in rad/s
    span: float
    elements: int
    is_soft: bool  # whether it gives way over many steps
    deflection: Array  # u, w and dw/dx at each node
    matrices: Array  # the beam's mass, damping and stiffness, banded
    loads: Array  # on it, from a unit acceleration along x and along z


class System(NamedTuple):
    """mass·v − target is the impulse that the contacts must supply for a velocity v."""

    mass: Array  # banded
    target: Array
    velocity: Array
    previous: Array
    scales: Array  # a velocity's worth of each entry of the gradient
    gradient: Array
    direction: Array
    hessian: Array
    skyline: Indices  # each row's first column


class World(NamedTuple):
    bodies: NDArray[Any]
    shapes: Shapes
    supports: Supports
    pairs: NDArray[Any]
    seats: Indices  # the bodies that each stands on
    barriers: Barriers
    neighbours: Indices
    patches: NDArray[Any]
    contacts: NDArray[Any]  # two halves: this step's and the last one's
    polygons: Array  # for clipping
    progress: NDArray[Any]
    step: float
    theta: float
    reach: float  # the gap within which bodies touch


@kernel
def mat(array: Any) -> Mat:
    return (row(array, 0), row(array, 1), row(array, 2))


@kernel
def apply_back(matrix: Mat, a: Vec) -> Vec:
    """The transpose."""
    return add_scaled(add_scaled(scale(matrix[0], a[0]), matrix[1], a[1]), matrix[2], a[2])


@kernel
def three(array: Any, at: int) -> Vec:
    return (array[at], array[at + 1], array[at + 2])


@kernel
def to_ground(body: Any, point: Vec) -> Vec:
    return add(apply(mat(body.frame), point), vec(body.center))


@kernel
def to_body(body: Any, point: Vec) -> Vec:
    return apply_back(mat(body.frame), sub(point, vec(body.center)))
