"""3MF and COLLADA, which are XML and name their own unit."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from rock3d.bodies.formats.plain import through_trimesh
from rock3d.bodies.formats.shapes import LARGEST_FILE, Shape, joined, parsing, placed, require_room
from rock3d.errors import InputError
from rock3d.files import decoded

_3MF_UNITS = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "meter": 1.0}
_3MF_UNITS |= {"inch": 0.0254, "foot": 0.3048}
_APPEARANCE = ["library_images", "library_effects", "library_materials", "bind_material"]
_APPEARANCE += ["instance_camera", "instance_light", "library_cameras", "library_lights"]


def read_3mf(content: bytes) -> Shape:
    with parsing(), zipfile.ZipFile(io.BytesIO(content)) as package:
        if sum(member.file_size for member in package.infolist()) > LARGEST_FILE:
            raise InputError(f"it unpacks to over {LARGEST_FILE / 1e6:,.0f} MB; simplify it")
        models = [name for name in package.namelist() if name.lower().endswith(".model")]
        require_room(sum(_triangles_in(package, name) for name in models))
    shape, unit = through_trimesh("3mf", content)
    if (metres := _3MF_UNITS.get(str(unit).removesuffix("s"))) is None:
        raise InputError(f"its unit {unit!r:.40} is not one of 3MF's; export it again")
    return shape._replace(metres=metres)


def _triangles_in(package: zipfile.ZipFile, name: str) -> int:
    with package.open(name) as file:
        return sum(piece.count(b"triangle ") for piece in iter(lambda: file.read(1 << 24), b""))


def read_collada(content: bytes) -> Shape:
    """Through pycollada itself, since trimesh passes over broken parts and loses the up axis."""
    import collada
    from lxml import etree

    text = re.sub(r"\A\s*<\?xml[^>]*>", "", decoded(content))
    if re.search(r"<(ph|instance_controller|!ENTITY)\b", text):
        raise InputError("it has faces with holes, or a rigged mesh; export it as plain triangles")
    counts = re.findall(r"<(?:triangles|polylist|polygons)\s[^>]{0,500}count=.(\d{1,18})", text)
    require_room(sum(map(int, counts)))
    with parsing():
        tree = etree.fromstring(text, etree.XMLParser(huge_tree=True, resolve_entities=False))
        # A missing texture must not stop the shape from being read.
        etree.strip_elements(tree, *(f"{{*}}{name}" for name in _APPEARANCE))
        model = collada.Collada(io.BytesIO(etree.tostring(tree)))
        parts = [
            (_triangles(primitive), np.asarray(bound.matrix, float))
            for bound in model.scene.objects("geometry")
            for primitive in bound.original.primitives
            if not isinstance(primitive, collada.lineset.LineSet) and len(primitive)
        ]
        require_room(sum(len(part) for part, _ in parts))
        shapes = [placed(part.vertex, part.vertex_index, matrix) for part, matrix in parts]
        metres, up = model.assetInfo.unitmeter, model.assetInfo.upaxis[0].lower()
    if not (metres is None or 1e-9 <= metres <= 1e6):
        raise InputError(f"its unit is {metres:g} m; export it again")
    return joined(shapes)._replace(metres=metres, up=up)


def _triangles(primitive: Any) -> Any:
    return primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
