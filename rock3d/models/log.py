"""Calling an engine until its run ends, and keeping the checkpoints that it writes."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from impact.compiling import kernel
from impact.vectors import AnyArray, Array
from rock3d.models.monitoring import Scope, report
from rock3d.models.status import Status

_BYTES_IN_A_CALL = 4_000_000
_scratch = threading.local()  # a short run takes less time than fresh pages do


class Log:
    """`row` is the type of a checkpoint. Only the scope of the whole motion keeps any."""

    def __init__(self, row: np.dtype[Any], scope: Scope) -> None:
        self._row, self._kept = row, bytearray()  # it grows in place, with no second copy
        self._room = _BYTES_IN_A_CALL // row.itemsize if scope is Scope.MOTION else 0

    def fill(self, advance: Callable[[Any], Any], progress: AnyArray) -> Any:
        """`advance` writes rows and returns its status, their number, and anything else.

        The monitor is told the time of `progress` between calls. The last result is returned.
        """
        if not hasattr(_scratch, "bytes"):
            _scratch.bytes = np.empty(_BYTES_IN_A_CALL, np.uint8).data
        while True:
            result = advance(np.frombuffer(_scratch.bytes, self._row, self._room))
            self._kept += _scratch.bytes[: result[1] * self._row.itemsize]
            if result[0] != Status.RUNNING:
                return result
            report(progress["time"][0])

    def rows(self) -> AnyArray:
        return np.frombuffer(self._kept, self._row)


@kernel
def is_full(log: AnyArray, rows: int) -> bool:
    """Whether so many rows do not fit. An empty log is left empty, and is never full."""
    return 0 < len(log) < rows


def logged(advance: Any, progress: AnyArray, width: int, scope: Scope) -> tuple[Status, Array]:
    """The status and the log of an engine whose checkpoints are rows of so many numbers."""
    log = Log(np.dtype((float, width)), scope)
    return log.fill(advance, progress)[0], log.rows()
