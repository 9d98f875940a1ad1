"""One placed block in the rigid model, on the ground or on a fixed block."""

import math
import re

import numpy as np
import pandas as pd
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from support import (
    omegas,
    positions,
    random_scene,
    rotations,
    simulate_metrics,
    simulate_verdict,
    universal,
)

from rock3d import InputError, Scene, crosscheck, fit, load_run, measure, simulate
from rock3d.fitting.misfit import sensor_readings
from rock3d.results.run import SCALARS

STATUE = {"size": (0.2, 0.3, 1.0)}
PLINTH = {"size": (1.0, 1.0, 0.5), "fixed": True}
START = {"tilt": 0.1, "azimuth": 0.3}


def at(*position, **keys):
    return STATUE | {"position": position} | keys


def corners(run, block, times):
    """Of the block's hull in ground axes, shape (times, n, 3)."""
    states, body = run.sample(times, block), run.bodies[block]
    turned = rotations(states).as_matrix() @ (body.hull_vertices - body.center_of_mass).T
    return positions(states)[:, None] + turned.transpose(0, 2, 1)


@pytest.mark.parametrize("seed", range(4))
def test_a_run_on_a_plinth_is_the_run_on_the_ground_shifted(seed):
    alone = random_scene(seed, slope={"angle": 0.05 * (seed > 1)})
    plinth = {"size": (9, 9, 0.5), "fixed": True, "position": (1, 2, 0)}
    low, high = simulate(alone), simulate(alone.replace({"block": [plinth, alone.block]}))
    for name in (*SCALARS, "stands", "warnings"):
        assert getattr(high, name) == getattr(low, name)
    tilting, times = Rotation.from_rotvec((0, alone.slope.angle, 0)), np.linspace(0, 1, 9)
    shift = tilting.apply((1, 2, 0.5) - alone.block.body.base.mean(axis=0))
    expected = low.sample(times).assign(block=1)
    expected[["x", "y", "z"]] += shift
    pd.testing.assert_frame_equal(high.sample(times, 1), expected, rtol=0, atol=1e-12)
    pd.testing.assert_frame_equal(high.energy(times), low.energy(times))
    assert (high.events.block == 1).all()
    assert high.events.impulse_y.to_numpy() == pytest.approx(low.events.impulse_y + shift[1])
    fixed = high.sample(times, 0)
    assert positions(fixed) == pytest.approx(np.tile(tilting.apply((1, 2, 0.25)), (9, 1)))
    assert fixed.time.tolist() == times.tolist() and set(fixed["mode"]) == {"fixed"}
    assert (fixed.qw == 1).all() and not fixed[["qx", "wx", "tilt", "block"]].any(axis=None)


@pytest.mark.parametrize(
    ("blocks", "number", "place"),
    [
        ([at(0.2, -0.1, 0.505, yaw=0.7), PLINTH | {"position": (0, 0, 0)}], 0, (0.2, -0.1, 0.5)),
        ([PLINTH, at(0.2, -0.1, 0.495, yaw=0.7)], 1, (0.2, -0.1, 0.5)),
        ([at(5, 6, 0.005, yaw=0.7)], 0, (5, 6, 0)),
    ],
)
@pytest.mark.parametrize("is_flawed", [False, True])
def test_a_placed_block_rocks_as_one_that_was_turned_by_its_yaw(blocks, number, place, is_flawed):
    flaws = (
        {"imperfection": {"rough": {"height": 1e-5, "correlation": 0.05}, "seed": 1}}
        if is_flawed
        else {}
    )
    keys = {"duration": 0.8, "impact": {"law": "equivalent"} if is_flawed else None}
    blocks = [block if block.get("fixed") else block | flaws for block in blocks]
    placed = simulate(Scene(block=blocks, start=START, **keys))
    turned = simulate(Scene(block=STATUE | flaws, start=START | {"yaw": 0.7}, **keys))
    times = np.linspace(0, 0.8, 9)
    assert placed.impacts and placed.warnings == turned.warnings
    assert corners(placed, number, times) == pytest.approx(
        corners(turned, 0, times) + place, abs=1e-8
    )


def test_a_block_placed_nearly_flat_is_stood_up_and_its_run_is_saved(tmp_path):
    blocks = [PLINTH, at(0, 0, 0.5, tilt=0.01, azimuth=1.0)]
    run = simulate(Scene(block=blocks, start=START, slope={"angle": 0.05}, duration=0.8))
    flat = simulate(run.scene.replace({"block.1.tilt": None}))
    assert "turned by 0.57 deg" in run.warnings[0]
    times = np.linspace(0, 0.8, 9)
    moved = 0.5 * math.sin(0.01) * np.array([math.cos(1), math.sin(1), 0])
    expected = corners(flat, 1, times) + Rotation.from_rotvec((0, 0.05, 0)).apply(moved)
    assert corners(run, 1, times) == pytest.approx(expected, abs=1e-8)
    pd.testing.assert_frame_equal(run.energy(times), flat.energy(times), atol=1e-6)
    run.save(tmp_path)
    pd.testing.assert_frame_equal(load_run(tmp_path).sample(), run.sample(), check_exact=True)


