"""Assemblies that come to rest in a pose which no block's own point of return can judge."""

import numpy as np
import pytest
from support import G

from rock3d import InputError, Scene, simulate

TALL = {"size": (0.3, 0.6, 1.6), "name": "tall"}
STRAP = {"between": ["tall", "ground"], "stiffness": 2e4, "damping": 1}
STRAP |= {"points": [(0, 0, 1.6), (-1, 0, 1.6)], "slack": 0.4}
STAND = [TALL | {"mass": 10}, {"size": (0.2, 0.3, 0.1), "mass": 40}]


def fixed(size, *position):
    return {"size": size, "position": position, "fixed": True}


def wall(face):
    return fixed((0.1, 2, 3), face + np.copysign(0.05, face), 0, 0)


def pushed(blocks, push=0.15, seconds=1.0, friction=0.6, **keys):
    """Toward +x."""
    ground = {"x": {"pulse": "rectangular", "amplitude": -push * G, "duration": seconds}}
    contact = {"friction": friction}
    return simulate(Scene(model="friction", block=blocks, contact=contact, ground=ground, **keys))


def portal():
    """Its plane is across the push."""
    columns = [{"size": (0.3, 0.3, 1.6), "position": (0, y, 0), "mass": 5} for y in (-0.6, 0.6)]
    return [*columns, {"size": (0.3, 1.6, 0.1), "position": (0, 0, 1.6), "mass": 60}]


@pytest.mark.parametrize(
    "blocks",
    [
        [*STAND, wall(0.4)],
        [*portal(), wall(0.4)],
        [fixed((0.1, 0.6, 0.3), 0, 0, 0), TALL | {"position": (0, 0, 0.3)}, wall(0.37)],
    ],
    ids=["a load on top", "a portal", "a narrow pedestal"],
)
def test_a_block_that_rests_on_a_wall_short_of_its_own_tipping_angle_has_fallen(blocks):
    run = pushed(blocks)
    first = run.details["fallen"][0]
    assert np.radians(5) < run.details["blocks"][first["block"]]["tilt"] < np.arctan(0.3 / 1.6)
    assert run.outcome == "overturned" and first["propped"]
    assert any("was propped" in text for text in run.warnings)


def test_a_loaded_block_that_comes_back_from_its_wall_stands():
    run = pushed([*STAND, wall(0.2)])
    assert run.peak_tilt > 0.02 and run.outcome == "rest" and run.stands


def test_a_loaded_block_that_a_strap_holds_short_of_its_own_tipping_angle_is_warned_of():
    run = pushed(STAND, tether=STRAP | {"slack": 0.22})
    assert run.stands and 0.12 < run.details["blocks"][0]["tilt"] < np.arctan(0.3 / 1.6)
    assert any("only a tether holds it" in text for text in run.warnings)


@pytest.mark.parametrize(
    "other",
    [fixed((0.05, 1, 0.02), 0.175, 0, 0), {"size": (0.15, 0.2, 0.03), "mass": 0.5}],
    ids=["a stop at its toe", "a book on top"],
)
def test_what_touches_a_strapped_block_does_not_prop_it(other):
    run = pushed([TALL | {"mass": 60}, other], 0.25, tether=STRAP)
    assert run.details["blocks"][0]["tilt"] > np.arctan(0.3 / 1.6)
    assert not run.details["blocks"][0]["fallen"]


@pytest.mark.parametrize(("push", "has_fallen"), [(-0.3, True), (-0.05, False)])
def test_a_leaning_slab_that_is_thrown_onto_another_wall_has_fallen(push, has_fallen):
    slab = {"size": (0.05, 0.6, 2), "position": (0, 0, 0.00218), "tilt": "5 deg"}
    run = pushed([slab, wall(0.19922), wall(-0.65)], push, 0.8)
    assert run.details["blocks"][0]["tilt"] < np.radians(30)
    assert (run.outcome, run.stands) == (("overturned", False) if has_fallen else ("rest", True))


def test_a_block_that_dangles_beside_its_plinth_has_fallen():
    bust = {"size": (0.3, 0.3, 0.6), "mass": 20, "name": "bust"}
    cable = {"between": ["bust", "ground"], "points": [(0, 0, 0.6), (0.33, 0, 2.6)]}
    cable |= {"stiffness": 2e4, "slack": 0.1, "damping": 0.5}
    run = pushed([fixed((0.4, 1, 1), 0, 0, 0), bust], 0.25, 0.9, 0.15, tether=cable)
    assert -0.3 < run.details["blocks"][1]["displacement"][2] < -0.1
    assert run.outcome == "overturned"
    assert any("came to rest off" in text for text in run.warnings)


@pytest.mark.parametrize(("turns", "outcome"), [(1, "rest"), (0.5, "overturned")])
def test_a_tossed_block_is_judged_by_how_it_ends(turns, outcome):
    flight = np.sqrt(2 * 1.0 / G)
    start = {"position": (0, 0, 1.05), "angular_velocity": (0, turns * 2 * np.pi / flight, 0)}
    block, contact = {"size": (0.3, 0.3, 0.1)}, {"friction": 0.6}
    run = simulate(Scene(model="friction", block=block, contact=contact, start=start))
    assert run.peak_tilt > 3 and run.outcome == outcome and run.end_time > 0.9 * flight


@pytest.mark.parametrize(("degrees", "opening"), [(70, "Do not rely"), (5, "Block 0 was placed")])
def test_a_placed_tilt_that_nothing_holds_is_warned_of(degrees, opening):
    block = {"size": (0.3, 0.6, 1.6), "tilt": f"{degrees} deg"}
    block["position"] = (0, 0, 0.15 * np.sin(np.radians(degrees)))
    run = simulate(Scene(model="friction", block=block, contact={"friction": 0.6}, duration=0.1))
    assert any(text.startswith(opening) and "[start]" in text for text in run.warnings)


def test_removing_one_block_by_its_number_is_refused_plainly():
    scene = Scene(model="friction", block=[TALL, wall(0.4)], contact={"friction": 0.6})
    with pytest.raises(InputError, match=r"block\.1: one table of a list cannot be removed"):
        scene.replace({"block.1": False})
