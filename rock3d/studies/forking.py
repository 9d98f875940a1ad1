"""Copies of this process, for work that is too much Python for threads to share."""

import gc
import logging
import mmap
import multiprocessing
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any

_HAVE_LOCKS = {"rock3d", "impact", "numba", "llvmlite", "importlib"}

_work: Callable[..., Any]  # in a copy


class SharedFlag:
    """An event that forked processes see too."""

    def __init__(self) -> None:
        self._byte = mmap.mmap(-1, 1)

    def set(self) -> None:
        self._byte[0] = 1

    def is_set(self) -> bool:
        return self._byte[0] == 1


def has_forks() -> bool:
    """Windows has none, and macOS's own libraries do not survive one."""
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and not multiprocessing.current_process().daemon


def is_alone() -> bool:
    """Whether no other thread may hold a lock that a copy would wait on for ever."""
    others = [it for key, it in sys._current_frames().items() if key != threading.get_ident()]  # noqa: SLF001
    modules = (
        it.f_globals.get("__name__", "") for top in others for it, _ in traceback.walk_stack(top)
    )
    return _HAVE_LOCKS.isdisjoint(name.partition(".")[0] for name in modules)


class Forks:
    """They start with all that this process has read and compiled, and a script needs no guard."""

    def __init__(self, work: Callable[..., Any], count: int) -> None:
        before, context = multiprocessing.active_children(), multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(count, context, _begin, (work,))
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # see is_alone
                self._executor.submit(int)  # the first task starts them all
        except BaseException:
            self._processes = set(multiprocessing.active_children()).difference(before)
            self.close()
            raise
        self._processes = set(multiprocessing.active_children()).difference(before)

    def submit(self, *arguments: Any) -> Future[Any]:
        return self._executor.submit(_call, *arguments)

    def close(self, has_ended: bool = False) -> None:
        """Unless all work `has_ended`, the processes are killed."""
        for process in () if has_ended else self._processes:
            process.kill()
        self._executor.shutdown(wait=has_ended)


def _begin(work: Callable[..., Any]) -> None:
    global _work
    _work = work
    gc.freeze()  # collecting the parent's objects would copy their pages, and run their finalisers
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent saves what is done, and ends us
    logging.disable()
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115, PTH123 - theirs may be locked
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(*arguments: Any) -> Any:
    return _work(*arguments)
