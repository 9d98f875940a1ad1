"""The rigid model on a slope, against closed forms and separate integrations."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import (
    UP,
    G,
    contact_arms,
    integrate,
    newton_euler,
    omegas,
    positions,
    random_body,
    random_scene,
    rotations,
    simulate_verdict,
)

from rock3d import Scene, load_run, simulate
from rock3d.scene.shaking import shaking_of

WIDTH, HEIGHT = 0.4, 1.6
BLOCK = {"size": (WIDTH, 0.6, HEIGHT)}
ALPHA, RADIUS = math.atan2(WIDTH, HEIGHT), math.hypot(WIDTH, HEIGHT) / 2
RESTITUTION = 1 - 1.5 * math.sin(ALPHA) ** 2


def on_slope(angle, azimuth=0.0, **keys):
    return Scene(**{"block": BLOCK, "slope": {"angle": angle, "azimuth": azimuth}} | keys)


def tilting(angle, azimuth):
    return Rotation.from_rotvec(angle * np.array([-math.sin(azimuth), math.cos(azimuth), 0]))


def sloping_scene(seed, **keys):
    return random_scene(seed, slope={"angle": 0.06, "azimuth": 1.3 * seed}, **keys)


@pytest.mark.parametrize("way", [1, -1])
def test_uplift_needs_less_shaking_downhill_and_more_uphill(way):
    ramp = {"values": [0, -way * G], "dt": 1.0}  # the ground's inertia pushes toward `way`
    first = simulate(on_slope(0.1, ground={"x": ramp})).events.iloc[0]
    assert first.kind == "uplift"
    assert first.time == pytest.approx(math.tan(ALPHA - way * 0.1), abs=1e-9)


def test_the_quiet_parts_of_a_record_are_skipped_with_the_true_vertical():
    ground = {axis: {"seed": seed, "peak": 2.0, "duration": 4} for seed, axis in enumerate("xyz")}
    scene, times = on_slope(0.12, 0.5, ground=ground), np.arange(0, 4, 2e-5)
    x, y, z = tilting(0.12, 0.5).inv().apply(scene.ground.acceleration(times) + G * UP).T
    lifts = times[(np.abs(x) > 0.25 * z) | (np.abs(y) > 0.375 * z)]
    assert simulate(scene).events.time[0] == pytest.approx(lifts[0], abs=2e-5)
    squat = simulate(scene.replace({"block.size": (4, 4, 1)}))
    assert squat.required_friction == pytest.approx((np.hypot(x, y) / z).max(), rel=1e-9)


@pytest.mark.parametrize("azimuth", [0.0, 0.6, math.pi / 2, 4.0])
def test_it_tips_with_no_shaking_once_its_weight_leaves_the_base(azimuth):
    limit = math.atan(1 / max(abs(math.cos(azimuth)) / 0.25, abs(math.sin(azimuth)) / 0.375))
    held = simulate(on_slope(limit - 1e-6, azimuth))
    assert (held.outcome, held.stands, held.peak_tilt, held.warnings) == ("rest", True, 0, ())
    assert simulate(on_slope(limit + 1e-6, azimuth)).outcome == "overturned"
    assert "starts balanced" in simulate(on_slope(limit, azimuth)).warnings[0]


def test_a_block_at_rest_needs_the_friction_of_its_slope():
    scene = on_slope(0.3, 1.0, block={"size": (2, 2, 1)}, contact={"friction": 0.31})
    run = simulate(scene)
    assert (run.required_friction, run.least_normal_force, run.drift) == pytest.approx(
        (math.tan(0.3), math.cos(0.3), 0)
    )
    assert not run.warnings
    state = run.sample(0)
    assert positions(state)[0] == pytest.approx(tilting(0.3, 1.0).apply(0.5 * UP))
    assert rotations(state).magnitude()[0] == pytest.approx(0, abs=1e-15) == state.tilt[0]
    for each in (scene, scene.replace({"block.size": (0.1, 0.1, 1)})):  # one stays, and one tips
        (warning,) = simulate_verdict(each.replace({"contact.friction": 0.3})).warnings
        assert "would slide" in warning and "0.309" in warning


def housner_on_a_slope(slope, tilt, push, times):
    """The lean toward downhill at these times, and the impacts. `push` is the level shaking."""
    start, state, side, impacts = 0.0, (tilt, 0.0), np.sign(tilt), []
    leans = np.empty(len(times))

    def rates(time, y):
        angle = side * ALPHA - y[0] - slope
        return y[1], -0.75 / RADIUS * (G * math.sin(angle) + push(time) * math.cos(angle))

    def lands(_, y):
        return side * y[0]

    lands.terminal, lands.direction = True, -1
    while start < times[-1]:
        options = {"events": lands, "dense_output": True, "rtol": 1e-12, "atol": 1e-14}
        swing = solve_ivp(rates, (start, times[-1]), state, "DOP853", **options)
        leans[times >= start] = swing.sol(times[times >= start].clip(max=swing.t[-1]))[0]
        start, state, side = swing.t[-1], (0.0, swing.y[1, -1] * RESTITUTION), -side
        impacts.append(start)
    return leans, impacts[:-1]


@pytest.mark.parametrize(("tilt", "amplitude"), [(0.12, 0.0), (-0.06, 0.0), (0.1, 0.3)])
def test_planar_rocking_follows_housners_equations(tilt, amplitude):
    wave = {"pulse": "sine", "amplitude": amplitude, "period": 4.0}
    start = {"tilt": abs(tilt), "azimuth": math.pi * (tilt < 0)}
    run = simulate(on_slope(0.06, start=start, ground={"x": wave} if amplitude else None))
    times = np.linspace(0, 3.5, 100)
    leans, impacts = housner_on_a_slope(
        0.06, tilt, lambda time: amplitude * math.sin(math.pi * time / 2), times
    )
    assert len(impacts) > 3
    assert rotations(run.sample(times)).as_rotvec()[:, 1] == pytest.approx(leans, abs=1e-7)
    found = run.events.time[run.events.kind == "facet_impact"]
    assert found[: len(impacts)].tolist() == pytest.approx(impacts, abs=1e-7)
    assert (run.outcome, run.stands) == ("rest", True)
    assert run.avrf == pytest.approx(RESTITUTION, abs=1e-7)


@pytest.mark.parametrize("way", [1, -1])
def test_the_point_of_return_moves_with_the_slope(way):
    for change, outcome in ((-1e-4, "moving"), (1e-4, "overturned")):
        start = {"tilt": ALPHA - way * 0.1 + change, "azimuth": math.pi * (way < 0)}
        run = simulate(on_slope(0.1, start=start, duration=0.01))
        assert (run.outcome, run.stands, run.warnings) == (outcome, False, ())


def test_on_a_corner_the_point_of_return_agrees_with_the_motion_that_follows():
    """A block with a dead impact law goes nearly where a slow descent would."""
    rng, keys = np.random.default_rng(0), {"impact": {"material_factor": 1e-3}}
    outcomes = []
    for tilt, azimuth, yaw in rng.uniform(0, (0.6, 7, 7), (60, 3)):
        scene = on_slope(0.15, 1.0, start={"tilt": tilt, "azimuth": azimuth, "yaw": yaw}, **keys)
        whole, cut = simulate(scene), simulate(scene.replace({"duration": 1e-3}))
        outcomes.append([run.outcome == "overturned" for run in (whole, cut)])
    whole, cut = np.transpose(outcomes)
    assert 15 < whole.sum() < 45 and (cut <= whole).all() and (cut == whole).mean() > 0.9


def test_a_block_that_swings_uphill_can_fall_downhill_and_is_not_taken_to_stand():
    scene = on_slope(0.2, start={"tilt": 0.1, "azimuth": math.pi})  # safe on level ground
    assert simulate_verdict(scene).outcome == "overturned"
    assert not simulate(scene.replace({"duration": 0.1})).stands


def test_a_lying_pose_counts_as_a_fall_only_if_the_slope_holds_it():
    """It is laid uphill onto a chamfer of 0.6 rad, off which a slope of 0.136 rad tips it back."""
    side = [(-0.5, 0), (-0.5 - math.cos(0.6), math.sin(0.6)), (0, 2), (0.5, 0)]
    block = {"vertices": [(x, y, z) for x, z in side for y in (-1, 1)], "center_of_mass": (0, 0, 1)}
    keys = {"start": {"tilt": 0.61, "azimuth": math.pi}, "impact": {"material_factor": 1e-6}}
    lying, back = (simulate(on_slope(slope, block=block, **keys)) for slope in (0.13, 0.14))
    assert (lying.outcome, back.outcome) == ("overturned", "rest")
    assert [run.sample(99).tilt[0] for run in (lying, back)] == pytest.approx([0.6, 0])


@pytest.mark.parametrize("seed", range(4))
def test_spatial_motion_follows_the_newton_euler_equations_in_true_axes(seed):
    start = {"tilt": 0.08, "azimuth": 0.4 + seed, "yaw": 0.3}
    wave = {"pulse": "sine", "amplitude": 1.0, "period": 1.0}
    block = {"vertices": random_body(np.random.default_rng(seed))}
    ground = {"x": wave, "z": wave} if seed % 2 else None
    run = simulate(on_slope(0.1, 2.0 * seed, block=block, start=start, ground=ground))
    first, body = run.events.iloc[0], run.bodies[0]
    arms, end = contact_arms(body, first.contact_before), 0.95 * first.time

    def shaking(time):
        return run.scene.ground.acceleration([time])[0]

    position, rotation, omega = integrate(body, run.sample(0), arms, shaking, end)
    state = run.sample(end)
    assert positions(state)[0] == pytest.approx(position, abs=1e-8)
    assert (rotations(state)[0] * rotation.inv()).magnitude() < 1e-8
    assert omegas(state)[0] == pytest.approx(omega, abs=1e-7)
    early, normal = simulate(run.scene.replace({"duration": 1e-7})), tilting(0.1, 2.0 * seed)
    forces = newton_euler(body, rotations(run.sample(0))[0], np.zeros(3), arms, shaking(0))[2]
    x, y, z = normal.inv().apply(forces.sum(axis=0))
    assert early.required_friction == pytest.approx(math.hypot(x, y) / z, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_energy_balances_and_the_block_stays_on_the_slope(seed):
    run = simulate(sloping_scene(seed, duration=2))
    times = np.linspace(0, run.duration, 60)
    energy, states, body = run.energy(times), run.sample(times), run.bodies[0]
    weight = body.mass * G
    assert np.abs(energy.residual).max() < 1e-7 * weight
    assert energy.potential.to_numpy() == pytest.approx(
        weight * (states.z.to_numpy() - body.center_of_mass[2]), abs=1e-12 * weight
    )
    assert not any("energy balance" in warning for warning in run.warnings)
    normal, arms = tilting(0.06, 1.3 * seed).apply(UP), body.hull_vertices - body.center_of_mass
    gaps = positions(states) @ normal + (rotations(states).inv().apply(normal) @ arms.T).min(axis=1)
    assert np.abs(gaps).max() < 1e-8
    assert np.abs(run.events[["impulse_x", "impulse_y", "impulse_z"]] @ normal).max() < 1e-12
    assert run.drift == pytest.approx(
        math.hypot(*(positions(states)[-1] - body.center_of_mass)[:2])
    )


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_turning_the_block_the_slope_and_the_shaking_together_changes_nothing(seed):
    scene = sloping_scene(seed, duration=0.3)
    turned = {"slope.azimuth": 1.3 * seed + 1, "ground.azimuth": 1, "start.yaw": 1}
    first, second = simulate(scene), simulate(scene.replace(turned))
    assert first.peak_tilt > 1e-3
    for name in ("peak_tilt", "drift", "yaw"):
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-6)
    times, turn = np.linspace(0, 0.3, 20), Rotation.from_rotvec(UP)
    for read in (positions, omegas):
        expected = turn.apply(read(first.sample(times)))
        assert read(second.sample(times)) == pytest.approx(expected, abs=1e-6)


def test_a_floor_and_an_isolator_stay_level_and_a_saved_run_replays(tmp_path):
    wave = {"pulse": "sine", "amplitude": 3.0, "period": 0.8}
    keys = {"floor": {"period": 0.4}, "isolator": {"period": 2.5, "friction": 0.15}}
    keys["ground"] = {"x": wave, "y": wave}
    run, times = simulate(on_slope(0.15, 0.3, duration=3, **keys)), np.arange(0, 3, 1e-4)
    push = shaking_of(run.scene).acceleration(times) + G * UP
    x, y, z = tilting(0.15, 0.3).inv().apply(push).T
    lifts = times[(np.abs(x) > 0.25 * z) | (np.abs(y) > 0.375 * z)]
    assert run.events.time[0] == pytest.approx(lifts[0], abs=1e-4)
    run.save(tmp_path)
    again = load_run(tmp_path)
    for table in (lambda it: it.sample(), lambda it: it.events, lambda it: it.energy()):
        pd.testing.assert_frame_equal(table(again), table(run), check_exact=True)
