"""A whole scene, and its smaller sections."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictStr, model_validator

from impact.vectors import Array
from rock3d.bodies.body import Body
from rock3d.bodies.statics import FALLEN_TILT
from rock3d.errors import InputError
from rock3d.files import PathLike
from rock3d.scene.block import Block
from rock3d.scene.fields import (
    Angle,
    Duration,
    as_section,
    measure,
    one_of,
    section,
    several,
    whole_number,
)
from rock3d.scene.ground import Ground
from rock3d.scene.impact import Impact
from rock3d.scene.keys import misplaced
from rock3d.scene.models import Beam, Bed, Contact, Stack, Walls
from rock3d.scene.section import Section, paths_relative_to
from rock3d.scene.study import Study
from rock3d.scene.suitability import check_model, foreign_keys, require_model_named
from rock3d.units import G

SCENE_FORMAT = 1


class Start(Section):
    """The state at time 0: turned by `yaw`, then leaning by `tilt` toward `azimuth`.

    `attitude`, a quaternion (x, y, z, w) from the standing pose, may stand for those three.
    """

    tilt: Angle = 0.0
    azimuth: Angle = 0.0
    yaw: Angle = 0.0
    attitude: Annotated[tuple[float, float, float, float] | None, several(4, measure("number"))] = (
        None
    )
    angular_velocity: Annotated[
        tuple[float, float, float], several(3, measure("angular velocity", -1e6, 1e6))
    ] = (0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.attitude and (self.tilt or self.azimuth or self.yaw):
            raise InputError("give attitude, or tilt, azimuth and yaw, but not both")
        if self.attitude and abs(math.hypot(*self.attitude) - 1) > 1e-2:
            raise InputError("must be a quaternion (x, y, z, w) of length 1", "attitude")
        return self

    @cached_property
    def _angles(self) -> tuple[float, float, float]:
        """Tilt, azimuth and yaw, however they were given."""
        if not self.attitude:
            return self.tilt, self.azimuth, self.yaw
        x, y, z, w = self.attitude
        tilt, half_yaw = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w)), math.atan2(z, w)
        return tilt, math.atan2(-x, y) + half_yaw, 2 * half_yaw


class Overturning(Section):
    """The block has overturned on reaching `tilt`, or on coming to rest beyond `rest_tilt`."""

    tilt: Annotated[float, measure("angle", 1e-6, math.pi)] = math.pi / 2
    rest_tilt: Annotated[float, measure("angle", 1e-6, math.pi)] = FALLEN_TILT


class Solver(Section):
    """Tolerances, and the work limit at which a run is `undecided`."""

    tolerance: Annotated[float, measure("number", 1e-14, 1e-4)] = 1e-9
    zeno_tolerance: Annotated[float, measure("number", 1e-7, 1e-2)] = 1e-4
    max_steps: Annotated[int, whole_number(1, 10**9)] = 1_000_000


def _blocks(value: Any) -> Any:
    is_several = isinstance(value, list | tuple) and len(value) > 0
    if not (is_several and all(isinstance(item, Mapping | Block) for item in value)):
        return as_section(Block, value)
    if len(value) == 1:
        return as_section(Block, value[0])
    blocks = []
    for index, item in enumerate(value):
        try:
            blocks.append(as_section(Block, item))
        except InputError as error:
            raise error.inside(str(index)) from None
    return tuple(blocks)


class Scene(Section):
    """Everything that a simulation needs. Sections may be given as objects or as dictionaries."""

    model: Annotated[str, one_of(("rigid", "stack", "bed", "friction"))] = "rigid"
    title: StrictStr | None = None
    duration: Duration | None = None
    gravity: Annotated[float, measure("acceleration", 1e-6, 1e6)] = G
    block: Annotated[Block | tuple[Block, ...], PlainValidator(_blocks)]
    start: Annotated[Start, section(Start)] = Field(default_factory=Start)
    impact: Annotated[Impact, section(Impact)] = Field(default_factory=Impact)
    ground: Annotated[Ground, section(Ground)] = Field(default_factory=Ground)
    contact: Annotated[Contact, section(Contact)] = Field(default_factory=Contact)
    stack: Annotated[Stack | None, section(Stack)] = None
    bed: Annotated[Bed | None, section(Bed)] = None
    beam: Annotated[Beam | None, section(Beam)] = None
    walls: Annotated[Walls | None, section(Walls)] = None
    overturning: Annotated[Overturning, section(Overturning)] = Field(default_factory=Overturning)
    solver: Annotated[Solver, section(Solver)] = Field(default_factory=Solver)
    study: Annotated[Study | None, section(Study)] = None

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any], folder: PathLike = ".") -> Self:
        """The scene that a scene file's keys describe. Paths are relative to the folder."""
        keys = dict(keys)
        version = keys.pop("format_version", SCENE_FORMAT)
        if version != SCENE_FORMAT:
            raise InputError(
                f"this rock3d reads format {SCENE_FORMAT}, not {version!r}; upgrade it",
                "format_version",
            )
        try:
            with paths_relative_to(folder):
                return cls(**keys)
        except InputError as error:
            raise misplaced(cls, error) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        tilt = abs(self.start._angles[0])
        if tilt >= self.overturning.tilt:
            hint = "" if self.start.attitude else f'; for degrees write "{self.start.tilt:g} deg"'
            raise InputError(
                f"a tilt of {tilt:g} rad is {math.degrees(tilt):.0f} deg: already overturned{hint}",
                "start.attitude" if self.start.attitude else "start.tilt",
            )
        if self.duration is None and self.ground.duration == math.inf:
            raise InputError(
                "is required, because a harmonic without its own duration never ends", "duration"
            )
        if "model" not in self.model_fields_set:
            require_model_named(self)
        check_model(self)
        if self._is_equivalent:
            try:
                _ = self.blocks[0]._equivalent
            except InputError as error:
                raise error.inside("block") from None
        return self

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """Every block, bottom first, with each `count` written out."""
        listed = self.block if isinstance(self.block, tuple) else (self.block,)
        return tuple(block for block in listed for _ in range(block.count or 1))

    @property
    def _is_equivalent(self) -> bool:
        return self.impact._is_equivalent and self.model == "rigid"

    @property
    def _body(self) -> Body:
        """The body to simulate. The equivalent law puts λ values in the place of its flaws."""
        return self.blocks[0]._perfect_body if self._is_equivalent else self.blocks[0].body

    @property
    def _bodies(self) -> tuple[Body, ...]:
        return (self._body, *(block.body for block in self.blocks[1:]))

    @property
    def _still_from(self) -> float:
        """When the ground and the walls stop for good."""
        if self.walls and self.walls.amplitude:
            return math.inf
        return self.ground.duration if self.ground.scale else 0.0

    @property
    def _offsets(self) -> Array:
        return np.array([block.offset or (0.0, 0.0, 0.0) for block in self.blocks])

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        """What looks like a slip, whichever model is used."""
        angles = {
            "start.azimuth": self.start.azimuth,
            "start.yaw": self.start.yaw,
            "ground.azimuth": self.ground.azimuth,
        }
        slips = [
            f'{key} is {angle:g} rad, over a full turn. For degrees write "{angle:g} deg".'
            for key, angle in angles.items()
            if abs(angle) > math.tau + 1e-9
        ]
        slips += [
            f"{key} is for the {owner} model, and the {self.model} model ignores it."
            for key, owner in foreign_keys(self)
        ]
        is_lossy = self.model == "rigid" and not self.impact._is_plain
        if self.blocks[0]._is_flawed and is_lossy and not self.impact._is_equivalent:
            slips.append(
                "The impact law is applied to each tiny impact of the imperfect base, so the flaw "
                "counts twice. Use the plain housner law, or the equivalent law."
            )
        of_bodies = [warning for block in self.blocks for warning in block._warnings]
        return (*dict.fromkeys(of_bodies), *self.ground._warnings, *slips)
