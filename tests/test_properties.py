"""Seeded properties over random convex bodies, laws and pulses."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    UP,
    G,
    contact_arms,
    integrate,
    lowest_points,
    newton_euler,
    omegas,
    positions,
    random_scene,
    release,
    rotations,
)

from rock3d import simulate

ALLOWED = {
    ("rest", "uplift", "edge"),
    ("edge", "lift", "vertex"),
    ("vertex", "edge_impact", "vertex"),
    ("vertex", "edge_impact", "edge"),
    ("vertex", "zeno_edge", "edge"),
    *(
        (mode, "facet_impact", after)
        for mode in ("edge", "vertex")
        for after in ("vertex", "edge", "rest")
    ),
    *((mode, "zeno_rest", "rest") for mode in ("edge", "vertex")),
    *((mode, "overturn", "overturned") for mode in ("rest", "edge", "vertex")),
}


def energy_scale(run):
    return run.bodies[0].mass * G * run.bodies[0].radius


@pytest.mark.parametrize("seed", range(150))
def test_runs_end_without_stalling_penetrating_or_leaking_energy(seed):
    run = simulate(random_scene(seed))
    events = run.events
    assert run.outcome in ("rest", "overturned")
    assert set(zip(events.mode_before, events.kind, events.mode_after, strict=True)) <= ALLOWED
    assert list(events.contact_before[1:]) == list(events.contact_after[:-1])
    times = events.time.to_numpy()
    assert (np.diff(times) >= 0).all()
    assert (times[8:] > times[:-8]).all()
    moments = np.r_[
        np.linspace(0, run.end_time, 300), times[:300], (times[1:] + times[:-1])[:300] / 2
    ]
    assert np.abs(lowest_points(run, moments)).max() < 1e-12
    assert run.energy(moments).residual.abs().max() < 1e-9 * energy_scale(run)
    assert run.peak_tilt >= run.sample(moments).tilt.max() - 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_housner_never_gains_energy(seed):
    run = simulate(random_scene(seed, impact={}))
    assert (run.events.energy_after <= run.events.energy_before + 1e-14 * energy_scale(run)).all()


def test_the_random_scenes_reach_every_transition():
    seen = set()
    for seed in range(150):
        events = simulate(random_scene(seed)).events
        seen |= set(zip(events.mode_before, events.kind, events.mode_after, strict=True))
    assert {kind for _, kind, _ in seen} == {kind for _, kind, _ in ALLOWED}
    assert {("edge", "facet_impact", "vertex"), ("edge", "facet_impact", "edge")} <= seen


def smooth_scene(seed):
    """Lasting harmonics, so that scipy needs no list of kinks."""
    rng = np.random.default_rng(seed)
    sizes, periods = G * np.array([0.6, 0.6, 0.2]), rng.uniform(0.2, 0.5, 3)
    waves = {
        axis: {"pulse": "harmonic", "amplitude": size, "period": period}
        for axis, size, period in zip("xyz", sizes, periods, strict=True)
    }
    scene = random_scene(seed, ground=waves, duration=1.0)
    return scene, lambda time: sizes * np.sin(math.tau * time / periods)


@pytest.mark.parametrize("seed", range(8))
def test_motion_between_events_matches_newton_euler(seed):
    scene, ground = smooth_scene(seed)
    run = simulate(scene)
    events = run.events.assign(span=-run.events.time.diff(-1))
    events = events[events.mode_after != "rest"].dropna().sort_values("span")
    for event in events.groupby("mode_after").tail(1).itertuples():
        start, end = event.time + 0.01 * event.span, event.time + 0.99 * event.span
        arms = contact_arms(run.bodies[0], event.contact_after)
        position, rotation, omega = integrate(run.bodies[0], run.sample(start), arms, ground, end)
        state = run.sample(end)
        assert positions(state)[0] == pytest.approx(position, abs=1e-9)
        assert (rotation.inv() * rotations(state)[0]).magnitude() < 1e-9
        assert omegas(state)[0] == pytest.approx(omega, abs=1e-8)


def lift_margins(run, ground, time, contact):
    """For each end of a hinge: positive once it pulls, the other presses, and it would rise."""
    body, state = run.bodies[0], run.sample(time)
    rotation, omega, arms = rotations(state)[0], omegas(state)[0], contact_arms(body, contact)
    normal = newton_euler(body, rotation, omega, arms, ground(time))[2] @ UP
    margins = []
    for end in (0, 1):
        angular = newton_euler(body, rotation, omega, arms[[1 - end]], ground(time))[1]
        rise = np.cross(angular, rotation.apply(arms[end] - arms[1 - end])) @ UP
        margins.append(min(-normal[end], normal[1 - end], rise))
    return max(margins)


def test_an_end_lifts_exactly_when_it_pulls_and_would_rise():
    lifts = 0
    for seed in range(40):
        scene, ground = smooth_scene(seed)
        run = simulate(scene)
        events = run.events.assign(since=run.events.time.shift())
        for event in events[(events.mode_before == "edge") & (events.time > events.since + 1e-4)][
            :6
        ].itertuples():
            for time in np.linspace(event.since, event.time, 12)[1:-1]:
                assert lift_margins(run, ground, time, event.contact_before) < 0
            if event.kind == "lift":
                lifts += 1
                assert abs(lift_margins(run, ground, event.time, event.contact_before)) < 1e-8
    assert lifts >= 10


def early(scene):
    """The run, and times up to its sixth impact: after many, chaos parts any two runs."""
    run = simulate(scene)
    impacts = run.events.time[run.events.kind.str.endswith("impact")]
    return run, np.linspace(0, impacts.iloc[5] if len(impacts) > 5 else run.end_time, 40)[1:-1]


@pytest.mark.parametrize("seed", range(25))
def test_turning_a_scene_turns_the_motion(seed):
    scene, angle = random_scene(seed), 0.3 + seed
    run, times = early(scene)
    changes = {
        "start.yaw": angle,
        "start.azimuth": scene.start.azimuth + angle,
        "ground.azimuth": angle,
    }
    states, turned = run.sample(times), simulate(scene.replace(changes)).sample(times)
    turn = Rotation.from_rotvec(angle * UP)
    assert positions(turned) == pytest.approx(turn.apply(positions(states)), abs=1e-8)
    assert omegas(turned) == pytest.approx(turn.apply(omegas(states)), abs=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_mirroring_a_scene_mirrors_the_motion(seed):
    scene = random_scene(seed)
    run, times = early(scene)
    changes = {
        "block.vertices": scene.block.vertices * [1, -1, 1],
        "start.azimuth": -scene.start.azimuth,
        "ground.y.amplitude": -scene.ground.y.amplitude,
    }
    for key in ("lambda_lat", "tau"):
        if getattr(scene.impact, key):
            changes[f"impact.{key}"] = -getattr(scene.impact, key)
    states, mirrored = run.sample(times), simulate(scene.replace(changes)).sample(times)
    assert positions(mirrored) == pytest.approx(positions(states) * [1, -1, 1], abs=1e-8)
    assert omegas(mirrored) == pytest.approx(omegas(states) * [-1, 1, -1], abs=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_scaling_a_scene_scales_the_motion(seed):
    scene, factor = random_scene(seed), (1e-3, 100.0, 7.0)[seed % 3]
    run, times = early(scene)
    slowing = math.sqrt(factor)
    changes = {"block.vertices": scene.block.vertices * factor}
    for axis in "xyz":
        for key in ("period", "duration", "start"):
            if value := getattr(getattr(scene.ground, axis), key):
                changes[f"ground.{axis}.{key}"] = value * slowing
    states, scaled = run.sample(times), simulate(scene.replace(changes)).sample(times * slowing)
    assert positions(scaled) / factor == pytest.approx(positions(states), abs=1e-8)
    assert omegas(scaled) * slowing == pytest.approx(omegas(states), abs=1e-7)


def test_a_hinge_that_holds_by_pulling_is_flagged():
    push = {"y": {"pulse": "rectangular", "amplitude": "0.21 g", "duration": 1}}
    run = release((0.3, 0.4, 2), 0.01, ground=push, duration=0.01)
    body, state = run.bodies[0], run.sample(0)
    arms, ground = contact_arms(body, "V1V2"), np.array([0, 0.21 * G, 0])
    forces = newton_euler(body, rotations(state)[0], omegas(state)[0], arms, ground)[2]
    assert len(run.events) == 0
    assert f"about {-forces[:, 2].min() / G:.0%} of its weight" in run.warnings[-1]
