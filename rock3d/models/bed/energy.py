"""The energy of the block and the bed's springs, per unit mass, and the barrier to a fall."""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import Array, Vec, add_scaled, apply, cross, dot, scale
from rock3d.models.bed.dynamics import depth_fields, omega_of, up_of
from rock3d.models.bed.pressure import ONE, Foundation, integrate, value_at
from rock3d.models.bed.stepping import Setup

_AZIMUTHS, _FINE_AZIMUTHS = 36, 3600
_TILTS = 8
_BARRIER_SHARE = 0.95  # for what lies between those


@called_kernel
def equilibrium_height(foundation: Foundation, gravity: float, up: Vec) -> float:
    """The height of the base's centroid at which the springs carry the weight, at this lean."""
    low = 0.0
    for index in range(len(foundation.points)):
        low = min(low, value_at((up[0], up[1], 0.0), foundation.points, index))
    # From deep in, Newton's method climbs to the convex force's root without passing it.
    height = low - gravity / (foundation.stiffness * integrate(foundation, ONE, ONE, ONE)[2])
    for _ in range(100):
        depth = (-up[0], -up[1], -height)
        excess = integrate(foundation, depth, depth, ONE)[2] - gravity / foundation.stiffness
        rise = excess / integrate(foundation, depth, ONE, ONE)[2]
        height += rise
        if abs(rise) <= 1e-15 * abs(height):
            break
    return height


@called_kernel
def strain_energy(foundation: Foundation, depth: Vec) -> float:
    """½k∫δ² dA, over the part of the base whose depth δ is positive."""
    return integrate(foundation, depth, depth, scale(depth, 0.5 * foundation.stiffness))[2]


@kernel
def _potential(setup: Setup, up: Vec, height: float) -> float:
    """The potential energy of gravity and of the Winkler springs."""
    lifted = setup.solid.gravity * (height + dot(up, setup.solid.center))
    return lifted + strain_energy(setup.foundation, (-up[0], -up[1], -height))


@kernel
def _standing_potential(setup: Setup) -> float:
    return _potential(setup, up_of(setup.standing[0], setup.standing[1]), setup.standing[2])


@called_kernel
def block_energy(setup: Setup, state: Array) -> float:
    """Kinetic and gravitational, without the springs'."""
    solid, up, omega = setup.solid, up_of(state[0], state[1]), omega_of(state)
    velocity = add_scaled(cross(omega, solid.center), up, state[5])
    kinetic = 0.5 * (dot(velocity, velocity) + dot(omega, apply(solid.inertia, omega)))
    return float(kinetic + solid.gravity * (state[2] + dot(up, solid.center)))


@called_kernel
def energy_of(setup: Setup, state: Array) -> float:
    """With the springs', and over that of the standing pose."""
    strain = strain_energy(setup.foundation, depth_fields(state)[0])
    return block_energy(setup, state) + strain - _standing_potential(setup)


@called_kernel
def is_trapped(setup: Setup, progress: Any) -> bool:
    """The energy criterion: whether too little is left to cross the barrier to a fall."""
    if progress.barrier_cosine == 0.0:
        _find_barrier(setup, progress)
    is_within = up_of(progress.state[0], progress.state[1])[2] > progress.barrier_cosine
    return bool(is_within and energy_of(setup, progress.state) < progress.barrier)


@called_kernel
def _find_barrier(setup: Setup, progress: Any) -> None:
    """A fall passes every tilt, so it needs the least potential of each. Keep the greatest.

    The tilts run up to the least tipping angle on rigid ground, which a bed only lowers.
    """
    points, (x, y, height) = setup.foundation.points, setup.solid.center
    margin, weakest = math.inf, 0.0
    for index in range(_FINE_AZIMUTHS):
        azimuth, reach = math.tau * index / _FINE_AZIMUTHS, -math.inf
        cosine, sine = math.cos(azimuth), math.sin(azimuth)
        for corner in range(len(points)):
            reach = max(reach, value_at((cosine, sine, -x * cosine - y * sine), points, corner))
        if reach < margin:
            margin, weakest = reach, azimuth
    tipping = min(math.atan2(margin, height), setup.settings.overturn_tilt)
    progress.barrier, progress.barrier_cosine = -math.inf, 1.0
    for level in range(1, _TILTS + 1):
        tilt, least = tipping * level / _TILTS, math.inf
        for index in range(_AZIMUTHS):
            azimuth, sine = weakest + math.tau * index / _AZIMUTHS, math.sin(tilt)
            up = (-sine * math.cos(azimuth), -sine * math.sin(azimuth), math.cos(tilt))
            sunk = equilibrium_height(setup.foundation, setup.solid.gravity, up)
            least = min(least, _potential(setup, up, sunk))
        least = _BARRIER_SHARE * (least - _standing_potential(setup))
        if least > progress.barrier:
            progress.barrier, progress.barrier_cosine = least, math.cos(tilt)
