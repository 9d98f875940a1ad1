"""From a scene to what the bed engine is given, and the state that it starts in."""

import math
from typing import NamedTuple

import numpy as np

from impact.compiling import entry_point
from impact.vectors import Array, Vec, as_mat, as_vec
from rock3d.bodies.body import Bearing, Body, bearing_of
from rock3d.bodies.faces import FLAT_BASE_MEND, require_flat_base
from rock3d.bodies.outlines import clipped_to
from rock3d.caching import derived
from rock3d.errors import InputError, within
from rock3d.models.bed.dynamics import SIZE, Solid, omega_of, partial_velocities, up_of
from rock3d.models.bed.energy import equilibrium_height
from rock3d.models.bed.pressure import ONE, Foundation, integrate
from rock3d.models.bed.stepping import Setup
from rock3d.models.settings import settings_of
from rock3d.scene.scene import Scene
from rock3d.scene.start import start_angles

_FLAT = 1e-9  # of the radius


class Footprint(NamedTuple):
    """What bears on the bed. A base on feet or with a hollow has only its own triangles."""

    polygons: Array  # shape (n, corners, 2), anticlockwise and from the centroid
    centroid: Array
    area: float
    spread: Array  # the second moments of area, 2×2

    @property
    def triangles(self) -> Array:
        corners = np.arange(2, self.polygons.shape[1])
        return self.polygons[:, np.c_[0 * corners, corners - 1, corners]].reshape(-1, 3, 2)


@derived
@within("block")
def footprint_of(body: Body) -> Footprint:
    require_flat_base(body)
    is_down = (np.abs(body.vertices[:, 2]) < _FLAT * body.radius)[body.faces].all(axis=1)
    own, outline = body.vertices[body.faces[is_down], :2], _measured(body.base[None, ::-1, :2])
    if bearing_of(body) is Bearing.WHOLE:
        return outline
    own[_areas(own) < 0] = own[_areas(own) < 0, ::-1]
    own = clipped_to(body.base, own, _FLAT * body.radius)  # an inset leaves out their rim
    if _areas(own).sum() < 1e-4 * outline.area:
        raise InputError(
            f"has no flat base: it touches the ground only at points or edges. {FLAT_BASE_MEND}"
        )
    return outline if _areas(own).sum() > (1 - 1e-9) * outline.area else _measured(own)


def _areas(triangles: Array) -> Array:
    return np.asarray(np.linalg.det(triangles[:, 1:] - triangles[:, :1]) / 2)


def _measured(polygons: Array) -> Footprint:
    triangles = Footprint(polygons, np.zeros(2), 0.0, np.zeros(0)).triangles
    areas = _areas(triangles)
    centroid = areas @ triangles.mean(axis=1) / areas.sum()
    centroid[np.abs(centroid) < 1e-14 * np.abs(polygons).max()] = 0.0
    arms = triangles - centroid
    sums = arms.sum(axis=1)
    spread = np.einsum("t,tci,tcj->ij", areas, arms, arms) + (areas * sums.T) @ sums
    return Footprint(polygons - centroid, centroid, float(areas.sum()), spread / 12)


def setup_of(scene: Scene, body: Body, stops_when_trapped: bool = False) -> Setup:
    footprint, bed, yaw = footprint_of(body), scene.bed, start_angles(scene.start)[2]
    count, corners = footprint.polygons.shape[:2]
    foundation = Foundation(
        np.ascontiguousarray(footprint.polygons.reshape(-1, 2)),
        np.arange(count + 1) * corners,
        bed.stiffness / body.mass,
        bed.damping / body.mass,
        bed.law == "hunt-crossley",
        np.empty((2, 4 * corners, 2)),
    )
    center = as_vec(body.center_of_mass - np.append(footprint.centroid, 0))
    inertia, turn = as_mat(body.inertia / body.mass), (math.cos(yaw), math.sin(yaw), 0.0)
    solid = Solid(center, inertia, scene.gravity, turn)
    settings = settings_of(scene, body.radius, stops_when_trapped)
    return Setup(solid, foundation, settings, _standing(solid, foundation, footprint))


