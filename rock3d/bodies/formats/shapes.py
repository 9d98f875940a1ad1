"""What every reader of a shape returns, and the checks that they share."""

import importlib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from impact.vectors import Array, Indices
from rock3d.errors import InputError

MOST_FACES = 10_000_000  # or points, in a cloud
LARGEST_FILE = 3 * 10**9

NO_FACES = np.zeros((0, 3), np.int64)


class Shape(NamedTuple):
    """`metres` is the size of its unit and `up` its upward axis, where the format gives them.

    `unknown_unit` is what the file says of its unit, if that could not be made out.
    """

    vertices: Array
    faces: Indices = NO_FACES
    metres: float | None = None
    up: str | None = None
    unknown_unit: str = ""


def require_room(count: int) -> None:
    if count > MOST_FACES:
        raise InputError(
            f"it has {count:,} faces or points, over the limit of {MOST_FACES:,}; simplify it, "
            "keeping the base fine"
        )


@contextmanager
def parsing() -> Iterator[None]:
    """Libraries raise errors of every kind on damaged files."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MemoryError, InputError):
        raise
    except Exception as error:
        raise InputError(
            f"it is damaged or is not a mesh ({error!s:.200}); export it again"
        ) from None


def from_extra(module: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'it is {kind}, which needs the extra "formats": in the folder of rock3d, run '
            'pip install ".[formats]". Or export it as PLY or STL'
        ) from None


def placed(vertices: Any, faces: Any, matrix: Array) -> Shape:
    """A part under its 4×4 transform. A mirrored one keeps its outside out."""
    vertices = np.asarray(vertices, float).reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]
    faces = np.asarray(faces, np.int64).reshape(-1, 3)
    return Shape(vertices, faces[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else faces)


def joined(parts: Sequence[Shape]) -> Shape:
    """Loose points count only where no part has faces."""
    parts = [part for part in parts if len(part.faces)] or [p for p in parts if len(p.vertices)]
    if not parts:
        raise InputError("it holds no vertices; export the mesh again")
    for vertices, faces, *_ in parts:
        if not np.abs(vertices).max(initial=0) < 1e15:
            raise InputError("it has a vertex that is not a finite number; export it again")
        if len(faces) and not 0 <= faces.min() <= faces.max() < len(vertices):
            raise InputError("a face names a vertex that is not there; export it again")
    firsts = np.cumsum([0] + [len(part.vertices) for part in parts])
    shifted = [part.faces + first for part, first in zip(parts, firsts, strict=False)]
    return Shape(np.vstack([part.vertices for part in parts]), np.vstack(shifted))
