"""What has fallen and what cannot, in every model."""

import itertools
import math

import numpy as np
import pytest
import trimesh
from support import (
    DATA,
    G,
    needs_data,
    omegas,
    positions,
    random_body,
    random_pulse,
    rotations,
    simulate_verdict,
)

import rock3d
import scenes
from rock3d import Block, InputError, Scene, simulate

MODELS = ("rigid", "stack", "bed", "friction")
COLUMN, CABINET = {"size": (0.4, 0.4, 2.0)}, {"size": (0.45, 0.9, 1.8)}
_RING = [(math.cos(turn), math.sin(turn)) for turn in np.arange(16) * math.tau / 16]
URN = {"vertices": [(r * x, r * y, z) for r, z in ((0.2, 0), (0.6, 0.7)) for x, y in _RING]}


def scene_of(model, block, **keys):
    own = {
        "bed": {"bed": {"stiffness": 1e9, "damping": 5e6}},
        "friction": {"contact": {"friction": 1.0, "step": 5e-4}},
    }
    return Scene(model=model, block=block, **own.get(model, {})).replace(keys)


def sine(amplitude, period, **keys):
    return {"x": {"pulse": "sine", "amplitude": amplitude * G, "period": period}, **keys}


def random_block(model, rng):
    """A stack needs a plane of symmetry, and a bed steep sides."""
    if model in ("rigid", "friction") and rng.random() < 0.7:
        return {"vertices": random_body(rng)}
    if model == "stack" or rng.random() < 0.5:
        return {"size": (*rng.uniform(0.15, 0.5, 2), 1.0)}
    return {"sides": int(rng.integers(3, 12)), "diameter": rng.uniform(0.3, 0.6), "height": 1.0}


def least_uplift_angle(block):
    return Block(**block).body.uplift_angle(np.linspace(0, math.tau, 90)).min()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("preset", ["theoretical", "empirical"])
def test_no_preset_overturns_an_unshaken_body_with_too_little_energy(preset, seed):
    rng = np.random.default_rng(seed)
    block = random_block("rigid", rng) if seed else {"size": (0.12, 0.6, 1.0)}
    start = {"tilt": 0.1 * least_uplift_angle(block), "azimuth": rng.uniform(0, 7) * bool(seed)}
    vary = [
        {"impact": preset},
        {"impact": {"preset": preset, "per": "impact"}},
        {"impact.lambda_lat": preset, "impact.lambda_lon": {"uniform": [0, 0.2]}},
        {"impact.lambda_lat": {"preset": preset, "per": "edge"}, "impact.lambda_lon": [0.0]},
    ][seed % 4]
    keys = {"impact": {"law": "universal"}, "solver": {"max_steps": 20_000}}
    table = rock3d.study(
        Scene(block=block, start=start, study={"vary": vary, "draws": 60}, **keys)
    ).samples
    assert table.stands.all() and not table.gained_energy.any()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("model", MODELS[1:])
def test_no_model_overturns_an_unshaken_body_with_too_little_energy(model, seed):
    rng = np.random.default_rng(seed)
    block, keys = random_block(model, rng), {"solver.max_steps": 20_000}
    keys["start"] = {"tilt": 0.15 * least_uplift_angle(block), "azimuth": seed * (model != "stack")}
    if model == "friction":
        keys["contact.restitution"] = rng.choice([0, 0.5, 0.9, 1])
        keys["contact.friction"] = rng.choice([0, 0.2, 1, 5])
    if model == "bed":
        keys["bed.damping"] = rng.choice([1.0, 5e6])
    if model == "stack":
        block, keys["start.tilt"] = block | {"count": 2}, keys["start"].pop("tilt") / 2
    scene = scene_of(model, block, **keys)
    run = simulate(scene)
    assert run.stands and simulate_verdict(scene).stands
    assert not any("balance" in text for text in run.warnings)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("model", MODELS)
