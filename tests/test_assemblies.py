"""Placed and fixed bodies in the friction model, against closed forms and other engines."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from shapes import box, union
from support import G, omegas, positions, rotations, universal

import scenes
from rock3d import InputError, Scene, load_run, simulate

CABINET = {"size": (0.4, 0.8, 1.6), "name": "cabinet"}


def run_of(blocks, friction=0.8, **keys):
    return simulate(
        Scene(model="friction", block=blocks, contact={"friction": friction}).replace(keys)
    )


def fixed(size, *position, **keys):
    return {"size": size, "position": position, "fixed": True, **keys}


def sine(amplitude, period, **keys):
    return {"x": {"pulse": "sine", "amplitude": amplitude * G, "period": period}, **keys}


def lean(run, times, block):
    return rotations(run.sample(times, block)).as_rotvec()[:, 1]


def arch(thickness, count=18, digits=17):
    """A semicircle whose middle line has a radius of 1."""
    radii, joints = (1 - thickness / 2, 1 + thickness / 2), np.linspace(0, np.pi, count + 1)
    return [
        {
            "position": (0, 0, 0),
            "vertices": np.round(
                [
                    (r * np.cos(a), y, r * np.sin(a))
                    for r in radii
                    for a in ends
                    for y in (-0.2, 0.2)
                ],
                digits,
            ),
        }
        for ends in pairwise(joints)
    ]


def on_a_ramp(size, degrees, length=6.0):
    angle = np.radians(degrees)
    top = np.array([0, 0, 3]) + 0.2 * np.array([np.sin(angle), 0, np.cos(angle)])
    ramp = fixed((length, 2, 0.2), 0, 0, 3, tilt=angle, name="ramp")
    return {"blocks": [ramp, {"size": size, "position": top, "tilt": angle}]}


def on_a_slope(size, degrees):
    return {"blocks": {"size": size}, "slope.angle": np.radians(degrees)}


@pytest.mark.parametrize(("count", "load"), [(2, 0.25), (3, 1.5), (5, 1.0)])
def test_a_frame_rocks_as_its_equivalent_block(count, load):
    """Makris and Vassiliou (2013): `load` is the lintel's mass over that of all columns."""
    width, height = 0.4, 2.0
    columns = [
        {"size": (width, 0.4, height), "position": (x, 0, 0), "mass": 800}
        for x in np.linspace(-1, 1, count)
    ]
    lintel = {"size": (2.8, 0.4, 0.3), "position": (0, 0, height), "mass": 800 * count * load}
    frame = run_of([lintel, *columns], 1.0, ground=sine(0.3, 0.7), duration=2.5)
    alpha = np.arctan(width / height)
    p = np.sqrt(1.5 * G / np.hypot(width, height) * (1 + 2 * load) / (1 + 3 * load))
    ratio = (1 - 1.5 * np.sin(alpha) ** 2 + 3 * load * np.cos(2 * alpha)) / (1 + 3 * load)
    impact = {"law": "restitution", "restitution": ratio}
    keys = {"impact": impact, "ground": sine(0.3, 0.7), "duration": 2.5}
    block, times = simulate(Scene(block={"alpha": alpha, "p": p}, **keys)), np.linspace(0, 2.5, 100)
    assert block.impacts >= 2 and frame.outcome == "moving" and not frame.warnings
    for column in range(1, count + 1):
        assert lean(frame, times, column) == pytest.approx(
            lean(block, times, 0), abs=0.01 * block.peak_tilt
        )
    assert frame.details["blocks"][0]["peak_tilt"] < 1e-3


def test_an_arch_stands_at_a_thickness_of_0_11_and_falls_at_0_10():
    stands = run_of(arch(0.11), duration=1)
    assert (stands.outcome, stands.stands, stands.warnings) == ("rest", True, ())
    assert stands.drift < 1e-6
    # The thrust line of the thinnest arch meets the ground at a friction of 0.395.
    assert stands.required_friction == pytest.approx(0.39, abs=0.02)
    falls = run_of(arch(0.10), duration=2.5, **{"contact.step": 5e-4})
    assert falls.outcome == "overturned" and falls.details["blocks"][9]["position"][2] < 0.5
    assert any("not in equilibrium" in text for text in falls.warnings)


def test_an_arch_slides_out_without_friction_enough_for_its_thrust():
    assert run_of(arch(0.15), 0.25, duration=2, **{"contact.step": 5e-4}).outcome == "overturned"


