"""The [block] of a scene."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator

from impact.vectors import Array
from rock3d.bodies import solids
from rock3d.bodies.bases import base_vertices, flawed_prism
from rock3d.bodies.body import Body, as_given, on_given_base, stand, with_bearing
from rock3d.bodies.equivalent import equivalent_lambdas
from rock3d.bodies.mesh_files import read_mesh
from rock3d.bodies.meshes import closed_above, mesh_solid, pose_warnings, unit_warnings
from rock3d.bodies.trimming import require_trim_within, trimmed
from rock3d.bodies.undersides import base_warnings, slope_warnings
from rock3d.caching import derived
from rock3d.errors import InputError, within
from rock3d.files import DataFile, reading
from rock3d.lazy import pd
from rock3d.scene import fields
from rock3d.scene.attitude import ATTITUDE_KEYS, QUATERNION, angles_of, check_attitude, rotation_by
from rock3d.scene.imperfection import Imperfection
from rock3d.scene.names import NAME
from rock3d.scene.section import Section, given_keys, resolved_keys
from rock3d.scene.support import Support, supported
from rock3d.scene.upright import read_up, upright_turn
from rock3d.units import G, unit_size

STONE_DENSITY = 2700.0

_LARGEST_USUAL = 30.0  # m

# For each way to give a shape: the keys that it needs besides, and those that it may take.
_SHAPES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "size": ((), ()),
    "alpha": (("p",), ("depth",)),
    "sides": (("diameter", "height"), ()),
    "base": (("height",), ()),
    "vertices": ((), ("up",)),
    "mesh": ((), ("units", "up", "scale", "height")),
}


def _inertia(values: Any) -> Array:
    is_diagonal = isinstance(values, list | tuple | np.ndarray) and not any(
        isinstance(value, list | tuple | np.ndarray) for value in values
    )
    read: Any = fields.array_of("inertia", None if is_diagonal else 3).func
    tensor = np.diag(read(values)) if is_diagonal else read(values)
    if tensor.shape != (3, 3) or np.abs(tensor - tensor.T).max() > 1e-9 * np.abs(tensor).max():
        raise InputError("expected three moments, or a symmetric 3×3 matrix, in kg·m²")
    least, middle, greatest = np.linalg.eigvalsh(tensor)
    if least <= 0 or greatest > (least + middle) * (1 + 1e-3):
        raise InputError(
            "no body has this inertia: the principal moments must be positive, and none may "
            "exceed the sum of the other two"
        )
    tensor.flags.writeable = False
    return np.asarray(tensor)


class Block(Section):
    """A rigid block. Its shape is one of `size`, `alpha`, `sides`, `base`, `vertices`, `mesh`."""

    size: Annotated[tuple[float, float, float] | None, fields.several(3, fields.LENGTH)] = None
    alpha: Annotated[float | None, fields.measure("angle", 1e-6, 1.57)] = None
    p: Annotated[float | None, fields.measure("angular velocity", 1e-2, 1e4)] = None
    depth: Annotated[float | None, fields.LENGTH] = None
    sides: Annotated[int | None, fields.whole_number(3, 4096)] = None
    diameter: Annotated[float | None, fields.LENGTH] = None
    base: Annotated[Array | None, fields.array_of("length", 2)] = None
    height: Annotated[float | None, fields.LENGTH] = None
    vertices: Annotated[Array | None, fields.array_of("length", 3)] = None
    mesh: Annotated[DataFile | None, fields.file_read_by(read_mesh)] = None
    units: Annotated[str | None, fields.unit_of("length")] = None
    scale: Annotated[float | None, fields.measure("number", 1e-12, 1e12)] = None
    up: Annotated[str | tuple[float, float, float] | None, PlainValidator(read_up)] = None
    density: Annotated[float | None, fields.measure("density", 1e-6)] = None
    mass: Annotated[float | None, fields.measure("mass", 1e-24)] = None
    center_of_mass: Annotated[
        tuple[float, float, float] | None, fields.several(3, fields.measure("length"))
    ] = None
    inertia: Annotated[Array | None, PlainValidator(_inertia)] = None
    imperfection: Annotated[Imperfection | None, fields.section(Imperfection)] = None
    support: Annotated[Support | None, fields.section(Support)] = None
    count: Annotated[int | None, fields.whole_number(1, 10**4)] = None
    offset: Annotated[
        tuple[float, float, float] | None, fields.several(3, fields.measure("length"))
    ] = None
    material_factor: Annotated[float | None, fields.measure("number", 1e-6, 1)] = None
    name: Annotated[str | None, NAME] = None
    fixed: fields.Switch = None
    position: Annotated[tuple[float, float, float] | None, fields.POINT] = None
    tilt: Annotated[float | None, fields.measure("angle")] = None
    azimuth: Annotated[float | None, fields.measure("angle")] = None
    yaw: Annotated[float | None, fields.measure("angle")] = None
    attitude: Annotated[tuple[float, float, float, float] | None, QUATERNION] = None

    def replace(self, changes: Mapping[str, Any]) -> Self:
        # A list of one block is kept as that block.
        return super().replace({key.removeprefix("0."): changes[key] for key in changes})

    def _check(self) -> None:
        given = given_keys(self)
        shapes = [key for key in _SHAPES if key in given]
        if len(shapes) != 1:
            found = f", not {' and '.join(shapes)}" if shapes else ""
            raise InputError(f"give exactly one of {', '.join(_SHAPES)}{found}")
        needed, optional = _SHAPES[shapes[0]]
        for key in ("p", "depth", "diameter", "height", "units", "scale", "up"):
            if key in needed and key not in given:
                raise InputError(f"is required with {shapes[0]}", key)
            if key in given and key not in needed + optional:
                raise InputError(f"does not go with {shapes[0]}; remove it", key)
        if is_flawed(self) and shapes[0] in ("vertices", "mesh"):
            raise InputError(f"is for prisms; put the flaw into the {shapes[0]}", "imperfection")
        if is_flawed(self) and self.support and given_keys(self.support):
            raise InputError("does not go with an imperfection; remove one of them", "support")
        if self.scale and self.height:
            raise InputError("give scale or height, not both")
        if self.density and self.mass:
            raise InputError("give density or mass, not both")
        if self.inertia is not None and not (self.density or self.mass):
            raise InputError("needs the mass or density that it belongs to", "inertia")
        for key in () if self.position else given.keys() & ATTITUDE_KEYS:
            raise InputError(
                "is for a block with a position; to release one from a lean, it goes under [start]",
                key,
            )
        check_attitude(self)
        _ = self.body  # a block that cannot stand is refused now, not when it is simulated

    def _defaults(self) -> dict[str, Any]:
        defaults: dict[str, Any] = {} if self.mass else {"density": self.density or STONE_DENSITY}
        if self.mesh:
            kind = self.mesh.notes.get("format", self.mesh.path.suffix[1:].lower())
            own = {"units": "m", "up": "y" if kind == "glb" else "z", **self.mesh.notes}
            defaults |= {"units": self.units or own["units"], "up": self.up or own["up"]}
        return defaults

    @cached_property
    def body(self) -> Body:
        """The solid in its standing or given pose, with its mass properties and tipping angles."""
        return _stood(self, _flawed_solid(self)) if is_flawed(self) else perfect_body(self)

    def equivalent_lambdas(self, bases: int = 1) -> "pd.DataFrame":
        """The impact parameters that stand for the imperfection: a row for each side of the base.

        With `bases` above 1, for as many rough bases, from the imperfection's seed upward.
        """
        count: Any = fields.whole_number(1, 10**6).func
        first = (self.imperfection and self.imperfection.seed) or 0
        is_random = self.imperfection and self.imperfection.rough
        rows = [{"seed": first, **row} for row in equivalent_rows(self)]
        for seed in range(first + 1, first + count(bases)) if is_random else ():
            twin = self.replace({"imperfection.seed": seed % (fields.LAST_SEED + 1)})
            rows += [{"seed": seed, **row} for row in equivalent_rows(twin)]
        return pd.DataFrame(rows)


def is_flawed(block: Block) -> bool:
    return block.imperfection is not None and not block.imperfection.is_flawless


@derived
def equivalent_rows(block: Block) -> list[dict[str, Any]]:
    if not is_flawed(block):
        raise InputError("is needed to derive λ values from", "imperfection")
    return equivalent_lambdas(perfect_body(block), base_vertices(_flawed_solid(block)))


@derived
def perfect_body(block: Block) -> Body:
    if block.mesh:
        return _mesh_body(block, block.mesh)
    solid = solids.prism(*_prism(block)) if block.vertices is None else solids.solid(block.vertices)
    if block.support is None:
        return _stood(block, solid)
    return _supported(
        block, *_trimmed(block, solid, _cut_level(block, solid.vertices + solid.origin))
    )


class _Scan(NamedTuple):
    """A mesh's trimmed solid, with warnings from reading it, from the trim, and about its base."""

    solid: solids.Solid
    repairs: list[str]
    notes: list[str]
    doubts: list[str]