def test_a_cut_run_agrees_with_its_last_pose_and_with_the_whole_run(model, seed):
    rng = np.random.default_rng(seed)
    block = random_block(model, rng)
    ground = {"x": random_pulse(rng, 1.5), "azimuth": seed * (model != "stack")}
    scene = scene_of(model, block, ground=ground)
    whole, lifts = simulate(scene), least_uplift_angle(block)
    brief = simulate_verdict(scene)
    assert (brief.outcome == "overturned", brief.stands) == (
        whole.outcome == "overturned",
        whole.stands,
    )
    for duration in rng.uniform(0.1, min(1.2 * whole.end_time, 3) + 0.1, 6):
        run = simulate(scene.replace({"duration": duration}))
        last = run.sample(duration).iloc[0]
        has_fallen = run.outcome == "overturned"
        assert has_fallen == (last["mode"] == "overturned") == ("overturn" in set(run.events.kind))
        assert has_fallen or last.tilt < 1.0
        assert not has_fallen or (last.tilt > lifts and whole.outcome == "overturned")
        assert not has_fallen or run.end_time == pytest.approx(
            min(whole.end_time, duration), abs=1e-3
        )
        assert not run.stands or whole.stands


@pytest.mark.parametrize("model", MODELS)
def test_a_fall_that_is_cut_short_has_overturned_and_is_still_under_way(model):
    scene = scene_of(model, {"size": (0.2, 0.2, 1)}, **{"start.tilt": 0.22})
    run, whole = simulate(scene.replace({"duration": 0.2})), simulate(scene)
    assert (run.outcome, run.end_time, run.warnings) == ("overturned", 0.2, ())
    assert omegas(run.sample(0.2)) == pytest.approx(omegas(whole.sample(0.2)), abs=1e-6)
    assert whole.peak_tilt == pytest.approx(math.pi / 2, abs=2e-3)


@pytest.mark.parametrize("model", MODELS)
def test_a_body_that_shaking_brings_back_has_not_overturned(model):
    """It is let go at 40°, far past its tipping angle of 27°, and a jolt sets it up again."""
    jolt = {"x": {"pulse": "rectangular", "amplitude": 0.6 * G, "duration": 0.22}}
    keys = {"start.tilt": math.radians(40), "ground": jolt, "contact.friction": 10}
    scene = scene_of(model, {"size": (0.5, 1, 1)}, **keys)
    assert simulate(scene).outcome == "rest"
    cut = simulate(scene.replace({"duration": 0.05}))
    assert cut.outcome == "moving" and any("brings it back" in text for text in cut.warnings)


@pytest.mark.parametrize("model", ["rigid", "friction"])
def test_a_round_body_on_its_side_has_overturned_since_its_fall(model):
    scene = scene_of(model, URN, ground=sine(0.8, 1.0, azimuth="20 deg"))
    runs = [simulate(scene.replace({"duration": duration})) for duration in (None, 3, 20)]
    assert {(run.outcome, run.end_time) for run in runs} == {("overturned", runs[0].end_time)}
    assert runs[0].end_time < 2
    side = math.atan2(0.7, 0.4)
    assert runs[0].sample(runs[0].end_time).tilt[0] == pytest.approx(side, abs=0.05)


@needs_data
def test_the_scanned_rock_on_its_side_has_overturned():
    stem = DATA / "records" / "RSN6_IMPVALL.I_I-ELC"
    scene = Scene(
        duration=20,
        block={"mesh": DATA / "granite_rock" / "final_sp2_1.obj"},
        ground={"x": f"{stem}180-hor1.AT2", "y": f"{stem}270-hor2.AT2"},
        study={"vary": {"ground.scale": {"grid": [1, 2, 6]}}},
    )
    table = rock3d.study(scene).samples
    assert set(table.outcome) == {"overturned"}
    assert table.end_time.max() < 7 and table.peak_tilt.min() > 1.3


@pytest.mark.parametrize("model", ["rigid", "friction"])
def test_a_block_that_rests_on_a_low_chamfer_is_warned_of_or_has_fallen_if_asked(model):
    outline = [(x * way, z) for x, z in ((0.05, 0), (0.6, 0.2), (0.6, 1)) for way in (1, -1)]
    block = {"vertices": [(x, y, z) for x, z in outline for y in (-0.5, 0.5)]}
    scene = scene_of(model, block, **{"start.tilt": 0.15})
    assert "came to rest leaning by 20 deg" in simulate(scene).warnings[0]
    assert simulate(scene.replace({"overturning.rest_tilt": "15 deg"})).outcome == "overturned"


def cabinet(**ground):
    walls = {"length": 1.2, "width": 10, "amplitude": 0, "frequency": 1}
    return scene_of("friction", CABINET, duration=8, walls=walls, ground=ground)


