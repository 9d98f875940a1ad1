"""Samples on this machine: on threads, and on processes once the threads wait for each other."""

import concurrent.futures
import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress

from impact.vectors import Array, Indices
from rock3d.studies.forking import Forks, SharedFlag, has_forks, is_alone
from rock3d.studies.results_store import ResultsStore
from rock3d.studies.sampler import Sampler

Batch = tuple[ResultsStore, float]  # and the seconds that it took

THREAD_NAME = "rock3d-study"
POLL = 0.25  # s; an endless wait would not notice Ctrl-C on Windows

_BRIEF = 3e-4  # s of processor time for a sample
_STOP = 0.5  # s for workers to stop; one that is compiling cannot
_TRIAL = 0.05  # s over which the threads' use of the cores is judged
_BUSY = 0.9  # the share of the cores that threads must use
_WORTH_FORKS = 0.3  # s of work left
_MOST_CELLS = 500


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def timed(
    sampler: Sampler, indices: Indices, values: Array, is_stopped: Callable[[], bool]
) -> Batch:
    started = time.perf_counter()
    return sampler.run(indices, values, is_stopped), time.perf_counter() - started


class _Trial:
    """Whether threads leave the cores idle.

    It begins once each combination of listed values has been run. By then the kernels are loaded
    and the listed bodies and records are made, so that no process need do that again.
    """

    def __init__(self, cells: int, width: int) -> None:
        self._unseen, self._width = min(cells, _MOST_CELLS), width
        self._begin()

    def _begin(self) -> None:
        self._wall, self._processor, self._done = time.perf_counter(), time.process_time(), 0

    def calls_for_forks(self, done: int, left: int) -> bool:
        if self._unseen > 0:
            self._unseen -= done
            self._begin()
            return False
        self._done += done
        if (wall := time.perf_counter() - self._wall) < _TRIAL or self._done < 2 * self._width:
            return False
        is_idle = time.process_time() - self._processor < _BUSY * self._width * wall
        is_long = wall * left > _WORTH_FORKS * self._done
        self._begin()
        return is_idle and is_long


class LocalPool:
    def __init__(self, sampler: Sampler, count: int, cells: int) -> None:
        self._sampler, self._count, self._stop = sampler, count, SharedFlag()
        self._threads = concurrent.futures.ThreadPoolExecutor(count, THREAD_NAME)
        self._turn, self._are_brief = threading.Lock(), False
        self._running: set[concurrent.futures.Future[Batch]] = set()
        self._width = min(count, cores())
        self._trial = _Trial(cells, self._width) if self._width > 1 and has_forks() else None
        self._held: list[tuple[Indices, Array]] | None = None  # while the threads finish
        self._forks: Forks | None = None

    def width(self) -> int:
        return self._count

    def submit(self, indices: Indices, values: Array) -> None:
        if self._held is not None:
            self._held.append((indices, values))
        elif self._forks:
            self._running.add(self._forks.submit(indices, values))
        else:
            self._running.add(self._threads.submit(self._run_in_turn, indices, values))

    def _run(self, indices: Indices, values: Array) -> Batch:
        return timed(self._sampler, indices, values, self._stop.is_set)

    def _run_in_turn(self, indices: Indices, values: Array) -> Batch:
        """Brief samples are mostly Python, and threads that share the GIL are slower than one."""
        with self._turn if self._are_brief else nullcontext():
            started = time.thread_time()
            batch = self._run(indices, values)
            self._are_brief = time.thread_time() - started < _BRIEF * len(indices)
        return batch

    def finished(self, left: int) -> list[Batch]:
        if self._held is not None and not self._running:
            self._fork()
        ended, running = concurrent.futures.wait(self._running, POLL, "FIRST_COMPLETED")
        batches = [future.result() for future in ended]  # if one raises, `stop` saves the others
        self._running, done = running, sum(len(part.indices) for part, _ in batches)
        if self._trial and self._trial.calls_for_forks(done, left - done):
            self._trial, self._held = None, []
        return batches

    def _fork(self) -> None:
        """Where that is unsafe, or the system refuses, the threads go on."""
        held, self._held = self._held or [], None
        with suppress(OSError, NotImplementedError):
            self._forks = Forks(self._run, self._width) if is_alone() else None
        for batch in held:
            self.submit(*batch)

    def stop(self) -> list[Batch]:
        self._stop.set()
        ended, running = concurrent.futures.wait(self._running, _STOP)
        self._threads.shutdown(wait=bool(self._forks or not running))
        if self._forks:
            self._forks.close(not running)
        return [future.result() for future in ended if not future.exception()]
