"""The edge and facet maps against reference values and an independent impulse balance."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from impact import Law, edge_impact, facet_impact, planar_restitution, wrench_map

UP = np.array([0.0, 0.0, 1.0])


def cuboid(x, y, z, mass=1.0):
    corners = np.array([(x, -y, -z), (x, y, -z), (-x, y, -z), (-x, -y, -z)]) / 2
    inertia = mass / 12 * np.diag([y * y + z * z, x * x + z * z, x * x + y * y])
    return corners, {"mass": mass, "inertia": inertia}


def random_landing(seed):
    """A lopsided body with a convex facet, arriving about one of its edges."""
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 9)
    angles = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    corners = np.c_[0.3 * np.cos(angles), 0.2 * np.sin(angles), np.zeros(count)]
    corners -= [*rng.uniform(-0.03, 0.03, 2), rng.uniform(0.15, 1.0)]
    turn = Rotation.from_rotvec(rng.normal(0, 0.3, 3)).as_matrix()
    inertia = 3.0 * turn @ np.diag(rng.uniform(0.05, 0.1, 3)) @ turn.T
    return corners, {"mass": 3.0, "inertia": inertia}, corners[0] - corners[1], rng


def impulse_of(body, old, new, before, after):
    """The linear impulse, and the angular one about the centre of mass."""
    linear = body["mass"] * (np.cross(after, -new) - np.cross(before, -old))
    return linear, body["inertia"] @ (after - before)


@pytest.mark.parametrize(
    ("lon", "lat", "contact", "omega", "energy_ratio"),
    [
        (1, 0, (2, 3), (0, -0.91176471), 0.83131),
        (0.5, 0, (2, 3), (0, -0.95488722), 0.91181),
        (0.5, 0.5, (3,), (0.02756288, -0.95451419), 0.91322),
        (0.5, -0.5, (2,), (-0.02756288, -0.95451419), 0.91322),
        (0, 0.5, (3,), (0.02820432, -1), 1.00226),
        (0.197, -2.032, (2,), (-0.11657574, -0.98134900), 0.98218),
    ],
)
def test_facet_reference_values(lon, lat, contact, omega, energy_ratio):
    corners, body = cuboid(0.10, 0.06, 0.40, mass=6.46)
    law = Law("universal", lambda_lon=lon, lambda_lat=lat)
    after = facet_impact((0, -1, 0), corners, law=law, **body)
    assert after.contact == contact
    assert after.omega == pytest.approx((*omega, 0), abs=1e-8)
    assert after.energy_ratio == pytest.approx(energy_ratio, abs=1e-5)
    assert after.gains_energy == (energy_ratio > 1)
    assert after.within_bounds == (abs(lat) <= 1)
    assert not after.fallback


def leaning_edge():
    corners, body = cuboid(0.10, 0.10, 0.40)
    lean = Rotation.from_euler("y", 5, degrees=True).as_matrix()
    return corners[:2] @ lean.T, {"mass": 1.0, "inertia": lean @ body["inertia"] @ lean.T}


@pytest.mark.parametrize(
    ("lambda_edge", "omega"),
    [
        (1, (-0.91848790, -0.06043881, 0.03133346)),
        (0.5, (-0.95855323, -0.05918480, 0.01798125)),
        (0, (-1, -0.05713868, 0)),
    ],
)
def test_edge_reference_values(lambda_edge, omega):
    corners, body = leaning_edge()
    after = edge_impact((-1, 0, 0), corners, law=Law("universal", lambda_edge=lambda_edge), **body)
    assert after.contact == (1,)
    assert after.omega == pytest.approx(omega, abs=1e-8)


@pytest.mark.parametrize("lambda_edge", [-0.3, -0.01, 0.01, 1.0, 1.2])
def test_edge_bounds(lambda_edge):
    corners, body = leaning_edge()
    after = edge_impact((-1, 0, 0), corners, law=Law("universal", lambda_edge=lambda_edge), **body)
    assert after.gains_energy == (lambda_edge < 0)  # Várkonyi et al., section 4.8
    assert after.within_bounds == (lambda_edge <= 1)


def test_tau_is_the_twist_per_normal_impulse_and_half_length():
    corners, body = leaning_edge()
    before = np.array([-1.0, 0.3, 0.1])
    law = Law("universal", lambda_edge=0.4, tau=0.2)
    after = edge_impact(before, corners, law=law, **body).omega
    linear, angular = impulse_of(body, *corners, before, after)
    point = corners.mean(axis=0) + 0.2 * (corners[1] - corners[0])
    twist = 0.2 * 0.05 * linear[2]
    assert angular - np.cross(point, linear) == pytest.approx(twist * UP, abs=1e-14)
    pivots = {"old_pivot": corners[0], "new_pivot": corners[1]}
    raw = wrench_map(before, point=point, angular_impulse=twist, **pivots, **body)
    assert raw == pytest.approx(after, abs=1e-12)


def test_material_factor_spares_rocking_about_the_edge():
    corners, body = leaning_edge()
    after = edge_impact((-1e-9, 1, 0), corners, law=Law(material_factor=0.5), **body)
    assert after.omega == pytest.approx((0, 1, 0), abs=1e-8)
    full = edge_impact((-1e-9, 1, 0), corners, **body)
    assert after.omega[0] == pytest.approx(0.5 * full.omega[0], rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_impulse_acts_where_the_lambdas_say_on_any_facet(seed):
    corners, body, before, rng = random_landing(seed)
    corners[:, 2] = -1.0
    lon, lat = rng.uniform(0, 0.9), rng.uniform(-1, 1)
    law = Law("universal", lambda_lon=lon, lambda_lat=lat)
    after = facet_impact(before, corners, law=law, **body)
    assert not after.fallback
    assert after.omega[2] == 0
    pivot = corners[after.contact[0]]
    assert np.cross(after.omega, corners - pivot)[:, 2].min() > -1e-12
    linear, angular = impulse_of(body, corners[0], pivot, before, after.omega)
    # Where the line of the impulse meets the ground, z = -1.
    point = np.array([-angular[1] - linear[0], angular[0] - linear[1], -linear[2]]) / linear[2]
    forward = np.cross(before, UP) / np.linalg.norm(before)
    ahead, right = (corners - point) @ forward, (corners - point) @ np.cross(forward, UP)
    assert -(ahead.max() + ahead.min()) / np.ptp(ahead) == pytest.approx(lon)
    crossed = ahead * np.roll(ahead, 1) < 0
    share = ahead[crossed] / (ahead - np.roll(ahead, 1))[crossed]
    chord = right[crossed] + (np.roll(right, 1) - right)[crossed] * share
    assert -chord.sum() / np.ptp(chord) == pytest.approx(lat)


@pytest.mark.parametrize("seed", range(30))
def test_housner_is_the_nearest_admissible_velocity(seed):
    corners, body, before, _ = random_landing(seed)
    after = facet_impact(before, corners, **body)

    def distance(omega, pivot):
        linear, angular = impulse_of(body, corners[0], pivot, before, np.r_[omega[:2], 0])
        return linear @ linear / body["mass"] + angular @ (np.r_[omega[:2], 0] - before)

    def clearance(omega, pivot):
        return np.cross(np.r_[omega, 0], corners - pivot)[:, 2]

    best = min(
        minimize(
            distance,
            [0, 0],
            args=(pivot,),
            constraints={"type": "ineq", "fun": clearance, "args": (pivot,)},
            tol=1e-14,
        ).fun
        for pivot in corners
    )
    assert distance(after.omega, corners[after.contact[0]]) == pytest.approx(best, rel=1e-6)
    assert after.energy_ratio < 1


@pytest.mark.parametrize(
    "law",
    [
        Law(),
        Law(material_factor=0.989),
        Law("ther-kollar"),
        Law("kalliontzis", nu=0.8),
        Law("chatzis", lambda_lon=0.3),
        Law("restitution", restitution=0.95, material_factor=0.9),
    ],
)
def test_planar_laws_are_the_symmetric_case(law):
    corners, body = cuboid(0.10, 0.06, 0.40)
    after = facet_impact((0, -1, 0), corners[::-1], law=law, **body)
    assert after.omega == pytest.approx((0, -planar_restitution(0.1, 0.4, law), 0), abs=1e-14)


def test_ther_kollar_is_two_sticking_impacts():
    corners, body = cuboid(0.10, 0.06, 0.40)
    near, middle, far = corners[:2].mean(axis=0), corners.mean(axis=0), corners[2:].mean(axis=0)
    halfway = wrench_map((0, -1, 0), old_pivot=near, new_pivot=middle, point=middle, **body)
    expected = wrench_map(halfway, old_pivot=middle, new_pivot=far, point=far, **body)
    after = facet_impact((0, -1, 0), corners, law=Law("ther-kollar"), **body)
    assert after.omega == pytest.approx(expected)


def test_a_given_restitution_holds_over_a_cycle_of_a_lopsided_block():
    corners, body = cuboid(0.10, 0.06, 0.40)
    corners += [0.02, 0, 0]
    law = Law("restitution", restitution=0.95)
    there, back = (facet_impact((0, way, 0), corners, law=law, **body) for way in (-1, 1))
    assert -there.omega[1] * back.omega[1] == pytest.approx(0.95**2, rel=2e-3)
    assert not (there.gains_energy or back.gains_energy)


def test_a_squat_block_falls_back_to_housner_and_stops():
    corners, body = cuboid(1.0, 1.0, 0.3)
    after = facet_impact((0, -1, 0), corners, law=Law("universal"), **body)
    assert after.fallback
    assert after.contact == (0, 1, 2, 3)
    assert after.energy_ratio == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"omega": (0, np.nan, 0)}, "finite"),
        ({"omega": (0, 0, 1)}, "no corner moves down"),
        ({"mass": -1}, "mass"),
        ({"inertia": (1, -1, 1)}, "positive definite"),
        ({"corners": cuboid(1, 1, 4)[0][[0, 2, 1, 3]]}, "convex"),
        ({"corners": cuboid(1, 1, 4)[0] + [0, 0, 2]}, "below the centre of mass"),
    ],
)
def test_bad_arguments_are_named(change, message):
    corners, body = cuboid(1, 1, 4)
    with pytest.raises(ValueError, match=message):
        facet_impact(**{"omega": (0, -1, 0), "corners": corners, **body, **change})
