"""Scene files and the ready-made scenes. The names here are the public ones."""

from scenes.catalogue import ready_made
from scenes.reader import load

__all__ = ["load", "ready_made"]
