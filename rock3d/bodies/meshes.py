"""Mesh files, read through trimesh."""

import io
from pathlib import Path

import numpy as np

from rock3d.bodies.hull import Array, Indices
from rock3d.bodies.solids import Solid, solid
from rock3d.errors import InputError
from rock3d.files import DataFile, read_bytes, read_text

MESH_SUFFIXES = (".stl", ".obj", ".ply", ".off", ".glb")


def read_mesh(path: Path) -> DataFile:
    """The file's vertices and triangles, in its own unit and axes."""
    is_text = path.suffix.lower() in (".obj", ".off")
    content = read_text(path).encode() if is_text else read_bytes(path)
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise InputError(f"{path} is not a mesh that can be read; use {', '.join(MESH_SUFFIXES)}")
    try:
        return _parse(path, content)
    except InputError:
        raise
    except Exception as error:  # trimesh's parsers raise errors of every kind on damaged files
        raise InputError(f"{path} is damaged or is not a mesh ({error}); export it again") from None


def _parse(path: Path, content: bytes) -> DataFile:
    import trimesh

    kind = path.suffix[1:].lower()
    scene = trimesh.load_scene(io.BytesIO(content), kind, process=False, skip_materials=True)
    parts = [part for part in scene.dump() if len(part.vertices)]
    if not parts:
        raise InputError(f"{path} holds no vertices; export the mesh again")
    if not all(np.isfinite(part.vertices).all() for part in parts):
        raise InputError(f"{path} has a vertex that is not a finite number; export it again")
    surfaces = [part for part in parts if len(getattr(part, "faces", ()))]
    if not surfaces:
        arrays = {
            "vertices": np.vstack([part.vertices for part in parts]),
            "faces": np.zeros((0, 3), np.int64),
        }
        return DataFile(path, arrays, {"closed": False, "parts": 1})
    # Textures are dropped first, so that vertices merge across their seams.
    mesh = trimesh.util.concatenate(
        [trimesh.Trimesh(part.vertices, part.faces, process=False) for part in surfaces]
    )
    mesh.merge_vertices(digits_vertex=max(0, 9 - int(np.log10(mesh.extents.max()))))
    vertices, faces = np.array(mesh.vertices), np.array(mesh.faces, np.int64)
    closed = bool(mesh.is_watertight and mesh.is_winding_consistent)
    shells = trimesh.graph.connected_component_labels(mesh.face_adjacency, len(faces))
    if closed and shells.any():
        _orient_shells(vertices, faces, shells)
    notes = {"closed": closed, "parts": int(shells.max()) + 1}
    return DataFile(path, {"vertices": vertices, "faces": faces}, notes)


def _orient_shells(vertices: Array, faces: Indices, shells: Indices) -> None:
    """Turn over shells that are inside out. One within another's bounds is left as a cavity."""
    triangles = vertices[faces] - vertices.mean(axis=0)
    volumes = np.bincount(shells, np.linalg.det(triangles))
    is_outward = volumes * volumes[np.abs(volumes).argmax()] > 0
    lows, highs = np.full((len(volumes), 3), np.inf), np.full((len(volumes), 3), -np.inf)
    np.minimum.at(lows, shells, triangles.min(axis=1))
    np.maximum.at(highs, shells, triangles.max(axis=1))
    for shell in np.flatnonzero(~is_outward):
        if not ((lows < lows[shell]) & (highs > highs[shell]))[is_outward].all(axis=1).any():
            faces[shells == shell] = faces[shells == shell, ::-1]


def mesh_solid(mesh: DataFile, metres_per_unit: float) -> Solid:
    vertices = mesh.arrays["vertices"]
    with np.errstate(over="ignore"):
        is_single = np.array_equal(vertices.astype(np.float32), vertices)
    noise = float(np.finfo(np.float32).eps * np.abs(vertices).max()) if is_single else 0.0
    return solid(
        vertices * metres_per_unit,
        mesh.arrays["faces"],
        closed=mesh.notes["closed"],
        noise=noise * metres_per_unit,
    )


def mesh_warnings(mesh: DataFile) -> list[str]:
    name = mesh.path.name
    if not mesh.notes["closed"]:
        return [
            f"{name} is not a closed, consistently oriented surface, so volume, centre of mass "
            "and inertia are those of its convex hull. Repair it, or give center_of_mass and "
            "inertia."
        ]
    if mesh.notes["parts"] > 1:
        return [
            f"{name} has {mesh.notes['parts']} separate surfaces, taken as one rigid body. "
            "Overlaps count twice, and an inside-out surface within another is a cavity."
        ]
    return []