def test_a_propped_block_has_toppled_unless_shaking_sets_it_up_again():
    run = simulate(cabinet(x={"pulse": "rectangular", "amplitude": "-0.5 g", "duration": 1}))
    assert (run.outcome, run.details["fallen"][0]["propped"]) == ("overturned", True)
    assert run.end_time == pytest.approx(
        run.events.query("kind == 'impact'").time.iloc[0], abs=0.01
    )
    assert "propped" in run.warnings[0] and 0.25 < run.peak_tilt < 0.5
    back = {"values": [-5, -5, 0, 0, 3.6, 3.6, 0], "times": [0, 1, 1.01, 5, 5.01, 5.75, 5.76]}
    assert simulate(cabinet(x=back)).outcome != "overturned"


def test_a_block_that_is_propped_over_its_strong_side_has_toppled():
    scene = cabinet(x={"pulse": "rectangular", "amplitude": "-0.5 g", "duration": 1})
    run = simulate(scene.replace({"block.size.y": 0.1}))
    assert (run.outcome, run.details["fallen"][0]["propped"]) == ("overturned", True)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("share", "outcome"), [(0.95, "moving"), (1.05, "overturned")])
def test_a_fall_over_the_strong_side_counts_when_the_duration_cuts_it(model, share, outcome):
    start = {"tilt": share * math.atan2(0.3, 1.1)}
    run = simulate(scene_of(model, {"size": (0.3, 0.1, 1.1)}, start=start, duration=0.05))
    assert run.outcome == outcome


def test_sides_that_nobody_asked_for_are_warned_of_when_they_hold():
    scene = cabinet(y={"pulse": "rectangular", "amplitude": "1 g", "duration": 1})
    assert "sides" in simulate(scene.replace({"walls.width": None})).warnings[0]
    assert not simulate(scenes.load("walls").replace({"duration": 3})).warnings


def placed(blocks, order, **keys):
    """The blocks, each with the middle of its base at a place, listed in this order."""
    listed, top = [], np.zeros(3)
    for size, place in (blocks[index] for index in order):
        listed.append({"size": size, "offset": place - top})
        top = np.add(place, (0, 0, size[2]))
    return scene_of("friction", listed, **keys)


PORTAL = [(COLUMN["size"], (0, 0, 0)), (COLUMN["size"], (2, 0, 0)), ((2.6, 0.4, 0.4), (1, 0, 2))]
SHELF = [((0.5, 0.5, 0.6), (0, 0, 0)), ((0.2, 0.2, 0.1), (0, 0, 0.6)), ((0.3, 0.3, 0.2), (0, 2, 0))]
UNEVEN = [PORTAL[0], ((0.4, 0.4, 1.998), (2, 0, 0)), PORTAL[2]]


@pytest.mark.parametrize(
    ("blocks", "keys", "fallen"),
    [
        (PORTAL, {}, set()),
        (UNEVEN, {}, set()),
        (PORTAL, {"ground": sine(0.3, 0.4), "duration": 2}, set()),
        (PORTAL, {"ground": sine(0.9, 2), "duration": 4}, {0, 1, 2}),
        (SHELF, {"ground": sine(0.6, 2), "contact.friction": 0.3}, set()),
        (SHELF[1:], {}, set()),
        ([SHELF[0], (SHELF[1][0], (0.3, 0, 0.6)), SHELF[2]], {}, {1}),
    ],
)
def test_the_order_of_the_blocks_changes_no_verdict(blocks, keys, fallen):
    for order in itertools.permutations(range(len(blocks))):
        run = simulate(placed(blocks, order, **keys))
        assert {order[fall["block"]] for fall in run.details["fallen"]} == fallen
        assert (run.outcome == "overturned") == bool(fallen)


@pytest.mark.parametrize("seed", range(8))
def test_random_assemblies_have_one_verdict_in_any_order(seed):
    rng, blocks = np.random.default_rng(seed), []
    for y in (0, 4):
        lower, upper = rng.uniform((0.3, 0.3, 0.3), (0.8, 0.8, 1), (2, 3))
        blocks += [(lower, (0, y, 0)), (upper * (0.5, 0.5, 1), (0.05, y, lower[2]))]
    keys = {"ground": sine(rng.uniform(0.1, 0.8), 0.8), "duration": rng.uniform(0.5, 2.5)}
    verdicts = set()
    for order in (range(4), rng.permutation(4), rng.permutation(4)):
        run = simulate(placed(blocks, order, **keys))
        verdicts.add(frozenset(order[fall["block"]] for fall in run.details["fallen"]))
    assert len(verdicts) == 1


