"""The first state: the block on its lowest point, which lies where it does when it stands."""

import math
from typing import NamedTuple

from impact.compiling import called_kernel, kernel
from impact.rules import TIE
from impact.vectors import ZERO, Vec, add, add_scaled, cross, dot, norm, reject, row, scale, vec
from rock3d.models.rigid.descent import weakest_edge
from rock3d.models.rigid.slope import is_sloping, seen_by
from rock3d.models.rigid.state import EDGE, REST, VERTEX, Release, Shape, State, orthonormalised

SPINS = -1  # in place of a mode: the start would make an edge or a facet slip

# A start within this angle of touching is taken to touch, since cos(π/2) is not quite 0.
_TOUCHES = 1e-13


class _Lowest(NamedTuple):
    """A point stays on the ground if it is no higher than `height`, and rises no faster."""

    up: Vec
    height: float
    rising: Vec
    rate: float


@called_kernel
def first_state(release: Release, shape: Shape) -> State:
    cosine, sine = math.cos(release.yaw), math.sin(release.yaw)
    east, north = _leaned((cosine, -sine, 0.0), release), _leaned((sine, cosine, 0.0), release)
    up, (x, y, z) = _leaned((0.0, 0.0, 1.0), release), release.omega
    omega = add_scaled(add_scaled(scale(east, x), north, y), up, z)
    mode, edge = REST, shape.base
    if release.tilt != 0.0 or norm(omega) != 0.0:
        mode, edge = _contact(shape, up, omega)
    if mode != VERTEX and abs(dot(omega, up)) > TIE * norm(omega):
        mode = SPINS
    if mode == REST:
        up, omega = scale(vec(shape.edges[edge].normal), -1.0), ZERO
    if mode == EDGE:
        axis = vec(shape.edges[edge].direction)
        up, omega = reject(up, axis), scale(axis, dot(omega, axis))
    x, y, _ = add(row(shape.points, edge), shape.center)
    x, y = x * cosine - y * sine, x * sine + y * cosine
    return orthonormalised(State(0.0, east, up, omega, x, y, mode, edge), up)


@called_kernel
def is_balanced(state: State, shape: Shape, vertical: Vec) -> bool:
    """Whether the block starts still, with its centre of mass right over its pivot."""
    seen = seen_by(state, vertical)
    moment = cross(row(shape.points, state.edge), seen)
    if state.mode == REST:
        arm = weakest_edge(shape, state.edge, seen)[0] if is_sloping(vertical) else math.inf
    elif state.mode == EDGE:
        arm = dot(moment, vec(shape.edges[state.edge].direction))
    else:
        arm = norm(moment)
    return norm(state.omega) == 0.0 and abs(arm) < 1e-9 * shape.radius


@called_kernel
def _leaned(a: Vec, release: Release) -> Vec:
    """A ground axis as the leaning block sees it, by Rodrigues' rotation formula."""
    lean = release.azimuth - release.yaw
    axis = (-math.sin(lean), math.cos(lean), 0.0)
    turned = add_scaled(scale(axis, dot(axis, a)), reject(a, axis), math.cos(release.tilt))
    return add_scaled(turned, cross(a, axis), math.sin(release.tilt))


@kernel
def _contact(shape: Shape, up: Vec, omega: Vec) -> tuple[int, int]:
    """The mode and half-edge that the pose and velocity allow."""
    lowest = _lowest(shape, up, omega)
    mode, found = VERTEX, -1
    for edge in range(len(shape.points)):
        if not _stays(shape, edge, lowest):
            continue
        link = shape.edges[edge]
        if _stays(shape, link.following, lowest):
            if _stays(shape, link.preceding, lowest):
                return REST, edge
            if mode == VERTEX:
                mode, found = EDGE, edge
        elif found < 0:
            found = edge
    return mode, found


@kernel
def _lowest(shape: Shape, up: Vec, omega: Vec) -> _Lowest:
    rising, height, rate = cross(up, omega), math.inf, math.inf
    for edge in range(len(shape.points)):
        height = min(height, dot(row(shape.points, edge), up))
    height += _TOUCHES * shape.radius
    for edge in range(len(shape.points)):
        if dot(row(shape.points, edge), up) <= height:
            rate = min(rate, dot(row(shape.points, edge), rising))
    return _Lowest(up, height, rising, rate + TIE * norm(omega) * shape.radius)


@called_kernel
def _stays(shape: Shape, edge: int, lowest: _Lowest) -> bool:
    point = row(shape.points, edge)
    return dot(point, lowest.up) <= lowest.height and dot(point, lowest.rising) <= lowest.rate
