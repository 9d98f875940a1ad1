"""Files of compiled code that are checked before they are run."""

import hashlib
import inspect
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba

_CHECKSUM_SIZE = hashlib.sha256().digest_size


class _CheckedFiles:
    """One file for each key, with a checksum. Any other content counts as absent.

    numba's own files have no checksum, so it would run damaged code. They also share an index, in
    which two processes can give one file to different argument types.
    """

    def __init__(self, stem: Path, dump: Callable[[Any], bytes]) -> None:
        self._stem, self._dump = stem, dump

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, pickled = content[:_CHECKSUM_SIZE], content[_CHECKSUM_SIZE:]
        if checksum != self._checksum(key, pickled):
            return None
        stored_key, code = pickle.loads(pickled)
        return code if stored_key == key else None  # two types might print alike

    def save(self, key: Any, code: Any) -> None:
        path, pickled = self._path(key), self._dump((key, code))
        scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        with suppress(OSError):  # a full disk need not stop the run
            try:
                scratch.write_bytes(self._checksum(key, pickled) + pickled)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)

    def _checksum(self, key: Any, pickled: bytes) -> bytes:
        """It covers the name, so that a file cannot stand in for another."""
        return hashlib.sha256(self._path(key).name.encode() + pickled).digest()

    def _path(self, key: Any) -> Path:
        """The key holds the argument types and the processor."""
        config = numba.config
        tools = numba.__version__, llvmlite.__version__, int(config.OPT), config.BOUNDSCHECK
        digest = hashlib.sha256(repr((key, tools)).encode()).hexdigest()[:16]
        return Path(f"{self._stem}.{digest}.nbc")


def check_files(dispatcher: Any) -> None:
    """A numba that keeps its files in some other way is left to do so."""
    with suppress(AttributeError):
        cache = dispatcher._cache
        files, stem = cache._cache_file, Path(cache.cache_path, cache._impl.filename_base)
        calls = [list(inspect.signature(it).parameters) for it in (files.load, files.save)]
        if calls == [["key"], ["key", "data"]]:
            cache._cache_file = _CheckedFiles(stem, files._dump)


def load_directly(dispatcher: Any) -> None:
    """Before numba reads its cache, it imports all that it can compile, and scipy.linalg too."""
    from numba.core.runtime import rtsys

    cache = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # the code may name the runtime's symbols
        return cache._load_overload(signature, context)

    cache.load_overload = load
