"""Mesh files, read through trimesh once their kind and size are known."""

import io
import json
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from impact.vectors import Array, Indices
from rock3d.bodies.repair import repaired
from rock3d.errors import InputError
from rock3d.files import DataFile, decoded, read_bytes, reading

MESH_SUFFIXES = (".stl", ".obj", ".ply", ".off", ".glb")
MOST_FACES = 10_000_000  # or points, in a cloud
LARGEST_FILE = 3 * 10**9


def read_mesh(path: Path) -> DataFile:
    """The file's repaired surface, in its own unit and axes."""
    content = read_bytes(path, LARGEST_FILE)
    with reading(path):
        kind, content = _kind(content, path.suffix.lower())
        _require_room(_promised_size(kind, content))
        vertices, faces = _parsed(kind, content)
        del content
        _require_room(len(faces) or len(vertices))
        notes: dict[str, Any] = {"format": kind, "closed": False, "parts": 1, "repairs": []}
        if len(faces):
            surface = repaired(vertices, faces, shares_vertices=kind != "stl")
            vertices, faces = surface.vertices, surface.faces
            notes |= {
                "closed": surface.is_closed,
                "parts": surface.parts,
                "repairs": surface.repairs,
            }
    return DataFile(path, {"vertices": vertices, "faces": faces}, notes)


def _kind(content: bytes, suffix: str) -> tuple[str, bytes]:
    """By the content if it tells. Text is passed on as plain UTF-8."""
    start = content[:2000]
    if start.startswith(b"glTF"):
        return "glb", content
    if len(content) == 84 + 50 * int.from_bytes(start[80:84], "little"):
        return "stl", content
    if re.match(rb"ply\s+format binary", start):
        return "ply", content
    if (
        suffix == ".stl"
        and len(start) > 84
        and b"\0" in start[80:84]
        and start.count(0) < 0.9 * len(start)
        and b"f\0a\0c\0e\0t" not in start
    ):
        count = int.from_bytes(start[80:84], "little")
        _require_room(count)
        if len(content) < 84 + 50 * count:
            raise InputError(f"it promises {count} faces but is cut off; export it again")
        return "stl", content[: 84 + 50 * count]
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"it is not a mesh that can be read; use {', '.join(MESH_SUFFIXES)}")
    text = decoded(content).lstrip()
    first = re.match(r"ply\b|solid\b|C?N?OFF\b", text[:10], re.IGNORECASE)
    kind = {"p": "ply", "s": "stl"}.get(first[0][0].lower(), "off") if first else suffix[1:]
    if kind == "stl" and first and "endsolid" not in text[-1000:].lower():
        raise InputError("it has no endsolid line, so it is cut off; export it again")
    return kind, (text.replace("\t", " ") + "\n").encode()


def _promised_size(kind: str, content: bytes) -> int:
    """The faces, or else the points, counted without parsing them."""
    if kind == "obj":
        return content.count(b"\nf ") or content.count(b"\nv ")
    if kind == "stl":
        return content.count(b"endfacet") or (len(content) - 84) // 50
    if kind == "glb":
        return _gltf_size(content)
    header = content[: content.find(b"end_header", 0, 10**5)] if kind == "ply" else content[:1000]
    counts = dict(re.findall(rb"element\s+(vertex|face)\s+(\d{1,18})", header[: 10**5]))
    if off := re.match(rb"\w*OFF\s+(\d{1,18})\s+(\d{1,18})", header):
        counts = {b"vertex": off[1], b"face": off[2]}
    points, faces = (int(counts.get(name, 0)) for name in (b"vertex", b"face"))
    is_text = b"format binary" not in header[:100]
    if max(points // 3, faces or points) <= MOST_FACES and is_text:
        lines = content.count(b"\n", len(header) if kind == "ply" else 0)
        if lines <= points + faces:
            raise InputError(f"it promises {points} vertices and {faces} faces but is cut off")
    return max(points // 3, faces or points)


def _gltf_size(content: bytes) -> int:
    """A mesh counts once for each node that shows it."""
    try:
        tree = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
        if any("draco" in name or "meshopt" in name for name in tree.get("extensionsRequired", ())):
            raise InputError("its geometry is compressed; export it again without compression")
        counts, parts = tree["accessors"], [mesh["primitives"] for mesh in tree["meshes"]]
        used = [[part.get("indices", part["attributes"]["POSITION"]) for part in p] for p in parts]
        sizes = [sum(counts[index]["count"] for index in indices) for indices in used]
        return int(sum(sizes[node["mesh"]] for node in tree["nodes"] if "mesh" in node) // 3)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError("it is damaged or holds no mesh; export it again") from None


def _require_room(count: int) -> None:
    if count > MOST_FACES:
        raise InputError(
            f"it has {count:,} faces or points, over the limit of {MOST_FACES:,}; simplify it, "
            "keeping the base fine"
        )


def _parsed(kind: str, content: bytes) -> tuple[Array, Indices]:
    import trimesh

    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    try:
        with warnings.catch_warnings(action="ignore"):
            scene = trimesh.load_scene(
                io.BytesIO(content), kind, process=False, skip_materials=True
            )
            parts = [_placed(scene, node) for node in scene.graph.nodes_geometry]
    except MemoryError:
        raise
    except Exception as error:  # trimesh's parsers raise errors of every kind on damaged files
        raise InputError(f"it is damaged or is not a mesh ({error}); export it again") from None
    parts = [part for part in parts if len(part[1])] or [part for part in parts if len(part[0])]
    if not parts:
        raise InputError("it holds no vertices; export the mesh again")
    for vertices, faces in parts:
        if not np.abs(vertices).max(initial=0) < 1e15:
            raise InputError("it has a vertex that is not a finite number; export it again")
        if len(faces) and not 0 <= faces.min() <= faces.max() < len(vertices):
            raise InputError("a face names a vertex that is not there; export it again")
    firsts = np.cumsum([0] + [len(vertices) for vertices, _ in parts])
    shifted = [faces + first for (_, faces), first in zip(parts, firsts, strict=False)]
    return np.vstack([vertices for vertices, _ in parts]), np.vstack(shifted)


def _placed(scene: Any, node: str) -> tuple[Array, Indices]:
    matrix, name = scene.graph[node]
    part = scene.geometry[name]
    vertices = np.asarray(part.vertices, float).reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]
    faces = np.asarray(getattr(part, "faces", ()), np.int64).reshape(-1, 3)
    return vertices, faces[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else faces