WEDGE = {"vertices": [(x, y, z * (1.5 + x / 9)) for x in (-1, 1) for y in (-1, 1) for z in (0, 1)]}
LEANING = [(x + z, y, z) for x in (0, 0.2) for y in (0, 0.2) for z in (0, 1)]


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        ([PLINTH, PLINTH, STATUE], "2 fixed blocks"),
        ([STATUE, PLINTH | {"position": (0.6, 0, 0), "name": "wall"}], '"wall" rises 0.5 m'),
        ([STATUE, PLINTH], "rises 1.5 m"),
        ([WEDGE | {"fixed": True}, STATUE], "not flat and level"),
        ([PLINTH | {"position": (0, 0, 0), "tilt": 0.001}, at(0, 0, 0.5)], "not flat and level"),
        ([PLINTH | {"position": (0, 0, -1)}, STATUE], "below the ground"),
        ([PLINTH, at(0.401, 0, 0.5)], "overhangs"),
        ([PLINTH, at(0.39, 0, 0.5, yaw=0.5)], "overhangs"),
        ([PLINTH, at(3, 0, 0.5)], "overhangs"),
        ([PLINTH, at(0, 0, 0.52)], "0.02 m above the top"),
        ([PLINTH, STATUE | {"offset": (0, 0, 0.001)}], "into the air"),
        ([at(0, 0, -0.02)], "0.02 m below the ground"),
        ([at(0, 0, 0, tilt=0.05)], "2.86 deg from"),
        ([at(0, 0, 0, tilt=0.02, size=(0.01, 0.01, 1))], "beyond its tipping angle"),
        ([{"vertices": LEANING, "position": (0, 0, 0)}], "cannot stand"),
    ],
)
def test_what_the_rigid_model_cannot_represent_is_refused(blocks, reason):
    with pytest.raises(InputError, match=f'{reason}.*model = "friction"'):
        Scene(block=blocks)


def test_settling_sets_the_gap_and_a_start_yaw_can_overhang():
    scene = Scene(block=[PLINTH, at(0.39, 0, 0.52)], contact={"settling": 0.03})
    assert positions(simulate(scene).sample(0, 1))[0] == pytest.approx((0.39, 0, 1))
    with pytest.raises(InputError, match="overhangs"):
        scene.replace({"start.yaw": 0.5})


def edge_times(run):
    found = (re.match(r"Do not rely on this run: at (\S+) s.*edge", text) for text in run.warnings)
    return [float(match[1]) for match in found if match]


def test_a_concave_plinth_carries_the_block_only_where_its_real_top_is(tmp_path):
    trimesh.creation.annulus(0.4, 1.0, 0.5).export(tmp_path / "ring.stl")
    ring = {"mesh": tmp_path / "ring.stl", "fixed": True}
    with pytest.raises(InputError, match="a hollow in it"):
        Scene(block=[ring, STATUE])
    for x, count in ((0.7, 0), (0.4725, 1)):  # the second turns a corner into the hole
        run = simulate(Scene(block=[ring, at(x, 0, 0.5)], start=START, impact=universal(0.5)))
        assert len(edge_times(run)) == count
    tray = trimesh.creation.revolve([(0, 0), (1, 0), (1, 0.5), (0.9, 0.5), (0.9, 0.2), (0, 0.2)])
    tray.export(tmp_path / "tray.stl")
    with pytest.raises(InputError, match=r"rises 0\.3 m"):
        Scene(block=[{"mesh": tmp_path / "tray.stl", "fixed": True}, at(0, 0, 0.2)])


@pytest.mark.parametrize("simulated", [simulate, simulate_metrics, simulate_verdict])
def test_a_warning_gives_the_time_at_which_a_corner_lands_beyond_the_edge(simulated):
    free = simulate(Scene(block=STATUE, start=START, impact=universal(0.5)))
    times = free.events.time.to_numpy()[:200]
    points = corners(free, 0, times)
    reaches = np.where(points[..., 2] < 1e-9, np.abs(points[..., 0]), 0).max(axis=1)
    assert reaches.max() > 0.102
    for half, expected in ((0.101, times[reaches > 0.101][:1]), (reaches.max() + 1e-3, [])):
        blocks = [PLINTH | {"size": (2 * half, 1, 0.5)}, STATUE]
        run = simulated(free.scene.replace({"block": blocks}))
        assert edge_times(run) == pytest.approx(list(expected), rel=5e-3)


