import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from support import G, omegas, positions, random_body, rotations

import scenes
from rock3d import InputError, Scene, simulate
from rock3d.results.run import solution_of

DRUM = {"sides": 8, "diameter": 1.0, "height": 0.6}


def sliding(block, friction, step=1e-4, contact=None, **keys):
    contact = {"friction": friction, "step": step} | (contact or {})
    return simulate(Scene(model="friction", block=block, contact=contact, **keys))


def push(amplitude, duration=0.3, **keys):
    return {"x": {"pulse": "rectangular", "amplitude": amplitude, "duration": duration}, **keys}


@pytest.mark.parametrize(
    ("model", "block", "start", "end"),
    [
        ("rigid", {"size": (0.06, 0.06, 0.27)}, {"tilt": 0.15}, 1.5),
        ("rigid", {"size": (0.1, 0.06, 0.4)}, {"tilt": 0.15, "azimuth": 0.3}, 0.5),
        ("stack", [{"size": (1.25, 1, 1.25)}, {"size": (1, 1, 2.5)}], {"tilt": 0.15}, 1.5),
    ],
)
def test_with_high_friction_it_converges_at_first_order(model, block, start, end):
    times, steps = np.linspace(0, end, 300), np.geomspace(1.6e-3, 5e-5, 8)
    exact = rotations(simulate(Scene(model=model, block=block, start=start)).sample(times))
    runs = [sliding(block, 10, step, start=start, duration=end) for step in steps]
    errors = [(rotations(run.sample(times)) * exact.inv()).magnitude().max() for run in runs]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] > 0.8
    assert errors[-1] < 0.01 * start["tilt"]


@pytest.mark.parametrize("azimuth", [0, 0.3, np.pi / 4])
def test_a_pulse_slides_a_block_by_the_closed_form_distance_in_any_direction(azimuth):
    friction, amplitude, duration = 0.2, 0.5 * G, 0.3
    run = sliding({"size": (1, 1, 0.5)}, friction, ground=push(amplitude, azimuth=azimuth))
    distance = amplitude * duration**2 / 2 * (amplitude / (friction * G) - 1)
    moved = positions(run.sample(run.duration))[0, :2]
    assert moved == pytest.approx(
        -distance * np.array([np.cos(azimuth), np.sin(azimuth)]), abs=1e-5
    )
    assert run.end_time == pytest.approx(duration * amplitude / (friction * G), abs=3e-4)
    assert run.details["slip"] == pytest.approx(distance, rel=1e-3)
    assert run.energy().dissipated.iloc[-1] == pytest.approx(
        friction * 1350 * G * distance, rel=1e-3
    )


@pytest.mark.parametrize(
    ("friction", "amplitude", "mode"),
    [
        (0.2, 0.199, "rest"),
        (0.2, 0.201, "slide"),
        (0.249, 0.6, "slide"),
        (0.5, 0.249, "rest"),
        (0.5, 0.251, "rock"),
        (0.251, 0.6, "slide-rock"),
    ],
)
def test_the_thresholds_of_roussis(friction, amplitude, mode):
    run = sliding({"size": (1, 1, 4)}, friction, ground=push(amplitude * G), duration=0.2)
    assert run.sample(0.2)["mode"][0] == mode


def test_rocking_turns_to_slide_rock_at_the_friction_that_sticking_needs():
    # The ratio of the reactions at the corner of a block that starts to rock, in half sizes.
    (b, h), amplitude = (0.5, 2), 0.6 * G
    alpha = (amplitude * h - G * b) / (4 / 3 * (b**2 + h**2))
    needed = (amplitude - alpha * h) / (G + alpha * b)
    runs = [
        sliding({"size": (1, 1, 4)}, share * needed, ground=push(amplitude), duration=0.05)
        for share in (0.98, 1.02)
    ]
    assert [run.sample(0.05)["mode"][0] for run in runs] == ["slide-rock", "rock"]