def _mesh_body(block: Block, mesh: DataFile) -> Body:
    support, latest = block.support or Support(), _latest_scan(mesh)
    key = (mesh_scale(block), block.up, block.center_of_mass, support.trim, support.outline is None)
    key += (block.position is None, block.fixed, angles_of(block))  # type: ignore[assignment]
    if (scan := latest.get(key)) is None:
        latest.clear()
        scan = latest[key] = _scan(block, mesh, support)
    body = _supported(block, scan.solid, scan.notes)
    units, is_scaled = block.units or mesh.notes.get("units"), bool(block.scale or block.height)
    has_up = bool(block.up or block.position)
    pose = list(pose_warnings(mesh.path.name, body, units, is_scaled, has_up))
    pose += () if block.height else unit_warnings(mesh, block.units)
    return replace(body, warnings=(*scan.repairs, *body.warnings, *pose, *scan.doubts))


@derived
def _latest_scan(_: DataFile) -> dict[object, _Scan]:
    """A study of the inset or the mass needs the same one in every sample."""
    return {}


def _scan(block: Block, source: DataFile, support: Support) -> _Scan:
    mesh, name, upright, metres = source, source.path.name, upright_of(block), mesh_scale(block)
    level = _cut_level(block, mesh.arrays["vertices"], metres)
    has_outline = support.outline is not None
    keeps_pose = level is not None or has_outline
    is_kept = keeps_pose or block.position is not None
    if level is not None:
        with within("support.trim"):
            mesh = closed_above(mesh, upright, level / metres)
    with reading(mesh):
        whole, repairs = mesh_solid(mesh, metres, None if is_kept else partial(_stood, block))
    solid, notes = _trimmed(block, whole, level)
    doubts: list[str] = []
    if not (has_outline or block.fixed or block.position):
        doubts += base_warnings(name, solid, upright, _center(block, solid), support.trim or 0.0)
    if keeps_pose and not isinstance(block.up, tuple):
        if mesh is not source:  # the floor, which shows the slope, is gone from this one
            whole = mesh_solid(source, metres, None)[0]
        doubts += slope_warnings(name, whole, upright)
    return _Scan(solid, repairs, notes, doubts)


