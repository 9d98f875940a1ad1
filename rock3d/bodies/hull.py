"""The convex hull as polygonal facets, with the links that let a pivot find its neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from impact.vectors import Array, Indices
from rock3d.errors import InputError

# Facets must be flat to this share of the body's size, or a Zeno point could not close on them.
_FLAT = 1e-14


@dataclass(frozen=True, eq=False)
class Hull:
    """A convex polyhedron.

    `corners[offsets[f]:offsets[f + 1]]` are the vertices of facet f, anticlockwise from outside.
    An index into `corners` also names the half-edge that leaves that corner along that facet.
    """

    vertices: Array
    corners: Indices
    offsets: Indices

    @cached_property
    def facet(self) -> Indices:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @cached_property
    def following(self) -> Indices:
        following = np.arange(1, len(self.corners) + 1)
        following[self.offsets[1:] - 1] = self.offsets[:-1]
        return following

    @cached_property
    def twin(self) -> Indices:
        """The same edge the other way, along the facet on its other side."""
        count, ends = len(self.vertices), self.corners[self.following]
        forward, backward = self.corners * count + ends, ends * count + self.corners
        order = np.argsort(forward)
        twin = order[np.searchsorted(forward[order], backward) % len(order)]
        if (forward[twin] != backward).any():
            raise InputError("the convex hull does not close; merge vertices that nearly coincide")
        return twin

    @cached_property
    def points(self) -> Array:
        return self.vertices[self.corners]

    @cached_property
    def directions(self) -> Array:
        return _units(self.points[self.following] - self.points)

    @cached_property
    def normals(self) -> Array:
        """Outward, one for each facet."""
        spokes = self.points - self.points[self.offsets[self.facet]]
        return _units(np.add.reduceat(np.cross(spokes, spokes[self.following]), self.offsets[:-1]))

    @cached_property
    def inwards(self) -> Array:
        """From each half-edge into its facet."""
        return np.asarray(np.cross(self.normals[self.facet], self.directions))

    def edges_of(self, facet: int) -> slice:
        return slice(int(self.offsets[facet]), int(self.offsets[facet + 1]))

    def triangles(self) -> Indices:
        """A fan over each facet, shape (n, 3)."""
        first = self.offsets[self.facet]
        inner = (np.arange(len(first)) != first) & (self.following != first)
        fan = np.column_stack([self.corners[first], self.corners, self.corners[self.following]])
        return np.asarray(fan[inner])


def convex_hull(points: Array, noise: float = 0.0) -> Hull:
    """The hull, with vertices in their given order. Facets flat to within `noise` are made flat."""
    size = float(np.ptp(points, axis=0).max())
    rounding = 4 * np.finfo(float).eps * np.abs(points).max()
    hull = _merged_hull(points, max(noise, rounding, 1e-12 * size))
    spokes = hull.points - hull.points[hull.offsets[hull.facet]]
    if np.abs((spokes * hull.normals[hull.facet]).sum(axis=1)).max() <= _FLAT * size:
        return hull
    return _merged_hull(_flattened(hull), _FLAT * size)


def _merged_hull(points: Array, tolerance: float) -> Hull:
    try:
        qhull = scipy.spatial.ConvexHull(points, qhull_options=f"C-{tolerance:.3e}")
    except scipy.spatial.QhullError:
        raise InputError(
            "the points span no volume; a body needs four that are not in one plane"
        ) from None
    triangles, normals = qhull.simplices.astype(np.int64), qhull.equations[:, :3]
    # Qhull gives all the triangles of one merged facet the very same plane.
    _, example, facet = np.unique(qhull.equations, axis=0, return_index=True, return_inverse=True)
    pairs = np.unique(facet.reshape(-1, 1) * len(points) + triangles)
    facet, vertex = np.divmod(pairs, len(points))
    offsets = np.r_[0, np.cumsum(np.bincount(facet))]
    centres = np.add.reduceat(points[vertex], offsets[:-1]) / np.diff(offsets)[:, None]
    spokes = points[vertex] - centres[facet]
    first = spokes[offsets[facet]]
    sines = (np.cross(first, spokes) * normals[example][facet]).sum(axis=1)
    angles = np.arctan2(sines, (first * spokes).sum(axis=1)) % (2 * np.pi)
    angles[offsets[:-1]] = 0.0
    used, corners = np.unique(vertex[np.lexsort((angles, facet))], return_inverse=True)
    return Hull(points[used], corners, offsets)


def _flattened(hull: Hull) -> Array:
    """The vertices, each moved as little as puts it on the planes of its polygons."""
    sides = np.diff(hull.offsets)
    centres = np.add.reduceat(hull.points, hull.offsets[:-1]) / sides[:, None]
    polygons: dict[int, list[int]] = {}
    for corner in np.flatnonzero(sides[hull.facet] > 3):
        polygons.setdefault(int(hull.corners[corner]), []).append(int(hull.facet[corner]))
    vertices = hull.vertices.copy()
    for vertex, facets in polygons.items():
        gaps = ((centres[facets] - vertices[vertex]) * hull.normals[facets]).sum(axis=1)
        vertices[vertex] += np.linalg.lstsq(hull.normals[facets], gaps, rcond=1e-3)[0]
    return vertices


def _units(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
