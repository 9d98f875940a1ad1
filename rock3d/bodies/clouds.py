"""The solid inside a cloud of points, from VTK's signed distance to their tangent planes."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from impact.vectors import Array, Flags, Indices
from rock3d.bodies.edges import Edges, area_vectors, linked, row_labels, sums_by
from rock3d.bodies.formats.shapes import NO_FACES

_FEWEST_POINTS = 500
_MOST_POINTS = 20_000  # denser clouds are averaged in cells, which also lessens their noise
_CELLS = 200_000
_NEIGHBOURS = 8
_PLANE_POINTS = 20  # as many as VTK fits each plane to
_NO_SURFACE = 0.8  # with this share of the points on no plane, they fill a volume
# A loose group is stray if it has so few points, or under this share of them and is so far off.
_FEW, _STRAY, _APART = 3, 0.002, 0.05


class _Fit(NamedTuple):
    """`unscanned` is the share of its area with no point near; `missed` that of points off it."""

    vertices: Array
    faces: Indices
    unscanned: float
    missed: float


def fitted_solid(points: Array) -> tuple[Array, Indices, dict[str, Any]]:
    """Vertices, faces and notes. The vertices end with scanned points, which decide the contact.

    With no faces, no solid could be fitted, and the points' hull must do.
    """
    middle = np.median(points, axis=0)
    if len(points) < _FEWEST_POINTS or not np.ptp(points, axis=0).all():
        return points, NO_FACES, {}
    sample, cells = _thinned(points - middle)
    if len(sample) < _FEWEST_POINTS:
        return points, NO_FACES, {}
    is_kept, detached = _are_attached(sample)
    strays = int((~is_kept[cells]).sum())
    notes: dict[str, Any] = {"repairs": [f"{strays} stray points were dropped"] * bool(strays)}
    notes["detached"] = detached
    points, sample = points[is_kept[cells]], sample[is_kept]
    try:
        hull = scipy.spatial.ConvexHull(points - middle)
    except scipy.spatial.QhullError:
        return points, NO_FACES, notes
    blurred = _blurred_share(sample)
    fit = _fit(sample, hull) if blurred < _NO_SURFACE else None
    if fit is None:
        return points, NO_FACES, notes
    # Any point may become a corner of the hull once a floor is trimmed off.
    kept = np.union1d(hull.vertices, np.unique(cells[is_kept[cells]], return_index=True)[1])
    notes |= {"closed": True, "unscanned": fit.unscanned, "missed": fit.missed, "blurred": blurred}
    return np.vstack([fit.vertices + middle, points[kept]]), fit.faces, notes


def _thinned(points: Array) -> tuple[Array, Indices]:
    """The mean point of each occupied cell of a grid, and each point's cell."""
    trial = points[np.random.RandomState(0).permutation(len(points))[: 20 * _MOST_POINTS]]
    step = np.ptp(np.quantile(trial, [0.01, 0.99], axis=0), axis=0).max() / 2000 or 1.0
    while (count := row_labels(np.floor(trial / step)).max() + 1) > _MOST_POINTS:
        step *= max(1.1, (count / _MOST_POINTS) ** (1 / 3))
    cells = row_labels(np.floor(points / step) + 0.0)
    return sums_by(cells, points) / np.bincount(cells)[:, None], cells


def _are_attached(points: Array) -> tuple[Flags, int]:
    """Which points are not strays, and how many other groups lie well apart from the largest.

    A stray would become a corner of the hull. A foot may be as loose, but it is near the body.
    """
    gaps, nearest = map(np.asarray, scipy.spatial.KDTree(points).query(points, 2 * _NEIGHBOURS))
    first, rank = np.nonzero(gaps <= 2 * np.quantile(gaps[:, _NEIGHBOURS], 0.9))
    groups = linked(first, nearest[first, rank], len(points))
    sizes = np.bincount(groups)
    main = points[groups == sizes.argmax()]
    distances = np.full(len(sizes), np.inf)
    np.minimum.at(distances, groups, scipy.spatial.KDTree(main).query(points)[0])
    is_apart = distances > _APART * np.ptp(main, axis=0).max()
    is_stray = (sizes <= _FEW) | (is_apart & (sizes < _STRAY * len(points)))
    is_stray &= sizes[is_stray].sum() <= 0.05 * len(points)
    return ~is_stray[groups], int((is_apart & ~is_stray).sum())


def _blurred_share(points: Array) -> float:
    """Of points whose neighbours lie on no plane: both faces of a wall are among them, or noise."""
    near = points[scipy.spatial.KDTree(points).query(points, _PLANE_POINTS)[1]]
    near -= near.mean(axis=1, keepdims=True)
    spreads = np.linalg.eigvalsh(near.transpose(0, 2, 1) @ near)
    return float((spreads[:, 0] > 0.1 * spreads.sum(axis=1)).mean())


