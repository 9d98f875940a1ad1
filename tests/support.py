"""Scenes for tests, and mechanics worked out independently of the engine."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from rock3d import Scene, simulate
from rock3d.models.model import model_of
from rock3d.models.monitoring import Scope

G = 9.81
UP = np.array([0.0, 0.0, 1.0])
DATA = Path(__file__).parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real records and scans are absent")


def universal(edge, lon=None, lat=0.0):
    lon = edge if lon is None else lon
    return {"law": "universal", "lambda_edge": edge, "lambda_lon": lon, "lambda_lat": lat}


def release(size, tilt, azimuth=0.0, **keys):
    block = size if isinstance(size, dict) else {"size": size}
    return simulate(Scene(block=block, start={"tilt": tilt, "azimuth": azimuth}, **keys))


def slender_block(alpha, p):
    diagonal = 1.5 * G / p**2
    return {"size": (diagonal * np.sin(alpha), diagonal * np.sin(alpha), diagonal * np.cos(alpha))}


def rotations(states):
    return Rotation.from_quat(states[["qx", "qy", "qz", "qw"]].to_numpy(copy=True))


def positions(states):
    return states[["x", "y", "z"]].to_numpy(copy=True)


def omegas(states):
    return states[["wx", "wy", "wz"]].to_numpy(copy=True)


def omega_after(events):
    return events[["wx_after", "wy_after", "wz_after"]].to_numpy(float)


def lowest_points(run, times):
    body, states = run.bodies[0], run.sample(times)
    heights = rotations(states).as_matrix()[:, 2] @ (body.hull_vertices - body.center_of_mass).T
    return states.z.to_numpy() + heights.min(axis=1)


def contact_arms(body, contact):
    indices = [int(number) - 1 for number in contact.split("V")[1:]]
    return body.hull_vertices[indices] - body.center_of_mass


def skew(vector):
    return np.cross(np.eye(3), vector)


def newton_euler(body, rotation, omega, arms, ground):
    """Free-body equations with a force at each held point: accelerations, and those forces."""
    turn = rotation.as_matrix()
    inertia, arms = turn @ body.inertia @ turn.T / body.mass, arms @ turn.T
    mass = np.block([[np.eye(3), np.zeros((3, 3))], [np.zeros((3, 3)), inertia]])
    held = np.vstack([np.c_[np.eye(3), -skew(arm)] for arm in arms])
    system = np.block([[mass, -held.T], [held, np.zeros((len(held), len(held)))]])
    loads = [-G * UP - ground, -np.cross(omega, inertia @ omega)]
    centripetal = [-np.cross(omega, np.cross(omega, arm)) for arm in arms]
    solution = np.linalg.lstsq(system, np.concatenate(loads + centripetal), rcond=1e-13)[0]
    return solution[:3], solution[3:6], solution[6:].reshape(-1, 3)


def integrate(body, state, arms, ground, end):
    """Carry one sampled state to a later time with scipy. Returns position, rotation and ω."""

    def rates(time, y):
        quaternion, omega = y[6:10], y[10:]
        linear, angular, _ = newton_euler(
            body, Rotation.from_quat(quaternion), omega, arms, ground(time)
        )
        turning = np.r_[
            quaternion[3] * omega + np.cross(omega, quaternion[:3]), -omega @ quaternion[:3]
        ]
        return np.r_[y[3:6], linear, turning / 2, angular]

    rotation, omega = rotations(state)[0], omegas(state)[0]
    velocity = np.cross(rotation.apply(arms[0]), omega)
    first = np.r_[positions(state)[0], velocity, rotation.as_quat(), omega]
    span = (state.time.iloc[0], end)
    last = solve_ivp(rates, span, first, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return last[:3], Rotation.from_quat(last[6:10]), last[10:]


def random_body(rng):
    """A lopsided convex body, about a metre high, with a flat base of three to seven corners."""
    count = rng.integers(3, 8)
    angles = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * 2 * np.pi / count
    base = np.c_[np.cos(angles), np.sin(angles), np.zeros(count)]
    upper = np.c_[rng.uniform(-0.9, 0.9, (25, 2)), rng.uniform(0.05, 1, 25)]
    return np.vstack([base, upper]) * [*rng.uniform(0.12, 0.35, 2), 1.0]


def random_law(rng):
    laws = [
        {"law": "housner"},
        {"law": "housner", "material_factor": 0.95},
        universal(*rng.uniform(0.2, 1, 2), rng.uniform(-1, 1)),
        universal(*rng.uniform(0.2, 1, 2), rng.uniform(-1, 1)) | {"tau": rng.uniform(-0.05, 0.05)},
        {"law": "ther-kollar"},
        {"law": "kalliontzis", "nu": rng.uniform(0.5, 1)},
        {"law": "restitution", "restitution": rng.uniform(0.8, 0.97)},
    ]
    return laws[rng.integers(len(laws))]


def random_pulse(rng, strength):
    kind = rng.choice(["rectangular", "half-sine", "sine", "cosine", "ricker", "double"])
    length = "period" if kind in ("sine", "cosine", "ricker") else "duration"
    return {
        "pulse": str(kind),
        "amplitude": strength * G * rng.uniform(0.6, 1) * rng.choice([-1, 1]),
        length: rng.uniform(0.1, 0.3),
        "start": rng.uniform(0, 0.1),
    }


def random_scene(seed, **keys):
    rng = np.random.default_rng(seed)
    ground = {axis: random_pulse(rng, g) for axis, g in zip("xyz", (0.8, 0.8, 0.2), strict=True)}
    start = {"tilt": rng.uniform(0, 0.1), "azimuth": rng.uniform(0, 7)} if seed % 2 else {}
    block, law = {"vertices": random_body(rng)}, random_law(rng)
    return Scene(**{"block": block, "impact": law, "ground": ground, "start": start} | keys)


def simulate_metrics(scene):
    return model_of(scene).simulate(scene, Scope.METRICS)


def simulate_verdict(scene):
    return model_of(scene).simulate(scene, Scope.VERDICT)