@pytest.mark.parametrize("model", ["stack", "friction"])
def test_a_column_that_ends_past_its_tipping_angle_has_fallen_though_no_drum_has(model):
    scene = scene_of(model, {"size": (0.6, 0.6, 0.5), "count": 5}, duration=0.05)
    assert simulate(scene.replace({"start.tilt": 0.35})).outcome == "overturned"
    assert simulate(scene.replace({"start.tilt": 0.15})).outcome == "moving"


@pytest.mark.parametrize("gap", [0.5, 0.55])
def test_a_block_that_hangs_between_its_plinth_and_a_wall_has_fallen(gap):
    blocks = [((1, 1, 2), (0, 0, 0)), ((1, 1, 3), (1 + gap, 0, 0)), ((0.5,) * 3, (0.55, 0, 2))]
    run = simulate(placed(blocks, range(3), **{"contact.friction": 0.9}))
    assert [(fall["block"], fall["propped"]) for fall in run.details["fallen"]] == [(2, True)]
    assert run.sample(run.duration, 2).z[0] > 2


def test_a_lintel_falls_with_one_of_its_piers():
    piers = [((0.19, 0.5, 0.74), (0, 0, 0)), ((0.39, 0.5, 0.74), (1, 0, 0))]
    keys = {"contact.friction": 0.39, "ground": sine(-0.57, 0.82)}
    run = simulate(placed([*piers, ((1.14, 0.5, 0.15), (0.5, 0, 0.74))], range(3), **keys))
    assert [fall["block"] for fall in run.details["fallen"]] == [0, 2]


