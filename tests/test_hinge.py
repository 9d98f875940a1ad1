"""The engine's short cuts, against the long way round."""

import numpy as np
import pytest
from support import random_scene, simulate_metrics

from rock3d import Scene, simulate
from rock3d.ground.motion import expand_ground, piece_at
from rock3d.models.rigid import guards, hinge
from rock3d.models.rigid.shape import shape_of
from rock3d.models.rigid.state import EDGE, SERIES, Step, read_checkpoint
from rock3d.models.settings import settings_of
from rock3d.results.run import SCALARS, solution_of
from rock3d.scene.ground import ground_motion_of


def test_the_bound_never_hides_an_end_that_stops_pressing():
    verdicts = []
    for seed in range(30):
        run = simulate(random_scene(seed, duration=1))
        shape, ground_motion = shape_of(run.bodies[0]), ground_motion_of(run.scene.ground)
        settings, series = settings_of(run.scene, shape.radius), np.zeros(1, SERIES)[0]
        checkpoints = solution_of(run).motion.log
        for checkpoint in checkpoints[checkpoints["mode"] == EDGE][:12]:
            state = read_checkpoint(checkpoint)
            degree, longest = expand_ground(
                ground_motion, piece_at(ground_motion, state.time), state.time, series.ground
            )
            series.ground[0, 2] += 9.81
            step = hinge.expand_hinge(series, state, shape, settings, degree, min(longest, 0.05))
            hinge.fill_vectors(series, hinge.hinge_of(state, shape), step.order)
            guards._first_lift(series, state, shape, settings, step)
            for span in step.span * np.array([0, 0.01, 0.1, 1]):
                forces = series.normal_forces[:, : step.order].T
                least = np.polynomial.polynomial.polyval(np.linspace(0, span, 50), forces).min()
                presses = hinge.both_ends_press(series, state, shape, Step(step.order, span))
                assert presses <= (least > 0)
                assert span > 0 or abs(least) < 1e-9 or presses == (least > 0)
                verdicts.append(presses)
    assert 0.2 < np.mean(verdicts) < 0.9


def test_skipping_the_quiet_parts_of_a_record_finds_the_same_uplift_and_forces():
    ground = {axis: {"seed": seed, "peak": 3.0, "duration": 8} for seed, axis in enumerate("xyz")}
    scene = Scene(block={"size": (0.4, 0.3, 1.6)}, ground=ground)
    times = np.arange(0, 8, 1e-5)
    x, y, z = (scene.ground.acceleration(times) + np.array((0, 0, 9.81))).T
    lifts = times[(np.abs(x) > 0.25 * z) | (np.abs(y) > 0.1875 * z)]
    assert simulate(scene).events.time[0] == pytest.approx(lifts[0], abs=1e-5)
    squat = simulate(scene.replace({"block.size": (4, 4, 1)}))
    assert squat.required_friction == pytest.approx((np.hypot(x, y) / z).max(), rel=1e-9)
    assert squat.least_normal_force == pytest.approx(z.min() / 9.81, rel=1e-9)


def test_a_run_does_not_depend_on_the_runs_before_it_or_on_keeping_its_motion():
    scenes = [random_scene(seed) for seed in range(12)]
    forward = [simulate(scene) for scene in scenes]
    for run, scene in zip(forward[::-1], scenes[::-1], strict=True):
        again = simulate_metrics(scene)
        for name in (*SCALARS, "warnings"):
            assert getattr(again, name) == getattr(run, name)
        assert simulate(scene).events.equals(run.events)
