"""Scene files and the ready-made scenes. The names here are the public ones."""

from scenes._reader import load, ready_made

__all__ = ["load", "ready_made"]
