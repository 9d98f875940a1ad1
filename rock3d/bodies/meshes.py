"""From a mesh file to a solid, and what was assumed on the way."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from impact.vectors import Array
from rock3d.bodies.body import Body
from rock3d.bodies.moments import moments
from rock3d.bodies.repair import SEAMS, repaired
from rock3d.bodies.solids import Solid, solid
from rock3d.bodies.trimming import cut
from rock3d.files import DataFile
from rock3d.tables.numbers import last_digit

_SINGLE = float(np.finfo(np.float32).eps)
_NOTABLE_LEVELLING = 2e-7  # m
_USUAL_SIZES, _POSSIBLE_SIZES = (0.02, 5.0), (0.005, 50.0)  # m
_COARSE = 0.005  # of the least extent: rounding that changes the shape
_DOUBTFUL_FIT = 0.15  # the shares of a cloud's solid that are unscanned or blurred, together


def mesh_solid(
    mesh: DataFile, metres: float, stand: Callable[[Solid], Body] | None, *, is_fixed: bool = False
) -> tuple[Solid, list[str]]:
    """`metres` is the size of the file's unit. With `stand`, a base that is flat is made exact."""
    vertices, name = mesh.arrays["vertices"], mesh.path.name
    found = [*_repair_warnings(mesh), *(() if is_fixed else _mass_warnings(mesh))]
    is_single = mesh.notes.get("format") in ("glb", "gltf", "dae", "step") or _is_single(vertices)
    is_closed = mesh.notes["closed"]
    shape = _solid(mesh, vertices * metres, is_single, is_closed)
    if is_closed and not _fits_hull(shape):
        shape, is_closed = _solid(mesh, vertices * metres, is_single, False), False
        if not is_fixed:
            found.append(f"{name} encloses next to nothing, or more than its hull, {_HULL_USED}")
    step = float(np.spacing(np.float32(np.abs(vertices).max()))) * metres * is_single
    if step > _COARSE * np.ptp(shape.hull.vertices, axis=0).min():
        found.append(
            f"Do not rely on this run: {name} lies so far from its origin that single precision "
            f"has rounded it to steps of {1e3 * step:.3g} mm. Move it near the origin, and export "
            "it again."
        )
    if stand is None:
        return shape, found
    body = stand(shape)
    level = _levelled(vertices, body, metres, is_single)
    moved = float(np.abs(level - vertices).max()) * metres
    if moved > 1e-13 * body.radius:
        shape = _solid(mesh, level * metres, is_single, is_closed)
    if moved > _NOTABLE_LEVELLING:
        found.append(
            f"The base of {name} is flat to {1e6 * moved:.2g} um, which is within the rounding of "
            "its coordinates, so it was made flat."
        )
    return shape, found


def closed_above(mesh: DataFile, upright: Array, level: float) -> DataFile:
    """A scan that is open for the floor around it may be closed once that is gone."""
    if mesh.notes["closed"] or not len(mesh.arrays["faces"]):
        return mesh
    points = mesh.arrays["vertices"] @ upright.T
    shift = np.array([0, 0, level - 1e-4 * np.ptp(points, axis=0).max()])  # under the real cut
    surface = repaired(*cut(points - shift, mesh.arrays["faces"])[:2], shares_vertices=True)
    if not surface.is_closed:
        return mesh
    arrays = {"vertices": (surface.vertices + shift) @ upright, "faces": surface.faces}
    notes = {"closed": True, "parts": surface.parts, "detached": surface.detached}
    repairs = {"repairs": [*mesh.notes["repairs"], *surface.repairs]}
    return replace(mesh, arrays=arrays, notes={**mesh.notes, **notes, **repairs})


def _solid(mesh: DataFile, points: Array, is_single: bool, is_closed: bool) -> Solid:
    # Never enough to merge a 1 µm ridge.
    noise = _SINGLE * min(np.abs(points).max(), 1.0) * is_single
    return solid(points, mesh.arrays["faces"], closed=is_closed, noise=noise)


def _fits_hull(shape: Solid) -> bool:
    whole = moments(shape.hull.vertices, shape.hull.triangles())[0]
    return 1e-4 * whole < shape.volume < 2 * whole


