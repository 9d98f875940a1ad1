"""A run's response peaks, which every engine notes as it goes, and the metrics that follow."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import Vec, as_vec, cross, dot, put, vec
from rock3d.bodies.body import Body
from rock3d.ground.motion import GroundMotion
from rock3d.models.settings import Settings
from rock3d.results.avrf import SWINGS, avrf_of
from rock3d.structs import struct

# Angles are kept as monotonic functions of themselves, to spare the trigonometry.
PEAKS = struct(
    ("peak_versine in_plane_sine out_of_plane_tangent", "f8"),
    ("forward", "f8", 3),  # the direction of the first lean; zero until there is one
    ("has_hit swing_is_free ground_is_still swing_count", "i8"),
    ("swing", "f8"),  # the signed sine of the present swing's peak
    ("swings", "f8", SWINGS),
    # The largest friction ratio squared, least normal force, and largest pull of an end.
    ("forces", "f8", 3),
    ("standing", "f8", 3),  # the same before the block's present fall, if it is falling
    ("strained_time", "f8"),  # when a contact first pulled
    # Newmark's sliding block, driven by the force that friction could not supply.
    ("friction slip_time excess slip_speed slip standing_slip", "f8"),
    ("is_thrown", "i8"),  # whether the ground fell away under the block at rest
    ("imbalance peak_energy", "f8"),
)

# The exact engines check the energy balance of one step in so many. It is odd, as chatter is even.
AUDIT_EVERY = 17
_NEAR_FALL = 0.5  # of the energy that a fall needs


@called_kernel
def start_peaks(
    peaks: Any, up: Vec, omega: Vec, ground_motion: GroundMotion, friction: float
) -> None:
    """`peaks` is all zeros."""
    peaks.friction, peaks.strained_time = friction, math.inf
    put(peaks.forces, (0.0, math.inf, 0.0))
    put(peaks.standing, vec(peaks.forces))
    is_falling = cross(up, omega)[2] > 0.0
    is_shaken = len(ground_motion.pieces) > 2 or len(ground_motion.waves) > 0
    peaks.ground_is_still = not is_shaken
    peaks.swing_is_free = not is_shaken and not is_falling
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
    """Keep the largest coefficient of friction that sticking needs, and the least normal force."""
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
    """Newmark's sliding block: integrate the excess force for as long as the block would slide."""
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
def note_audit(peaks: Any, before: float, after: float, work: float) -> None:
    """One step's energies and the ground's work in it, which stand for the steps not checked."""
    peaks.imbalance += AUDIT_EVERY * (after - before - work)
    peaks.peak_energy = max(peaks.peak_energy, abs(before), abs(after))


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


class Response(NamedTuple):
    """The first five are those of a Run, but NaN where it has None."""

    peak_tilt: float
    opmf: float
    avrf: float
    required_friction: float
    least_normal_force: float
    pull: float  # of an edge's end on the ground, in weights
    slip: float  # that the lack of friction would allow, in radii
    is_near_fall: bool
    imbalance: float  # the energy that came from nowhere, as a share of the most that there was
    strained_time: float
    is_thrown: bool


@kernel
def response_of(
    peaks: Any, settings: Settings, avrf: float, has_fallen: bool, energies: tuple[float, float]
) -> Response:
    """`energies` are the barrier to a fall, and one that is only noise. A fall is left out.

    The OPMF is the peak roll over the peak lean after the first impact: Várkonyi et al. (2021),
    section 3.2.
    """
    return response_braked_by(peaks, settings, avrf, has_fallen, energies, settings.friction)


@kernel
def response_braked_by(
    peaks: Any,
    settings: Settings,
    avrf: float,
    has_fallen: bool,
    energies: tuple[float, float],
    braking: float,
) -> Response:
    """A block that is still slipping goes on by v²/2a, where a is `braking` times g."""
    squared_friction, normal, pull = vec(peaks["standing"] if has_fallen else peaks["forces"])
    in_plane, gravity = math.asin(min(peaks["in_plane_sine"], 1.0)), settings.gravity
    slip = peaks["slip"] + 0.5 * peaks["slip_speed"] ** 2 / (max(braking, 1e-3) * gravity)
    return Response(
        2.0 * math.asin(math.sqrt(min(0.5 * peaks["peak_versine"], 1.0))),
        math.atan(peaks["out_of_plane_tangent"]) / in_plane if in_plane > 1e-14 else math.nan,
        avrf,
        math.sqrt(squared_friction),
        1.0 if normal == math.inf else float(normal / gravity),
        pull / gravity,
        (peaks["standing_slip"] if has_fallen else slip) / settings.radius,
        has_fallen or peaks["peak_energy"] > _NEAR_FALL * energies[0],
        peaks["imbalance"] / max(peaks["peak_energy"], energies[1]),
        peaks["strained_time"],
        peaks["is_thrown"] != 0,
    )


def swings_avrf(peaks: Any, body: Body) -> float:
    return avrf_of(body, as_vec(peaks["forward"]), peaks["swings"][: peaks["swing_count"]])