def test_an_arch_given_in_whole_millimetres_settles_and_stands():
    blocks = arch(0.15, digits=3)
    for block, shift in zip(
        blocks, np.random.default_rng(1).uniform(-3e-4, 3e-4, (18, 3)), strict=True
    ):
        block["position"] = shift
    run = run_of(blocks, duration=0.5)
    assert (run.outcome, run.end_time, run.impacts) == ("rest", 0, 0)
    assert 1e-4 < max(block["settling"] for block in run.details["blocks"]) < 5e-3
    assert not any("equilibrium" in text for text in run.warnings)


@pytest.mark.parametrize("sloping", [on_a_ramp, on_a_slope])
def test_a_block_slides_and_tips_at_the_closed_form_angles(sloping):
    sliding, tipping = np.degrees(np.arctan([0.4, 0.3 / 1.0]))
    holds = run_of(**sloping((1, 1, 0.3), sliding - 0.2), friction=0.4)
    assert (holds.outcome, holds.stands, holds.warnings) == ("rest", True, ())
    assert holds.required_friction == pytest.approx(np.tan(np.radians(sliding - 0.2)), rel=1e-3)
    for degrees in (sliding + 0.2, 40):
        slides, angle = (
            run_of(**sloping((1, 1, 0.3), degrees), friction=0.4, duration=1),
            np.radians(degrees),
        )
        way = 0.5 * G * (np.sin(angle) - 0.4 * np.cos(angle))
        assert slides.outcome == "moving" and slides.details["slip"] == pytest.approx(way, rel=2e-3)
        moved = slides.details["blocks"][-1]["displacement"]
        assert moved == pytest.approx(
            way * np.array([np.cos(angle), 0, -np.sin(angle)]), abs=2e-3 * way
        )
    assert run_of(**sloping((0.3, 1, 1), tipping - 0.2)).outcome == "rest"
    assert run_of(**sloping((0.3, 1, 1), tipping + 0.2), duration=3).outcome == "overturned"


@pytest.mark.parametrize("sloping", [on_a_ramp, on_a_slope])
def test_a_squat_block_stands_on_a_slope_steeper_than_the_tilt_of_a_fall(sloping):
    run = run_of(**sloping((1, 1, 0.3), 40), friction=1.2, **{"start.tilt": 0.1})
    assert (run.outcome, run.peak_tilt) == ("rest", pytest.approx(0.1, rel=1e-3))


@pytest.mark.parametrize("sloping", [on_a_ramp, on_a_slope])
def test_a_spin_on_a_slope_is_no_tilt(sloping):
    run = run_of(**sloping((1, 1, 0.3), 25), **{"start.angular_velocity": (0, 0, 11)})
    assert run.outcome == "rest" and abs(run.yaw) > 1.5
    assert max(run.peak_tilt, run.sample().tilt.max()) < 1e-4


@pytest.mark.parametrize("impact", [None, universal(0.5)])
def test_a_block_on_a_fixed_plinth_rocks_as_on_the_ground(impact):
    keys = {"start": {"tilt": 0.15, "azimuth": 0.1, "yaw": 0.4}, "impact": impact, "duration": 1.5}
    alone = run_of(CABINET, **keys)
    raised = run_of([fixed((2, 2, 0.7), 3, 1, 0), CABINET], **keys)
    times = np.linspace(0, 1.5, 30)
    shift = positions(raised.sample(times, "cabinet")) - positions(alone.sample(times))
    assert shift == pytest.approx(np.tile([3, 1, 0.7], (30, 1)), abs=1e-5)
    assert raised.impacts == alone.impacts > 1 and not raised.warnings
    assert set(raised.sample(block=0)["mode"]) == {"fixed"} and set(raised.events.block) == {1}


def test_an_object_that_slides_off_its_shelf_has_fallen():
    blocks = [
        {"size": (0.1, 0.1, 0.02), "position": (0, 0, 1.2)},
        fixed((0.4, 1, 0.02), 0, 0, 1.18),
    ]
    short = run_of(blocks, 0.3, **{"start.velocity": (1, 0, 0)})
    assert short.outcome == "rest" and short.drift == pytest.approx(1 / (0.6 * G), rel=1e-3)
    keys = {"start.velocity": (8, 0, 0), "overturning": {"tilt": np.pi, "rest_tilt": np.pi}}
    run = run_of(blocks, 0.3, **keys)
    assert (run.outcome, run.details["collapse"]) == ("overturned", "total")
    assert run.details["blocks"][0]["position"][2] == pytest.approx(0.01, abs=5e-4)  # a step's way
    assert run_of(blocks, 0.3, duration=0.2, **keys).outcome == "overturned"


