"""Where samples run: on this machine, or on a Dask cluster."""

import functools
import io
import logging
import queue
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, Protocol

import numpy as np

from impact.vectors import Array, Indices
from rock3d._version import __version__
from rock3d.errors import InputError
from rock3d.models.digest import KERNEL_DIGEST
from rock3d.results.npz import opened_npz, write_npz
from rock3d.scene.scene import Scene
from rock3d.studies.local_pool import POLL, Batch, LocalPool, cores, timed
from rock3d.studies.plan import Plan
from rock3d.studies.sampler import Sampler

_CONNECT = 15  # s
_BUILD = f"{__version__} (kernels {KERNEL_DIGEST})"


class ClusterError(RuntimeError):
    """The cluster could not finish a study. What it did finish is kept."""


class Pool(Protocol):
    def width(self) -> int: ...
    def submit(self, indices: Indices, values: Array) -> None: ...
    def finished(self, left: int) -> list[Batch]:
        """The batches that have ended, after a short wait for one. `left` counts samples."""

    def stop(self) -> list[Batch]:
        """Cancel the rest, and return what can be saved of it."""


@contextmanager
def opened_pool(sampler: Sampler, plan: Plan, workers: int | None, client: Any) -> Iterator[Pool]:
    if client is None:
        yield LocalPool(sampler, workers or cores(), plan.cells)
    else:
        with connected(client) as connection:
            yield _Cluster(plan.scene, connection)


def connected(client: Any) -> AbstractContextManager[Any]:
    """An address is connected to, and closed afterwards. Anything else is left as it is."""
    return _connected(client) if isinstance(client, str) else nullcontext(client)


class _Cluster:
    """The scene travels whole, with its records and meshes, so workers need none of the files."""

    def __init__(self, scene: Scene, client: Any) -> None:
        if not hasattr(client, "scheduler_info"):
            raise InputError(f"expected a Dask client or an address, not {client!r:.60}", "client")
        write_npz(packed := io.BytesIO(), 1, {"scene": scene})
        self._client = client
        # A task's result, unlike scattered data, is made again when its worker is lost.
        self._scene = client.submit(bytes, packed.getvalue(), pure=False)
        self._running: set[Any] = set()
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted = 1, -np.inf

    def width(self) -> int:
        if time.monotonic() > self._counted + 2:
            threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if self._threads and not threads:
                logging.getLogger("rock3d").warning(
                    "The Dask scheduler has no workers, so the study waits. Start one with: "
                    "dask worker %s",
                    self._client.scheduler.address,
                )
            self._threads = threads
        return max(self._threads, 1)

    def submit(self, indices: Indices, values: Array) -> None:
        arguments = (self._scene, _BUILD, indices, values)
        future = self._client.submit(_run_on_worker, *arguments, pure=False)
        self._running.add(future)
        future.add_done_callback(self._ended.put)  # distributed.wait needs a default client

    def finished(self, left: int) -> list[Batch]:
        self.width()  # notices that the last worker has gone
        try:
            future = self._ended.get(timeout=POLL)
        except queue.Empty:
            return []
        self._running.remove(future)
        return [future.result()]

    def stop(self) -> list[Batch]:
        with suppress(Exception):  # the scheduler may be what has failed
            self._client.cancel([*self._running, self._scene])
        return []


def _run_on_worker(packed: bytes, version: str, indices: Indices, values: Array) -> Batch:
    if version != _BUILD:
        raise RuntimeError(f"a worker has rock3d {_BUILD}, but this machine has {version}")
    return timed(_sampler_of(packed), indices, values, lambda: False)


@functools.lru_cache(maxsize=2)
def _sampler_of(packed: bytes) -> Sampler:
    with opened_npz(packed, "the scene sent to a worker", 1) as content:
        return Sampler(Plan(Scene(**content["scene"])))


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a cluster needs Dask; install rock3d with its cluster extra, or run "
            'pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); check the address, such as "
            "tcp://HOST:8786"
        ) from None
