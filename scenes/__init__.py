"""Scene files and the ready-made scenes. The names here are the public ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["load", "ready_made"]

# Imported on first use, so that the command starts before the library is imported.
_HOMES = {"load": "scenes.reader", "ready_made": "scenes.catalogue"}

if TYPE_CHECKING:
    from scenes.catalogue import ready_made
    from scenes.reader import load
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(_HOMES[name]), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