def _is_single(vertices: Array) -> bool:
    """Whether these could be single-precision numbers, perhaps written out in decimals."""
    own = vertices[: max(4, len(vertices) // 2)]  # the caps of holes come last
    values = own[:: len(own) // 1000 + 1].ravel()
    slack = np.maximum(0.5 * last_digit(values), 5e-9 * np.abs(values))
    return bool((np.abs(values.astype(np.float32) - values) <= 1.001 * slack).all())


def _levelled(vertices: Array, body: Body, metres: float, is_single: bool) -> Array:
    """With those of the base put on one plane, if only the file's rounding keeps them off it."""
    normal = body.placement[2, :3]
    heights, size = vertices @ normal + body.placement[2, 3] / metres, body.radius / metres
    reach = 8 * (
        _rounding(vertices[heights < 1e-3 * size], normal, size, is_single) + _SINGLE * size
    )
    is_near, is_touching = heights < reach, heights < 1e-12 * size
    for _ in range(4):
        if (base := vertices[is_near]).shape[0] < 4:
            return vertices
        fitted = np.linalg.svd(base - base.mean(axis=0), full_matrices=False)[2][-1]
        normal = fitted * np.sign(fitted @ normal)
        heights = (vertices - base.mean(axis=0)) @ normal
        noise = _rounding(base, normal, size, is_single)
        is_near = np.abs(heights) <= noise
    if is_near.sum() < 4 or heights.min() < -noise or not is_near[is_touching].all():
        return vertices
    return np.asarray(vertices - np.outer(heights * is_near, normal))


def _rounding(base: Array, normal: Array, size: float, is_single: bool) -> float:
    """How far off their plane the file's precision can put these points."""
    if not len(base):
        return 0.0
    largest, spans = np.abs(base).max(axis=0), np.ptp(base, axis=0)
    # With so many significant digits, the largest values have the coarsest last digit.
    decades = 10 ** np.floor(np.log10(np.maximum(largest, 1e-300)))
    digits = np.array(
        [last_digit(v[np.abs(v) >= low]) for v, low in zip(base.T, decades, strict=True)]
    )
    # Round numbers are meant, and a level base rounds the same everywhere.
    digits *= (digits < 1e-3 * size) & (spans > 3 * digits)
    storage = digits + is_single * np.spacing(largest.astype(np.float32))
    return float(np.abs(normal) @ storage + _SINGLE * min(spans.max(), 2 * size))


_HULL_USED = (
    "so volume, centre of mass and inertia are those of its convex hull. Repair it, or give "
    "center_of_mass and inertia."
)


def _repair_warnings(mesh: DataFile) -> Iterator[str]:
    name, notes = mesh.path.name, mesh.notes
    whole = notes.get("whole", {})  # of which this is a part
    for called, said in ((whole.get("name"), whole), (name, notes)):
        if any(SEAMS not in repair for repair in said.get("repairs", ())):
            yield f"{called} was repaired: {'; '.join(said['repairs'])}."
    if whole and notes.get("joints") == "tangled":
        yield (
            f"Do not rely on this run: some solids of {whole['name']} could not be told apart "
            "where they touch, and count as one. Make each a closed surface that faces outward."
        )
    if side := notes.get("backed"):
        yield (
            f"{name} is an open surface, so it was made solid on its side toward {side} in the "
            "file's axes. If things touch it from that side, turn its faces over."
        )


def _mass_warnings(mesh: DataFile) -> Iterator[str]:
    name, notes = mesh.path.name, mesh.notes
    if notes.get("detached"):
        yield (
            f"Do not rely on this run: {name} is in {notes['detached'] + 1} pieces that do not "
            "touch. They are taken as one rigid body, so a loose object beside it can hold it up. "
            "Remove what is not part of it, or set split = true to make a block of each piece."
        )
    if not len(mesh.arrays["faces"]):
        yield f"{name} is a point cloud too sparse or too noisy to give a surface, {_HULL_USED}"
    elif "unscanned" in notes:
        yield _fit_warning(name, notes["unscanned"], notes["blurred"], notes["missed"])
    elif not notes["closed"]:
        yield f"{name} is not closed, and its holes are too large to cap, {_HULL_USED}"
    elif notes["parts"] > 1:
        yield (
            f"{name} has {notes['parts']} separate surfaces, taken as one rigid body. "
            "Overlaps count twice, and an inside-out surface within another is a cavity. "
            "Set split = true to make a block of each solid."
        )
    elif notes.get("solids", 1) > 1:
        yield (
            f"{name} has {notes['solids']} solids that touch, taken as one rigid body. Set "
            "split = true to make a block of each."
        )


def _fit_warning(name: str, unscanned: float, blurred: float, missed: float) -> str:
    text = f"{name} is a point cloud, so a solid was fitted to it"
    if unscanned > 0.02:
        text += f", and {unscanned:.0%} of that solid's surface spans gaps in the scan"
    if missed > 0.02:
        text += f". It leaves out {missed:.0%} of the points, which have no thickness"
    if blurred > _DOUBTFUL_FIT / 2:
        text += (
            f". Around {blurred:.0%} of the points, the scan is noisy or too coarse for its walls"
        )
    if unscanned + blurred > _DOUBTFUL_FIT:
        return (
            f"Do not rely on this run: {text}. Look at it with rock3d info --out. Crop any "
            "floor from it, and give a closed mesh, or center_of_mass and inertia."
        )
    return f"{text}."


def pose_warnings(
    name: str, extents: Array, units: str | None, is_scaled: bool, has_up: bool
) -> Iterator[str]:
    """`units` is None where neither the user nor the file gives them."""
    *level, height = extents
    least, most = _POSSIBLE_SIZES if units or is_scaled else _USUAL_SIZES
    if not least < extents.max() < most:
        mend = "Check its units." if units else "Set units to confirm or correct that."
        how = f"read in {units or 'metres'}" + ", scaled," * is_scaled
        yield f"{name} was {how} and is {extents.max():.4g} m across. {mend}"
    if not has_up and max(level) > 1.25 * height:
        yield (
            f"{name} stands {height:.3g} m high and {max(level):.3g} m long, so it may be lying on "
            "its side. Set up to confirm or correct which axis is up."
        )


def unit_warnings(mesh: DataFile, given: str | None) -> Iterator[str]:
    name, own, unknown = mesh.path.name, mesh.notes.get("units"), mesh.notes.get("unknown_unit")
    if given and own and given != own:
        yield f"{name} says that it is in {own}, but was read in {given}."
    if unknown and not given:
        yield (
            f"{name} gives {unknown}, whose unit is not known, so it was read in metres. Set units "
            "to confirm or correct that."
        )