@pytest.mark.parametrize("restitution", [0.5, 0.9])
def test_a_dropped_block_flies_and_rebounds_by_its_pairs_restitution(restitution):
    blocks = [{"size": (1, 1, 0.2)}, {"size": (0.2, 0.2, 0.2), "offset": (0.1, 0, 0.5)}]
    pairs = [{"between": (1, 0), "restitution": restitution}]
    run = sliding(blocks, 0.5, contact={"pairs": pairs}, duration=0.9)
    impact, later = (
        run.events.query("kind == 'impact'").iloc[0],
        run.sample(np.linspace(0.33, 0.9, 999), 1),
    )
    assert (impact.block, impact.time) == (1, pytest.approx(np.sqrt(1 / G), abs=2e-4))
    assert (impact.impulse_x, impact.impulse_z) == pytest.approx((0.1, 0.2), abs=1e-3)
    assert later.z.max() - 0.3 == pytest.approx(0.5 * restitution**2, abs=1e-3)
    assert run.sample(0.2)["mode"].tolist() == ["rest", "flight"]


def test_free_flight_keeps_angular_momentum():
    block = {"size": (0.1, 0.2, 0.4), "offset": (0, 0, 9)}
    run = sliding(block, 0.5, start={"angular_velocity": (1, 6, 1)}, duration=1)
    states = run.sample([0, 1])
    frames = rotations(states).as_matrix()
    first, last = np.einsum(
        "nij,jk,nlk,nl->ni", frames, run.bodies[0].inertia, frames, omegas(states)
    )
    assert last == pytest.approx(first, abs=1e-6 * np.linalg.norm(first))


def test_each_pair_has_its_own_friction():
    blocks, pairs = {"size": (1, 1, 0.2), "count": 2}, [{"between": ("ground", 0), "friction": 1}]
    run = sliding(blocks, 0.2, contact={"pairs": pairs}, ground=push(0.5 * G, 0.1))
    assert positions(run.sample(run.duration))[:, 0] == pytest.approx([0, -0.0367875], abs=1e-5)


def test_a_column_left_alone_does_not_drift():
    lopsided = DRUM | {"count": 10, "offset": (0.03, 0.02, 0)}
    run = sliding(lopsided, 0.54, 1e-3, duration=60)
    moved = positions(run.sample(60)) - positions(run.sample(0))
    assert np.abs(moved).max() < 1e-6 and (run.outcome, run.details["unconverged"]) == ("rest", 0)
    assert len(solution_of(run).motion.samples["time"]) < 10_000  # of 60,000 steps


def depth_of_overlap(first, second):
    """The radius of the largest ball inside both hulls."""
    planes = np.vstack([ConvexHull(points).equations for points in (first, second)])
    bounds = np.c_[planes[:, :3], np.ones(len(planes))]
    return -linprog((0, 0, 0, -1), bounds, -planes[:, 3], bounds=(None, None)).fun


@pytest.mark.parametrize("seed", range(6))
def test_a_collapse_gains_no_energy_and_nothing_passes_through(seed):
    rng, step = np.random.default_rng(seed), 2e-4
    blocks = [DRUM | {"sides": int(rng.integers(3, 9))} for _ in range(3)]
    blocks += [{"size": (0.7, 0.5, 0.4)}, {"vertices": 0.8 * random_body(rng)}]
    run = sliding(
        blocks, rng.uniform(0.3, 1), step, start={"tilt": 0.4, "azimuth": seed}, duration=3
    )
    energy, impacts = run.energy(), run.events.query("kind == 'impact'")
    total = (energy.kinetic + energy.potential).to_numpy()
    scale = np.ptp(total)
    assert run.outcome == "overturned" and len(impacts) > 5
    assert (impacts.energy_after - impacts.energy_before).max() < 1e-6 * scale
    assert (total - np.minimum.accumulate(total)).max() < 1e-3 * scale
    assert energy.residual.abs().max() < 1e-4 * scale
    assert run.details["unconverged"] < 15
    for time in np.linspace(0.3, 3, 10):
        states = run.sample(time)
        poses = zip(run.bodies, rotations(states).as_matrix(), positions(states), strict=True)
        hulls = [
            (body.hull_vertices - body.center_of_mass) @ turn.T + at for body, turn, at in poses
        ]
        deepest = max(depth_of_overlap(hulls[a], hulls[b]) for a in range(5) for b in range(a))
        assert max(deepest, -np.vstack(hulls)[:, 2].min()) < 12 * step  # a step at 12 m/s


