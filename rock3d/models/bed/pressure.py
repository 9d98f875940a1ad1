"""The bed's pressure, integrated exactly over the part of the base that it pushes on.

Depth and its rate are straight over the base. Both laws are then a product of two straight fields,
which is cut off where either is negative, so each integral is of a cubic over a polygon.
"""

from typing import NamedTuple

from impact.compiling import kernel
from impact.vectors import ZERO, Array, Indices, Vec, add, add_scaled, scale

ONE: Vec = (0.0, 0.0, 1.0)  # a field is (a, b, c), for a·x + b·y + c


class Foundation(NamedTuple):
    """The base as convex polygons, from its centroid. The bed's values are per unit mass."""

    points: Array
    starts: Indices  # of each polygon, and the end of the last
    stiffness: float
    damping: float
    is_hunt_crossley: bool
    scratch: Array  # two clipped polygons


@kernel
def value_at(field: Vec, points: Array, index: int) -> float:
    return float(field[0] * points[index, 0] + field[1] * points[index, 1] + field[2])


@kernel
def factors(foundation: Foundation, depth: Vec, rate: Vec) -> tuple[Vec, Vec]:
    """The pressure is their product: Winkler's kδ + cδ′, or Hunt and Crossley's δ(k + cδ′).

    Spanos et al. (2017), section 3.
    """
    if foundation.is_hunt_crossley:
        return add_scaled(scale(ONE, foundation.stiffness), rate, foundation.damping), depth
    return add_scaled(scale(depth, foundation.stiffness), rate, foundation.damping), ONE


@kernel
def _clip(points: Array, first: int, last: int, field: Vec, out: Array) -> int:
    """Sutherland-Hodgman clipping, to where the field is positive. Return the corners' number."""
    count, before = 0, last - 1
    earlier = value_at(field, points, before) if last > first else 0.0
    for index in range(first, last):
        value = value_at(field, points, index)
        if (value > 0.0) != (earlier > 0.0):
            share = earlier / (earlier - value)
            for axis in range(2):
                start = points[before, axis]
                out[count, axis] = start + share * (points[index, axis] - start)
            count += 1
        if value > 0.0:
            out[count, 0], out[count, 1] = points[index, 0], points[index, 1]
            count += 1
        before, earlier = index, value
    return count


@kernel
def _patch(foundation: Foundation, polygon: int, depth: Vec, first: Vec) -> int:
    """Into `scratch[1]`."""
    starts, scratch = foundation.starts, foundation.scratch
    count = _clip(foundation.points, starts[polygon], starts[polygon + 1], depth, scratch[0])
    return _clip(scratch[0], 0, count, first, scratch[1])


@kernel
def integrate(foundation: Foundation, depth: Vec, first: Vec, second: Vec) -> Vec:
    """∫ first·second·(x, y, 1) dA, where the depth and the first field are positive."""
    total, patch = ZERO, foundation.scratch[1]
    for polygon in range(len(foundation.starts) - 1):
        for corner in range(2, _patch(foundation, polygon, depth, first)):
            total = add(total, _triangle(patch, corner, first, second))
    return total


@kernel
def _triangle(patch: Array, corner: int, first: Vec, second: Vec) -> Vec:
    """∫fgh = A/60·(ΣfΣgΣh + ΣfgΣh + ΣfhΣg + ΣghΣf + 2Σfgh), summed over the three corners."""
    i, j = corner - 1, corner
    a, b = (patch[0, 0], patch[0, 1], 1.0), (patch[i, 0], patch[i, 1], 1.0)
    c = (patch[j, 0], patch[j, 1], 1.0)
    fa, fb, fc = value_at(first, patch, 0), value_at(first, patch, i), value_at(first, patch, j)
    ga, gb, gc = value_at(second, patch, 0), value_at(second, patch, i), value_at(second, patch, j)
    f, g = fa + fb + fc, ga + gb + gc
    shared = f * g + fa * ga + fb * gb + fc * gc
    total = scale(a, shared + fa * g + ga * f + 2.0 * fa * ga)
    total = add_scaled(total, b, shared + fb * g + gb * f + 2.0 * fb * gb)
    total = add_scaled(total, c, shared + fc * g + gc * f + 2.0 * fc * gc)
    return scale(total, ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 120.0)


@kernel
def peak_pressure(foundation: Foundation, depth: Vec, first: Vec, second: Vec) -> float:
    """A product of straight fields has no peak inside a patch, so the outline is searched."""
    peak, patch = 0.0, foundation.scratch[1]
    for polygon in range(len(foundation.starts) - 1):
        count = _patch(foundation, polygon, depth, first)
        for index in range(count):
            before = index - 1 if index else count - 1
            f, g = value_at(first, patch, index), value_at(second, patch, index)
            df, dg = value_at(first, patch, before) - f, value_at(second, patch, before) - g
            share = min(max(-0.5 * (f / df + g / dg), 0.0), 1.0) if df * dg < 0.0 else 0.0
            peak = max(peak, f * g, (f + share * df) * (g + share * dg))
    return peak
