"""A run's peak tilt, swings, forces and energy error, which every engine gathers as it goes."""

import math
from typing import Any

import numpy as np

from impact.compiling import called_kernel, kernel
from impact.vectors import ZERO, Vec, as_vec, cross, dot, put, vec
from rock3d.bodies.body import Body
from rock3d.ground.shaking import Shaking
from rock3d.results.measures import SWINGS, avrf, down_at_peak

# Angles are kept as monotonic functions of themselves, to spare the trigonometry.
WATCH = np.dtype(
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
def start_watch(watch: Any, up: Vec, omega: Vec, shaking: Shaking, friction: float) -> None:
    watch.friction, watch.imbalance, watch.peak_energy = friction, 0.0, 0.0
    watch.slip_time = watch.excess = watch.slip_speed = watch.slip = watch.standing_slip = 0.0
    watch.peak_versine = watch.in_plane_sine = watch.out_of_plane_tangent = watch.swing = 0.0
    watch.has_hit = watch.swing_count = watch.is_thrown = 0
    watch.strained_time = math.inf
    put(watch.forces, (0.0, math.inf, 0.0))
    put(watch.standing, vec(watch.forces))
    is_falling = cross(up, omega)[2] > 0.0
    is_shaken = len(shaking.pieces) > 2 or len(shaking.waves) > 0
    watch.ground_is_still = not is_shaken
    watch.swing_is_free = not is_shaken and not is_falling
    put(watch.forward, ZERO)
    choose_plane(watch, up)
    watch_pose(watch, up, True)


@kernel
def watch_pose(watch: Any, up: Vec, in_order: bool) -> None:
    """Note one pose. Only poses that come `in_order` of time can tell swings apart."""
    watch.peak_versine = max(watch.peak_versine, versine(up))
    forward = vec(watch.forward)
    lean = -dot(up, forward)
    if watch.has_hit:
        roll, upright = abs(up[1] * forward[0] - up[0] * forward[1]), max(up[2], 1e-300)
        watch.in_plane_sine = max(watch.in_plane_sine, abs(lean))
        if roll > watch.out_of_plane_tangent * upright:
            watch.out_of_plane_tangent = roll / upright
    if not in_order:
        return
    if lean * watch.swing < -1e-6 * watch.swing * watch.swing:
        if watch.swing_is_free and watch.swing_count < SWINGS:
            watch.swings[watch.swing_count] = watch.swing
            watch.swing_count += 1
        watch.swing, watch.swing_is_free = lean, watch.ground_is_still
    elif abs(lean) > abs(watch.swing):
        watch.swing = lean


@kernel
def note_force(watch: Any, normal: float, level_squared: float, is_falling: bool) -> None:
    friction, least_normal, pull = vec(watch.forces)
    if normal <= 0.0 or level_squared > friction * normal * normal:
        friction = level_squared / (normal * normal) if normal > 0.0 else math.inf
    forces = (friction, min(least_normal, normal), pull)
    put(watch.forces, forces)
    if not is_falling or least_normal == math.inf:
        put(watch.standing, forces)


@kernel
def excess_force(watch: Any, normal: float, level_squared: float) -> float:
    """By how much a force per unit mass lies outside the friction cone; negative inside."""
    return float(max(math.sqrt(level_squared) - watch.friction * normal, -normal))


@kernel
def note_slip(watch: Any, time: float, excess: float, is_falling: bool) -> None:
    """Integrate the excess force since the last note, for as long as the block would slide."""
    if excess > 0.0 or watch.excess > 0.0 or watch.slip_speed > 0.0:
        span, speed, mean = time - watch.slip_time, watch.slip_speed, 0.5 * (excess + watch.excess)
        if speed + mean * span < 0.0:
            span = -speed / mean
        watch.slip += (speed + 0.5 * mean * span) * span
        watch.slip_speed = max(speed + mean * span, 0.0)
    watch.slip_time, watch.excess = time, excess
    if not is_falling:
        watch.standing_slip = watch.slip


@kernel
def slip_of(watch: Any, gravity: float, has_fallen: bool) -> float:
    """How far the block would have slid: before its fall, or until it stopped."""
    if has_fallen:
        return float(watch.standing_slip)
    return float(watch.slip + 0.5 * watch.slip_speed**2 / (max(watch.friction, 1e-3) * gravity))


@kernel
def note_audit(watch: Any, before: float, after: float, work: float) -> None:
    """One step's energies and the ground's work in it, which stand for the steps not checked."""
    watch.imbalance += AUDIT_EVERY * (after - before - work)
    watch.peak_energy = max(watch.peak_energy, abs(before), abs(after))


@kernel
def imbalance_of(watch: Any, noise: float) -> float:
    """As a share of the peak energy, or of `noise` if that is more."""
    return float(watch.imbalance / max(watch.peak_energy, noise))


@kernel
def choose_plane(watch: Any, up: Vec) -> None:
    lean = math.sqrt(up[0] * up[0] + up[1] * up[1])
    if lean > 0.0:
        put(watch.forward, (-up[0] / lean, -up[1] / lean, 0.0))


@kernel
def versine(up: Vec) -> float:
    """1 − cos(tilt), without cancellation at small tilts."""
    return (up[0] * up[0] + up[1] * up[1]) / (1.0 + up[2]) if up[2] > 0.0 else 1.0 - up[2]


@kernel
def watch_lean(watch: Any, up: Vec, least: float) -> None:
    """Note the next pose. A lean under `least` is jitter, and sets no plane."""
    if dot(vec(watch.forward), vec(watch.forward)) == 0.0 and math.hypot(up[0], up[1]) > least:
        choose_plane(watch, up)
    watch_pose(watch, up, True)


def watched_figures(watch: Any, body: Body, gravity: float, has_fallen: bool) -> dict[str, Any]:
    """The figures of a Run that follow from the watch over this body."""
    squared_friction, normal, _ = watch["standing" if has_fallen else "forces"].tolist()
    in_plane, ratio = math.asin(min(watch["in_plane_sine"], 1.0)), math.nan
    if watch["swing_count"] > 1:
        forward, sines = as_vec(watch["forward"]), watch["swings"][: watch["swing_count"]]
        downs = np.array([down_at_peak(forward, sine) for sine in sines.tolist()])
        depths = downs @ (body._hull.vertices - body.center_of_mass).T
        ratio = avrf(depths.max(axis=1) - body.center_of_mass[2])
    return {
        "peak_tilt": 2 * math.asin(math.sqrt(min(0.5 * watch["peak_versine"], 1.0))),
        "opmf": math.atan(watch["out_of_plane_tangent"]) / in_plane if in_plane > 1e-14 else None,
        "avrf": None if math.isnan(ratio) else ratio,
        "required_friction": math.sqrt(squared_friction),
        "least_normal_force": 1.0 if normal == math.inf else normal / gravity,
    }
