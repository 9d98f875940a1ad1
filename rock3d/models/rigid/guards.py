"""Finding the first event within a step."""

from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.pivoting import transfer
from impact.vectors import (
    Vec,
    add_scaled,
    apply,
    cross,
    dot,
    inverse,
    put_row,
    row,
    scale,
    sub,
    vec,
)
from rock3d.models.integrator import polynomials
from rock3d.models.rigid.hinge import both_ends_press, fill_vectors, hinge_of
from rock3d.models.rigid.state import EDGE, Shape, State, Step
from rock3d.models.settings import Settings

# What ends a step.
NOTHING, CORNER_LANDS, FACET_LANDS, END_LIFTS, BASE_LIFTS, TILT_LIMIT, NEAR_RELEASE = range(7)

# A gap, as an angle, under which a corner is on the ground.
TOUCHING = 1e-14

# A contact opens once it is overloaded by this share of the weight, so that it is sure to move
# upward. The series locates twice this load; the next step then tests the exact state.
RELEASE = 1e-11


class Trigger(NamedTuple):
    """`edge` ends at the corner that lands or lifts, or lies on the facet that lands."""

    what: int
    span: float
    edge: int


@kernel
def first_trigger(
    series: Any, state: State, shape: Shape, settings: Settings, step: Step, reach: Vec, held: bool
) -> Trigger:
    """`reach` bounds the movement of `up` within the step. A held hinge does not lift."""
    first = Trigger(NOTHING, step.span, state.edge)
    edge = state.edge
    while True:
        # Only the two facets at a hinge, or the neighbours of a pivot, can land next.
        link = shape.edges[edge]
        toward = vec(link.inward) if state.mode == EDGE else vec(link.direction)
        landing = _landing(series, state, step.order, toward, reach, first.span)
        if landing != polynomials.NEVER:
            first = Trigger(FACET_LANDS if state.mode == EDGE else CORNER_LANDS, landing, edge)
        edge = link.twin if state.mode == EDGE else shape.edges[link.twin].following
        if edge == state.edge:
            break
    series.normal_forces[0, 0] = series.normal_forces[1, 0] = 0.0
    step = Step(step.order, first.span)
    if state.mode == EDGE and not held and not both_ends_press(series, state, shape, step):
        fill_vectors(series, hinge_of(state, shape), step.order)
        lift = _first_lift(series, state, shape, settings, step)
        if lift.span < first.span:
            first = lift
    if state.up[2] - reach[2] <= settings.overturn_cosine:
        polynomials.project(series.up, step.order, (0.0, 0.0, 1.0), series.guard)
        series.guard[0] -= settings.overturn_cosine
        overturn = polynomials.first_negative(series.guard, step.order, 0.0, first.span)
        if overturn != polynomials.NEVER:
            first = Trigger(TILT_LIMIT, overturn, state.edge)
    return first


@kernel
def _landing(series: Any, state: State, order: int, toward: Vec, reach: Vec, span: float) -> float:
    """When a direction from the pivot comes down level with the ground."""
    gap = dot(row(series.up, 0), toward)
    if gap > TOUCHING + dot(reach, (abs(toward[0]), abs(toward[1]), abs(toward[2]))):
        return polynomials.NEVER
    guard = series.guard
    polynomials.project(series.up, order, toward, guard)
    if gap < TOUCHING:
        guard[0] = 0.0
        if guard[1] ** 2 < (10.0 * TOUCHING) ** 2 * dot(state.omega, state.omega):
            guard[1] = 0.0
    return polynomials.first_negative(guard, polynomials.divide_out_zero(guard, order), 0.0, span)


@called_kernel
def _first_lift(series: Any, state: State, shape: Shape, settings: Settings, step: Step) -> Trigger:
    """An end lifts when it pulls, the other end presses, and it would rise once released.

    If both ends pull, the block would jump. It is held down, and the run says so.
    """
    degree = step.order - 1
    edges = (state.edge, shape.edges[state.edge].twin)
    forces, guards = series.normal_forces, series.lift_guards
    for end in range(2):
        _holding_moment(series, shape, edges[end], degree)
        polynomials.multiply(series.first, series.second, degree, forces[end])
    margin = RELEASE * settings.gravity * shape.radius
    first = Trigger(NOTHING, polynomials.NEVER, state.edge)
    for end in range(2):
        if polynomials.first_negative(forces[end], degree, 0.0, step.span) == polynomials.NEVER:
            continue
        _release_acceleration(series, shape, edges[end], degree, guards[2])
        for k in range(degree + 1):
            guards[0, k], guards[1, k] = forces[end, k], -forces[1 - end, k]
            guards[2, k] *= -shape.radius * shape.radius
        if max(guards[0, 0], guards[1, 0], guards[2, 0]) < -margin:
            return Trigger(END_LIFTS, 0.0, edges[end])
        for index in range(3):
            guards[index, 0] += 2.0 * margin
        span = polynomials.first_all_negative(guards, degree, step.span)
        if span < first.span:
            first = Trigger(NEAR_RELEASE, span, state.edge)
    return first


@called_kernel
def _holding_moment(series: Any, shape: Shape, edge: int, degree: int) -> None:
    """Write the moment of the far end's reaction about the half-edge's start, into `first`.

    `second` gets the level axis across the hinge. Their product is normal force × length.
    """
    pivot, axis = row(shape.points, edge), vec(shape.edges[edge].direction)
    momentum = apply(transfer(shape.inertia, pivot, pivot), axis)
    whirl = cross(axis, momentum)
    rates = series.guard
    polynomials.project(series.omega, degree + 1, axis, rates)
    for k in range(degree + 1):
        squared_rate = 0.0
        for j in range(k + 1):
            squared_rate += rates[j] * rates[k - j]
        needed = add_scaled(scale(momentum, (k + 1) * rates[k + 1]), whirl, squared_rate)
        put_row(series.first, k, sub(needed, cross(pivot, row(series.push, k))))
        put_row(series.second, k, cross(axis, row(series.up, k)))


@called_kernel
def _release_acceleration(series: Any, shape: Shape, edge: int, degree: int, out: Any) -> None:
    """The angular acceleration with which the far end would rise, without its reaction."""
    _holding_moment(series, shape, edge, degree)
    pivot = row(shape.points, edge)
    mobility = inverse(transfer(shape.inertia, pivot, pivot))
    for k in range(degree + 1):
        put_row(series.first, k, scale(apply(mobility, row(series.first, k)), -1.0))
    polynomials.multiply(series.first, series.second, degree, out)