def _standing(solid: Solid, foundation: Foundation, footprint: Footprint) -> Vec:
    """The pose at rest. An eccentric weight leans the block, which moves the weight farther."""
    (x, y, height), gravity = solid.center, solid.gravity
    net = foundation.stiffness * footprint.spread - gravity * height * np.eye(2)
    sinking = gravity / (foundation.stiffness * footprint.area)
    if np.linalg.eigvalsh(net)[0] <= 0 or sinking > height:
        raise InputError(
            "is too low: the block would topple or sink under its own weight. It is per unit area, "
            "in N/m3; divide a value per unit width by the block's depth",
            "bed.stiffness",
        )
    if math.hypot(x, y) < 1e-12 * height:
        return (0.0, 0.0, -sinking)
    pose, lean = np.zeros(3), np.linalg.solve(net, (gravity * x, gravity * y))
    pose[:2] = -lean[1] / 2, lean[0] / 2
    if np.hypot(*lean) > 0.5 or not _find_equilibrium(
        foundation, solid.center, gravity, pose, True
    ):
        raise InputError("is too low: the block's eccentric weight topples it", "bed.stiffness")
    return as_vec(pose)


@entry_point("the bed's statics")
def _find_equilibrium(
    foundation: Foundation, center: Vec, gravity: float, pose: Array, may_lean: bool
) -> bool:
    """Sink the block until the bed carries it; and lean it until that is under its weight."""
    for _ in range(200):
        up = up_of(pose[0], pose[1])
        pose[2] = equilibrium_height(foundation, gravity, up)
        depth = (-up[0], -up[1], -pose[2])
        x, y, force = integrate(foundation, depth, depth, ONE)
        area_x, area_y, area = integrate(foundation, depth, ONE, ONE)
        miss_x = center[0] - center[2] * up[0] / up[2] - x / force
        miss_y = center[1] - center[2] * up[1] / up[2] - y / force
        if not may_lean or math.hypot(miss_x, miss_y) < 1e-12 * center[2]:
            return True
        xx, xy, _ = integrate(foundation, depth, ONE, (1.0, 0.0, -area_x / area))
        yy = integrate(foundation, depth, ONE, (0.0, 1.0, -area_y / area))[1]
        xx, xy, yy = xx / force - center[2], xy / force, yy / force - center[2]
        if xx <= 0.0 or xx * yy <= xy * xy:
            return False
        pose[1] += 0.5 * (yy * miss_x - xy * miss_y) / (xx * yy - xy * xy)
        pose[0] -= 0.5 * (xx * miss_y - xy * miss_x) / (xx * yy - xy * xy)
    return False


def first_state(scene: Scene, setup: Setup) -> Array:
    """The bed's springs carry the weight, and the deepest corner starts still."""
    (tilt, azimuth, yaw), (x, y, spin) = start_angles(scene.start), scene.start.angular_velocity
    state, foundation = np.zeros(SIZE), setup.foundation
    state[:3] = setup.standing
    if spin:
        raise InputError(
            "a block on a bed cannot spin; remove the z part", "start.angular_velocity"
        )
    if tilt:
        state[:2] = math.sin(tilt / 2) * np.array(
            [-math.sin(azimuth - yaw), math.cos(azimuth - yaw)]
        )
        _find_equilibrium(foundation, setup.solid.center, scene.gravity, state[:3], False)
    if x or y:
        turned = complex(x, y) * complex(math.cos(yaw), -math.sin(yaw))
        # The level parts of the angular velocity are the same in the ground's axes and the block's.
        state[3:5] = np.linalg.solve(
            np.array(partial_velocities(state))[:, :2].T, (turned.real, turned.imag)
        )
        up = np.array(up_of(*state[:2]))
        rising = foundation.points @ np.cross(up, omega_of(state))[:2]
        heights = foundation.points @ up[:2]
        state[5] = -rising[heights <= heights.min() + _FLAT * setup.settings.radius].min()
    return state