def test_a_block_slides_over_the_seams_of_a_floor_without_tripping():
    tiles = [fixed((0.1, 1, 0.1), x, 0, 0) for x in np.arange(-2, 12) / 10]
    block = {"size": (0.25, 0.25, 0.5), "position": (0, 0, 0.1)}
    for azimuth in (0, 0.3):
        run = run_of([*tiles, block], 0.1, **{"start.velocity": (1, 0, 0), "start.yaw": azimuth})
        assert run.outcome == "rest" and run.peak_tilt < 1e-4
        assert run.drift == pytest.approx(1 / (0.2 * G), rel=1e-3)


def test_a_start_in_flight_follows_the_parabola_and_keeps_its_angular_momentum():
    attitude = Rotation.from_rotvec([2, 1, 0.5])
    start = {"position": (1, 2, 3), "velocity": (2, -1, 1), "angular_velocity": (3, 4, 5)}
    run = run_of({"size": (0.1, 0.2, 0.3)}, 0.5, start=start | {"attitude": attitude.as_quat()})
    times = np.linspace(0, 0.8, 9)
    states = run.sample(times)
    path = np.add((1, 2, 3), np.outer(times, (2, -1, 1))) - np.outer(times**2, (0, 0, G / 2))
    assert positions(states) == pytest.approx(path, abs=1e-6)
    assert (rotations(states)[0] * attitude.inv()).magnitude() < 1e-12
    turns = rotations(states)
    momenta = turns.apply(turns.inv().apply(omegas(states)) @ run.bodies[0].inertia)
    assert momenta == pytest.approx(np.tile(momenta[0], (9, 1)), rel=1e-4)
    # It is followed to rest, however it lands.
    assert min(abs(run.details["blocks"][0]["position"][2] - z) for z in (0.05, 0.1, 0.15)) < 1e-3


def test_the_early_motion_of_a_cabinet_against_a_wall_is_pybullets():
    bullet = pytest.importorskip("pybullet")
    wall, ground = fixed((0.2, 3, 2.5), -0.34, 0, 0), sine(0.45, 0.8, azimuth=0.2)
    run = run_of([CABINET | {"mass": 100}, wall], 0.6, ground=ground, duration=0.9)
    client = {"physicsClientId": bullet.connect(bullet.DIRECT)}
    bullet.setPhysicsEngineParameter(fixedTimeStep=0.002, numSubSteps=20, **client)
    for mass, half, center in (
        (0, (5, 5, 0.5), (0, 0, -0.5)),
        (0, (0.1, 1.5, 1.25), (-0.34, 0, 1.25)),
        (100, (0.2, 0.4, 0.8), (0, 0, 0.8)),
    ):
        shape = bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=half, **client)
        body = bullet.createMultiBody(mass, shape, -1, center, useMaximalCoordinates=True, **client)
        still = {"linearDamping": 0, "angularDamping": 0}
        bullet.changeDynamics(body, -1, lateralFriction=0.6**0.5, **still, **client)
    times, turns = np.arange(1, 451) * 0.002, []
    for push in -run.scene.ground.acceleration(times - 0.001) - (0, 0, G):
        bullet.setGravity(*push, **client)
        bullet.stepSimulation(**client)
        turns.append(bullet.getBasePositionAndOrientation(body, **client)[1])
    bullet.disconnect(**client)
    theirs, ours = Rotation.from_quat(turns).as_rotvec()[:, 1], lean(run, times, "cabinet")
    assert ours.min() == pytest.approx(-0.04 / 1.6, rel=0.01) and ours.max() > 0.1
    assert ours == pytest.approx(theirs, abs=0.03 * ours.max())
    assert run.details["blocks"][1]["impact_speed"] > 0.3


@pytest.mark.parametrize("miss", [-2e-3, 2e-3])
def test_a_small_gap_or_overlap_is_gone_before_the_shaking(miss):
    wall = fixed((0.2, 3, 2.5), -0.3 + abs(miss), 0, 0)
    plinth = fixed((2, 2, 0.5), 0, 0, 0)
    run = run_of([wall, plinth, CABINET | {"position": (0, 0, 0.5 + miss)}], duration=0.1)
    assert positions(run.sample(0, 2))[0] == pytest.approx([abs(miss), 0, 1.3], abs=1e-7)
    assert (run.outcome, run.end_time, run.impacts) == ("rest", 0, 0)
    assert run.warnings == (
        '"cabinet" was moved by up to 2.83 mm before the run, to close gaps and undo overlaps.',
    )


