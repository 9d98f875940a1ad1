"""Motion about an edge: one angle, so its series cost a small part of a vertex's.

The hinge's axis, the vertical and `side` = up × axis are fixed on the ground. As the block turns by
θ it sees up·cos θ + side·sin θ as the vertical.
"""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.pivoting import momentum
from impact.vectors import Vec, add_scaled, cross, dot, norm, put_row, reject, row, scale, vec
from rock3d.models.integrator import steps
from rock3d.models.integrator.polynomials import excursion, value_and_rate_at, vector_at
from rock3d.models.rigid.state import Shape, State, Step, orthonormalised
from rock3d.models.settings import Settings


class Hinge(NamedTuple):
    """A step's start. `lever` is axis × pivot, along the vertical and along `side`."""

    axis: Vec
    up: Vec
    side: Vec
    lever: tuple[float, float]


@kernel
def hinge_of(state: State, shape: Shape) -> Hinge:
    axis = vec(shape.edges[state.edge].direction)
    side, lever = cross(state.up, axis), cross(axis, row(shape.points, state.edge))
    return Hinge(axis, state.up, side, (dot(lever, state.up), dot(lever, side)))


@kernel
def expand_hinge(
    series: Any, state: State, shape: Shape, settings: Settings, ground_degree: int, span: float
) -> Step:
    """Housner's rocking equation, I θ″ = lever · push, term by term. It fills `series.up` too."""
    hinge, rates, turn = hinge_of(state, shape), series.rate, series.turn
    mobility = shape.edges[state.edge].hinge_mobility
    east_on_axis, east_on_side = dot(state.east, hinge.axis), dot(state.east, hinge.side)
    rates[0] = dot(state.omega, hinge.axis)
    put_row(turn, 0, (1.0, 0.0, 0.0))
    put_row(series.up, 0, state.up)
    weight, previous, last, sine, cosine = 1.0, 0.0, 0.0, 0.0, 1.0
    for k in range(steps.MAX_ORDER):
        x, y, z = row(series.ground, k) if k <= ground_degree else (0.0, 0.0, 0.0)
        along, across = x * east_on_axis - y * east_on_side, x * east_on_side + y * east_on_axis
        put_row(series.loads, k, (along, z, across))
        torque = sine = cosine = 0.0
        for j in range(min(k, ground_degree) + 1):
            _, upward, sideways = row(series.loads, j)
            lever_up, lever_side = _lever(hinge, row(turn, k - j))
            torque += upward * lever_up + sideways * lever_side
        for j in range(k + 1):
            c, s, _ = row(turn, j)
            cosine, sine = cosine - s * rates[k - j], sine + c * rates[k - j]
        share = steps.RECIPROCALS[k]
        cosine, sine, rate = cosine * share, sine * share, torque * (mobility * share)
        rates[k + 1] = rate
        put_row(turn, k + 1, (cosine, sine, 0.0))
        put_row(series.up, k + 1, add_scaled(scale(hinge.up, cosine), hinge.side, sine))
        if k == 0:
            weight = steps.inverse_tolerance(abs(rates[0]) + abs(rate) * span, settings)
        weight *= span
        # The load counts too: along a hinge it moves nothing, but it can lift an end.
        load = (abs(x) + abs(y) + abs(z)) * share * settings.per_speed
        size = max(abs(cosine) + abs(sine), load, abs(rate) * settings.time_scale)
        previous, last = last, weight * size
        if steps.has_converged(k + 1, previous, last, span * settings.frequency):
            return Step(k + 1, span)
    return Step(steps.MAX_ORDER, steps.shortened(span, previous, last))


