"""Planar restitution against the published formulas and tables."""

import math

import pytest

from impact import (
    Law,
    k_from_restitution,
    lambda_from_restitution,
    planar_lambda,
    planar_restitution,
)


@pytest.mark.parametrize("slenderness", [1.5, 3, 4.5, 9.75])
def test_formulas(slenderness):
    sin2 = 1 / (1 + slenderness**2)
    housner = 1 - 1.5 * sin2  # Čeh (4.4)
    kalliontzis = (4 - 3 * sin2 * (1 + 0.7**2)) / (4 - 3 * sin2 * (1 - 0.7**2))  # Čeh (4.5)
    ther_kollar = 1 - 0.75 * sin2  # Várkonyi et al. (5)
    for law, expected in [
        (Law(), housner),
        (Law("kalliontzis", nu=0.7), kalliontzis),
        (Law("chatzis", lambda_lon=0.49), kalliontzis),
        (Law("ther-kollar"), ther_kollar),
        (Law("restitution", restitution=0.8), 0.8),
        (Law(material_factor=0.989), 0.989 * housner),
    ]:
        assert planar_restitution(1, slenderness, law) == pytest.approx(expected, rel=1e-13)


def test_ther_kollar_lambda():
    a, b = (0.1**2 + 0.4**2) / 12 + 0.2**2, 0.05**2
    assert planar_lambda(0.1, 0.4, Law("ther-kollar")) == pytest.approx(a / (2 * a + b))


def test_gyration_of_a_point_mass():
    assert planar_restitution(1, 4, gyration=1e-9) == pytest.approx(math.cos(2 * math.atan(0.25)))


@pytest.mark.parametrize(
    ("slenderness", "measured", "k"),
    [(1.5, 0.690, 0.7704), (3, 0.882, 0.8397), (4.5, 0.952, 0.7214)],  # Čeh, B2S, B4M and B6L
)
def test_k_matches_cehs_table_4_5(slenderness, measured, k):
    # Her restitutions are printed to three decimals.
    bounds = [
        k_from_restitution(measured + rounding, 1, slenderness, material_factor=0.989)
        for rounding in (0.0005, -0.0005)
    ]
    assert bounds[0] <= k <= bounds[1]


def test_lambda_from_restitution_inverts_chatzis():
    measured = planar_restitution(1, 3, Law("chatzis", lambda_lon=0.37, material_factor=0.98))
    assert lambda_from_restitution(measured, 1, 3, material_factor=0.98) == pytest.approx(0.37)


def test_a_squat_block_stops_dead():
    assert planar_restitution(2, 1) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Law("newton"), "choose from housner"),
        (lambda: Law(lambda_lat=0.5), "choose the universal law"),
        (lambda: Law("kalliontzis"), "needs nu"),
        (lambda: Law("restitution", restitution=1.2), "at most 1"),
        (lambda: Law("universal", lambda_lon=math.nan), "finite"),
        (lambda: planar_restitution(-1, 4), "width"),
        (lambda: planar_restitution(1, 4, Law("universal", lambda_lat=1)), "out of its plane"),
        (lambda: k_from_restitution(0.995, 1, 4, material_factor=0.989), "gain energy"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