def test_a_lean_and_a_drop_that_are_given_are_kept():
    leaning = run_of(CABINET | {"position": (0, 0, 0.2 * np.sin(0.02)), "tilt": 0.02})
    assert leaning.sample(0).tilt[0] == 0 and "not in equilibrium" in leaning.warnings[0]
    assert leaning.details["blocks"][0]["tilt"] == pytest.approx(0.02, rel=1e-3)
    dropped = run_of(
        [fixed((2, 2, 1), 0, 0, 0), CABINET | {"position": (0, 0, 1), "offset": (0, 0, 0.3)}]
    )
    assert dropped.outcome == "rest"
    assert dropped.details["impact_speed"] == pytest.approx(np.sqrt(0.6 * G), rel=1e-3)


def test_a_plank_that_leans_on_a_wall_holds_until_its_foot_slips():
    """With a smooth wall, a thin plank at θ from the vertical needs a friction of tan(θ) / 2."""
    angle, keys = 0.6, {"contact.pairs": [{"between": ["wall", 0], "friction": 0}]}
    plank = {"size": (0.002, 0.5, 2), "position": (0, 0, 0.001 * np.sin(angle)), "tilt": angle}
    wall = fixed((0.2, 2, 3), 2 * np.sin(angle) + 0.001 * np.cos(angle) + 0.1, 0, 0, name="wall")
    assert run_of([plank, wall], 0.51 * np.tan(angle), **keys).outcome == "rest"
    assert run_of([plank, wall], 0.49 * np.tan(angle), **keys).outcome == "overturned"


def test_an_object_stands_on_the_real_shelves_of_a_concave_unit(tmp_path):
    boards = [box((0.3, 0.8, 0.04), 0, 0, z) for z in (0.02, 0.5, 1.0)]
    unit = union(
        *boards, box((0.04, 0.8, 1.02), -0.13, 0, 0.51), box((0.9, 0.8, 0.04), 0.3, 0, 0.02)
    )
    unit.export(tmp_path / "unit.obj")
    blocks = [
        {"mesh": tmp_path / "unit.obj", "position": (0, 0, 0), "fixed": True},
        {"size": (0.06, 0.06, 0.02), "position": (0, 0, 0.52)},
    ]
    run = run_of(blocks, 0.3, **{"start.velocity": (-1, 0, 0)})
    assert run.outcome == "rest" and run.details["blocks"][0]["shape_error"] < 1e-6
    assert run.details["blocks"][1]["position"] == pytest.approx([-0.08, 0, 0.53], abs=2e-4)
    # On to a lower board of the same body, with any turn allowed.
    keys = {"start.velocity": (1.4, 0, 0), "overturning": {"tilt": np.pi, "rest_tilt": np.pi}}
    run = run_of(blocks, 0.3, **keys)
    assert run.outcome == "overturned" and 0.049 < run.details["blocks"][1]["position"][2] < 0.1


def test_a_shape_that_is_coarse_for_what_stands_on_it_is_warned_of(tmp_path):
    union(box((2, 2, 0.2), 0, 0, 0.1), box((0.2, 0.2, 0.04), 0.9, 0.9, 0.22)).export(
        path := tmp_path / "slab.obj"
    )
    slab = {"mesh": path, "fixed": True, "name": "slab"}

    def warnings(side, **keys):
        run = run_of([slab | keys, {"size": (side,) * 3}], 2.0, duration=0.01)
        return [text for text in run.warnings if 'by which "slab" touches is up to' in text]

    assert not warnings(0.1) and not warnings(1.5, concavity=0.1)
    assert warnings(0.4, concavity=0.1)[0].startswith("The shape")
    assert warnings(0.1, concavity=0.1)[0].startswith("Do not rely")


def test_a_table_rocks_on_a_plinth_as_on_the_ground(tmp_path):
    legs = [box((0.05, 0.05, 0.9), x, y, 0.45) for x in (-0.15, 0.15) for y in (-0.3, 0.3)]
    union(*legs, box((0.35, 0.65, 0.06), 0, 0, 0.9)).export(tmp_path / "table.obj")
    table, times = {"mesh": tmp_path / "table.obj"}, np.linspace(0, 1.6, 40)
    keys = {"start.tilt": 0.15, "impact": universal(0.6), "duration": 1.6}
    alone, raised = run_of(table, **keys), run_of([fixed((2, 2, 1), 0, 0, 0), table], **keys)
    assert raised.details["blocks"][1]["parts"] > 4 and alone.impacts > 1
    assert lean(raised, times, 1) == pytest.approx(lean(alone, times, 0), abs=1e-3)