def test_a_block_that_slides_off_has_fallen_though_it_lands_upright():
    blocks = [{"size": (1, 1, 0.02)}, {"size": (0.4, 0.4, 0.1)}]
    pairs = [{"between": (0, "ground"), "friction": 2}]
    run = sliding(blocks, 0.1, contact={"pairs": pairs}, ground=push(-3, 0.7))
    assert run.peak_tilt < 0.3 and run.outcome == "overturned"
    assert [(fall["block"], fall["side"]) for fall in run.details["fallen"]] == [(1, "right")]


@pytest.mark.parametrize(
    ("size", "tilt", "step"), [((0.4, 0.3, 2), 0.2025, 1e-4), ((0.2, 0.2, 1), 0.15, 2e-5)]
)
def test_a_slow_start_is_not_taken_for_rest(size, tilt, step):
    run = sliding({"size": size}, 0.6, step, start={"tilt": tilt})
    rigid = simulate(Scene(block={"size": size}, start={"tilt": tilt}))
    assert (run.outcome, run.end_time) == (rigid.outcome, pytest.approx(rigid.end_time, rel=0.1))
    assert run.sample(run.duration)["mode"][0] == rigid.outcome


def test_a_block_that_touches_the_ground_beside_a_thin_plinth_has_not_fallen():
    pulse = {"x": {"pulse": "sine", "amplitude": "0.27 g", "period": 0.5}}
    run = sliding([{"size": (0.3, 0.3, 0.003)}, {"size": (0.4, 0.4, 1.6)}], 0.6, ground=pulse)
    assert run.peak_tilt > 0.003 / 0.05 and run.outcome == "rest"


@pytest.mark.parametrize(("offset", "side"), [((0.2, 0, 0), "right"), ((0, 0.2, 0), None)])
def test_the_side_of_a_fall_is_seen_from_the_block_below(offset, side):
    run = sliding([{"size": (0.2, 0.2, 0.3)}, {"size": (0.1, 0.1, 0.05), "offset": offset}], 0.6)
    assert (run.details["fall_side"], run.outcome) == (side, "overturned")
    assert run.end_time == pytest.approx(np.sqrt(0.6 / G), abs=1e-3)


def test_a_solve_that_does_not_converge_is_counted_and_reported():
    start, contact = {"tilt": 0.45, "azimuth": 0.2}, {"restitution": 0.8}
    run = sliding(DRUM | {"count": 5}, 100, 2e-3, contact, start=start, duration=3)
    count = run.details["unconverged"]
    assert count > 0 and any(f"did not converge in {count} of" in text for text in run.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"block.offset": (0, 0, -0.01)}, "block 0 overlaps the ground by 10 mm"),
        ({"block": [DRUM, DRUM | {"offset": (0.1, 0, -0.01)}]}, "blocks 0 and 1 overlap"),
        ({"contact.friction": None}, "contact.friction"),
        ({"contact.restitution": 1.5}, "from 0 to 1"),
        ({"contact.theta": 0.3}, "from 0.5 to 1"),
        ({"contact.step": 1e-9}, "lengthen it"),
        ({"contact.pairs": [{"between": (0, 9)}]}, "blocks 0 to 5"),
        ({"contact.pairs": [{"between": (0, "floor")}]}, '"ground"'),
        ({"block.count": 1000}, "over the limit"),
    ],
)
def test_what_cannot_be_simulated_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(scenes.load("drum-column").replace(keys))


def test_the_rigid_models_slip_warning_points_here():
    run = simulate(scenes.load("slide-rock").replace({"model": "rigid"}))
    assert any('model = "friction"' in warning for warning in run.warnings)
