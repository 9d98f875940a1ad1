"""What the friction engine is given and carries from step to step, in the ground's axes.

The velocity vector has the beam's nodes first, and then six numbers for each body: v and ω.
"""

from typing import Any, NamedTuple

from impact.compiling import kernel
from impact.scatter import Scatter
from impact.vectors import (
    AnyArray,
    Array,
    Indices,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    row,
    scale,
    sub,
    vec,
)
from rock3d.bodies.barriers import Barriers
from rock3d.models.impact_law import LAW_TALLY
from rock3d.structs import struct

# In the table of pairs these follow the free bodies, and the fixed bodies follow them. The beam
# takes the floor's values.
FLOOR, LEFT_WALL, RIGHT_WALL, FRONT, BACK, SUPPORTS = range(6)
STEPS, CLOSING, PROBING, RELAXING = range(4)  # what a call of the engine is to do
BAND = 6  # a symmetric matrix keeps, for each row, its diagonal and the five entries to the left
COARSE_CORNERS = 12  # of a face with many, those that always take part in a contact


# The pose is that within the step, at which contacts are found. Points of the hull are in body
# axes from the centre of mass. In the last step the centre moved by `shift`, and turning moved
# no point by more than `sweep`. `travel` is the sum of both since neighbours were listed.
# `off_time` is when it left its seats, and `landing_time` when a fall past its point of return
# ended; both are 0 while it has not. `prop_time` is when something last held up its lean, and
# `hold_time` when a tether last pulled on it. It touches planes with its `hull`, and other bodies
# with the hulls from `first_part` on. One that `is_wedged` has no point of return of its own.
# One that `is_raised` can fall from where it is. Its tilt, whose `cosine` it keeps, is from `up` to
# its `axis`, which is `up` turned with it. `up` is the vertical, or the normal of its slope.
# One that `is_tossed` may turn over and come up again, so it is judged by how it ends.
BODY = struct(
    ("mass radius travel sweep cosine slip impact_speed peak_versine", "f8"),
    ("fall_time fall_side off_time trend_time landing_time prop_time hold_time", "f8"),
    ("dof hull first_part last_part lowest first_seat is_wedged is_raised is_weightless", "i8"),
    ("last_seat first_barrier last_barrier corner mode trend touching is_sliding is_down", "i8"),
    ("is_carried is_touched is_caught is_past_return is_propped is_bound_to_fall", "i8"),
    ("hit_step points is_flush is_tossed", "i8"),
    ("center home shift seat up axis", "f8", 3),
    ("frame inertia", "f8", (3, 3)),
    ("turn", "f8", 4),
)
# A convex polyhedron, in the sphere of `radius` about `center`. A small one is searched whole,
# and a large one from the vertex that was `lowest` the last time.
HULL = struct(
    ("first_vertex last_vertex first_face last_face first_edge last_edge is_large lowest", "i8"),
    ("radius", "f8"),
    ("center", "f8", 3),
)
# `along` and `across` take a point, from the `center`, to where the outline is about a unit circle.
FACE = struct(
    ("offset", "f8"),
    ("first last", "i8"),
    ("normal center along across", "f8", 3),
    ("coarse", "i8", COARSE_CORNERS),
)
# A face's corner, and the half-edge from its `vertex` to the `far` one. `around` is the next
# half-edge from that vertex. `inward` points into the face, and `bearing` is from its centre.
CORNER = struct(("vertex far around face edge", "i8"), ("bearing", "f8"), ("inward", "f8", 3))
# `first` and `last` are two bodies' contacts in `step`. Only `is_seat` and `is_beneath`, which say
# what the second is to the first, are kept both ways.
PAIR = struct(("friction restitution", "f8"), ("step first last is_seat is_beneath", "i8"))
# Two convex parts that are near, one of `body` and one of `other`: the faces that they last touched
# by, and how far they may move against each other before they could touch (`clearance`) or touch
# otherwise (`validity`). Searches start from the last `axis`, vertices and `nearest` point.
NEIGHBOURS = struct(
    ("clearance validity", "f8"),
    ("body other hull other_hull vertex other_vertex", "i8"),
    ("is_known touch_step is_swapped face other_face", "i8"),
    ("axis nearest", "f8", 3),
)
# What a body stands on. In an assembly it bears at a `ledge` with a `normal`, in the seat's axes.
SEAT = struct(("body has_ledge", "i8"), ("ledge normal", "f8", 3))
# The end of a tether is an arm in a body's axes or, where the body is −1, a point of the ground.
TETHER = struct(
    ("length stiffness damping strength force peak_force peak_time break_time", "f8"),
    ("bodies", "i8", 2),
    ("ends", "f8", (2, 3)),
)
# The contacts between `body` and `other`. `transfer` takes the six velocities at `other_dof` to
# a twist about the body's centre; a support has none, and moves along x at `drive`. The impact
# law adds a `couple` to the contacts' impulses, and in finding it an `offset` to their velocity.
PATCH = struct(
    ("friction restitution drive", "f8"),
    ("body other other_dof first last first_neighbours last_neighbours", "i8"),
    ("transfer", "f8", (6, 6)),
    ("couple offset", "f8", 3),
)
# A patch that a rocking block strikes. Its points are arms of the patch's body: the old `pivot`,
# the fastest `landing` one, and the law's `point`. `axis` is along an edge, and zero for a facet.
# The law's `couple` is reduced by `braking` times the `brake`, which opposes the `rebound`.
JOINT = struct(
    ("approach holding factor braking rebound", "f8"),
    ("last_miss last_reached too_light too_heavy", "f8"),  # of the secant method, and its bracket
    ("patch first last flags is_aimed", "i8"),
    ("pivot landing point normal axis couple brake spared", "f8", 3),
)
TALLY = struct(LAW_TALLY, ("struck", "i8"))
# `normal` pushes the patch's body. `multiplier` is the solver's estimate of the tangential impulse,
# and `limit` the radius of the friction disc. `before` and `speed` are relative velocities.
# `steady` is the impulse that the step started from.
CONTACT = struct(
    ("gap bias limit normal_multiplier pressure", "f8"),
    ("state is_matched", "i8"),
    ("arm spot normal multiplier impulse before speed change steady", "f8", 3),
)
# What a body's joint with the party `under` it carries: a `force` on the body, and a `moment` about
# the joint's `middle`. The n-th record's `order` is the n-th body from the top.
LOAD = struct(
    ("patch under joints is_top order", "i8"),
    ("normal middle force moment", "f8", 3),
)
# The stuck corner or edge of a rocking body, from a `point` of the ground. In body axes are the
# `arm` to the centre of mass, the `edge`, which is zero for a corner, and the `inertia` of a unit
# mass about the point. `mobility` takes a torque to an angular acceleration. The body stands on a
# plane at `level`, and may move by `room` before it could meet another.
PIVOT = struct(
    ("length gap level room", "f8"),
    ("point arm edge", "f8", 3),
    ("inertia mobility", "f8", (3, 3)),
)
# For long steps. The `rocking` body is −1 if all are still. A step to tick `blocked` failed.
PLAN = struct(("may_rest may_rock is_made rocking blocked next_try wait", "i8"))
# `closing` is the fastest that a loaded contact was let close its gap in the last step.
# `step` counts the ordinary steps, `passes` the long ones too, and `tick` is the time in steps.
PROGRESS = struct(
    ("time rest_time penalty ground_work dissipated peak_deflection first_fall", "f8"),
    ("energy first_energy least_energy least_potential most_energy", "f8"),
    ("side_impulse peak_side_impulse closing", "f8"),
    (
        "step passes tick piece patches contacts half neighbours unconverged impacts is_overfull",
        "i8",
    ),
    (
        "was_hit was_sudden rows stride events last_pass stops_at_a_fall task visit is_assembly",
        "i8",
    ),
    ("floor_normal", "f8", 3),
    ("twist wrench", "f8", 6),
    ("tangent product", "f8", (6, 6)),
)


