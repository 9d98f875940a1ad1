"""Tethers, against statics, energy and closed forms."""

import numpy as np
import pytest
from support import G, positions

import scenes
from rock3d import InputError, Scene, load_run, simulate

WIDTH, HEIGHT, MASS = 0.4, 1.6, 100.0
CABINET = {"size": (WIDTH, 0.8, HEIGHT), "mass": MASS, "name": "cabinet"}
TOP = (-WIDTH / 2, 0, HEIGHT)


def strapped(anchor=(-1.2, 0, HEIGHT), **keys):
    strap = {"between": ["cabinet", "ground"], "points": [TOP, anchor], "stiffness": 1e5}
    return Scene(model="friction", block=CABINET, contact={"friction": 1}, tether=strap).replace(
        keys
    )


def steady(peak):
    """A push toward +x that rises slowly and then stays."""
    return {"x": {"values": [0, -peak, -peak], "times": [0, 1, 5], "units": "g"}}


def statics(tilt, push, anchor):
    """The tension whose moment about the front edge balances those of the weight and the push."""
    turn = np.exp(-1j * tilt)
    center, top = turn * complex(-WIDTH / 2, HEIGHT / 2), turn * complex(-WIDTH, HEIGHT)
    pull = complex(anchor[0] - WIDTH / 2, anchor[2]) - top
    return (
        -(center.conjugate() * MASS * G * (push - 1j)).imag
        / (top.conjugate() * pull / abs(pull)).imag
    )


@pytest.mark.parametrize(("anchor", "slack"), [((-1.2, 0, HEIGHT), 0), ((-1.5, 0, 0), 0.03)])
def test_the_force_under_a_steady_push_is_that_of_statics(anchor, slack):
    keys = {"tether.slack": slack, "tether.damping": 0.5, "ground": steady(0.5), "duration": 3}
    end = simulate(strapped(anchor, **keys)).sample(3).iloc[0]
    assert end.tether_force_0 == pytest.approx(statics(end.tilt, 0.5, anchor), rel=1e-4)


def test_a_weight_that_drops_into_a_tether_gives_the_closed_form_peak():
    tether = {"between": [0, "ground"], "points": [(0, 0, 0.1), (0, 0, 3)], "stiffness": 2e4}
    keys = {"block": {"size": (0.2, 0.2, 0.2), "mass": 10}, "contact": {"friction": 0.5}}
    keys |= {"start": {"position": (0, 0, 2)}, "tether": tether | {"slack": 0.1, "damping": 0}}
    run = simulate(Scene(model="friction", duration=1, **keys))
    assert run.details["tether_force"] == pytest.approx(
        10 * G * (1 + np.sqrt(1 + 400 / G)), rel=1e-4
    )


def test_without_damping_energy_is_kept():
    """Two blocks swing, bounce and spin on tethers that are off their centres."""
    blocks = [
        {"size": (0.3, 0.2, 0.4), "position": (0, 0, 3), "mass": 20},
        {"size": (0.2, 0.2, 0.2), "position": (0.6, 0.1, 1.8), "mass": 5},
    ]
    tethers = [
        {"between": [0, "ground"], "points": [(0.1, 0.1, 0.4), (-1, 0, 4)], "slack": 0.05},
        {"between": [0, 1], "points": [(0.15, 0, 0), (0, 0.1, 0.2)], "slack": 0.1},
    ]
    tethers = [tether | {"stiffness": 2e4, "damping": 0} for tether in tethers]
    run = simulate(
        Scene(model="friction", block=blocks, tether=tethers, contact={"friction": 0}, duration=2)
    )
    energy = run.energy()
    assert run.impacts == 0 and min(it["peak_force"] for it in run.details["tethers"]) > 200
    assert np.abs(energy.kinetic + energy.potential).max() < 1e-3 * energy.kinetic.max()
    assert np.abs(energy.dissipated).max() < 1e-9


