"""Dense output. Within a step every quantity is a polynomial in the time since its start.

`terms[k]` multiplies the kth power, for k up to `degree`.
"""

import math

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Array, Vec, add_scaled, dot, row

NEVER = math.inf


@kernel
def vector_at(terms: Array, degree: int, time: float) -> Vec:
    """Horner's rule."""
    value = row(terms, degree)
    for k in range(degree - 1, -1, -1):
        value = add_scaled(row(terms, k), value, time)
    return value


@kernel
def vector_and_rate_at(terms: Array, degree: int, time: float) -> tuple[Vec, Vec]:
    """Horner's rule, for a vector and its derivative."""
    value, rate = row(terms, degree), ZERO
    for k in range(degree - 1, -1, -1):
        rate = add_scaled(value, rate, time)
        value = add_scaled(row(terms, k), value, time)
    return value, rate


@kernel
def value_and_rate_at(terms: Array, degree: int, time: float) -> tuple[float, float]:
    """Horner's rule, for the polynomial and its derivative."""
    value, rate = terms[degree], 0.0
    for k in range(degree - 1, -1, -1):
        rate = value + rate * time
        value = terms[k] + value * time
    return value, rate


@kernel
def excursion(terms: Array, degree: int, span: float) -> Vec:
    """A bound on how far each component of a vector moves within the span."""
    reach = ZERO
    for k in range(degree, 0, -1):
        x, y, z = row(terms, k)
        reach = ((reach[0] + abs(x)) * span, (reach[1] + abs(y)) * span, (reach[2] + abs(z)) * span)
    return reach


@kernel
def project(terms: Array, degree: int, direction: Vec, out: Array) -> None:
    for k in range(degree + 1):
        out[k] = dot(row(terms, k), direction)


@kernel
def multiply(first: Array, second: Array, degree: int, out: Array) -> None:
    """The Cauchy product of two vector series, by their dot product, up to the same degree."""
    for k in range(degree + 1):
        total = 0.0
        for j in range(k + 1):
            total += dot(row(first, j), row(second, k - j))
        out[k] = total


@kernel
def divide_out_zero(terms: Array, degree: int) -> int:
    """Remove the roots at time 0, such as that of a gap that has just opened. Return the degree."""
    while degree > 0 and terms[0] == 0.0:
        for k in range(degree):
            terms[k] = terms[k + 1]
        degree -= 1
    return degree


@kernel
def first_negative(terms: Array, degree: int, start: float, end: float) -> float:
    """The first time from start to end at which the polynomial turns negative, or NEVER."""
    loss = 0.0
    for k in range(degree, 0, -1):
        loss = (loss + min(terms[k], 0.0)) * end
    if terms[0] + loss >= 0.0:
        return NEVER
    found = _root_if_straight(terms, degree, end) if terms[0] > 0.0 else -1.0
    return found if found >= start else _approach(terms, degree, start, end)


@called_kernel
def _approach(terms: Array, degree: int, start: float, end: float) -> float:
    """Each move goes only as far as a parabola below the curve stays positive.

    So no root is passed over, however briefly the curve dips, and a simple root is approached
    quadratically.
    """
    time, window, bend = start, end, _bend(terms, degree, end)
    moves = 0
    while time <= end:
        value, rate = value_and_rate_at(terms, degree, time)
        if value < 0.0:
            return time
        moves += 1
        if moves > 8:  # near a multiple root at 0, a bend taken over the whole step is too wary
            window = min(4.0 * time, end)
            bend = _bend(terms, degree, window)
        root = math.sqrt(rate * rate + 2.0 * bend * value)
        if rate < 0.0:
            move = 2.0 * value / (root - rate)
            if move <= 1e-8 * time:  # what is left is of order 1e-16
                return min(time + move, end)
        else:
            move = (root + rate) / bend if bend > 0.0 else NEVER
        time += max(move if window == end else min(move, window - time), 1e-12 * end)
    return NEVER


@kernel
def _root_if_straight(terms: Array, degree: int, end: float) -> float:
    """Newton's method, if the curve falls so nearly straight that it has one root at most; else −1.

    A gap in chatter is such a curve, once the root at its start is divided out.
    """
    bend = 0.0
    for k in range(degree, 1, -1):
        bend = bend * end + k * (k - 1) * abs(terms[k])
    if not 2.0 * bend * end < -terms[1]:
        return -1.0
    time = -terms[0] / terms[1]
    for _ in range(8):
        time = min(max(time, 0.0), end)
        value, rate = value_and_rate_at(terms, degree, time)
        if time == end and value >= 0.0:
            return NEVER
        move = -value / rate
        time += move
        if bend * move * move <= -1e-16 * terms[1] * time:  # a bound on what is left
            return float(min(time, end))
    return -1.0


@kernel
def _bend(terms: Array, degree: int, end: float) -> float:
    """A bound on the downward curvature from 0 to end."""
    bend = 0.0
    for k in range(degree, 1, -1):
        bend = bend * end - k * (k - 1) * min(terms[k], 0.0)
    return bend


@called_kernel
def first_all_negative(guards: Array, degree: int, end: float) -> float:
    """The first time at which every row of `guards` is negative, or NEVER."""
    time = 0.0
    while True:
        start = time
        for index in range(len(guards)):
            time = first_negative(guards[index], degree, time, end)
            if time == NEVER:
                return NEVER
        if time <= start + 1e-12 * end:
            return time


@called_kernel
def next_sign_change(terms: Array, degree: int, after: float, end: float) -> float:
    """The next root after a known one, or NEVER. The polynomial may be left negated."""
    start = after + 1e-7 * end
    if value_and_rate_at(terms, degree, start)[0] < 0.0:
        for k in range(degree + 1):
            terms[k] = -terms[k]
    return first_negative(terms, degree, start, end)
