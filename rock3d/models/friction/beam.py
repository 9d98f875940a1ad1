"""Euler-Bernoulli finite elements with axial motion, as in Mudrić et al. (2024)."""

import math
from typing import NamedTuple

import numpy as np

from impact.vectors import Array, Flags
from rock3d.models.friction.sections import Beam
from rock3d.models.friction.state import BAND
from rock3d.models.friction.supports import hermite


class Elements(NamedTuple):
    """Each node has u, w and dw/dx. A pinned one keeps only a unit mass, so it never moves."""

    mass: Array
    damping: Array
    stiffness: Array
    loads: Array  # from a unit acceleration along x, and along z
    free: Flags


def elements_of(beam: Beam) -> Elements:
    size, length = 3 * beam.elements + 3, beam.span / beam.elements
    area = beam.width * beam.thickness
    per_length, rigidity = beam.density * area, beam.youngs_modulus * area * beam.thickness**2 / 12
    own_mass, own_stiffness = np.zeros((2, 6, 6))
    for node, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
        s, share = (1 + node) / 2, weight * length / 2
        along, stretch = np.zeros((2, 6))
        along[::3], stretch[::3] = (1 - s, s), (-1 / length, 1 / length)
        across = np.insert(hermite(s, length)[0], (0, 2), 0)
        curve = np.array([0, 12 * s - 6, length * (6 * s - 4), 0, 6 - 12 * s, length * (6 * s - 2)])
        own_mass += share * per_length * (np.outer(along, along) + np.outer(across, across))
        own_stiffness += share * beam.youngs_modulus * area * np.outer(stretch, stretch)
        own_stiffness += share * rigidity / length**4 * np.outer(curve, curve)
    mass, stiffness = np.zeros((2, size, size))
    for first in range(0, size - 3, 3):
        mass[first : first + 6, first : first + 6] += own_mass
        stiffness[first : first + 6, first : first + 6] += own_stiffness
    free = ~np.isin(np.arange(size), (0, 1, size - 3, size - 2))
    loads = np.array([mass[:, axis::3].sum(axis=1) * free for axis in (0, 1)])
    mass, stiffness = mass * np.outer(free, free), stiffness * np.outer(free, free)
    # Rayleigh's factors, from the ratios at the first and third modes of the bare beam.
    modes = np.array([1, 9]) * (math.pi / beam.span) ** 2 * math.sqrt(rigidity / per_length)
    of_mass, of_stiffness = np.linalg.solve(np.c_[0.5 / modes, 0.5 * modes], beam.damping)
    damping = of_mass * mass + of_stiffness * stiffness
    return Elements(mass + np.diag(~free), damping, stiffness, loads, free)


def banded(matrix: Array) -> Array:
    return np.column_stack([np.pad(np.diagonal(matrix, -back), (back, 0)) for back in range(BAND)])


def shapes_at(beam: Beam, xs: Array) -> Array:
    """The rows that give w at these places from the nodes' values; zero beyond the span."""
    rows, length = np.zeros((len(xs), 3 * beam.elements + 3)), beam.span / beam.elements
    for row, along in zip(rows, xs / length + beam.elements / 2, strict=True):
        if 0 < along < beam.elements:
            row[3 * int(along) + np.array([1, 2, 4, 5])] = hermite(along % 1, length)[0]
    return rows


def sagged(beam: Beam, elements: Elements, xs: Array, weights: Array, gravity: float) -> Array:
    """The nodes' values under the beam's own weight and these point loads."""
    free, deflection = elements.free, np.zeros(len(elements.free))
    loads = -gravity * elements.loads[1] - weights @ shapes_at(beam, xs)
    deflection[free] = np.linalg.solve(elements.stiffness[np.ix_(free, free)], loads[free])
    return deflection
