"""Entry points that are compiled only once that pays."""

import functools
import time
from collections.abc import Callable
from typing import Any, cast

from impact.compiling import Function, entry_point

_PATIENCE = 0.15  # s in Python, for all of them together
_MOST_ROWS = 3000  # of the first argument; more would take that long in one call

_spent = 0.0


def compiled_when_busy(function: Function) -> Function:
    """One small body is made sooner in Python than a kernel is loaded, let alone compiled.

    Which of the two runs depends on the clock, so they must agree to the bit. The function may
    use only +, −, ×, / and the square root, which both round correctly.
    """
    compiled: Callable[..., Any] = entry_point("")(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        global _spent
        if _spent > _PATIENCE or len(arguments[0]) > _MOST_ROWS:
            return compiled(*arguments)
        started = time.thread_time()
        result = function(*arguments)
        _spent += time.thread_time() - started
        return result

    return cast(Function, call)
