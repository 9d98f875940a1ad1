"""How kernels are compiled, and a disk cache that notices every change to them."""

import functools
import gc
import hashlib
import inspect
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import EnumType
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Fields = TypeVar("Fields", bound=tuple[Any, ...])

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_kernels: set[Callable[..., Any]] = set()
_sources: dict[str, bytes] = {}  # of each module that has kernels, as it was imported
_lock = threading.Lock()
_OBJECTS_PER_COLLECTION = 200_000
_NO_CACHE = "No cache folder is writable: set NUMBA_CACHE_DIR to keep it."


def kernel(function: Function) -> Function:
    """Mark a function as compiled when an entry point calls it. From Python it runs as written."""
    _remember(function)
    _unregistered.append((function, True))
    return function


def called_kernel(function: Function) -> Function:
    """A kernel that is not inlined. Copies of a large or rare one only slow the compilation."""
    _remember(function)
    _unregistered.append((function, False))
    return function


def by_reference(fields: Fields) -> Fields:
    """In an entry point: a named tuple as one pointer, of which kernels can only read the fields.

    numba otherwise copies every field at every call, which for many arrays is most of the time.
    """
    return fields


def entry_point(purpose: str) -> Callable[[Function], Function]:
    """Make a kernel that Python calls. It is compiled, or read from the cache, on first use.

    The purpose is for the message that says so. One that compiles in a moment needs none.
    """

    def decorate(function: Function) -> Function:
        compiled: Callable[..., Any] | None = None
        _remember(function)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal compiled
            if compiled is None:
                with _lock:
                    compiled = compiled or _compile(function, arguments, purpose)
            return compiled(*arguments)

        return cast(Function, call)

    return decorate


def _remember(function: Callable[..., Any]) -> None:
    """Hash the source now. By the first call, an update may have put other code in its file."""
    _kernels.add(function)
    path = Path(inspect.getfile(function))
    status = path.stat()
    _sources[function.__module__] = _file_digest(path, status.st_mtime_ns, status.st_size)


@functools.cache
def _file_digest(path: Path, *_version: int) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@functools.cache
def _prepare_numba() -> None:
    from impact.numba_internals.references import make_references

    make_references(by_reference)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """numba makes millions of objects that live on, and Python would search them for garbage."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], _OBJECTS_PER_COLLECTION))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_rare_collections()
def _compile(function: Function, arguments: tuple[Any, ...], purpose: str) -> Function:
    import numba

    if numba.config.DISABLE_JIT:
        return function
    from impact.numba_internals import dispatchers

    _prepare_numba()
    while _unregistered:
        dispatchers.make_callable(*_unregistered.pop())
    dispatcher, is_cached = dispatchers.dispatcher_of(function, source_digest(function))
    note = "Later runs reuse it." if is_cached else _NO_CACHE

    def announce() -> None:
        if purpose:
            logging.getLogger("rock3d").warning("Compiling %s. %s", purpose, note)

    with dispatchers.on_cache_miss(dispatcher, announce):
        dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))
    return cast(Function, dispatcher)


def source_digest(function: Callable[..., Any]) -> str:
    """Hash the function's module and all the kernels, tuples and constants that it draws on."""
    packages = {__name__.partition(".")[0], function.__module__.partition(".")[0]}
    digest = hashlib.sha256()
    names = [__name__, function.__module__]
    for name in names:
        digest.update(_sources.get(name, b""))
        for key, value in vars(sys.modules[name]).items():
            if inspect.isclass(value) and issubclass(value, tuple):
                digest.update(f"{key}{getattr(value, '_fields', ())}".encode())
            if isinstance(value, EnumType):
                digest.update(f"{key}{list(value)}".encode())
            if isinstance(value, int | float | tuple | np.dtype):
                digest.update(f"{key}={value!r}".encode())
            home = value.__name__ if isinstance(value, ModuleType) else _home(value)
            if home.partition(".")[0] in packages and home not in names:
                names.append(home)
    return digest.hexdigest()[:16]


def _home(value: object) -> str:
    """The module of a kernel, or of a tuple that one may take. Other code is never compiled."""
    is_kernel = inspect.isfunction(value) and value in _kernels
    is_tuple = inspect.isclass(value) and issubclass(value, tuple)
    return value.__module__ if is_kernel or is_tuple else ""


# This file and those of numba_internals shape all compiled code.
_sources[__name__] = b"".join(
    _file_digest(path)
    for path in (Path(__file__), *sorted(Path(__file__).parent.glob("numba_internals/[!.]*.py")))
)
