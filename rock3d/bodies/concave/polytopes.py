"""Convex sets given by their corners: measuring, thinning and clipping them."""

from dataclasses import dataclass

import numpy as np
import scipy

from impact.vectors import Array, Indices

MOST_CORNERS = 64
ROUNDING, SLIVER = 1e-12, 2e-5  # of the size
_FEW = 40  # planes that bound a depth, and points that are tried with all the planes
_BATCH = 100_000  # pairs of a point and a plane


@dataclass(frozen=True, eq=False)
class Polytope:
    """`planes` has a row of a, b, c and d for each triangle: a·x + b·y + c·z + d is beyond it."""

    corners: Array
    triangles: Indices
    planes: Array
    volume: float
    area: float

    def beyond(self, points: Array) -> Array:
        return beyond(self.planes, points)

    def depths(self, points: Array) -> Array:
        """How far inside each point is. Those that cannot be the deepest may be given 0."""
        found, near = np.zeros(len(points)), self._near(points)
        if min(len(self.planes), len(near)) > 4 * _FEW:
            most = -beyond(self.planes[:: len(self.planes) // _FEW], points[near])
            least = -self.beyond(points[near[np.argsort(-most, kind="stable")[:_FEW]]]).min()
            near = near[most >= least - 1e-12]
        found[near] = -self.beyond(points[near]).clip(None, 0)
        return found

    def _near(self, points: Array) -> Indices:
        """Which of the points are in its bounding box."""
        low, high = self.corners.min(axis=0), self.corners.max(axis=0)
        return np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))


def polytope(points: Array) -> Polytope | None:
    """The points' hull, if they span a volume."""
    if len(points) < 4:
        return None
    try:
        hull = scipy.spatial.ConvexHull(points)
    except scipy.spatial.QhullError:
        return None
    used, triangles = np.unique(hull.simplices, return_inverse=True)
    return Polytope(points[used], triangles.reshape(-1, 3), hull.equations, hull.volume, hull.area)


def beyond(planes: Array, points: Array) -> Array:
    """How far each point is beyond the farthest plane. Inside, this is minus its depth."""
    rows = np.c_[points, np.ones(len(points))]
    batches = np.array_split(rows, len(points) * len(planes) // _BATCH + 1)
    return np.concatenate([(planes @ batch.T).max(axis=0) for batch in batches])


def thinned(whole: Polytope, slack: float) -> Polytope:
    """With few corners: those that stand out most, until the rest are within `slack`."""
    points = whole.corners
    if len(points) <= MOST_CORNERS:
        return whole
    spread = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    along = np.c_[spread, spread @ [[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1]]]
    chosen = np.unique(np.r_[along.argmin(axis=0), along.argmax(axis=0)])
    while (part := polytope(points[chosen])) and len(chosen) < MOST_CORNERS:
        gaps = points @ part.planes[:, :3].T + part.planes[:, 3]
        if gaps.max() <= slack:
            break
        facets = np.argsort(-gaps.max(axis=0), kind="stable")[: min(4, MOST_CORNERS - len(chosen))]
        chosen = np.union1d(chosen, gaps[:, facets].argmax(axis=0))
    return part or whole


def _clipped(whole: Polytope, planes: Array, least: float) -> Polytope | None:
    """What lies within the planes, unless no ball of radius `least` fits in it."""
    planes = np.vstack([np.unique(whole.planes, axis=0), planes])
    inside = whole.corners.mean(axis=0)
    if (planes @ (*inside, 1)).max() > -10 * least:
        # The centre of the largest ball, in units of `least` for the solver's tolerances.
        bounds = -(planes @ (*inside, 1)) / least
        sides = np.c_[planes[:, :3], np.ones(len(planes))]
        ball = scipy.optimize.linprog((0, 0, 0, -1), sides, bounds, bounds=(None, None)).x
        if ball is None or ball[3] < 1:
            return None
        inside = inside + least * ball[:3]
    try:
        corners = scipy.spatial.HalfspaceIntersection(planes, inside).intersections
    except scipy.spatial.QhullError:
        return polytope(whole.corners[beyond(planes, whole.corners) < 1e-6 * least])
    return polytope(distinct(corners, 0.1 * least))


def within(part: Polytope, planes: Array, size: float) -> Polytope | None:
    """The part itself, if only rounding takes it beyond the planes."""
    is_crossed = (planes[:, :3] @ part.corners.T).max(axis=1) + planes[:, 3] > ROUNDING * size
    return _clipped(part, planes[is_crossed], SLIVER * size) if is_crossed.any() else part


def distinct(points: Array, reach: float) -> Array:
    """Without those that are this near to an earlier one."""
    pairs = scipy.spatial.KDTree(points).query_pairs(reach, output_type="ndarray")
    return np.delete(points, pairs[:, 1], axis=0)
