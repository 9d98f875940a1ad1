"""Kernels and entry points as numba's functions."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from impact.numba_internals import cache

# Kernels allocate nothing, so reference counting (_nrt) would only cost time.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_VERSIONS_WITH_SHORTCUTS = {f"0.{minor}" for minor in range(62, 69)}


def takes_shortcuts() -> bool:
    """They reach deep into numba, so a version that they were not tested on goes without them."""
    return ".".join(numba.__version__.split(".")[:2]) in _VERSIONS_WITH_SHORTCUTS


def make_callable(function: Callable[..., Any], is_inlined: bool) -> None:
    """From an entry point of `dispatcher_of`, and from its kernels."""
    options = {"forceinline": is_inlined, **_OPTIONS}
    if takes_shortcuts():
        from impact.numba_internals.pipeline import register_kernel

        register_kernel(function, options)
    else:
        register_jitable(**options)(function)


def dispatcher_of(function: Callable[..., Any], digest: str) -> tuple[Any, bool]:
    """Also whether it has a cache. The digest stands for all the sources that it draws on."""
    # numba names symbols and cache files after the function, and checks only its own file.
    function.__qualname__ = f"{function.__name__}_{digest}"
    options: dict[str, Any] = {"nogil": True, "forceinline": True, **_OPTIONS}
    if takes_shortcuts():
        from impact.numba_internals.pipeline import ENTRY_OPTIONS

        options |= ENTRY_OPTIONS
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**options)(function), False
    cache.check_files(dispatcher)
    if takes_shortcuts():
        cache.load_directly(dispatcher)
    return dispatcher, True


def on_cache_miss(dispatcher: Any, notify: Callable[[], object]) -> Any:
    """A context. numba's event fires only when it does compile, and names the dispatcher."""

    def on_start(_: object, started: Any) -> None:
        if started.data["dispatcher"] is dispatcher:
            notify()

    methods = {"on_start": on_start, "on_end": lambda *_: None}
    return event.install_listener("numba:compile", type("Announcer", (event.Listener,), methods)())
