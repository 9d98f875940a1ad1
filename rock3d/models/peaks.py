"""A run's peak tilt, swings, forces and energy error, which every engine gathers as it goes."""

import math
from typing import Any

import numpy as np

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Vec, as_vec, cross, dot, put, vec
from rock3d.bodies.body import Body, hull_of
from rock3d.ground.motion import GroundMotion
from rock3d.results.avrf import SWINGS, avrf, down_at_peak

# Angles are kept as monotonic functions of themselves, to spare the trigonometry.
PEAKS = np.dtype(
    (
        np.record,
        [
            ("peak_versine", "f8"),
            ("forward", "f8", 3),  # the direction of the first lean; zero until there is one
            ("has_hit", "i8"),
            ("in_plane_sine", "f8"),
            ("out_of_plane_tangent", "f8"),
            ("swing", "f8"),  # the signed sine of the present swing's peak
            ("swing_is_free", "i8"),
            ("ground_is_still", "i8"),
            ("swing_count", "i8"),
            ("swings", "f8", SWINGS),
            # The largest friction ratio squared, least normal force, and largest pull of an end.
            ("forces", "f8", 3),
            ("standing", "f8", 3),  # the same before the block's present fall, if it is falling
            ("strained_time", "f8"),  # when a contact first pulled
            # Newmark's sliding block, driven by the force that friction could not supply.
            *((name, "f8") for name in ("friction", "slip_time", "excess", "slip_speed", "slip")),
            ("standing_slip", "f8"),
            ("is_thrown", "i8"),  # whether the ground fell away under the block at rest
            *((name, "f8") for name in ("imbalance", "peak_energy")),
        ],
    )
)


# The exact engines check the energy balance of one step in so many. It is odd, as chatter is even.
AUDIT_EVERY = 17


@called_kernel
def start_peaks(
    peaks: Any, up: Vec, omega: Vec, ground_motion: GroundMotion, friction: float
) -> None:
    peaks.friction, peaks.imbalance, peaks.peak_energy = friction, 0.0, 0.0
    peaks.slip_time = peaks.excess = peaks.slip_speed = peaks.slip = peaks.standing_slip = 0.0
    peaks.peak_versine = peaks.in_plane_sine = peaks.out_of_plane_tangent = peaks.swing = 0.0
    peaks.has_hit = peaks.swing_count = peaks.is_thrown = 0
    peaks.strained_time = math.inf
    put(peaks.forces, (0.0, math.inf, 0.0))
    put(peaks.standing, vec(peaks.forces))
    is_falling = cross(up, omega)[2] > 0.0
    is_shaken = len(ground_motion.pieces) > 2 or len(ground_motion.waves) > 0
    peaks.ground_is_still = not is_shaken
    peaks.swing_is_free = not is_shaken and not is_falling
    put(peaks.forward, ZERO)
    choose_plane(peaks, up)
    note_pose(peaks, up, True)


@kernel
def note_pose(peaks: Any, up: Vec, in_order: bool) -> None:
    """Note one pose. Only poses that come `in_order` of time can tell swings apart."""
    peaks.peak_versine = max(peaks.peak_versine, versine(up))
    forward = vec(peaks.forward)
    lean = -dot(up, forward)
    if peaks.has_hit:
        roll, upright = abs(up[1] * forward[0] - up[0] * forward[1]), max(up[2], 1e-300)
        peaks.in_plane_sine = max(peaks.in_plane_sine, abs(lean))
        if roll > peaks.out_of_plane_tangent * upright:
            peaks.out_of_plane_tangent = roll / upright
    if not in_order:
        return
    if lean * peaks.swing < -1e-6 * peaks.swing * peaks.swing:
        if peaks.swing_is_free and peaks.swing_count < SWINGS:
            peaks.swings[peaks.swing_count] = peaks.swing
            peaks.swing_count += 1
        peaks.swing, peaks.swing_is_free = lean, peaks.ground_is_still
    elif abs(lean) > abs(peaks.swing):
        peaks.swing = lean


