"""How long the spatial release can be predicted, by rock3d and by a separate scipy integration.

python benchmarks/chaos.py
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import impact
import scenes
from rock3d import simulate

Array = NDArray[np.float64]

SCENE = scenes.load("symmetry-breaking")
CORNERS = np.array([(1, -1, -1), (1, 1, -1), (-1, 1, -1), (-1, -1, -1)]) * [0.05, 0.03, 0.2]
INERTIA = np.diag([0.1636, 0.17, 0.0136]) / 12
LAW = impact.Law("universal", lambda_edge=0.5, lambda_lon=0.5, lambda_lat=0.5)


def rates(_: float, y: Array, pivot: int, hinged: bool) -> Array:
    """Euler's equations about the pivot, in body axes. y is a quaternion and ω."""
    quaternion, omega, arm = y[:4], y[4:], CORNERS[pivot]
    inertia = INERTIA + arm @ arm * np.eye(3) - np.outer(arm, arm)
    up = Rotation.from_quat(quaternion).inv().apply([0, 0, 1])
    torque = 9.81 * np.cross(arm, up) - np.cross(omega, inertia @ omega)
    alpha = [0, torque[1] / inertia[1, 1], 0] if hinged else np.linalg.solve(inertia, torque)
    turning = quaternion[3] * omega + np.cross(quaternion[:3], omega)
    return np.r_[turning / 2, -quaternion[:3] @ omega / 2, alpha]


def gap_to(corner: int) -> Callable[..., float]:
    def gap(_: float, y: Array, pivot: int, hinged: bool) -> float:
        return Rotation.from_quat(y[:4]).apply(CORNERS[corner] - CORNERS[pivot])[2]

    gap.terminal, gap.direction = True, -1
    return gap


def scipy_impact_times(tolerance: float, count: int) -> Array:
    y = np.r_[Rotation.from_euler("y", 0.2).as_quat(), 0, 0, 0]
    time, pivot, times = 0.0, 0, []
    while len(times) < count:
        hinged = not times
        corners = [3] if hinged else [(pivot + 1) % 4, (pivot - 1) % 4]
        options = {"rtol": tolerance, "atol": tolerance / 100, "first_step": 1e-6, "max_step": 2e-3}
        events = [gap_to(corner) for corner in corners]
        flow = solve_ivp(
            rates, (time, 9), y, "DOP853", args=(pivot, hinged), events=events, **options
        )
        time, y = flow.t[-1], flow.y[:, -1]
        landing = corners[np.argmax([len(found) for found in flow.t_events])]
        turn = Rotation.from_quat(y[:4]).as_matrix()
        touching = [0, 1, 2, 3] if hinged else [pivot, landing]
        resolve = impact.facet_impact if hinged else impact.edge_impact
        after = resolve(
            turn @ y[4:],
            CORNERS[touching] @ turn.T,
            mass=1,
            inertia=turn @ INERTIA @ turn.T,
            law=LAW,
        )
        pivot, y[4:] = touching[after.contact[0]], after.omega @ turn
        times.append(time)
    return np.array(times)


def main() -> None:
    count = 300
    coarse, fine = (scipy_impact_times(tolerance, count) for tolerance in (1e-11, 1e-13))
    ours = simulate(SCENE).events.time[:count].to_numpy()
    print("impact  time (s)  rock3d - scipy  scipy at 1e-11 - at 1e-13")
    for index in (2, 49, 99, 149, 199, 249, 299):
        ours_off, theirs_off = (abs(times[index] - fine[index]) for times in (ours, coarse))
        print(f"{index + 1:6d}  {fine[index]:8.3f}  {ours_off:14.0e}  {theirs_off:14.0e}")
    tilts = 0.2 + np.linspace(-1e-11, 1e-11, 1001)
    ends = [simulate(SCENE.replace({"start.tilt": tilt})).end_time for tilt in tilts]
    print(
        "rest times, 5% 25% 50% 75% 95%:", np.quantile(ends, [0.05, 0.25, 0.5, 0.75, 0.95]).round(3)
    )


if __name__ == "__main__":
    main()