def _fit(points: Array, hull: Any) -> _Fit | None:
    distances, corner, step = _signed_distances(points)
    nodes = np.indices(distances.shape).reshape(3, -1).T * step + corner
    beyond = _beyond(hull, nodes, step).reshape(distances.shape)
    tree = scipy.spatial.KDTree(points)
    distances *= _outward_sign(distances, (points - corner) / step)
    distances = np.maximum(distances, beyond)  # the planes run on where nothing was scanned
    vertices, faces = _contour(np.pad(distances, 1, constant_values=step) / step)
    if not len(faces):
        return None
    vertices = (vertices - 1) * step + corner
    reach = np.quantile(tree.query(points, _NEIGHBOURS + 1)[0][:, -1], 0.9) + step / 2  # type: ignore[index]
    areas = np.linalg.norm(area_vectors(vertices, faces), axis=1)
    is_bare = np.isinf(tree.query(vertices[faces].mean(axis=1), distance_upper_bound=reach)[0])
    shells = Edges(faces).shells
    shell_areas, bare_areas = np.bincount(shells, areas), np.bincount(shells, areas * is_bare)
    is_kept = ((shell_areas > 0.01 * areas.sum()) & (bare_areas < 0.6 * shell_areas))[shells]
    if not is_kept.any():
        return None
    used, faces = np.unique(faces[is_kept], return_inverse=True)
    vertices, faces = vertices[used], faces.reshape(-1, 3)
    missed = np.mean(scipy.spatial.KDTree(vertices).query(points)[0] > 2 * step)
    unscanned = areas[is_kept & is_bare].sum() / areas[is_kept].sum()
    return _Fit(vertices, faces, float(unscanned), float(missed))


def _signed_distances(points: Array) -> tuple[Array, Array, float]:
    """On a grid, with its least corner and its step."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkPolyData
    from vtkmodules.vtkImagingHybrid import vtkSurfaceReconstructionFilter

    extent = np.ptp(points, axis=0)
    step = float((extent.clip(0.02 * extent.max()).prod() / _CELLS) ** (1 / 3))
    holder, cloud, fitter = vtkPoints(), vtkPolyData(), vtkSurfaceReconstructionFilter()
    holder.SetData(numpy_to_vtk(points / step, deep=True))
    cloud.SetPoints(holder)
    fitter.SetInputData(cloud)
    fitter.SetSampleSpacing(1.0)
    fitter.Update()
    grid = fitter.GetOutput()
    values = vtk_to_numpy(grid.GetPointData().GetScalars()).reshape(grid.GetDimensions()[::-1])
    return step * values.T.astype(float), step * np.array(grid.GetOrigin()), step


def _outward_sign(distances: Array, points: Array) -> float:
    """The library does not tell inside from outside. There is more room around a body than in it.

    `points` are in the grid's steps.
    """
    gradient = np.array(np.gradient(distances))
    slopes = [scipy.ndimage.map_coordinates(part, points.T, order=1) for part in gradient]
    ways = np.random.RandomState(0).standard_normal((4, *points.shape))
    probes = (points + 0.1 * np.ptp(points, axis=0).max() * ways).reshape(-1, 3)
    nearest = scipy.spatial.KDTree(points).query(probes, eps=0.1)[1]
    sides = ((probes - points[nearest]) * np.transpose(slopes)[nearest]).sum(axis=1)
    return 1.0 if np.sign(sides).sum() >= 0 else -1.0


def _beyond(hull: Any, nodes: Array, step: float) -> Array:
    """How far each node lies beyond the hull's farthest plane; exact within two steps of it."""
    planes = hull.equations
    found = np.full(len(nodes), -np.inf)
    for batch in np.array_split(
        np.random.RandomState(0).permutation(planes), len(planes) // 32 + 1
    ):
        near = found < 2 * step
        found[near] = np.maximum(found[near], (batch[:, :3] @ nodes[near].T + batch[:, 3:]).max(0))
    return found


def _contour(field: Array) -> tuple[Array, Indices]:
    """The closed surface where the field is zero, in the grid's steps and facing outward."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    grid, contour = vtkImageData(), vtkFlyingEdges3D()
    grid.SetDimensions(field.shape)
    # A hair inside, so that rounding cannot put a vertex beyond the scanned points.
    grid.GetPointData().SetScalars(numpy_to_vtk((field + 1e-3).ravel("F"), deep=True))
    contour.SetInputData(grid)
    contour.SetValue(0, 0.0)
    contour.ComputeNormalsOff()
    contour.Update()
    surface = contour.GetOutput()
    if not surface.GetNumberOfCells():
        return np.zeros((0, 3)), NO_FACES
    vertices = vtk_to_numpy(surface.GetPoints().GetData()).astype(float)
    faces = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3).astype(np.int64)
    is_inverted = (vertices[faces[:, 0]] * area_vectors(vertices, faces)).sum() < 0
    return vertices, faces[:, ::-1] if is_inverted else faces
