"""Order and step control.

A model adds Taylor terms until they are negligible over the step that it wants. Short
steps, between record samples or chattering impacts, so cost few terms. If the highest order is
not enough, the step is shortened instead.
"""

from typing import Any

import numpy as np

from impact.compiling import kernel

MAX_ORDER = 16
MIN_ORDER = 3
TERMS = MAX_ORDER + 1
RECIPROCALS = 1.0 / np.arange(1, TERMS + 1)  # integrating the kth term multiplies it by SHARES[k]

# The longest next step; the last impact's time; and the flight before it.
STEP_CONTROL = ("horizon event_time flight", "f8")


@kernel
def inverse_tolerance(speed: float, settings: Any) -> float:
    """1 over the tolerance, which is relative to the speed so that faint rocking is as accurate."""
    return float(1.0 / (settings.tolerance * min(max(speed * settings.time_scale, 1e-6), 1.0)))


@kernel
def has_converged(order: int, previous: float, last: float, relative_span: float) -> bool:
    """`previous` and `last` are the sizes of the last two terms, over the tolerance.

    The last may vanish by symmetry, so the one before it must be small too. Terms fall by about
    `relative_span`, the span in time scales, and a quarter of that fall is allowed for.
    """
    allowance = min(max(4.0 * relative_span, 1e-3), 1.0)
    return order >= MIN_ORDER and last <= 1.0 and previous * allowance <= 1.0


@kernel
def shortened(span: float, previous: float, last: float) -> float:
    """The span over which the last two terms of the highest order are within the tolerance."""
    excess: float = max(previous ** (1.0 / (MAX_ORDER - 1)), last ** (1.0 / MAX_ORDER))
    return span / excess


@kernel
def limit_after_impact(control: Any, time: float, shortest: float) -> None:
    """Expect the next impact about as soon as the last two came: they alternate between sides."""
    flight = time - control.event_time
    control.horizon = max(1.25 * max(flight, control.flight), shortest)
    control.event_time, control.flight = time, flight


@kernel
def grow_after_step(control: Any, span: float, longest: float) -> None:
    control.horizon = min(max(control.horizon, 4.0 * span), longest)


@kernel
def clock_after(time: float, span: float, end: float) -> float:
    """time + span. A step to a kink lands on it exactly, and no step is lost to rounding."""
    if span >= end - time:
        return end
    return min(time + max(span, 2.3e-16 * time), end) if span > 0.0 else time


@kernel
def zeno_remainder(elapsed: float, earlier_speed: float, speed: float) -> float:
    """The time left in a geometric series of impacts, which is proportional to their speed."""
    return elapsed * speed / (earlier_speed - speed) if earlier_speed > speed else 0.0
