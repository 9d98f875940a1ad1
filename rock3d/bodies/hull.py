"""The convex hull as polygonal facets, with the links that let a pivot find its neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from impact.vectors import Array, Indices
from rock3d.bodies.links import Links, links_of
from rock3d.bodies.wrapping import merging_tolerance, wrapped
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
    def _links(self) -> Links:
        return links_of(self.vertices, self.corners, self.offsets)

    @property
    def facet(self) -> Indices:
        return self._links.facet

    @property
    def following(self) -> Indices:
        return self._links.following

    @property
    def twin(self) -> Indices:
        """The same edge the other way, along the facet on its other side."""
        if not self._links.is_closed:
            raise InputError("the convex hull does not close; merge vertices that nearly coincide")
        return self._links.twin

    @property
    def points(self) -> Array:
        return self._links.points

    @property
    def directions(self) -> Array:
        return self._links.directions

    @property
    def normals(self) -> Array:
        """Outward, one for each facet."""
        return self._links.normals

    @property
    def inwards(self) -> Array:
        """From each half-edge into its facet."""
        return self._links.inwards

    def edges_of(self, facet: int) -> slice:
        return slice(int(self.offsets[facet]), int(self.offsets[facet + 1]))

    def triangles(self) -> Indices:
        """A fan over each facet, shape (n, 3)."""
        return self._links.triangles


def require_indices(hull: Hull, facet: int) -> None:
    """Of a hull that was read from a file, since kernels check none."""
    corners, offsets = hull.corners, hull.offsets
    is_sound = hull.vertices.shape[1:] == (3,) and corners.ndim == offsets.ndim == 1
    is_sound = is_sound and 0 <= corners.min() <= corners.max() < len(hull.vertices)
    is_sound = is_sound and (offsets[0], offsets[-1]) == (0, len(corners))
    if not (is_sound and np.diff(offsets).min() >= 3 and facet in range(len(offsets) - 1)):
        raise ValueError("a hull's facets do not match its vertices")


def convex_hull(points: Array, noise: float = 0.0) -> Hull:
    """The hull, with vertices in their given order. Facets flat to within `noise` are made flat."""
    if found := wrapped(points, noise):
        return Hull(*found)
    size = float(np.ptp(points, axis=0).max())
    hull = _merged_hull(points, merging_tolerance(noise, size, np.abs(points).max()))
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
