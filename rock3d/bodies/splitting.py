"""The solids of a mesh file, each as a mesh of its own in the file's coordinates."""

from dataclasses import replace
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.edges import Edges, area_vectors
from rock3d.bodies.probes import surface_samples
from rock3d.bodies.repair import DOUBLES, repaired
from rock3d.bodies.winding import Winding
from rock3d.caching import derived
from rock3d.errors import InputError
from rock3d.files import DataFile, reading

_MOST_SHELLS = 3000
_FLECK = 0.002  # of the area
_PROBES, _ENCLOSED = 50, 0.9  # points on a shell, and the share of a cavity's that are in a solid


@derived
def solids_in(mesh: DataFile) -> tuple[DataFile, ...]:
    """In the order of their first faces in the file. Each keeps its cavities."""
    if not len(mesh.arrays["faces"]) or "unscanned" in mesh.notes:
        raise InputError(f"{mesh.path.name} is a point cloud, which has no solids to tell apart")
    if "solids" in mesh.arrays:
        vertices, faces = mesh.arrays["joined_vertices"], mesh.arrays["joined_faces"]
        labels, repairs = mesh.arrays["solids"], []
    elif "joints" not in mesh.notes and any(DOUBLES in text for text in mesh.notes["repairs"]):
        raise InputError(f"{mesh.path.name} was saved without its joints; name its file again")
    else:
        vertices, faces = mesh.arrays["vertices"], mesh.arrays["faces"]
        labels, repairs = Edges(faces).shells, mesh.notes["repairs"]
    if labels.max() >= _MOST_SHELLS:
        raise InputError(
            f"{mesh.path.name} is in {labels.max() + 1:,} pieces, too many to be blocks; remove "
            "the loose ones, or join them"
        )
    order = np.argsort(labels, kind="stable")
    shells = sorted(np.split(order, np.cumsum(np.bincount(labels))[:-1]), key=lambda it: it[0])
    solids, flecks = _solids(vertices - vertices.mean(axis=0), [faces[it] for it in shells])
    whole = {
        "name": mesh.path.name,
        "repairs": repairs + [f"{flecks} flecks were dropped"] * bool(flecks),
    }
    with reading(mesh):
        return tuple(_part(mesh, number, vertices, it, whole) for number, it in enumerate(solids))


def _solids(vertices: Array, shells: list[Indices]) -> tuple[list[Indices], int]:
    """The faces of each with those of its cavities, and how many open flecks were left out."""
    vectors = [area_vectors(vertices, shell) for shell in shells]
    areas = np.array([np.linalg.norm(it, axis=1).sum() for it in vectors])
    volumes = np.array(
        [(vertices[it[:, 0]] * each).sum() for it, each in zip(shells, vectors, strict=True)]
    )
    is_closed = np.array([not len(Edges(shell).rim) for shell in shells])
    is_fleck = ~is_closed & (areas < _FLECK * areas.sum()) & (areas < areas.max())
    volumes *= is_closed
    volumes *= np.sign(volumes[np.abs(volumes).argmax()])
    solids = {number: [shells[number]] for number in np.flatnonzero(~is_fleck)}
    for hollow in np.flatnonzero(volumes < 0):
        points = surface_samples(vertices, shells[hollow], _PROBES)[0]
        for number in np.argsort(volumes, kind="stable"):
            if volumes[number] > -volumes[hollow] and _encloses(vertices, shells[number], points):
                solids[number] += solids.pop(hollow)
                break
    return [np.vstack(solid) for solid in solids.values()], int(is_fleck.sum())


def _encloses(vertices: Array, shell: Indices, points: Array) -> bool:
    corners = vertices[shell.ravel()]
    if (points < corners.min(axis=0)).any() or (points > corners.max(axis=0)).any():
        return False
    return bool((Winding(vertices, shell).at(points) != 0).mean() >= _ENCLOSED)


def _part(
    mesh: DataFile, number: int, vertices: Array, faces: Indices, whole: dict[str, Any]
) -> DataFile:
    used, faces = np.unique(faces, return_inverse=True)
    surface = repaired(vertices[used], faces.reshape(-1, 3), shares_vertices=True)
    notes = {"closed": surface.is_closed, "parts": 1, "detached": 0, "repairs": surface.repairs}
    return replace(
        mesh,
        path=mesh.path.with_name(f"part {number} of {mesh.path.name}"),
        arrays={"vertices": surface.vertices, "faces": surface.faces},
        notes={**mesh.notes, **notes, "whole": whole, "solids": 1},
    )
