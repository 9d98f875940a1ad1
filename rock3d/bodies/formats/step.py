"""STEP solids, which Open CASCADE turns into triangles."""

import re
from pathlib import Path

from rock3d.bodies.formats.converting import converted
from rock3d.bodies.formats.gltf import read_gltf
from rock3d.bodies.formats.shapes import Shape, from_extra
from rock3d.errors import InputError

_UNITS = {
    rb"CONVERSION_BASED_UNIT\s*\(\s*'INCH": 0.0254,
    rb"CONVERSION_BASED_UNIT\s*\(\s*'F(OO|EE)T": 0.3048,
    rb"\.MILLI\.\s*,\s*\.METRE": 1e-3,
    rb"\.CENTI\.\s*,\s*\.METRE": 1e-2,
}
# A circle gets about 125 sides, and so loses 0.04% of its area.
_CONVERT = (
    "import sys, cascadio; sys.exit(cascadio.step_to_glb(*sys.argv[1:], tol_linear=1e-3, "
    "tol_angular=0.1, tol_relative=True))"
)


def read_step(content: bytes) -> Shape:
    from_extra("cascadio", "a STEP model")
    if b"END-ISO-10303-21" not in content[-10_000:]:
        raise InputError("it has no END-ISO-10303-21 line, so it is cut off; export it again")
    glb = converted(_CONVERT, content, (".step", ".glb"))
    shape, metres = read_gltf(glb, Path()), _own_unit(content)
    # The library has converted to metres, but the key `units` speaks of the file's own numbers.
    return Shape(shape.vertices / metres, shape.faces, metres)


def _own_unit(content: bytes) -> float:
    found = (size for unit, size in _UNITS.items() if re.search(unit, content, re.IGNORECASE))
    return next(found, 1.0)
