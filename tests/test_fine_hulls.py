"""Hulls of many vertices, whose searches walk along edges and whose large faces are coarsened."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from support import G, positions, rotations, universal

from rock3d import Scene, simulate
from rock3d.models.friction.relaxing import Relaxation

PLINTH = {"size": (2, 2, 0.5), "fixed": True}


def pebble(rng, count, axes=(0.3, 0.2, 0.15)):
    points = rng.normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True) * axes


def signed_gap(first, second):
    """From the hull of all differences of points: exact where the two overlap."""
    differences = (first[:, None] - second).reshape(-1, 3)
    return ConvexHull(differences).equations[:, 3].max()


def run_of(blocks, **keys):
    return simulate(Scene(model="friction", block=blocks, contact={"friction": 1.0}, **keys))


def lean(run, times):
    return rotations(run.sample(times, -1)).as_rotvec()[:, :2]


def test_the_depth_of_an_overlap_is_that_of_the_minkowski_difference():
    rng, overlaps = np.random.default_rng(0), 0
    for _ in range(60):
        first = pebble(rng, 60, rng.uniform(0.05, 0.4, 3))
        second = Rotation.random(rng=rng).apply(pebble(rng, 40, rng.uniform(0.05, 0.4, 3)))
        way = pebble(rng, 1, 1)[0]
        planes = ConvexHull((first[:, None] - second).reshape(-1, 3)).equations
        touching = (-planes[:, 3] / (planes[:, :3] @ way))[planes[:, :3] @ way > 0].min()
        second += way * (touching + rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -3))
        blocks = [{"vertices": points, "position": (0, 0, 5)} for points in (first, second)]
        scene = Scene(model="friction", block=blocks, contact={"friction": 1})
        found = [depth for _, _, depth in Relaxation(scene).overlaps()]
        gap = signed_gap(first, second)
        assert found == pytest.approx([-gap] * int(gap < 0), rel=1e-3, abs=1e-9)
        overlaps += len(found)
    assert 20 < overlaps < 40


@pytest.mark.parametrize(
    "under", [[], [PLINTH], [{"sides": 300, "diameter": 0.4, "height": 1, "fixed": True}]]
)
@pytest.mark.parametrize("impact", [None, universal(0.6)])
def test_a_cylinder_of_many_sides_rocks_as_in_the_rigid_model(under, impact):
    """Pushed at a side that the coarse outline leaves out."""
    cylinder, azimuth = {"sides": 200, "diameter": 0.39, "height": 1.6}, 2 * np.pi * 9 / 200
    pulse = {"pulse": "sine", "amplitude": 0.33 * G, "period": 0.6}
    keys = {"ground": {"x": pulse, "azimuth": azimuth}, "impact": impact, "duration": 0.7}
    exact, times = simulate(Scene(block=cylinder, **keys)), np.linspace(0, 0.7, 50)
    run = run_of([*under, cylinder], **keys)
    assert exact.impacts and lean(run, times) == pytest.approx(
        lean(exact, times), abs=0.02 * exact.peak_tilt
    )


@pytest.mark.parametrize("under", [[], [PLINTH]])
def test_a_base_of_many_corners_lifts_at_the_exact_acceleration(under):
    angles = np.sort(np.random.default_rng(2).uniform(0, 2 * np.pi, 150))
    block = {"base": np.c_[0.3 * np.cos(angles), 0.1 * np.sin(angles)], "height": 1.5}
    for azimuth in (0.2, 0.9, 2.0, 4.0):
        limit = G * np.tan(Scene(block=block).block.body.uplift_angle(azimuth))
        tilts = []
        for share in (0.995, 1.005):
            pulse = {"pulse": "rectangular", "amplitude": -share * limit, "duration": 0.3}
            ground = {"x": pulse, "azimuth": azimuth}
            tilts.append(run_of([*under, block], ground=ground, duration=0.3).peak_tilt)
        assert tilts[0] < 1e-6 < 1e-5 < tilts[1]


@pytest.mark.parametrize("count", [40, 400])
def test_a_pebble_tumbles_over_a_boulder_without_sinking_in(count):
    rng = np.random.default_rng(count)
    boulder, stone = pebble(rng, count, (1.5, 1.5, 0.5)), pebble(rng, count)
    blocks = [{"vertices": boulder, "position": (0, 0, 0.3), "fixed": True}, {"vertices": stone}]
    start = {"position": (-0.3, 0, 1.2), "velocity": (1, 0.3, 0), "angular_velocity": (0, 3, 1)}
    run = run_of(blocks, start=start, duration=1.2)
    states, body = run.sample(np.linspace(0.25, 1.2, 8), 1), run.bodies[1]
    gaps = [
        signed_gap(
            boulder + np.array([0, 0, 0.3]),
            turn.apply(body.hull_vertices - body.center_of_mass) + at,
        )
        for turn, at in zip(rotations(states), positions(states), strict=True)
    ]
    assert -1e-4 < min(gaps) < 1e-5
    energy = run.energy()
    assert np.abs(energy.residual).max() < 1e-3 * energy.dissipated.max()
