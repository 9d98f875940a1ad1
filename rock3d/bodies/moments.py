"""The volume, centroid and inertia of what a closed surface holds."""

import numpy as np

from impact.compiling import called_kernel
from impact.tiers import compiled_when_busy
from impact.vectors import Array, Indices, add, cross, dot, row
from rock3d.errors import InputError

_AT_ONCE = 100_000  # triangles


def moments(vertices: Array, faces: Indices) -> tuple[float, Array, Array]:
    """The inertia is per unit mass. Importing trimesh for this would slow every start."""
    sums, centroid, inertia = np.zeros((2, 13)), np.empty(3), np.empty((3, 3))
    volume, size = 0.0, 0.0
    for start in range(0, len(faces), _AT_ONCE):
        corners = vertices.take(faces[start : start + _AT_ONCE].ravel(), 0)
        volume, size = _add_tetrahedra(corners, size, sums, centroid, inertia)
    if not volume:
        raise InputError("the surface encloses no volume")
    return abs(float(volume)), centroid, inertia


@compiled_when_busy
def _add_tetrahedra(
    corners: Array, size: float, sums: Array, centroid: Array, inertia: Array
) -> tuple[float, float]:
    """From the origin to each three corners. Returns the volume so far, and the size."""
    for first in range(0, len(corners), 3):
        a, b, c = row(corners, first), row(corners, first + 1), row(corners, first + 2)
        volume, total = dot(a, cross(b, c)) / 6, add(add(a, b), c)
        _add(sums, 12, volume)
        for i in range(3):
            size = max(size, abs(a[i]), abs(b[i]), abs(c[i]))
            _add(sums, 9 + i, volume * total[i])
            for j in range(i + 1):
                products = a[i] * a[j] + b[i] * b[j] + c[i] * c[j] + total[i] * total[j]
                _add(sums, 3 * i + j, volume * products)
    volume = sums[0, 12]
    if not abs(volume) > 1e-12 * size * size * size:
        return 0.0, size
    trace = 0.0
    for i in range(3):
        centroid[i] = sums[0, 9 + i] / (4 * volume)
        for j in range(i + 1):
            inertia[i, j] = centroid[i] * centroid[j] - sums[0, 3 * i + j] / (20 * volume)
            inertia[j, i] = inertia[i, j]
        trace -= 2 * inertia[i, i]
    x, y, z = inertia[0, 0], inertia[1, 1], inertia[2, 2]
    inertia[0, 0], inertia[1, 1], inertia[2, 2] = -y - z, -x - z, -x - y
    # A symmetric body must stay exactly symmetric, so rounding is cleared.
    for i in range(3):
        centroid[i] = 0.0 if abs(centroid[i]) < 1e-14 * size else centroid[i]
        for j in range(3):
            inertia[i, j] = 0.0 if abs(inertia[i, j]) < 1e-14 * trace else inertia[i, j]
    return volume, size


@called_kernel
def _add(sums: Array, column: int, term: float) -> None:
    """Kahan's sum, whose error does not grow with the number of triangles."""
    term -= sums[1, column]
    total = sums[0, column] + term
    sums[0, column], sums[1, column] = total, (total - sums[0, column]) - term