def wedge(rise):
    top = [(x, y, 0.3 + rise * (x + 0.5)) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
    return {"vertices": [*((x, y, 0) for x, y, _ in top), *top]}


def test_a_balanced_block_is_not_at_rest():
    barely = {"start.tilt": math.atan(0.2) + 1e-6}
    assert simulate(scene_of("friction", {"size": (0.2, 0.2, 1)}, **barely)).outcome == "overturned"
    run = simulate(scene_of("friction", [wedge(0.2), {"size": (0.3, 0.3, 1)}], duration=1))
    assert not run.stands and "highest edge" in run.warnings[0]


def test_a_tile_that_lies_flat_on_a_steep_slope_has_not_fallen():
    tile = {"size": (0.3, 0.3, 0.03), "offset": (-0.3, 0, -0.08)}
    run = simulate(scene_of("friction", [wedge(0.65), tile], **{"contact.friction": 1.5}))
    assert (run.outcome, run.sample(run.duration, 1).tilt[0]) == (
        "rest",
        pytest.approx(math.atan(0.65), abs=1e-3),
    )


def test_a_stacks_verdict_and_its_doubts_do_not_depend_on_stopping_early():
    blocks = [
        {"size": (width, 0.3, height)} for width, height in ((0.4, 0.6), (0.25, 0.6), (0.1, 0.4))
    ]
    study = {"vary": {"ground.scale": {"grid": [0.3, 2, 30]}}}
    scene = scene_of("stack", blocks, ground=sine(0.5, 0.5), study=study)
    whole, brief = (
        rock3d.study(scene.replace({"study.verdict_only": is_brief})) for is_brief in (False, True)
    )
    fell, names = whole.samples.outcome == "overturned", ["outcome", "end_time", "would_slip"]
    assert fell.any() and whole.samples[names][fell].equals(brief.samples[names][fell])
    assert not any("brings it back" in text for text in brief.warnings)


def test_an_elastic_stack_with_little_energy_stands():
    keys = {"contact.restitution": 1, "start.tilt": 0.01, "solver.max_steps": 4000}
    run = simulate(scene_of("friction", {"size": (0.6, 0.6, 0.5), "count": 2}, **keys))
    assert (run.outcome, run.stands) == ("moving", True)


@pytest.mark.parametrize("model", ["stack", "friction"])
def test_a_block_over_a_recess_is_warned_of(model, tmp_path):
    profile = [(0, 0), (0.5, 0), (0.5, 1), (0.4, 1), (0.4, 0.6), (0, 0.6)]
    trimesh.creation.revolve(profile, sections=16).export(tmp_path / "basin.stl")
    basin = {"mesh": tmp_path / "basin.stl"}
    statue, lid = ({"size": size} for size in ((0.3, 0.3, 1), (1.2, 1.2, 0.1)))
    said = {"stack": "floats over a hollow, 0.4 m clear", "friction": "was lowered by 0.4 m"}
    assert said[model] in simulate(scene_of(model, [basin, statue])).warnings[0]
    assert not simulate(scene_of(model, [basin, lid])).warnings


def test_a_spun_disc_spins_in_place_for_the_time_that_friction_gives_it():
    disc = {"sides": 64, "diameter": 1.0, "height": 0.1}
    keys = {"start.angular_velocity": (0, 0, 10), "contact.friction": 0.3}
    run = simulate(scene_of("friction", disc, **keys))
    gyration = run.bodies[0].inertia[2, 2] / run.bodies[0].mass
    assert run.end_time == pytest.approx(10 * gyration / (0.3 * G * 0.5), rel=2e-3)
    assert np.abs(positions(run.sample())[:, :2]).max() < 1e-9
    assert rotations(run.sample(0.1)).magnitude()[0] > 0.9


def test_the_solver_holds_on_a_pile_of_three_hundred():
    keys = {"ground.x": {"seed": 1, "peak": "0.3 g"}, "contact.step": 1e-4, "duration": 1.0}
    run = simulate(scene_of("friction", {"size": (0.5, 0.5, 0.2), "count": 300}, **keys))
    assert (run.outcome, run.details["unconverged"]) == ("moving", 0)


def test_sizes_that_look_like_millimetres_are_questioned():
    assert "millimetres" in simulate(Scene(block={"size": (400, 300, 2000)})).warnings[0]
    assert not simulate(Scene(block={"size": (2, 2, 25)})).warnings


def test_the_cross_check_says_that_pybullets_friction_is_no_cone():
    pytest.importorskip("pybullet")
    keys = {"ground": sine(0.5, 0.6, azimuth="35 deg"), "contact.friction": 0.35, "duration": 1}
    check = rock3d.crosscheck(
        scene_of("friction", {"size": (0.4, 0.3, 1.2)}, **keys), step=5e-4, levels=1
    )
    assert "of the slide" in check.verdict
    assert "not a true cone" in check.notes[0] and "rock3d's along 35.0 deg" in check.notes[0]


@pytest.mark.parametrize("duration", [0.15, 1])
def test_pybullets_run_is_judged_as_ours_is(duration):
    pytest.importorskip("pybullet")
    scene = Scene(block=URN, start={"tilt": 0.7})
    check = rock3d.crosscheck(scene, step=2e-4, levels=1, duration=duration)
    assert check.pybullet.outcome == check.run.outcome == "overturned"
    assert check.pybullet.end_time == pytest.approx(check.run.end_time, abs=0.1)


def round_column(**study):
    ground = sine(0.25, 0.6, y={"pulse": "sine", "amplitude": 2, "period": 0.45})
    study |= {"vary": {"ground.scale": {"grid": [1, 4, 6]}}}
    block, solver = {"sides": 256, "diameter": 0.4, "height": 2}, {"max_steps": 30_000}
    return rock3d.study(Scene(block=block, ground=ground, solver=solver, study=study))


def test_a_column_that_rolls_on_but_cannot_fall_counts_as_standing():
    whole, brief = round_column(), round_column(verdict_only=True)
    summary = whole.summary()
    assert summary["standing"] > 0 == summary["undecided"]
    assert 0 < summary["probability"] == summary["overturned"] / 6 == brief.summary()["probability"]
    assert brief.samples.stands.equals(whole.samples.stands)
    assert (brief.samples.end_time < whole.samples.end_time / 5)[whole.samples.stands].all()
    assert brief.samples.peak_tilt.isna().all()
    with pytest.raises(InputError, match="verdict_only"):
        brief.distribution()


def test_slip_is_warned_of_once_and_only_where_it_could_decide():
    vary = {"ground.scale": [0.7, 0.95, 1]}  # the first slides by under a millimetre
    result = rock3d.study(scenes.load("slide-rock").replace({"model": "rigid", "study.vary": vary}))
    assert result.samples.required_friction.min() > 0.36
    assert result.samples.would_slip.tolist() == [False, True, True]
    (warning,) = result.warnings
    assert warning.startswith("In 2 of 3 samples the block would slide")


def test_walls_that_a_model_ignores_leave_its_verdict_alone():
    walls = {"length": 1, "amplitude": 0.01, "frequency": 2}
    run = simulate(
        Scene(model="rigid", block={"size": (1, 1, 4)}, start={"tilt": 0.1}, walls=walls)
    )
    assert (type(run.outcome), run.outcome, run.stands) == (str, "rest", True)