@derived
def upright_of(block: Block) -> Array:
    """The rotation from the block's own axes to its given pose."""
    return upright_turn(resolved_keys(block).get("up", "z"))


def mesh_scale(block: Block) -> float:
    """The metres in one unit of the mesh's coordinates."""
    assert block.mesh is not None
    if not block.height:
        return unit_size(resolved_keys(block)["units"], "length") * (block.scale or 1.0)
    if not (extent := float(np.ptp(block.mesh.arrays["vertices"] @ upright_of(block)[2]))):
        raise InputError(f"cannot be reached: {block.mesh} is flat", "height")
    return block.height / extent


def _cut_level(block: Block, points: Array, metres: float = 1.0) -> float | None:
    """The height of the trim's cut in the block's own coordinates, if there is a trim."""
    if not (block.support and block.support.trim):
        return None
    heights = points @ upright_of(block)[2]
    with within("support.trim"):
        require_trim_within(metres * np.ptp(heights), block.support.trim)
    return metres * float(heights.min()) + block.support.trim


def _center(block: Block, solid: solids.Solid) -> Array:
    given = block.center_of_mass
    return solid.centroid if given is None else np.array(given) - solid.origin


def _trimmed(
    block: Block, solid: solids.Solid, level: float | None
) -> tuple[solids.Solid, list[str]]:
    if level is None:
        return solid, []
    with within("support.trim"):
        solid, crumbs = trimmed(solid, upright_of(block), level)
    return solid, [f"The trim cut {crumbs} small pieces loose, which were left out."] * bool(crumbs)


def _supported(block: Block, solid: solids.Solid, notes: list[str]) -> Body:
    support = block.support or Support()
    with within("support"):
        solid, bearing = supported(support, solid, upright_of(block), _center(block, solid))
    body = _stood(block, solid)
    if block.position:
        body = with_bearing(body, bearing)
    else:
        body = on_given_base(body, upright_of(block), bearing)
    return replace(body, warnings=(*notes, *body.warnings))


@derived
def _flawed_solid(block: Block) -> solids.Solid:
    assert block.imperfection is not None
    outline, height = _prism(block)
    solids.require_convex(outline)
    outline = solids.corners_of(outline)
    with within("imperfection"):
        return flawed_prism(outline, height, block.imperfection.flaws(outline))


def _prism(block: Block) -> tuple[Array, float]:
    """The outline and the height."""
    keys = given_keys(block)
    if block.size:
        return solids.rectangle(*block.size[:2]), block.size[2]
    if block.alpha:
        diagonal = 1.5 * G / keys["p"] ** 2
        width, height = diagonal * math.sin(block.alpha), diagonal * math.cos(block.alpha)
        return solids.rectangle(width, block.depth or width), height
    if block.sides:
        return solids.regular_polygon(block.sides, keys["diameter"]), keys["height"]
    return keys["base"], keys["height"]


@derived
def block_warnings(block: Block) -> tuple[str, ...]:
    """A mesh's size is checked with its units, and one from `p` is not a length."""
    extent = 2 * block.body.radius
    if extent > _LARGEST_USUAL:
        extent = np.ptp(block.body.vertices, axis=0).max()
    if block.mesh or block.alpha or extent <= _LARGEST_USUAL:
        return block.body.warnings
    return (
        f"A block measures {extent:g} m, since plain numbers are metres. Were millimetres or "
        f'centimetres meant? Then write, for example, "{extent:g} mm".',
        *block.body.warnings,
    )


def _stood(block: Block, solid: solids.Solid) -> Body:
    keys = resolved_keys(block)
    if block.position:
        pose = partial(as_given, rotation=rotation_by(*angles_of(block)) @ upright_of(block))
    else:
        pose = partial(stand, upright=upright_of(block))
    return pose(
        solid,
        mass=block.mass or keys["density"] * solid.volume,
        center=None if block.center_of_mass is None else np.array(block.center_of_mass),
        inertia=block.inertia,
    )
