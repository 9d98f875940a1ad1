"""The files of a run."""

import json
from contextlib import ExitStack
from pathlib import Path

from rock3d.errors import InputError
from rock3d.files import PathLike, replacing
from rock3d.results.archive import ARCHIVE_NAME, write_archive
from rock3d.results.run import Run


def write_run(run: Run, folder: PathLike) -> None:
    """Earlier files are replaced only once all the new ones are complete."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            summary, events, trajectory, archive = (
                stack.enter_context(replacing(folder / name))
                for name in ("summary.json", "events.csv", "trajectory.csv", ARCHIVE_NAME)
            )
            summary.write_text(json.dumps(run.summary(), indent=2, allow_nan=False) + "\n", "utf-8")
            run.events.to_csv(events, index=False, lineterminator="\n")
            run.sample().to_csv(trajectory, index=False, lineterminator="\n")
            write_archive(run, archive)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another folder"
        ) from None
