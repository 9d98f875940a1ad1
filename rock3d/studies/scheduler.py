"""Running a study, and taking it up again."""

import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from rock3d.errors import InputError
from rock3d.files import PathLike, writing_to
from rock3d.scene.scene import Scene
from rock3d.studies.folder import (
    ARCHIVE,
    StoredStudy,
    begin_study,
    fresh_study,
    locked,
    read_study,
    write_part,
)
from rock3d.studies.plan import Plan
from rock3d.studies.pools import ClusterError, Pool, opened_pool
from rock3d.studies.result import StudyResult, write_study
from rock3d.studies.results_store import ResultsStore
from rock3d.studies.sampler import Sampler
from rock3d.studies.sampling import draw

Progress = Callable[[int, int], object]

_BATCH_SECONDS = 0.2
_LARGEST_BATCH = 500
_SAVE_SECONDS = 1.0


def study(
    scene: Scene,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Run every sample of the scene's study.

    Args:
        out: A folder for the results. An interrupted study goes on from what it finds there.
        workers: The number of samples to run at once; by default one for each core.
        client: A Dask client or a scheduler's address, to use in place of this machine.
        restart: Replace the study that is in the folder.
        progress: Called now and then with the number of samples finished, and their total.
    """
    if workers is not None and (client is not None or workers not in range(1, 4097)):
        raise InputError("must be from 1 to 4096, and cannot go with a cluster", "workers")
    plan = Plan(scene)
    stored = fresh_study(plan)
    sampler = Sampler(plan)
    sampler.require_valid_scenes(stored.values)
    folder = None if out is None else Path(out)
    with ExitStack() as stack:
        pool = stack.enter_context(opened_pool(sampler, plan, workers, client))
        if folder:
            stack.enter_context(locked(folder))
            with writing_to(folder):
                stored = begin_study(folder, stored, restart=restart)
        _Scheduler(stored, folder, progress or (lambda *_: None)).fill(pool, client is not None)
        result = StudyResult(stored)
        if folder:
            write_study(result, folder)
    return result


def load_study(path: PathLike) -> StudyResult:
    """Reopen a finished study, from its folder or its study.npz. No other file is needed."""
    stored = read_study(Path(path) / ARCHIVE if Path(path).is_dir() else Path(path))
    if left := len(stored.results.pending()):
        raise InputError(
            f"the study in {path} has {left} of {stored.plan.count} samples still to run; run it "
            "again with the same scene and folder to finish it"
        )
    return StudyResult(stored)


def sample_scene(source: Scene | Path, index: int) -> Scene:
    """One sample's scene, from a scene with a study or from a study's folder, finished or not."""
    if isinstance(source, Scene):
        plan = Plan(source)
        return Sampler(plan).scene_at(draw(plan), index)
    return read_study(source / ARCHIVE if source.is_dir() else source).scene_of(index)


class _Scheduler:
    """Hands out the samples that are left, and saves what comes back."""

    def __init__(self, stored: StoredStudy, folder: Path | None, progress: Progress) -> None:
        self._stored, self._folder, self._progress = stored, folder, progress
        self._unsaved: list[ResultsStore] = []
        self._saved_at = time.monotonic()

    def fill(self, pool: Pool, is_cluster: bool) -> None:
        try:
            self._work(pool)
        except Exception as error:
            if isinstance(error, BrokenExecutor) and not is_cluster:
                raise ChildProcessError(
                    "a worker was killed, perhaps for lack of memory"
                ) from error
            if not is_cluster or isinstance(error, InputError):
                raise
            raise ClusterError(
                f"the cluster stopped ({error!r:.300}). Check that its workers have this version "
                "of rock3d, then run the study again to go on"
            ) from error
        finally:
            self._unsaved += [part for part, _ in pool.stop() if len(part.indices)]
            self._save()

    def _work(self, pool: Pool) -> None:
        left, total = self._stored.results.pending(), self._stored.plan.count
        done, running, size = total - len(left), 0, 1
        self._progress(done, total)
        while done < total:
            while len(left) and running < 2 * pool.width():
                # Batches shrink toward the end, so that no worker is left with a long one.
                batch, left = np.split(left, [min(size, 1 + len(left) // (4 * pool.width()))])
                pool.submit(batch, self._stored.values[batch])
                running += 1
            for part, seconds in pool.finished(total - done):
                self._unsaved.append(part)
                self._stored.results.enter(part)
                done, running = done + len(part.indices), running - 1
                fitting = int(_BATCH_SECONDS * len(part.indices) / max(seconds, 1e-9))
                size = max(min(fitting, 2 * size, _LARGEST_BATCH), 1)
            if time.monotonic() > self._saved_at + _SAVE_SECONDS:
                self._save()
            self._progress(done, total)

    def _save(self) -> None:
        if self._folder and self._unsaved:
            with writing_to(self._folder):
                write_part(self._folder, self._stored, ResultsStore.joined(self._unsaved))
        self._unsaved, self._saved_at = [], time.monotonic()
