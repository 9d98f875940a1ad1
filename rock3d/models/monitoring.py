"""How much a caller wants of a run, and how it follows and stops a long one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto

Monitor = Callable[[float], object]

_monitor: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


class Scope(Enum):
    MOTION = auto()  # everything
    METRICS = auto()  # the same numbers and warnings, with no log
    VERDICT = auto()  # the run may stop once it is known whether anything falls


@contextmanager
def monitored(monitor: Monitor | None) -> Iterator[None]:
    """Call the monitor now and then with the simulated time. It stops the run by raising."""
    token = _monitor.set(monitor)
    try:
        yield
    finally:
        _monitor.reset(token)


def report(time: float) -> None:
    if monitor := _monitor.get():
        with monitored(None):  # a run that the monitor starts is not the one that it follows
            monitor(float(time))
