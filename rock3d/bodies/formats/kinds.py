"""Which format a shape's file is in: by its content if that tells, and else by its name."""

import re
from pathlib import Path

from rock3d.errors import InputError

_READ = {f".{kind}": kind for kind in ("stl", "obj", "ply", "off", "glb", "gltf", "3mf", "dae")}
_READ |= {".xyz": "xyz", ".pts": "xyz", ".las": "las", ".laz": "las"}
_READ |= {".step": "step", ".stp": "step"}
_TABLES = (".txt", ".csv", ".tsv", ".asc")  # these are clouds only when given as a mesh
READ_FORMATS = "STL, OBJ, PLY, OFF, glTF, GLB, 3MF, DAE, XYZ, LAS and STEP"

_UNREAD = {
    "an FBX model": ".fbx",
    "a USD model": ".usd .usda .usdc .usdz",
    "a Blender file": ".blend",
    "a 3ds Max model": ".3ds .max",
    "a SketchUp model": ".skp",
    "a Rhino model": ".3dm",
    "an AutoCAD drawing": ".dxf .dwg",
    "an IGES model": ".iges .igs",
    "a building model": ".ifc .rvt",
    "a CAD program's own file": ".sldprt .sldasm .ipt .iam .f3d .fcstd .catpart .x_t .sat .brep",
    "a VRML or X3D model": ".wrl .vrml .x3d",
    "an AMF model": ".amf",
    "a Draco-compressed mesh": ".drc",
    "a VTK or Gmsh mesh": ".vtk .vtp .vtu .msh",
    "an E57 point cloud": ".e57",
    "a PCD point cloud": ".pcd",
    "a scanner's point cloud": ".ptx .rcp .rcs .fls .zfs",
    "the materials of an OBJ file, without its shape": ".mtl",
}
_UNREAD_SUFFIXES = {suffix: name for name, text in _UNREAD.items() for suffix in text.split()}
_UNREAD_MAGIC = {
    b"Kaydara FBX": ".fbx",
    b"; FBX": ".fbx",
    b"ASTM-E57": ".e57",
    b"# .PCD": ".pcd",
    b"BLENDER": ".blend",
    b"#VRML": ".wrl",
    b"# vtk DataFile": ".vtk",
    b"PXR-USDC": ".usdc",
    b"#usda": ".usda",
}
_MAGIC = {
    "glb": rb"glTF",
    "las": rb"LASF",
    "ply": rb"ply\s+format",
    "step": rb"\s*ISO-10303-21(?!.*FILE_SCHEMA\s*\(\s*\(\s*'IFC)",
    "dae": rb"\W{0,3}<.*<COLLADA",
}


def is_shape(path: Path) -> bool:
    """Whether the file is some kind of mesh or point cloud, even one that is not read."""
    if path.suffix.lower() in _READ | _UNREAD_SUFFIXES:
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(2000)
    except OSError:
        return False
    return bool(_by_content(start)) or start.startswith(tuple(_UNREAD_MAGIC))


def kind_of(content: bytes, suffix: str) -> str:
    if kind := _by_content(content[:2000]):
        return kind
    if len(content) == 84 + 50 * int.from_bytes(content[80:84], "little"):
        return "stl"
    suffix = next((it for magic, it in _UNREAD_MAGIC.items() if content.startswith(magic)), suffix)
    if suffix in _UNREAD_SUFFIXES:
        raise InputError(
            f"it is {_UNREAD_SUFFIXES[suffix]}, which is not read; export the shape as PLY, OBJ "
            "or STL"
        )
    if suffix not in (*_READ, *_TABLES):
        raise InputError(f"it is not a mesh that can be read; the formats are {READ_FORMATS}")
    return _READ.get(suffix, "xyz")


def _by_content(start: bytes) -> str | None:
    return next((kind for kind, magic in _MAGIC.items() if re.match(magic, start, re.DOTALL)), None)
