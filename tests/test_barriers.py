"""The energy barriers, against closed forms and a flood over a grid of poses."""

import math

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull
from support import random_body

from rock3d import Block
from rock3d.bodies.barriers import barriers_of
from rock3d.models.overturning import stance_at

LIMITS = (math.pi / 2, math.radians(30))


def leaning(tilt, azimuth=0.0):
    return (
        -math.sin(tilt) * math.cos(azimuth),
        -math.sin(tilt) * math.sin(azimuth),
        math.cos(tilt),
    )


@pytest.mark.parametrize("size", [(0.4, 0.3, 2), (1, 1, 1), (3, 2, 0.5)])
def test_a_cuboid_falls_over_its_longest_edge(size):
    barriers, alpha = barriers_of(Block(size=size).body, *LIMITS), math.atan2(size[1], size[2])
    assert stance_at(barriers, (0, 0, 1)).to_fall == pytest.approx(math.hypot(*size[1:]) / 2)
    for change in (-1e-3, 1e-3):
        stance = stance_at(barriers, leaning(alpha + change, math.pi / 2))
        assert stance.is_past_return == (change > 0)


def test_a_low_overturning_tilt_lowers_the_barrier():
    barriers = barriers_of(Block(size=(1, 1, 4)).body, 0.1, LIMITS[1])
    assert stance_at(barriers, (0, 0, 1)).to_fall == pytest.approx(
        2 * math.cos(0.1) + 0.5 * math.sin(0.1)
    )


@pytest.fixture(scope="module")
def sphere():
    count = 60_000
    z, turn = 1 - 2 * (np.arange(count) + 0.5) / count, math.pi * (1 + 5**0.5) * np.arange(count)
    ups = np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    triangles = ConvexHull(ups).simplices
    return ups, triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()


@pytest.mark.parametrize("seed", range(6))
def test_the_barrier_is_the_level_at_which_the_upright_poses_flood_into_the_fallen(seed, sphere):
    body, (ups, first, second) = (
        Block(vertices=random_body(np.random.default_rng(seed))).body,
        sphere,
    )
    heights = ((body.center_of_mass - body.hull_vertices) @ ups.T).max(axis=0)
    barriers, slack = barriers_of(body, *LIMITS), 0.004 * body.radius

    def flooded(level):
        links = np.maximum(heights[first], heights[second]) < level
        graph = coo_array((np.ones(links.sum()), (first[links], second[links])), (len(ups),) * 2)
        labels = connected_components(graph, directed=False)[1]
        return labels == labels[0]

    level = stance_at(barriers, (0, 0, 1)).to_fall
    well = flooded(level - slack)
    assert ups[well, 2].min() > 0.8 and ups[flooded(level + slack), 2].min() < 0.5
    for row in np.random.default_rng(seed).choice(np.flatnonzero(heights < level - 2 * slack), 100):
        assert stance_at(barriers, tuple(ups[row])).is_past_return == (not well[row])