@kernel
def note_force(peaks: Any, normal: float, level_squared: float, is_falling: bool) -> None:
    friction, least_normal, pull = vec(peaks.forces)
    if normal <= 0.0 or level_squared > friction * normal * normal:
        friction = level_squared / (normal * normal) if normal > 0.0 else math.inf
    forces = (friction, min(least_normal, normal), pull)
    put(peaks.forces, forces)
    if not is_falling or least_normal == math.inf:
        put(peaks.standing, forces)


@kernel
def excess_force(peaks: Any, normal: float, level_squared: float) -> float:
    """By how much a force per unit mass lies outside the friction cone; negative inside."""
    return float(max(math.sqrt(level_squared) - peaks.friction * normal, -normal))


@kernel
def note_slip(peaks: Any, time: float, excess: float, is_falling: bool) -> None:
    """Integrate the excess force since the last note, for as long as the block would slide."""
    if excess > 0.0 or peaks.excess > 0.0 or peaks.slip_speed > 0.0:
        span, speed, mean = time - peaks.slip_time, peaks.slip_speed, 0.5 * (excess + peaks.excess)
        if speed + mean * span < 0.0:
            span = -speed / mean
        peaks.slip += (speed + 0.5 * mean * span) * span
        peaks.slip_speed = max(speed + mean * span, 0.0)
    peaks.slip_time, peaks.excess = time, excess
    if not is_falling:
        peaks.standing_slip = peaks.slip


@kernel
def slip_of(peaks: Any, gravity: float, has_fallen: bool) -> float:
    """How far the block would have slid: before its fall, or until it stopped."""
    if has_fallen:
        return float(peaks.standing_slip)
    return float(peaks.slip + 0.5 * peaks.slip_speed**2 / (max(peaks.friction, 1e-3) * gravity))


@kernel
def note_audit(peaks: Any, before: float, after: float, work: float) -> None:
    """One step's energies and the ground's work in it, which stand for the steps not checked."""
    peaks.imbalance += AUDIT_EVERY * (after - before - work)
    peaks.peak_energy = max(peaks.peak_energy, abs(before), abs(after))


@kernel
def imbalance_of(peaks: Any, noise: float) -> float:
    """As a share of the peak energy, or of `noise` if that is more."""
    return float(peaks.imbalance / max(peaks.peak_energy, noise))


@kernel
def choose_plane(peaks: Any, up: Vec) -> None:
    lean = math.sqrt(up[0] * up[0] + up[1] * up[1])
    if lean > 0.0:
        put(peaks.forward, (-up[0] / lean, -up[1] / lean, 0.0))


@kernel
def versine(up: Vec) -> float:
    """1 − cos(tilt), without cancellation at small tilts."""
    return (up[0] * up[0] + up[1] * up[1]) / (1.0 + up[2]) if up[2] > 0.0 else 1.0 - up[2]


@kernel
def note_lean(peaks: Any, up: Vec, least: float) -> None:
    """Note the next pose. A lean under `least` is jitter, and sets no plane."""
    if dot(vec(peaks.forward), vec(peaks.forward)) == 0.0 and math.hypot(up[0], up[1]) > least:
        choose_plane(peaks, up)
    note_pose(peaks, up, True)


def response_metrics(peaks: Any, body: Body, gravity: float, has_fallen: bool) -> dict[str, Any]:
    """The figures of a Run that follow from the watch over this body."""
    squared_friction, normal, _ = peaks["standing" if has_fallen else "forces"].tolist()
    in_plane, ratio = math.asin(min(peaks["in_plane_sine"], 1.0)), math.nan
    if peaks["swing_count"] > 1:
        forward, sines = as_vec(peaks["forward"]), peaks["swings"][: peaks["swing_count"]]
        downs = np.array([down_at_peak(forward, sine) for sine in sines.tolist()])
        depths = downs @ (hull_of(body).vertices - body.center_of_mass).T
        ratio = avrf(depths.max(axis=1) - body.center_of_mass[2])
    return {
        "peak_tilt": 2 * math.asin(math.sqrt(min(0.5 * peaks["peak_versine"], 1.0))),
        "opmf": math.atan(peaks["out_of_plane_tangent"]) / in_plane if in_plane > 1e-14 else None,
        "avrf": None if math.isnan(ratio) else ratio,
        "required_friction": math.sqrt(squared_friction),
        "least_normal_force": 1.0 if normal == math.inf else normal / gravity,
    }
