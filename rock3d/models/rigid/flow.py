"""Smooth motion about a vertex or an edge, as Taylor series in time."""

from typing import Any, NamedTuple

from impact.compiling import kernel
from impact.pivoting import transfer
from impact.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    inverse,
    put_row,
    renormalised,
    row,
    scale,
)
from rock3d.models.integrator import steps
from rock3d.models.rigid.hinge import expand_hinge, hinge_moved
from rock3d.models.rigid.state import EDGE, Shape, State, Step, orthonormalised
from rock3d.models.settings import Settings


class _Pivoted(NamedTuple):
    pivot: Vec
    inertia: Mat  # about it
    mobility: Mat  # the inverse


@kernel
def expand(
    series: Any, state: State, shape: Shape, settings: Settings, ground_degree: int, span: float
) -> Step:
    """`series.ground` must be filled; degree 0 is still ground. The step may come out shorter."""
    if state.mode == EDGE:
        return expand_hinge(series, state, shape, settings, ground_degree, span)
    return _expand_vertex(series, state, shape, settings, ground_degree, span)


@kernel
def moved(series: Any, state: State, shape: Shape, step: Step, time: float) -> State:
    """The state after the step, at which the clock reads `time`."""
    if state.mode == EDGE:
        return hinge_moved(series, state, shape, step, time)
    order, span = step
    east, north = row(series.east, order), row(series.north, order)
    up, omega = row(series.up, order), row(series.omega, order)
    for k in range(order - 1, -1, -1):
        east = add_scaled(row(series.east, k), east, span)
        north = add_scaled(row(series.north, k), north, span)
        up = add_scaled(row(series.up, k), up, span)
        omega = add_scaled(row(series.omega, k), omega, span)
    # Both level axes get a say, or the truncation error would turn an oblique plane of motion.
    east = scale(add(east, cross(north, renormalised(up))), 0.5)
    reached = State(time, east, up, omega, state.x, state.y, state.mode, state.edge)
    return orthonormalised(reached, up)


@kernel
def _expand_vertex(
    series: Any, state: State, shape: Shape, settings: Settings, ground_degree: int, span: float
) -> Step:
    """Euler's equations about a fixed point, I ω′ = Iω × ω + pivot × push, term by term.

    The ground's axes follow by Poisson's kinematic equation, axis′ = axis × ω.
    """
    pivot = row(shape.points, state.edge)
    inertia = transfer(shape.inertia, pivot, pivot)
    body = _Pivoted(pivot, inertia, inverse(inertia))
    put_row(series.east, 0, state.east)
    put_row(series.north, 0, cross(state.up, state.east))
    put_row(series.up, 0, state.up)
    put_row(series.omega, 0, state.omega)
    weight, previous, last = 1.0, 0.0, 0.0
    for k in range(steps.MAX_ORDER):
        size = _add_term(series, body, settings, ground_degree, k)
        if k == 0:
            speed = _size(state.omega) + _size(row(series.omega, 1)) * span
            weight = steps.inverse_tolerance(speed, settings)
        weight *= span
        previous, last = last, weight * size
        if steps.has_converged(k + 1, previous, last, span * settings.frequency):
            return Step(k + 1, span)
    return Step(steps.MAX_ORDER, steps.shortened(span, previous, last))


@kernel
def _add_term(series: Any, body: _Pivoted, settings: Settings, ground_degree: int, k: int) -> float:
    """Write the terms of order k + 1, and return their size."""
    put_row(series.momentum, k, apply(body.inertia, row(series.omega, k)))
    push = _push(series, k, ground_degree)
    put_row(series.push, k, push)
    omega = row(series.omega, k)
    torque = add(cross(body.pivot, push), cross(row(series.momentum, 0), omega))
    east, north = cross(row(series.east, 0), omega), cross(row(series.north, 0), omega)
    up = cross(row(series.up, 0), omega)
    for j in range(1, k + 1):
        omega = row(series.omega, k - j)
        torque = add(torque, cross(row(series.momentum, j), omega))
        east = add(east, cross(row(series.east, j), omega))
        north = add(north, cross(row(series.north, j), omega))
        up = add(up, cross(row(series.up, j), omega))
    share = steps.RECIPROCALS[k]
    omega = scale(apply(body.mobility, torque), share)
    put_row(series.omega, k + 1, omega)
    put_row(series.east, k + 1, scale(east, share))
    put_row(series.north, k + 1, scale(north, share))
    put_row(series.up, k + 1, scale(up, share))
    size = max(_size(east), _size(north), _size(push) * settings.per_speed)
    return float(max(size * share, _size(omega) * settings.time_scale))


@kernel
def _push(series: Any, k: int, ground_degree: int) -> Vec:
    """The kth term of gravity and d'Alembert's inertia force of the ground, in body axes."""
    if ground_degree == 0:
        return scale(row(series.up, k), series.ground[0, 2])
    push = _seen(series, 0, k)
    if k > 0:
        push = add(push, _seen(series, 1, k - 1))
    for j in range(2, min(k, ground_degree) + 1):
        push = add(push, _seen(series, j, k - j))
    return push


@kernel
def _seen(series: Any, j: int, k: int) -> Vec:
    """The ground's jth term in the kth term of the body's axes."""
    x, y, z = row(series.ground, j)
    level = add_scaled(scale(row(series.east, k), x), row(series.north, k), y)
    return add_scaled(level, row(series.up, k), z)


@kernel
def _size(a: Vec) -> float:
    return abs(a[0]) + abs(a[1]) + abs(a[2])
