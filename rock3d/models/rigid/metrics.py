"""What the engine hands back: a run's figures, worked out while the GIL is still free."""

import math
from typing import Any, NamedTuple

from impact.compiling import called_kernel, kernel
from impact.vectors import cross, dot, row, scale, vec
from rock3d.bodies.barriers import Barriers
from rock3d.models.ending import IN_DOUBT, OVERTURNED, RUNNING
from rock3d.models.overturning import lowest_corner
from rock3d.models.peaks import imbalance_of, slip_of
from rock3d.models.rigid.state import REST, Settings, Shape, State, energy_height
from rock3d.models.rigid.verdict import cannot_fall
from rock3d.models.validity import NEAR_FALL
from rock3d.results.avrf import avrf, down_at_peak


class Findings(NamedTuple):
    """A figure that is not defined is NaN. Forces are per unit mass."""

    status: int
    checkpoints: int
    time: float
    rest_time: float  # NaN unless the block is at rest
    is_trapped: bool
    has_gained: bool  # energy, since the ground stopped
    last_cosine: float  # of the tilt
    peak_tilt: float
    opmf: float
    avrf: float
    friction: float
    normal: float
    pull: float
    slip: float  # in radii
    is_near_fall: bool
    imbalance: float
    strained_time: float
    drift: float
    yaw: float
    impacts: int
    fallbacks: int
    gains: int
    out_of_bounds: int
    is_balanced: bool
    is_thrown: bool


@called_kernel
def findings(
    status: int,
    state: State,
    shape: Shape,
    barriers: Barriers,
    settings: Settings,
    first_yaw: float,
    progress: Any,
    peaks: Any,
) -> Findings:
    squared_friction, normal, pull = vec(peaks.standing if status == OVERTURNED else peaks.forces)
    in_plane = math.asin(min(peaks.in_plane_sine, 1.0))
    barrier = barriers[shape.base].to_fall - shape.center[2]
    drift, yaw = _displacement(state, shape, first_yaw)
    return Findings(
        status,
        progress.checkpoints,
        state.time,
        progress.rest_time if state.mode == REST else math.nan,
        cannot_fall(state, shape, barriers, settings),
        energy_height(state, shape, settings) > progress.free_energy + 1e-6 * shape.radius,
        state.up[2],
        2.0 * math.asin(math.sqrt(min(0.5 * peaks.peak_versine, 1.0))),
        # Várkonyi et al. (2021), section 3.2.
        math.atan(peaks.out_of_plane_tangent) / in_plane if in_plane > 1e-14 else math.nan,
        _avrf(status, shape, barriers, peaks),
        math.sqrt(squared_friction),
        normal,
        pull,
        slip_of(peaks, settings.gravity, status == OVERTURNED) / shape.radius,
        status == OVERTURNED or peaks.peak_energy > NEAR_FALL * barrier,
        imbalance_of(peaks, 1e-6 * shape.radius),
        peaks.strained_time,
        drift,
        yaw,
        progress.impacts,
        progress.fallbacks,
        progress.gains,
        progress.out_of_bounds,
        progress.is_balanced != 0,
        peaks.is_thrown != 0,
    )


@kernel
def _avrf(status: int, shape: Shape, barriers: Barriers, peaks: Any) -> float:
    if status in (RUNNING, IN_DOUBT):
        return math.nan  # the swings are still needed
    swings = peaks.swings[: peaks.swing_count]
    for index in range(len(swings)):
        down = down_at_peak(vec(peaks.forward), swings[index])
        corner = lowest_corner(barriers, shape.base, scale(down, -1.0))
        swings[index] = dot(row(shape.points, corner), down) - shape.center[2]
    return avrf(swings)


@kernel
def _displacement(state: State, shape: Shape, first_yaw: float) -> tuple[float, float]:
    """How far the centre of mass has moved from where it stood, and the block has turned."""
    east, north, pivot = state.east, cross(state.up, state.east), row(shape.points, state.edge)
    (x, y, _), cosine, sine = shape.center, math.cos(first_yaw), math.sin(first_yaw)
    drift = math.hypot(
        state.x - dot(pivot, east) - (x * cosine - y * sine),
        state.y - dot(pivot, north) - (x * sine + y * cosine),
    )
    across, along = north[0] - east[1], east[0] + north[1]
    return drift, math.atan2(across * cosine - along * sine, along * cosine + across * sine)