def test_damping_and_breaking_are_in_the_energy_balance():
    keys = {"start.tilt": 0.26, "tether.slack": 0.45, "tether.damping": 0.2, "duration": 1.5}
    for strength in (None, 200):
        energy = simulate(strapped(**keys, **{"tether.strength": strength})).energy()
        assert np.abs(energy.residual).max() < 2e-3 * energy.dissipated.max()


def test_a_strap_holds_a_cabinet_past_its_point_of_return_until_it_breaks():
    scene = strapped(**{"start.tilt": 0.26, "tether.slack": 0.45, "tether.damping": 0.1})
    held = simulate(scene)
    end = held.sample(held.duration).iloc[0]
    assert (held.outcome, held.stands) == ("rest", True) and end.tilt > np.arctan(WIDTH / HEIGHT)
    assert end.tether_force_0 == pytest.approx(statics(end.tilt, 0, (-1.2, 0, HEIGHT)), rel=1e-2)
    assert any("only a tether holds it" in text for text in held.warnings)
    assert simulate(scene.replace({"duration": 1.0})).outcome == "moving"
    peak = held.details["tether_force"]
    assert simulate(scene.replace({"tether.strength": 1.001 * peak})).outcome == "rest"
    broken = simulate(scene.replace({"tether.strength": 0.999 * peak}))
    assert (broken.outcome, broken.details["broken_tethers"]) == ("overturned", 1)
    assert broken.details["tethers"][0]["break_time"] == pytest.approx(
        held.details["tethers"][0]["peak_time"], abs=0.005
    )
    assert any("Tether 0 broke" in text for text in broken.warnings)


def test_a_tether_that_lets_a_block_lean_beyond_the_limit_does_not_save_it():
    scene = strapped(**{"start.tilt": 0.3, "tether.slack": 1.0, "tether.damping": 0.3})
    assert simulate(scene).outcome == "overturned"


def test_a_hanging_block_has_fallen_once_its_tether_breaks():
    block = {"size": (0.4, 0.4, 0.1), "position": (0, 0, 2), "mass": 10}
    tether = {"between": [0, "ground"], "points": [(0, 0, 0.1), (0, 0, 3)], "stiffness": 1e5}
    scene = Scene(
        model="friction", block=block, tether=tether | {"damping": 0.3}, contact={"friction": 1}
    )
    assert simulate(scene).outcome == "rest"
    assert simulate(scene.replace({"tether.strength": 50})).outcome == "overturned"


def test_a_stiff_tether_shortens_the_step_and_keeps_its_peak_force():
    keys = {"start.tilt": 0.26, "tether.slack": 0.45, "tether.stiffness": 1e8, "duration": 0.8}
    usual, fine = (simulate(strapped(**keys, **{"contact.step": step})) for step in (None, 5e-6))
    assert usual.details["tether_force"] == pytest.approx(fine.details["tether_force"], rel=0.01)
    assert usual.details["tether_force"] > 5000


def test_the_ready_made_strap_saves_its_cabinet(tmp_path):
    loose, held = (simulate(scenes.load(name)) for name in ("cabinet-wall", "cabinet-strap"))
    assert (loose.outcome, held.outcome) == ("overturned", "rest")
    held.save(tmp_path)
    states = load_run(tmp_path).sample(np.arange(0, 8, 0.001), "cabinet")
    assert states.tether_force_0.max() == pytest.approx(held.details["tether_force"], rel=0.01)
    assert positions(states)[:, 0].min() > -0.0201


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tether.between": ["cabnet", "ground"]}, "did you mean 'cabinet'"),
        ({"tether.between": [0, "cabinet"]}, "two different things"),
        ({"tether.points": [(-1.2, 0, 1.6), TOP]}, r"tether.points: .* 1 m outside \"cabinet\""),
        ({"tether.stiffness": "5 kN"}, "not a unit of stiffness"),
        ({"tether.stiffness": "1000 kN/mm", "contact.step": 1e-4}, "too long for tethers"),
        ({"model": "rigid"}, 'use model = "friction"'),
    ],
)
def test_a_tether_that_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        strapped(**keys)
