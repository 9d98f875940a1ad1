"""Forced rocking: overturning boundaries, uplift, and the closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import G, release, rotations, slender_block

from rock3d import InputError, Scene, planar, simulate


def shaken(block, pulse, **keys):
    return simulate(Scene(block=block, ground={"x": pulse}, **keys))


def sine_response(alpha, amplitude):
    """Overturned or not, and whether it hit the ground first, for p = 2.14, r = 0.9, ω/p = 5."""
    pulse = {"pulse": "sine", "amplitude": amplitude * alpha * G, "period": math.tau / 10.7}
    run = shaken(
        slender_block(alpha, 2.14), pulse, impact={"law": "restitution", "restitution": 0.9}
    )
    return run.impacts if run.outcome == "overturned" else "stands"


# The linearised equation is the limit of a very slender block.
@pytest.mark.parametrize(
    ("alpha", "boundary", "digit", "below", "above"),
    [
        (0.25, 3.0323, 1e-4, "stands", 1),
        (0.25, 6.743, 1e-3, 1, "stands"),
        (0.25, 7.493, 1e-3, "stands", 0),
        (1e-3, 3.0186, 1e-4, "stands", 1),
        (1e-3, 6.318, 1e-3, 1, "stands"),
        (1e-3, 7.168, 1e-3, "stands", 0),
    ],
)
def test_sine_pulse_boundaries(alpha, boundary, digit, below, above):
    assert sine_response(alpha, boundary - digit / 2) == below
    assert sine_response(alpha, boundary + digit / 2) == above


@pytest.mark.parametrize(
    ("amplitude", "outcome"),
    [(0.315, "rest"), (0.3150335, "rest"), (0.3150345, "overturned"), (0.316, "overturned")],
)
def test_cosine_pulse_boundary(amplitude, outcome):
    pulse = {"pulse": "cosine", "amplitude": f"{amplitude} g", "period": 2}
    assert shaken(slender_block(math.radians(15), 2), pulse).outcome == outcome


def test_weak_shaking_moves_nothing():
    noise = np.random.default_rng(0).uniform(-1, 1, (3, 2000))
    ground = {
        axis: {"values": values, "dt": 0.01} for axis, values in zip("xyz", noise, strict=True)
    }
    run = simulate(Scene(block={"size": (0.4, 0.3, 2)}, ground=ground))
    states = run.sample().drop(columns="time")
    assert (states == states.iloc[0]).all(axis=None)
    assert (run.outcome, run.end_time, run.peak_tilt, len(run.events)) == ("rest", 0, 0, 0)
    assert (run.duration, run.opmf, run.avrf) == (pytest.approx(19.99), None, None)
    assert run.required_friction == pytest.approx((np.hypot(*noise[:2]) / (G + noise[2])).max())


def test_uplift_time_and_edge():
    run = shaken({"size": (0.1, 0.1, 0.4)}, {"pulse": "sine", "amplitude": "0.3 g", "period": 1})
    uplift = run.events.iloc[0]
    assert (uplift.kind, uplift.contact_after) == ("uplift", "V3V4")  # it leans away from +x
    assert uplift.time == pytest.approx(math.asin(0.25 / 0.3) / math.tau, abs=1e-9)


def test_a_peak_that_barely_passes_the_threshold_is_found():
    for excess, events in ((1e-8, True), (-1e-8, False)):
        pulse = {"pulse": "ricker", "amplitude": 0.25 * G * (1 + excess), "period": 0.37}
        run = shaken({"size": (0.1, 0.1, 0.4)}, pulse)
        assert (len(run.events) > 0, run.outcome) == (events, "rest")


def test_falling_ground_lowers_the_threshold():
    down = {"pulse": "rectangular", "amplitude": "-0.5 g", "duration": 1}
    ramp = {"values": [0, 0.2], "dt": 1, "units": "g"}
    run = simulate(Scene(block={"size": (0.1, 0.1, 0.4)}, ground={"x": ramp, "z": down}))
    assert run.events.time[0] == pytest.approx(0.125 / 0.2, abs=1e-9)


def test_ground_that_drops_faster_than_gravity_is_flagged():
    drop = {"pulse": "half-sine", "amplitude": "-1.2 g", "duration": 0.05}
    run = simulate(Scene(block={"size": (0.1, 0.1, 0.4)}, ground={"z": drop}))
    assert run.required_friction == math.inf
    assert run.summary()["required_friction"] is None
    assert "would leave the ground" in run.warnings[0]


def test_a_block_comes_back_from_beyond_its_tipping_angle():
    pulse = {"pulse": "sine", "amplitude": 7.2 * 0.25 * G, "period": math.tau / 10.7}
    run = shaken(slender_block(0.25, 2.14), pulse)
    assert run.outcome == "rest"
    assert run.peak_tilt > 0.25


def test_a_lasting_harmonic_keeps_it_moving():
    wave = {"pulse": "harmonic", "amplitude": "0.3 g", "period": 0.15}
    run = shaken({"size": (0.1, 0.1, 0.4)}, wave, duration=20)
    assert (run.outcome, run.end_time, run.avrf) == ("moving", 20, None)
    with pytest.raises(InputError, match="not known"):
        run.sample(21)


@pytest.mark.parametrize("pulse", ["sine", "harmonic"])
def test_a_duration_that_cuts_the_shaking_short_is_flagged(pulse):
    late = {"pulse": pulse, "amplitude": "2 g", "period": 1, "start": 5}
    run = shaken({"size": (0.1, 0.1, 0.4)}, late, duration=2)
    assert run.outcome == "rest"
    assert "may yet overturn" in run.warnings[0]
    with pytest.raises(InputError, match="not known"):
        run.sample(5.5)


@pytest.mark.parametrize(
    ("form", "width", "tilt", "error"),
    [("linear", 0.01, 0.008, 2e-4), ("quasi-linear", 0.6, 0.001, 1e-4)],
)
def test_closed_forms_are_limits_of_the_engine(form, width, tilt, error):
    alpha, p = planar.parameters(width, 1.0)
    run = release((width, 1.0, 1.0), tilt, impact={"law": "restitution", "restitution": 0.8})
    assert 4 * run.events.time[0] == pytest.approx(
        planar.period(alpha, p, tilt, form=form), rel=error
    )
    peaks = run.sample(run.events.time[:6].rolling(2).mean()[1:]).tilt.to_numpy()
    assert peaks == pytest.approx(planar.amplitudes(alpha, tilt, 0.8, 5, form=form)[1:], rel=error)
    times = np.linspace(0, 1.1 * run.end_time, 300)
    angles = rotations(run.sample(times)).as_rotvec()[:, 1]
    expected = planar.rotation(alpha, p, tilt, 0.8, times, form=form)
    assert angles == pytest.approx(expected, abs=5 * error * tilt)


def test_rectangular_pulse_overturns_at_the_closed_form_duration():
    alpha, p, amplitude = 0.01, 2.0, 0.02 * G
    duration = planar.overturning_duration(alpha, p, amplitude)
    assert duration == pytest.approx(math.log(2) / p)  # Čeh (5.3)
    for factor, outcome in ((0.999, "rest"), (1.001, "overturned")):
        pulse = {"pulse": "rectangular", "amplitude": amplitude, "duration": factor * duration}
        assert (
            shaken(slender_block(alpha, p), pulse, impact={"material_factor": 0.9}).outcome
            == outcome
        )
    assert planar.overturning_duration(alpha, p, 0.009 * G) == math.inf


def test_quasi_linear_overturning_solves_its_own_equation():
    alpha, p, load = 0.5, 3.0, 0.9
    duration = planar.overturning_duration(alpha, p, load * G, form="quasi-linear")
    sine, cosine = math.sin(alpha), math.cos(alpha)

    def rates(_, y):  # Čeh (3.19)
        return y[1], p**2 * ((cosine + load * sine) * y[0] - sine + load * cosine)

    angle, rate = solve_ivp(rates, (0, duration), (0, 0), rtol=1e-11, atol=1e-13).y[:, -1]
    assert rate == pytest.approx(p * math.sqrt(cosine) * (math.tan(alpha) - angle), rel=1e-8)


def test_closed_forms_refuse_a_tilt_beyond_balance():
    with pytest.raises(InputError, match="where the block tips"):
        planar.period(0.2, 2, 0.25)
