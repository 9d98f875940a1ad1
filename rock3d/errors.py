"""The one error that bad input raises, and the checks that several modules make."""

import difflib
import math
import sys
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from impact.vectors import Array


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the mend."""

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.cause = cause
        self.key = key
        # A lack of memory is reported as an input too large, but a study must not blame a sample.
        handled = sys.exception()
        self._lacks_memory: bool = isinstance(handled, MemoryError) or (
            isinstance(handled, InputError) and handled._lacks_memory
        )

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def inside(self, section: str) -> "InputError":
        error = InputError(self.cause, ".".join(filter(None, (section, self.key))))
        error._lacks_memory = self._lacks_memory
        return error


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest choice to a misspelt word, or all of them."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}")


def as_times(times: ArrayLike) -> Array:
    """A fresh one-dimensional array of the times."""
    moments = np.array(times, dtype=float, ndmin=1)
    if moments.ndim != 1 or not (np.isfinite(moments) & (moments >= 0)).all():
        raise InputError("times must be a list of finite numbers, none below 0")
    return moments
