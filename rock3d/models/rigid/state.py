"""What the rigid engine is given, what it carries from step to step, and what it logs.

The engine works in body axes, which are the ground's axes in the standing pose. Points are
measured from the centre of mass, and everything is per unit mass. On a slope the ground's axes are
tilted with it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from impact.compiling import kernel
from impact.pivoting import kinetic_energy
from impact.rules import Rule
from impact.scatter import Scatter
from impact.vectors import (
    AnyArray,
    Array,
    Mat,
    Vec,
    cross,
    dot,
    put,
    reject,
    renormalised,
    row,
    sub,
    vec,
)
from rock3d.bodies.barriers import Barriers
from rock3d.ground.motion import GroundMotion
from rock3d.models.integrator.steps import STEP_CONTROL, TERMS
from rock3d.models.settings import Settings
from rock3d.structs import struct

# These codes are stored in archives: add to them, never renumber.
REST, EDGE, VERTEX = range(3)
MODES = ("rest", "edge", "vertex")
NO_EVENT, UPLIFT, LIFT, EDGE_IMPACT, FACET_IMPACT, ZENO_EDGE, ZENO_REST, OVERTURN = range(8)
KINDS = ("", "uplift", "lift", "edge_impact", "facet_impact", "zeno_edge", "zeno_rest", "overturn")


# A half-edge of the hull (see Hull), with what is needed of its facet.
HALF_EDGE = struct(
    ("direction inward normal", "f8", 3),
    ("twin following preceding facet_start facet_end", "i8"),
    ("margin", "f8"),  # how far inside the facet the centre of mass is seen; negative if outside
    ("hinge_mobility", "f8"),  # 1 over the inertia about the edge
)

# The state just after an event or a step. The motion up to the next checkpoint follows from it.
CHECKPOINT = struct(
    ("time", "f8"),
    ("east up omega", "f8", 3),
    ("x y", "f8"),
    ("omega_before", "f8", 3),
    ("remainder", "f8"),  # from a capture to its Zeno point
    ("edge", "i4"),
    ("mode", "i2"),
    ("kind flags", "i1"),
)

# Taylor terms over one step, and scratch space for the polynomials made from them.
SERIES = struct(
    ("east north up omega momentum", "f8", (TERMS, 3)),
    ("ground", "f8", (TERMS, 3)),  # ground acceleration plus g upward, in ground axes
    ("push", "f8", (TERMS, 3)),  # the same in body axes: minus the load
    ("vertical", "f8", (TERMS, 3)),  # on a slope, the true one in body axes
    # On a hinge: θ′; cos θ and sin θ; and `ground` along the axis, the vertical and the side.
    ("rate", "f8", TERMS),
    ("turn loads", "f8", (TERMS, 3)),
    ("first second", "f8", (TERMS, 3)),
    ("guard", "f8", TERMS),
    ("lift_guards", "f8", (3, TERMS)),
    ("normal_forces", "f8", (2, TERMS)),
)

KNOWN_LANDINGS = 8
PROGRESS = struct(
    STEP_CONTROL,
    ("status rows unlogged piece steps swings quick_lifts is_balanced", "i8"),
    ("impacts fallbacks gains out_of_bounds", "i8"),
    ("lift_time rest_time", "f8"),
    # When the look-ahead ends; until when the last one showed that the block stays up; and the
    # energy with which the ground left it.
    ("judged_time cleared_until free_energy", "f8"),
    ("free_vertical", "f8", 3),  # in the standing block's axes, with the heading that it had then
    # When a contact first lay off a fixed block's top, and whether the block has stood since.
    ("rim_time", "f8"),
    ("has_stood_off_top", "i8"),
    # The state to go on from.
    ("time x y", "f8"),
    ("east up omega", "f8", 3),
    ("mode edge", "i8"),
    # The latest impacts from a hinge, at unit speed: the half-edge, then the rebound's corners
    # and flags; and its ω.
    ("known_landings", "i8", (KNOWN_LANDINGS, 4)),
    ("known_omegas", "f8", (KNOWN_LANDINGS, 3)),
    ("chatter_limit", "f8"),  # the speed under which edge impacts are captured
    # The last impact that was well above the Zeno tolerance, on an edge and of any kind.
    ("chatter_time chatter_speed impact_time impact_speed", "f8"),
)


class Shape(NamedTuple):
    points: Array  # where each half-edge starts
    edges: AnyArray
    inertia: Mat
    radius: float
    center: Vec  # of mass, in the standing pose
    base: int  # a half-edge of the facet that it stands on


class Release(NamedTuple):
    tilt: float
    azimuth: float
    yaw: float
    omega: Vec  # in ground axes


class Top(NamedTuple):
    """The surface that the block stands on. The ground has no rim."""

    rim: Array  # for each side, anticlockwise: x and y of its start, then of its end
    clear: float  # the radius about the origin that is all on it
    slack: float  # how far beyond the rim a point still counts as on it


class Problem(NamedTuple):
    """All that stays the same through a run."""

    shape: Shape
    barriers: Barriers
    ground_motion: GroundMotion
    scatter: Scatter
    settings: Settings
    release: Release
    vertical: Vec  # the true one, in ground axes
    top: Top


class Work(NamedTuple):
    """The records that change: SERIES, PROGRESS and PEAKS."""

    series: Any
    progress: Any
    peaks: Any


class State(NamedTuple):
    """`east` and `up` are the ground's x and z axes. The pivot is at (x, y) on the ground.

    `edge` is a half-edge: the pivot is its start, the hinge is itself, the base is its facet.
    """

    time: float
    east: Vec
    up: Vec
    omega: Vec
    x: float
    y: float
    mode: int
    edge: int


class Step(NamedTuple):
    order: int
    span: float


def pack_problem(problem: Problem) -> tuple[Any, ...]:
    """numba takes in a plain tuple five times as fast as a named one."""
    shape, barriers, ground_motion, scatter, settings, release, vertical, top = problem
    law = scatter[0][:], scatter[1:]
    return shape[:], barriers, ground_motion, *law, settings[:], release[:], vertical, top[:]


@kernel
def unpack_problem(packed: Any) -> Problem:
    shape, barriers, ground_motion, rule, draws, settings, release, vertical, top = packed
    scatter = Scatter(Rule(*rule), *draws)
    return Problem(
        Shape(*shape),
        barriers,
        ground_motion,
        scatter,
        Settings(*settings),
        Release(*release),
        vertical,
        Top(*top),
    )


@kernel
def energy_height(state: State, shape: Shape, settings: Settings) -> float:
    """The height to which all its energy would lift the centre of mass, over level ground."""
    pivot = row(shape.points, state.edge)
    kinetic = kinetic_energy(shape.inertia, pivot, state.omega)
    return kinetic / settings.gravity - dot(pivot, state.up)


@kernel
def orthonormalised(state: State, up: Vec) -> State:
    """The state with a new vertical, and its axes made orthonormal again by Gram-Schmidt."""
    up = renormalised(up)
    east = renormalised(reject(state.east, up))
    return State(state.time, east, up, state.omega, state.x, state.y, state.mode, state.edge)


@kernel
def switched(state: State, shape: Shape, mode: int, edge: int, omega: Vec) -> State:
    """The state in the same pose, with another contact and velocity."""
    shift = sub(row(shape.points, edge), row(shape.points, state.edge))
    x = state.x + dot(shift, state.east)
    y = state.y + dot(shift, cross(state.up, state.east))
    return State(state.time, state.east, state.up, omega, x, y, mode, edge)


@kernel
def at_time(state: State, time: float) -> State:
    return State(time, state.east, state.up, state.omega, state.x, state.y, state.mode, state.edge)


@kernel
def read_checkpoint(checkpoint: Any) -> State:
    east, up, omega = vec(checkpoint.east), vec(checkpoint.up), vec(checkpoint.omega)
    mode, edge = np.int64(checkpoint.mode), np.int64(checkpoint.edge)
    return State(checkpoint.time, east, up, omega, checkpoint.x, checkpoint.y, mode, edge)  # type: ignore[arg-type]


@kernel
def write_checkpoint(checkpoint: Any, state: State) -> None:
    checkpoint.time, checkpoint.x, checkpoint.y = state.time, state.x, state.y
    put(checkpoint.east, state.east)
    put(checkpoint.up, state.up)
    put(checkpoint.omega, state.omega)
    checkpoint.mode, checkpoint.edge = state.mode, state.edge


@kernel
def is_finite(state: State) -> bool:
    return math.isfinite(state.time + dot(state.omega, state.omega))