def test_a_stacked_block_is_lowered_into_the_hollow_under_it(tmp_path):
    profile = [(0, 0), (0.5, 0), (0.5, 1), (0.4, 1), (0.4, 0.6), (0, 0.6)]
    trimesh.creation.revolve(profile, sections=16).export(tmp_path / "basin.stl")
    run = run_of([{"mesh": tmp_path / "basin.stl"}, {"size": (0.3, 0.3, 0.2)}])
    assert run.outcome == "rest" and run.sample(0, 1).z[0] == pytest.approx(0.7, abs=1e-5)
    assert "Block 1 was lowered by 0.4 m" in run.warnings[0]


def test_names_reach_every_result_and_the_run_reopens(tmp_path):
    run = simulate(scenes.load("statue-plinth"))
    run.save(tmp_path)
    summary, again = json.loads((tmp_path / "summary.json").read_text("utf-8")), load_run(tmp_path)
    assert [(it["name"], it["fallen"]) for it in summary["blocks"]] == [
        ("plinth", False),
        ("statue", True),
    ]
    assert (summary["fallen"][0]["block"], summary["fallen"][0]["name"]) == (1, "statue")
    assert set(pd.read_csv(tmp_path / "events.csv").name) == {"statue"}
    assert list(pd.read_csv(tmp_path / "trajectory.csv").name[:2]) == ["plinth", "statue"]
    assert again.sample().equals(run.sample()) and again.details == run.details
    end = positions(again.sample(again.duration, "statue"))[0]
    assert end == pytest.approx(summary["blocks"][1]["position"], abs=1e-12)
    with pytest.raises(InputError, match="did you mean 'statue'"):
        run.sample(block="statu")


PLINTH = fixed((1, 1, 0.5), 0, 0, 0, name="plinth")
SLOT = [fixed((0.2, 2, 2), x, 0, 0) for x in (-0.299, 0.299)]


@pytest.mark.parametrize(
    ("blocks", "keys", "message"),
    [
        (
            [PLINTH, CABINET | {"position": (0, 0, 0.4)}],
            {},
            '"plinth" and "cabinet" overlap by 100 mm',
        ),
        (
            [PLINTH, CABINET | {"position": (0, 0, 1.3)}],
            {},
            '"cabinet" floats 800 mm above "plinth"',
        ),
        (
            [PLINTH, CABINET | {"position": (2, 0, 0.5)}],
            {},
            '"cabinet" floats 500 mm above the ground',
        ),
        (CABINET | {"position": (0, 0, -0.8)}, {}, '"cabinet" and the ground overlap by 800 mm'),
        ([PLINTH, CABINET | {"position": (0, 0, 0.499)}], {"contact.settling": 1e-4}, "by 1 mm"),
        ([CABINET, *SLOT], {}, "no room to move them apart"),
        ([CABINET, fixed((0.2, 2, 2), 0.35, 0, 0)], {"start.tilt": 0.2}, "overlap at the start"),
        ([PLINTH], {}, "every block is fixed"),
        ([CABINET, CABINET], {}, "'cabinet' is given twice"),
        (CABINET | {"name": "=1+1"}, {}, "starts with a letter"),
        (CABINET, {"start.position": (0, 0, 0.5)}, "overlaps the ground by 300 mm"),
        ({"size": (1, 1, 1), "count": 2}, {"start.position": (0, 0, 5)}, "one free block"),
        (arch(0.2), {"start.tilt": 0.1}, "only one block or one stack"),
        ([PLINTH, CABINET], {"contact.pairs": {"between": [0, "ground"]}}, "free to move"),
        ([PLINTH, CABINET], {"model": "stack"}, "block.position: is not for the stack model"),
        (CABINET, {"model": "rigid", "start.velocity": (1, 0, 0)}, 'use model = "friction"'),
        (
            [PLINTH, CABINET],
            {"walls": {"length": 3, "amplitude": 0.1, "frequency": 1}, "duration": 1},
            r"does not go with \[walls\]",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(blocks, keys, message):
    with pytest.raises(InputError, match=message):
        run_of(blocks, **keys)
