"""No energy comes from nothing, and a run says so if some does."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from support import G, random_body, random_scene, release, universal

import impact
import rock3d
import scenes
from rock3d import InputError, Scene, simulate

CORNERS = [(0.05, -0.03, -0.2), (0.05, 0.03, -0.2), (-0.05, 0.03, -0.2), (-0.05, -0.03, -0.2)]
BODY = {"mass": 1, "inertia": (0.1636 / 12, 0.17 / 12, 0.0136 / 12)}


def totals(run):
    energy = run.energy()
    return (energy.kinetic + energy.potential).to_numpy()


@pytest.mark.parametrize(("lon", "gains"), [(0.0, True), (0.5, False)])
def test_the_limit_slows_only_an_impact_that_would_gain(lon, gains):
    laws = (
        impact.Law("universal", lambda_lon=lon, lambda_lat=0.5, limit_energy=limit)
        for limit in (False, True)
    )
    free, limited = (impact.facet_impact((0, -1, 0), CORNERS, law=law, **BODY) for law in laws)
    assert (free.gains_energy, limited.gains_energy) == (gains, False)
    assert limited.omega == pytest.approx(free.omega / math.sqrt(max(free.energy_ratio, 1)))


def test_a_limited_edge_impact_keeps_its_energy_and_its_rocking_about_the_edge():
    law = impact.Law("universal", lambda_edge=-0.5, limit_energy=True)
    after = impact.edge_impact((-1, 0.3, 0), CORNERS[:2], law=law, **BODY)
    assert after.energy_ratio == pytest.approx(1, abs=1e-12)

    def momentum(omega, pivot):
        return (BODY["inertia"] * omega + np.cross(np.cross(pivot, omega), CORNERS[0]))[1]

    assert momentum(after.omega, CORNERS[1]) == pytest.approx(
        momentum(np.array([-1, 0.3, 0]), CORNERS[0])
    )


@pytest.mark.parametrize("seed", range(30))
def test_no_limited_impact_gains_energy(seed):
    edge, lon, lat = np.random.default_rng(seed).uniform((-0.2, -0.2, -5), (2.2, 1, 5))
    law = universal(edge, lon, lat) | {"limit_energy": True}
    run = simulate(random_scene(seed, impact=law, solver={"max_steps": 5000}))
    scale = run.bodies[0].mass * G * run.bodies[0].radius
    assert (run.events.energy_after <= run.events.energy_before + 1e-11 * scale).all()


def test_given_values_stay_as_given_and_a_study_counts_the_falls_after_a_gain():
    law, block = universal(0.8, 0.0), {"size": (0.12, 0.6, 1.0)}
    study = {"vary": {"impact.lambda_lat": [0.0, 0.9], "impact.limit_energy": [False, True]}}
    keys = {"start": {"tilt": 0.012}, "solver": {"max_steps": 300_000}}
    result = rock3d.study(Scene(block=block, impact=law, study=study, **keys))
    assert (result.samples.outcome == "overturned").tolist() == [False, False, True, False]
    assert result.summary()["overturned_after_gain"] == 1
    assert result.warnings[0].startswith("1 of the 1 overturned samples had gained energy")


def test_a_preset_within_a_run_limits_the_energy_and_survives_its_summary():
    law = universal(0.5, 0.0, {"preset": "theoretical", "per": "impact"})
    run = release((0.1, 0.06, 0.4), 0.1, impact=law, duration=3)
    assert not run.warnings and simulate(Scene(**run.summary()["scene"])).summary() == run.summary()
    assert (
        "gained energy" in simulate(run.scene.replace({"impact.limit_energy": False})).warnings[0]
    )
    with pytest.raises(InputError, match="true or false"):
        run.scene.replace({"impact.limit_energy": "yes"})


def bouncing(block, friction, restitution, **keys):
    contact = {"friction": friction, "restitution": restitution}
    return simulate(Scene(model="friction", block=block, contact=contact, **keys))


def test_the_friction_model_keeps_its_energy_at_a_restitution_of_one():
    run = bouncing({"size": (0.12, 0.6, 1.0)}, 0, 1, start={"tilt": 0.0597}, duration=20)
    assert totals(run) == pytest.approx(totals(run)[0], rel=0.005)
    assert run.stands and run.impacts > 500 and not run.warnings


@pytest.mark.parametrize("seed", range(9))
def test_no_bouncing_body_gains_energy_whatever_its_friction(seed):
    rng, friction = np.random.default_rng(seed), (0, 0.3, 3)[seed % 3]
    start = {"tilt": 0.05, "azimuth": seed}
    total = totals(bouncing({"vertices": random_body(rng)}, friction, 1, start=start, duration=4))
    assert (total - np.minimum.accumulate(total)).max() < 0.005 * total[0]
    assert friction or total[-1] > 0.99 * total[0]


@pytest.mark.parametrize("restitution", [0.3, 0.6, 0.85, 0.95])
def test_a_dropped_block_rests_when_its_bounces_sum_up(restitution):
    run = bouncing({"size": (0.5, 0.5, 0.5), "offset": (0, 0, 0.01)}, 0.6, restitution)
    expected = math.sqrt(0.02 / G) * (1 + restitution) / (1 - restitution)
    assert (run.outcome, run.end_time) == ("rest", pytest.approx(expected, rel=0.02))


TUMBLE = {
    "block.offset": (0, 0, 1),
    "start": {"tilt": 0.2, "azimuth": 1, "angular_velocity": (3, 20, 1)},
    "contact": {"friction": 0, "restitution": 1, "step": 0.02},
    "overturning.tilt": math.pi,
}
LOOSE = {"impact": universal(0.0), "solver.tolerance": 1e-4, "duration": 3e4}


@pytest.mark.parametrize(("name", "keys"), [("housner", LOOSE), ("slide-rock", TUMBLE)])
def test_a_balance_that_fails_is_warned_of(name, keys):
    run = simulate(scenes.load(name).replace({"ground": None, "duration": 3} | keys))
    assert np.ptp(totals(run)) > 0.02 * totals(run)[0]
    assert any("energy balance fails" in text for text in run.warnings)


BROKEN = """
import rock3d, scenes
from rock3d.models.{model} import {module} as target
sound = target.{name}
{wrapper}
scene = scenes.load("{scene}").replace({{"duration": 0.3}})
for target.{name} in (sound, broken):
    print(any("energy balance fails" in text for text in rock3d.simulate(scene).warnings))
"""
WRAPPERS = {
    ("rigid", "stepping", "moved", "housner"): """
def broken(*given):
    state = sound(*given)
    return state._replace(omega=tuple(1.05 * part for part in state.omega))""",
    ("stack", "engine", "move", "stack-release"): """
def broken(stack, *given):
    sound(stack, *given)
    stack.blocks["rate"] *= 1.05""",
    ("bed", "engine", "accept", "bed-release"): """
def broken(progress):
    sound(progress)
    progress.state[3:5] *= 1.005""",
}


@pytest.mark.parametrize("case", WRAPPERS, ids=lambda case: case[0])
def test_each_exact_engine_notices_a_step_that_adds_energy(case):
    keys = dict(zip(("model", "module", "name", "scene"), case, strict=True))
    command = [sys.executable, "-c", BROKEN.format(**keys, wrapper=WRAPPERS[case])]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["False", "True"], done.stderr