@kernel
def hinge_moved(series: Any, state: State, shape: Shape, step: Step, time: float) -> State:
    """The state after turning about the hinge, by Rodrigues' rotation formula."""
    hinge = hinge_of(state, shape)
    cosine, sine, _ = vector_at(series.turn, step.order, step.span)
    stretch = 1.5 - 0.5 * (cosine * cosine + sine * sine)
    cosine, sine = cosine * stretch, sine * stretch
    up = add_scaled(scale(hinge.up, cosine), hinge.side, sine)
    side = add_scaled(scale(hinge.side, cosine), hinge.up, -sine)
    along = scale(hinge.axis, dot(state.east, hinge.axis))
    east = add_scaled(along, side, dot(state.east, hinge.side))
    omega = scale(hinge.axis, value_and_rate_at(series.rate, step.order, step.span)[0])
    reached = State(time, east, up, omega, state.x, state.y, state.mode, state.edge)
    return orthonormalised(reached, up)


@called_kernel
def fill_vectors(series: Any, hinge: Hinge, order: int) -> None:
    """Write `series.omega` and `series.push`, as a vertex's expansion does."""
    for k in range(order + 1):
        put_row(series.omega, k, scale(hinge.axis, series.rate[k]))
    for k in range(order):
        on_up = on_side = 0.0
        for j in range(k + 1):
            (_, upward, sideways), (cosine, sine, _) = row(series.loads, j), row(series.turn, k - j)
            on_up += upward * cosine - sideways * sine
            on_side += upward * sine + sideways * cosine
        push = add_scaled(scale(hinge.axis, series.loads[k, 0]), hinge.up, on_up)
        put_row(series.push, k, add_scaled(push, hinge.side, on_side))


@kernel
def reaction(series: Any, hinge: Hinge, order: int, time: float) -> tuple[float, float]:
    """By Newton's second law, the ground's normal force and the square of its level force."""
    rate, acceleration = value_and_rate_at(series.rate, order, time)
    lever_up, lever_side = _lever(hinge, vector_at(series.turn, order, time))
    along, upward, sideways = vector_at(series.loads, order - 1, time)
    sideways += rate * rate * lever_up - acceleration * lever_side
    normal = upward - acceleration * lever_up - rate * rate * lever_side
    return normal, along * along + sideways * sideways


@kernel
def both_ends_press(series: Any, state: State, shape: Shape, step: Step) -> bool:
    """Whether a bound shows that neither end's normal force can reach zero within the step."""
    hinge, rate, acceleration = hinge_of(state, shape), abs(series.rate[0]), abs(series.rate[1])
    rate_change = acceleration_change = 0.0
    for k in range(step.order, 1, -1):
        rate_change = (rate_change + abs(series.rate[k])) * step.span
        acceleration_change = (acceleration_change + k * abs(series.rate[k])) * step.span
    rate_change = (rate_change + acceleration) * step.span
    fastest = rate + rate_change
    angle = fastest * step.span
    along, upward, _ = row(series.loads, 0)
    load_change = excursion(series.loads, step.order - 1, step.span)
    turning = acceleration_change + fastest * fastest - rate * rate
    turning += (acceleration + acceleration_change + fastest * fastest) * angle
    sliding = load_change[0] + (abs(along) + load_change[0]) * angle
    sliding *= math.sqrt(hinge.lever[0] ** 2 + hinge.lever[1] ** 2)
    for edge, way in ((state.edge, 1.0), (shape.edges[state.edge].twin, -1.0)):
        pivot = row(shape.points, edge)
        offset, wobble = dot(pivot, hinge.axis), momentum(shape.inertia, pivot, pivot, hinge.axis)
        # The other end's force times the length: the holding moment about this end.
        moment = rate * rate * dot(wobble, hinge.up) - series.rate[1] * dot(wobble, hinge.side)
        moment += along * dot(pivot, hinge.up) - upward * offset
        change = norm(reject(wobble, hinge.axis)) * turning + sliding + abs(offset) * load_change[1]
        if not way * moment > change:
            return False
    return True


@kernel
def _lever(hinge: Hinge, turn: Vec) -> tuple[float, float]:
    """The lever arms of the vertical and the level load, once the block has turned."""
    (up, side), (cosine, sine, _) = hinge.lever, turn
    return up * cosine + side * sine, side * cosine - up * sine
