"""Smooth motion about a vertex or an edge, as Taylor series in time."""

from typing import Any

from impact.compiling import kernel
from impact.pivoting import transfer
from impact.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    inverse,
    put_row,
    row,
    scale,
    unit,
    vec,
)
from rock3d.models.integrator.polynomials import vector_at
from rock3d.models.integrator.steps import MAX_ORDER, has_converged, shortened
from rock3d.models.rigid.state import EDGE, Settings, Shape, State, Step, levelled


@kernel
def expand(
    series: Any, state: State, shape: Shape, settings: Settings, ground_degree: int, span: float
) -> Step:
    """Solve I ω′ = Iω × ω + pivot × push and axis′ = axis × ω, term by term.

    `series.ground` must be filled. The step may come out shorter than the span asked for.
    """
    pivot = row(shape.points, state.edge)
    inertia = transfer(shape.inertia, pivot, pivot)
    mobility = _mobility(inertia, state, shape)
    put_row(series.east, 0, state.east)
    put_row(series.north, 0, cross(state.up, state.east))
    put_row(series.up, 0, state.up)
    put_row(series.omega, 0, state.omega)
    weight, previous, last = 1.0, 0.0, 0.0
    for k in range(MAX_ORDER):
        put_row(series.momentum, k, apply(inertia, row(series.omega, k)))
        push = _push(series, k, ground_degree)
        put_row(series.push, k, push)
        torque, east, north, up = cross(pivot, push), ZERO, ZERO, ZERO
        for j in range(k + 1):
            omega = row(series.omega, k - j)
            torque = add(torque, cross(row(series.momentum, j), omega))
            east = add(east, cross(row(series.east, j), omega))
            north = add(north, cross(row(series.north, j), omega))
            up = add(up, cross(row(series.up, j), omega))
        share = 1.0 / (k + 1)
        omega = scale(apply(mobility, torque), share)
        put_row(series.omega, k + 1, omega)
        put_row(series.east, k + 1, scale(east, share))
        put_row(series.north, k + 1, scale(north, share))
        put_row(series.up, k + 1, scale(up, share))
        if k == 0:
            # The tolerance is relative to the speed, so that faint rocking is as accurate.
            speed = (_size(state.omega) + _size(omega) * span) * settings.time_scale
            weight = 1.0 / (settings.tolerance * min(max(speed, 1e-6), 1.0))
        weight *= span
        # The load counts too: along a hinge it moves nothing, but it can lift an end.
        turning = max(_size(east), _size(north))
        size = max(turning, _size(push) / (settings.gravity * settings.time_scale))
        previous, last = last, weight * max(size * share, _size(omega) * settings.time_scale)
        if has_converged(k + 1, previous, last):
            return Step(k + 1, span)
    return Step(MAX_ORDER, shortened(span, previous, last))


@kernel
def moved(series: Any, state: State, order: int, span: float, time: float) -> State:
    """The state after the span, at which the clock reads `time`."""
    up = vector_at(series.up, order, span)
    # Both level axes get a say, or the truncation error would turn an oblique plane of motion.
    north = vector_at(series.north, order, span)
    east = add(vector_at(series.east, order, span), cross(north, unit(up)))
    omega = vector_at(series.omega, order, span)
    return levelled(State(time, east, up, omega, state.x, state.y, state.mode, state.edge), up)


@kernel
def _mobility(inertia: Mat, state: State, shape: Shape) -> Mat:
    """The matrix from torque to angular acceleration. A hinge passes only the part along it."""
    if state.mode != EDGE:
        return inverse(inertia)
    axis = vec(shape.edges[state.edge].direction)
    response = scale(axis, 1.0 / dot(axis, apply(inertia, axis)))
    return (scale(axis, response[0]), scale(axis, response[1]), scale(axis, response[2]))


@kernel
def _push(series: Any, k: int, ground_degree: int) -> Vec:
    push = ZERO
    for j in range(min(k, ground_degree) + 1):
        x, y, z = row(series.ground, j)
        push = add_scaled(push, row(series.east, k - j), x)
        push = add_scaled(push, row(series.north, k - j), y)
        push = add_scaled(push, row(series.up, k - j), z)
    return push


@kernel
def _size(a: Vec) -> float:
    return abs(a[0]) + abs(a[1]) + abs(a[2])
