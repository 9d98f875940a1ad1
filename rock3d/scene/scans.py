"""The body of a block that is given by a mesh."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rock3d.bodies import solids
from rock3d.bodies.backing import backed
from rock3d.bodies.body import Body
from rock3d.bodies.meshes import closed_above, mesh_solid, pose_warnings, unit_warnings
from rock3d.bodies.statics import FALLEN_TILT
from rock3d.bodies.undersides import base_warnings, slope_warnings
from rock3d.caching import derived
from rock3d.errors import within
from rock3d.files import DataFile, reading
from rock3d.scene.attitude import angles_of
from rock3d.scene.block_keys import BlockKeys, mesh_scale, upright_of
from rock3d.scene.posing import center_of, cut_level, posed_body, supported_body, trimmed_solid
from rock3d.scene.support import Support

_UPRIGHT = math.radians(10)  # a placed scan that would turn more to stand does not bear on its base
_FEWEST_SCANNED = 200  # faces


class Scan(NamedTuple):
    """A mesh's trimmed solid, with warnings from reading it, from the trim, and about its base.

    `source` is the surface that it was made from, before the trim.
    """

    source: DataFile
    solid: solids.Solid
    repairs: list[str]
    notes: list[str]
    doubts: list[str]


def mesh_body(block: BlockKeys) -> Body:
    assert block.mesh is not None
    mesh, scan = block.mesh, scan_of(block)
    body = supported_body(block, scan.solid, scan.notes)
    units, is_scaled = block.units or mesh.notes.get("units"), bool(block.scale or block.height)
    has_up = bool(block.up or block.position or block.fixed)
    pose = list(pose_warnings(mesh.path.name, body, units, is_scaled, has_up))
    pose += () if block.height else unit_warnings(mesh, block.units)
    return replace(body, warnings=(*scan.repairs, *body.warnings, *pose, *scan.doubts))


@derived
def scan_of(block: BlockKeys) -> Scan:
    assert block.mesh is not None
    source, support = block.mesh, block.support or Support()
    key = (mesh_scale(block), block.up, block.center_of_mass, support.trim, support.outline is None)
    placing = (block.position is None, block.fixed, _bears_on_base(block))
    latest = _latest_scan(source)
    if (scan := latest.get((key, placing))) is None:
        latest.clear()
        scan = latest[key, placing] = _scan(block, source, support)
    return scan


@derived
def _latest_scan(_: DataFile) -> dict[object, Scan]:
    """A study of the inset, the mass or the position needs the same one in every sample."""
    return {}


def _bears_on_base(block: BlockKeys) -> bool:
    """A drawn or leaning block that is placed may bear on any face, as a voussoir does."""
    assert block.mesh is not None
    if block.fixed or not block.position:
        return not block.fixed
    is_scanned = not 0 < len(block.mesh.arrays["faces"]) < _FEWEST_SCANNED
    return is_scanned and abs(angles_of(block)[0]) < 1e-9


def _scan(block: BlockKeys, source: DataFile, support: Support) -> Scan:
    name, upright, metres = source.path.name, upright_of(block), mesh_scale(block)
    if block.fixed and block.position and not support.trim:
        source = backed(source, upright[2])
    mesh, level = source, cut_level(block, source.arrays["vertices"], metres)
    has_outline = support.outline is not None
    keeps_pose = level is not None or has_outline
    is_kept = keeps_pose or block.position is not None
    if level is not None:
        with within("support.trim"):
            mesh = closed_above(mesh, upright, level / metres)
    with reading(mesh):
        stand = None if is_kept else partial(posed_body, block)
        whole, repairs = mesh_solid(mesh, metres, stand, is_fixed=bool(block.fixed))
    solid, notes = trimmed_solid(block, whole, level)
    doubts: list[str] = []
    if _bears_on_base(block) and not has_outline:
        center, most = center_of(block, solid), _UPRIGHT if block.position else FALLEN_TILT
        doubts += base_warnings(name, solid, upright, center, support.trim or 0.0, most)
    if keeps_pose and not isinstance(block.up, tuple):
        if mesh is not source:  # the floor, which shows the slope, is gone from this one
            whole = mesh_solid(source, metres, None)[0]
        doubts += slope_warnings(name, whole, upright)
    return Scan(source, solid, repairs, notes, doubts)
