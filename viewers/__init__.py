"""Pictures of runs. The names here are the public ones."""

from viewers._plot import plot
from viewers._still import RenderError, still

__all__ = ["RenderError", "plot", "still"]
