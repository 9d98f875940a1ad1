"""Record arrays, in which kernels keep what changes from step to step."""

from typing import Any

import numpy as np

from impact.vectors import AnyArray


def struct(*groups: tuple[Any, ...]) -> np.dtype[Any]:
    """Each group is a string of field names, their type, and for arrays their shape."""
    fields = [(name, *kind) for names, *kind in groups for name in names.split()]
    return np.dtype((np.record, fields))


def blank(kind: np.dtype[Any], count: int = 1) -> AnyArray:
    """Records of zeros. np.zeros fills a record field by field, which is five times slower."""
    return np.frombuffer(bytearray(count * kind.itemsize), kind)
