"""The friction model's long steps, against closed forms, the rigid model and short steps."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import G, rotations

from rock3d import Scene, simulate
from rock3d.models.friction import simulation, world

SLENDER = {"size": (0.4, 0.3, 1.6)}
PULSE = {"x": {"pulse": "sine", "amplitude": "0.4 g", "period": 0.9}, "azimuth": 0.2}


def scene_of(block=SLENDER, friction=1.0, **keys):
    return Scene(model="friction", block=block, contact={"friction": friction}, **keys)


def slow_wave(amplitude, **keys):
    return {"x": {"pulse": "sine", "amplitude": amplitude * G, "period": 8}, **keys}


def in_short_steps(scene, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(world, "_plan", lambda _: np.zeros(1, world.state.PLAN))
        return simulate(scene)


def with_share_of_short_steps(scene, monkeypatch):
    inputs = simulation.inputs_of(scene)
    with monkeypatch.context() as patch:
        patch.setattr(simulation, "inputs_of", lambda _: inputs)
        run = simulate(scene)
    progress = inputs.world.progress[0]
    return run, progress["step"] / progress["tick"]


def angle_between(run, other, end):
    times = np.linspace(0, end, 200)
    return (rotations(run.sample(times)) * rotations(other.sample(times)).inv()).magnitude().max()


def test_the_first_impact_comes_at_the_time_that_the_energy_gives(monkeypatch):
    tilt, slenderness, radius = 0.15, np.arctan(0.25), np.hypot(0.2, 0.8)
    rate = 1.5 * G / radius

    def slowness(root):
        drop = np.cos(slenderness - tilt) - np.cos(slenderness - tilt + root**2)
        return 2 * root / np.sqrt(rate * drop)

    scene = scene_of(start={"tilt": tilt}, duration=1)
    run, share = with_share_of_short_steps(scene, monkeypatch)
    first = run.events[run.events.kind == "impact"].time.iloc[0]
    assert first == pytest.approx(quad(slowness, 0, tilt**0.5)[0], abs=1e-4)
    assert share < 0.05


def test_rocking_on_a_corner_follows_the_rigid_model(monkeypatch):
    start = {"tilt": 0.15, "azimuth": 0.7}
    run, share = with_share_of_short_steps(scene_of(start=start, duration=0.3), monkeypatch)
    assert angle_between(run, simulate(Scene(block=SLENDER, start=start)), 0.3) < 1e-5
    assert run.impacts == 0
    assert share < 0.05


@pytest.mark.parametrize(
    ("friction", "azimuth", "onset", "mode"),
    [(0.1, 0, 0.1, "slide"), (0.1, 0.6, 0.1, "slide"), (1, 0, 0.25, "rock")],
)
def test_a_still_block_wakes_when_statics_says(friction, azimuth, onset, mode, monkeypatch):
    scene = scene_of(friction=friction, ground=slow_wave(0.3, azimuth=azimuth), duration=1.5)
    run, share = with_share_of_short_steps(scene, monkeypatch)
    event, due = run.events.iloc[0], np.arcsin(onset / 0.3) * 8 / (2 * np.pi)
    assert event.mode_after == mode
    assert due < event.time < due + 0.02  # it must gather some speed to count as moving
    assert event.time == pytest.approx(in_short_steps(scene, monkeypatch).events.time[0], abs=1e-3)
    assert share < 1.05 - due / 1.5


def test_a_stack_wakes_at_its_weakest_joint():
    """The two together tip at 0.5/3 g, and the upper one alone only at 0.4 g."""
    blocks = [{"size": (0.5, 0.5, 2)}, {"size": (0.4, 0.625, 1)}]
    below, above = (
        simulate(scene_of(blocks, ground=slow_wave(share * 0.5 / 3), duration=2.5))
        for share in (0.99, 1.01)
    )
    assert below.peak_tilt < 1e-9
    assert above.peak_tilt > 1e-4


WALL = {"size": (0.2, 2, 2), "position": (-0.34, 0, 0), "fixed": True}
SCENES = {
    "a block": scene_of(ground=PULSE),
    "one that slips as it rocks": scene_of(friction=0.3, ground=PULSE),
    "a drum": scene_of({"sides": 40, "diameter": 0.4, "height": 1.6}, ground=PULSE),
    "on a free pedestal": scene_of([{"size": (1, 1, 1)}, SLENDER], ground=PULSE),
    "on one that it tips": scene_of([{"size": (0.45, 0.45, 0.3)}, SLENDER], ground=PULSE),
    "on a fixed one": scene_of([{"size": (1, 1, 1), "fixed": True}, SLENDER], ground=PULSE),
    "by a wall": scene_of([WALL, SLENDER | {"position": (0, 0, 0)}], ground=PULSE),
    "on a slope": scene_of(slope={"angle": 0.05}, ground=PULSE),
    "thrown off the ground": scene_of(
        start={"tilt": 0.1}, ground={"z": {"pulse": "sine", "amplitude": "-1.2 g", "period": 0.4}}
    ),
}


@pytest.mark.parametrize("name", SCENES)
def test_long_steps_are_as_accurate_as_short_ones(name, monkeypatch):
    scene = SCENES[name].replace({"duration": 0.8})
    run, share = with_share_of_short_steps(scene, monkeypatch)
    fine, *usual = (
        in_short_steps(scene.replace({"contact.step": step}), monkeypatch)
        for step in (1e-5, *np.linspace(0.8e-4, 1.2e-4, 5))
    )
    # Their error scatters with where in a step each impact falls.
    bound = 2 * np.median([angle_between(it, fine, 0.8) for it in usual]) + 1e-5
    assert share < 0.7
    assert angle_between(run, fine, 0.8) < bound
    peak_bound = 2 * np.median([abs(it.peak_tilt - fine.peak_tilt) for it in usual]) + 1e-5
    assert run.peak_tilt == pytest.approx(fine.peak_tilt, abs=peak_bound)
    assert run.details["slip"] == pytest.approx(fine.details["slip"], rel=0.05, abs=1e-4)
    energy = run.energy()
    balance = energy.kinetic + energy.potential + energy.dissipated - energy.ground_work
    assert np.ptp(balance) < 0.01 * (energy.kinetic + energy.potential).max()


@pytest.mark.parametrize("keys", [{"contact.step": 1e-4}, {"contact.theta": 0.6}])
def test_a_given_step_or_theta_holds_while_anything_moves(keys, monkeypatch):
    scene = scene_of(start={"tilt": 0.15}, duration=0.5).replace(keys)
    assert with_share_of_short_steps(scene, monkeypatch)[1] == 1


def test_a_long_history_is_thinned_evenly_across_long_steps():
    scene = scene_of(start={"tilt": 0.2}, impact={"law": "universal", "lambda_lon": 0.1})
    long, brief = (simulate(scene.replace({"duration": end})) for end in (300, 2))
    assert angle_between(long, brief, 2) < 0.005
    assert long.sample(300).time[0] == 300


def beside_a_wall(gap, **keys):
    """The wall is never touched, but it makes long and short steps alternate."""
    wall = {"size": (5, 0.1, 2.4), "position": (0, 0.25 + gap, 0), "fixed": True}
    return scene_of([{"size": (0.3, 0.4, 1.2)}, wall], 1.5, **keys)


@pytest.mark.parametrize("gap", [5e-5, 2e-4, 1e-3])
@pytest.mark.parametrize(("share", "stands"), [(0.999, True), (1.001, False)])
def test_a_wall_alongside_does_not_move_the_speed_that_overturns(gap, share, stands):
    radius = np.hypot(0.15, 0.6)
    critical = np.sqrt(1.5 * G * (radius - 0.6)) / radius
    run = simulate(beside_a_wall(gap, start={"angular_velocity": (0, share * critical, 0)}))
    assert (run.outcome != "overturned") == stands


@pytest.mark.parametrize("step", [None, 1e-4])
@pytest.mark.parametrize("start", [{"tilt": 0.24}, {"angular_velocity": (0, 2.5, 0)}])
def test_the_closing_of_a_gap_does_not_show_in_the_least_force(start, step):
    keys = {"start": start, "duration": 1.0 if "tilt" in start else 0.05}
    run = simulate(beside_a_wall(2e-3, **keys).replace({"contact.step": step}))
    exact = simulate(Scene(block={"size": (0.3, 0.4, 1.2)}, **keys))
    assert run.least_normal_force == pytest.approx(exact.least_normal_force, abs=0.01)