def test_a_flush_block_in_its_plane_and_a_plain_fall_give_no_warning():
    flush = [PLINTH | {"size": (0.2, 0.3, 0.5)}, STATUE]
    assert not simulate(Scene(block=flush, start={"tilt": 0.1})).warnings
    barrel = [
        (x * (0.1 + 0.1 * (z == 1)), y, z / 2)
        for x in (-1, 1)
        for y in (-0.1, 0.1)
        for z in range(3)
    ]
    run = simulate(Scene(block=[flush[0], {"vertices": barrel}], start={"tilt": 0.5}))
    assert run.outcome == "overturned" and run.impacts and not edge_times(run)


def test_a_block_that_still_rocks_may_yet_walk_off():
    scene = Scene(block=[PLINTH, STATUE], start=START, duration=0.5)
    assert not simulate(scene).stands and simulate(scene.replace({"duration": None})).stands


def with_gyroscope(**keys):
    """A turned block on a sloping plinth, and rates about its own axes. A release is at 0.5 s."""
    scene = Scene(
        block=[at(0.1, 0, 0.5, yaw=1.0), PLINTH | {"position": (0, 0, 0)}],
        slope={"angle": 0.05, "azimuth": 1.0},
        impact={"law": "restitution", "restitution": 0.9},
        **keys,
    )
    run, times = simulate(scene), np.arange(0, 3.5, 1 / 256)
    states = run.sample((times - 0.5 * (not scene.ground.duration)).clip(0), 0)
    own_axes = rotations(states) * Rotation.from_euler("yz", (0.05, 1.0))
    rates = own_axes.inv().apply(omegas(states))
    rates += np.random.default_rng(0).normal(0, 1e-3, rates.shape)
    return run, {"time (s)": times} | {f"w{a} (rad/s)": rates[:, i] for i, a in enumerate("xyz")}


def test_a_fit_finds_the_restitution_of_the_free_block():
    pulse = {"pulse": "sine", "amplitude": 2.2, "period": 0.5, "start": 0.3}
    run, data = with_gyroscope(ground={"x": pulse, "azimuth": 1.0}, start={"azimuth": 1.0})
    found = fit(run.scene.replace({"impact.restitution": 0.5}), data, window=(0, 1.5))
    assert found.parameters.value["impact.restitution"] == pytest.approx(0.9, abs=0.003)
    with pytest.raises(InputError, match="block 1 is fixed"):
        measure(run.scene, data, block=-1)


def test_a_run_and_a_measurement_are_compared_in_the_same_axes():
    run, data = with_gyroscope(start={"tilt": 0.1, "azimuth": 1.0})
    measured = measure(run.scene, data)
    assert (measured.avrf, measured.release_tilt) == pytest.approx((0.9, 0.1), rel=0.02)
    rates, angles = sensor_readings(run, 0, data["time (s)"] - 0.5)
    history = measured.history
    assert history[["roll_rate", "lean_rate", "spin_rate"]].to_numpy() == pytest.approx(
        rates, abs=0.05
    )
    assert history[["roll", "lean"]].to_numpy() == pytest.approx(angles, abs=0.003)
    assert measure(run.scene.replace(FRICTION), data).history.equals(history)


FRICTION = {"model": "friction", "contact": {"friction": 0.5}}
STRAP = {"between": (0, "ground"), "points": ((0, 0, 1), (1, 0, 0)), "stiffness": 1e4}


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"slope": {"angle": 0.1}}, "slope"),
        ({"block": [PLINTH, STATUE]}, "block.fixed"),
        ({"block": at(1, 0, 0)}, "block.position"),
        (FRICTION | {"tether": [STRAP]}, "tether"),
        (FRICTION | {"start": {"position": (0, 0, 1)}}, "start.position"),
        (FRICTION | {"start": {"velocity": (1, 0, 0)}}, "start.velocity"),
    ],
)
def test_the_crosscheck_refuses_an_assembly_and_a_fit_refuses_a_throw(keys, key):
    scene = Scene(**{"block": STATUE} | keys)
    with pytest.raises(InputError, match=f"{key}: the cross-check"):
        crosscheck(scene)
    if key.startswith("start"):
        with pytest.raises(InputError, match=f"{key}: .*thrown"):
            measure(scene, {})


def test_a_fit_refuses_a_block_that_is_not_placed_flat():
    with pytest.raises(InputError, match="not placed flat"):
        measure(Scene(block=at(0, 0, 0, tilt=0.01)), {})