class Shapes(NamedTuple):
    hulls: AnyArray
    vertices: Array
    spokes: Indices  # of each vertex: a half-edge from it, and the last search that visited it
    faces: AnyArray
    corners: AnyArray  # of each face, in order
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


class ImpactLaw(NamedTuple):
    """The scene's [impact], and room to apply it. The plain housner law needs no `joints`."""

    scatter: Scatter
    joints: AnyArray
    corners: Array  # of a facet that lands, each with its bearing
    target: Array  # the system's, without the couples
    tally: AnyArray


class World(NamedTuple):
    bodies: AnyArray
    fixed: AnyArray
    tethers: AnyArray
    shapes: Shapes
    supports: Supports
    pairs: AnyArray
    seats: AnyArray
    barriers: Barriers
    neighbours: AnyArray
    patches: AnyArray
    contacts: AnyArray  # two halves: this step's and the last one's
    polygons: Array  # for clipping
    lists: Indices  # a row of room for the numbers of corners, and one for those of vertices
    loads: AnyArray
    pivot: AnyArray
    plan: AnyArray
    progress: AnyArray
    step: float
    theta: float
    reach: float  # the gap within which bodies touch


@kernel
def is_body(world: World, party: int) -> bool:
    """Whether a column of the table of pairs is a body, free or fixed."""
    return party < len(world.bodies) or party >= len(world.bodies) + SUPPORTS


@kernel
def body_at(world: World, party: int) -> Any:
    count = len(world.bodies)
    return world.bodies[party] if party < count else world.fixed[party - count - SUPPORTS]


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
