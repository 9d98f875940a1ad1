"""The convex parts by which a block touches other blocks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rock3d.bodies.body import hull_of
from rock3d.bodies.concave.cache import Cut, Division, division_of
from rock3d.bodies.concave.decomposition import MOST_PARTS
from rock3d.bodies.concave.gauge import shortfall
from rock3d.bodies.concave.polytopes import Polytope, beyond, polytope
from rock3d.bodies.concave.seating import seated
from rock3d.bodies.hull import Hull, convex_hull
from rock3d.bodies.moments import moments
from rock3d.bodies.probes import surface_samples
from rock3d.bodies.solids import Solid
from rock3d.caching import derived
from rock3d.files import DataFile
from rock3d.scene.block import Block
from rock3d.scene.block_keys import mesh_scale, upright_of
from rock3d.scene.posing import cut_level
from rock3d.scene.scans import extents_of, scan_of

# As shares of the longest side of the mesh's bounding box.
_CONCAVITY = 0.02
_TRIM_STEP = 0.005
_ROUNDING = 1e-5
_QUICK = 2000  # faces: so few are divided again for every trim


class Parts(NamedTuple):
    """`hulls` are in the pose of the block's body. They miss its surface by at most `error`.

    That is measured at samples, in metres. What an inset or an outline takes off is not counted.
    """

    hulls: tuple[Hull, ...]
    error: float = 0.0
    warnings: tuple[str, ...] = ()


@derived
def parts_of(block: Block) -> Parts:
    whole = (hull_of(block.body),)
    if not block.mesh:
        return Parts(whole)
    scan, metres = scan_of(block), mesh_scale(block)
    mesh, size = scan.source, _size_of(scan.source)
    allowed = block.concavity or _CONCAVITY * size * metres
    if not scan.solid.is_closed or not len(mesh.arrays["faces"]):
        return _of_open(block, mesh, scan.solid, allowed)
    if _is_convex(mesh, scan.solid):
        return Parts(whole)
    exact, *rounded = _cuts(block, mesh)
    for cut in (*rounded, exact):
        found = division_of(mesh, cut, None)
        # By default a drawn step or ledge is kept, however shallow: something may stand on it.
        if metres * found.error <= allowed and (block.concavity or not found.covers_flats):
            return Parts(whole, metres * found.error)
        found = division_of(mesh, cut, size * _shared(allowed / (size * metres)))
        parts, error = _in_pose(block, found, cut, exact)
        if error <= max(allowed, metres * found.error):
            break
    name, covers_flats = mesh.path.name, found.covers_flats and not block.concavity
    warnings = list(_warnings(name, error, allowed, covers_flats))
    hulls, distortion = seated(parts, block.body) if len(parts) > 1 else (whole, 0.0)
    if block.support and distortion > max(allowed, error):
        warnings.append(
            f"Do not rely on this run: the support of {name} bears where the mesh has nothing, or "
            "removes a thin leg or wall. That moves its contact with other blocks by up to "
            f"{_length(distortion)}. Use a smaller inset, or an outline on its real feet."
        )
    return Parts(hulls, max(error, distortion), tuple(warnings))


def _size_of(mesh: DataFile) -> float:
    return float(extents_of(mesh).max())


def _is_convex(mesh: DataFile, solid: Solid) -> bool:
    """Overlapping shells count twice in the volume, which then proves nothing."""
    whole = moments(solid.hull.vertices, solid.hull.triangles())[0]
    return mesh.notes["parts"] == 1 and abs(solid.volume - whole) < 1e-9 * whole


def _shared(share: float) -> float:
    """Rounded down to one of a few values, so that nearby scales share a decomposition."""
    return _CONCAVITY * math.sqrt(2) ** math.floor(2 * math.log2(share / _CONCAVITY) + 1e-9)


def _cuts(block: Block, mesh: DataFile) -> list[Cut | None]:
    """The trim in the file's units, and then a slightly higher one that nearby scales share."""
    metres, upright = mesh_scale(block), upright_of(block)
    if (level := cut_level(block, mesh.arrays["vertices"], metres)) is None:
        return [None]
    exact, step = Cut(tuple(map(tuple, upright)), level / metres), _TRIM_STEP * _size_of(mesh)
    if len(mesh.arrays["faces"]) <= _QUICK:
        return [exact]
    return [exact, exact._replace(level=step * math.ceil(exact.level / step))]


def _in_pose(
    block: Block, found: Division, cut: Cut | None, exact: Cut | None
) -> tuple[list[Hull], float]:
    """The parts and their error. Those on a higher cut come down to the real one."""
    body, metres = block.body, mesh_scale(block)
    turn, shift = body.placement[:3, :3], body.placement[:3, 3]
    parts = [replace(it, vertices=metres * it.vertices @ turn.T + shift) for it in found.parts]
    if not (cut and exact) or cut == exact:
        return parts, metres * found.error
    up, gap = turn @ upright_of(block)[2], metres * (cut.level - exact.level)
    floor = float((body.vertices @ up).min())
    top = floor + gap + _ROUNDING * body.radius
    feet: list[Polytope] = []
    for number, part in enumerate(parts):
        if (heights := part.vertices @ up).min() < top:
            points = part.vertices - np.outer((heights - floor) * (heights < top), up)
            parts[number] = convex_hull(points)
            feet += filter(None, [polytope(points)])
    missed = shortfall(feet, body.vertices[body.vertices @ up < top]) if feet else math.inf
    return parts, max(metres * found.error, gap, missed)


def _of_open(block: Block, mesh: DataFile, solid: Solid, allowed: float) -> Parts:
    """A surface with no inside cannot be divided."""
    whole, name = (hull_of(block.body),), mesh.path.name
    if not len(mesh.arrays["faces"]):
        text = f"{name} gives no surface, so it touches other blocks with its points' convex hull."
        return Parts(whole, 0.0, (f"Do not rely on this run: {text}" if block.fixed else text,))
    if (depth := _depth_in_hull(solid)) <= allowed and not block.fixed:
        return Parts(whole, depth)
    warning = (
        f"Do not rely on this run: {name} is not closed, so it touches other blocks with its "
        f"convex hull, which spans its openings and lies up to {_length(depth)} from its surface. "
        "Close the mesh."
    )
    return Parts(whole, depth, (warning,))


def _depth_in_hull(solid: Solid) -> float:
    hull = polytope(solid.hull.vertices)
    assert hull is not None
    points = surface_samples(solid.vertices, solid.faces, 5000)[0]
    return max(-float(beyond(hull.planes, points).min()), 0.0)


def _warnings(name: str, error: float, allowed: float, covers_flats: bool) -> Iterator[str]:
    if error > allowed:
        yield (
            f"The convex parts by which {name} touches other blocks are up to {_length(error)} "
            f"from its surface, which is over the {_length(allowed)} of block.concavity. A block "
            f"has at most {MOST_PARTS} parts. Crop the mesh to what can be touched, or give it as "
            "several blocks."
        )
    elif covers_flats:
        yield (
            f"Some flat faces of {name} lie up to {_length(error)} under the convex parts by which "
            "it touches other blocks, so what stands on them may meet a slope. Remove small "
            "details from the mesh, or set block.concavity to accept that."
        )


def _length(metres: float) -> str:
    return f"{metres:.3g} m" if metres >= 0.9995 else f"{1e3 * metres:.3g} mm"
