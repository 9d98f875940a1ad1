"""Opening the interactive window."""

import tempfile
from pathlib import Path

from rock3d import Run
from rock3d.results.archive import ARCHIVE_NAME
from rock3d.results.run import archive_run
from viewers.rendering import options
from viewers.rendering.child import run_child


def view(run: Run, *, camera: str = "oblique", exaggerate: float = 1.0, speed: float = 1.0) -> None:
    """Show the run in a window, and return when it is closed. The window lists its keys."""
    options.check(camera, exaggerate=exaggerate, speed=speed)
    options.check_exaggeration([run], exaggerate)
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / ARCHIVE_NAME
        archive_run(run, archive)
        run_child("viewers.rendering.window", [str(archive), camera, str(exaggerate), str(speed)])
