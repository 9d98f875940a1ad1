"""The files of a run."""

import itertools
import json
from contextlib import ExitStack
from pathlib import Path

from rock3d.files import PathLike, replacing, writing_to
from rock3d.ownership import require_own
from rock3d.results.archive import ARCHIVE_NAME, write_archive
from rock3d.results.run import Run

RUN_FILES = ("summary.json", "events.csv", "trajectory.csv", ARCHIVE_NAME)

_EVENTS_AT_ONCE = 5_000


def write_run(run: Run, folder: PathLike) -> None:
    """Earlier files are replaced only once all the new ones are complete."""
    folder = Path(folder)
    with writing_to(folder):
        require_own((folder / name for name in RUN_FILES), "run")
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            summary, events, trajectory, archive = (
                stack.enter_context(replacing(folder / name)) for name in RUN_FILES
            )
            summary.write_text(json.dumps(run.summary(), indent=2, allow_nan=False) + "\n", "utf-8")
            _write_events(run, events)
            run.sample().to_csv(trajectory, index=False, lineterminator="\n")
            write_archive(run, archive)


def _write_events(run: Run, path: Path) -> None:
    """In parts: the whole table of a million impacts takes more memory than the rest of the run."""
    import pandas as pd

    with path.open("w", encoding="utf-8", newline="") as file:
        for first in itertools.count(0, _EVENTS_AT_ONCE):
            part = pd.DataFrame(run._motion.events(slice(first, first + _EVENTS_AT_ONCE)))
            part.to_csv(file, header=first == 0, index=False, lineterminator="\n")
            if len(part) < _EVENTS_AT_ONCE:
                return
