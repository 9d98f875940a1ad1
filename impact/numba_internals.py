"""All that we rely on beyond numba's public interface. test_numba_internals.py tests each part."""

from collections.abc import Callable
from typing import Any

# Kernels allocate nothing, so reference counting (_nrt) would only cost time.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def make_callable(function: Callable[..., Any], is_inlined: bool) -> None:
    """From compiled code. It relies on the options being passed on to the compiler."""
    from numba.extending import register_jitable

    register_jitable(forceinline=is_inlined, **_OPTIONS)(function)


def name_cache(function: Callable[..., Any], digest: str) -> None:
    """numba names cache files after the function, and checks only the function's own file."""
    function.__qualname__ = f"{function.__name__}_{digest}"


def dispatcher_of(function: Callable[..., Any]) -> tuple[Any, bool]:
    """Also whether it has a cache. With no writable folder, numba raises a RuntimeError."""
    from numba import njit

    try:
        return njit(nogil=True, cache=True, forceinline=True, **_OPTIONS)(function), True
    except RuntimeError:
        return njit(nogil=True, forceinline=True, **_OPTIONS)(function), False


def on_cache_miss(dispatcher: Any, notify: Callable[[], object]) -> Any:
    """A context. numba's event fires only when it does compile, and names the dispatcher."""
    from numba.core import event

    def on_start(_: object, started: Any) -> None:
        if started.data["dispatcher"] is dispatcher:
            notify()

    methods = {"on_start": on_start, "on_end": lambda *_: None}
    return event.install_listener("numba:compile", type("Announcer", (event.Listener,), methods)())
