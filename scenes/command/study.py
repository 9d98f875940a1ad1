"""`rock3d study`: many runs."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

import rock3d
import viewers
from rock3d import InputError
from rock3d.ownership import require_own
from rock3d.studies.folder import REPORT
from rock3d.studies.local_pool import THREAD_NAME
from rock3d.studies.summary import force_rows, headline_rows
from scenes.command.printing import AsJson, out_option, output_folder, show
from scenes.command.progress import progress_bar
from scenes.reader import load

Workers = Annotated[
    int | None, typer.Option(help="The number of samples to run at once.", show_default="all cores")
]
Scheduler = Annotated[
    str | None, typer.Option(help="A Dask scheduler's address, such as tcp://HOST:8786.")
]
Restart = Annotated[bool, typer.Option("--restart", help="Replace what is in the folder.")]
Report = Annotated[bool, typer.Option(help=f"Write {REPORT}.")]


def study(
    scene: Annotated[str, typer.Argument(help="A scene with a study table, or a ready-made name.")],
    *,
    out: Annotated[Path | None, out_option("study")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    report: Report = True,
    as_json: AsJson = False,
) -> None:
    """Run a scene's study, or go on with one that was interrupted."""
    described, folder = load(scene), output_folder(out, Path(scene).stem, "study")
    require_own([folder / REPORT] * report, "study")
    with resumable(scene, restart), progress_bar("samples") as progress:
        options = {"workers": workers, "client": scheduler, "restart": restart}
        result = rock3d.study(described, folder, progress=progress, **options)  # type: ignore[arg-type]
    rows = [*headline_rows(result), *force_rows(result), ("results in", str(folder))]
    show(result.summary(), rows, as_json)
    if report:
        viewers.report(result, folder / REPORT)


@contextmanager
def resumable(scene: str, restart: bool) -> Iterator[None]:
    """Whatever stops the work, say how to go on."""
    goes_on = f"The same command{', without --restart,' if restart else ''} goes on from here."
    try:
        yield
    except InputError as error:
        message = str(error).replace("or restart to", "or add --restart to")
        raise InputError(f"{scene}: {message}") from None
    except KeyboardInterrupt:
        _leave(f"Stopped. {goes_on}", 130)
    except (OSError, MemoryError) as error:
        _leave(f"Error: the machine failed ({error!r:.300}), which is no result. {goes_on}", 1)


def _leave(message: str, code: int) -> NoReturn:
    """Exit, without waiting for a thread that is still compiling. The results are saved."""
    typer.echo(message, err=True)
    if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(code)
    raise typer.Exit(code)
