"""The rock3d command. It imports only the subcommand that is asked for."""

import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

# Each one's module and function.
_SUBCOMMANDS = {
    "run": ("run", "run"),
    "list": ("catalogue", "list_scenes"),
    "new": ("catalogue", "new"),
    "info": ("info", "info"),
    "study": ("study", "study"),
    "assess": ("assess", "assess"),
    "fit": ("fit", "fit"),
    "crosscheck": ("crosscheck", "crosscheck"),
    "render": ("render", "render"),
    "view": ("render", "view"),
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.disable()  # what is imported lives on, so a search for garbage in it is wasted
    app = app_for(sys.argv[1] if len(sys.argv) > 1 else "")
    gc.freeze()
    gc.enable()
    try:
        app(prog_name="rock3d")
    except MemoryError:
        typer.echo("Error: there is not enough memory; use a smaller record or mesh.", err=True)
        sys.exit(2)
    except Exception as error:
        if (code := _exit_code(error)) is None:
            raise
        typer.echo(f"Error: {error}", err=True)
        sys.exit(code)


def app_for(asked: str) -> typer.Typer:
    """With that subcommand alone; or if there is none of the name, with all, for the help."""
    import rock3d  # noqa: F401 (it must come before any import of impact)

    app = typer.Typer(
        help="Rock rigid blocks in three dimensions.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name in [asked] if asked in _SUBCOMMANDS else _SUBCOMMANDS:
        module, function = _SUBCOMMANDS[name]
        app.command(name)(getattr(import_module(f"scenes.command.{module}"), function))
    return app


def _exit_code(error: Exception) -> int | None:
    """None for a fault of the program, which is left to show its traceback."""
    import rock3d

    if isinstance(error, rock3d.InputError | OSError):
        return 2
    import viewers

    return 1 if isinstance(error, viewers.RenderError | rock3d.ClusterError) else None


def _show_version(asked: bool) -> None:
    if asked:
        import rock3d

        typer.echo(rock3d.__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass
