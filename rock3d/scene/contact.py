"""The [contact] of a scene."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from rock3d.errors import InputError
from rock3d.scene.fields import as_section, is_list, measure, several
from rock3d.scene.section import Section

GROUND = "ground"
USUAL_STEP = 1e-4

FRICTION_COEFFICIENT = measure("number", 0, 1e3)
RESTITUTION = measure("number", 0, 1)


def _party(value: Any) -> int | str:
    if str(value).strip().lower() == GROUND:
        return GROUND
    if type(value) is not int or value < 0:
        raise InputError(f'expected the number of a block, from 0, or "ground", not {value!r:.60}')
    return value


class Pair(Section):
    """Other values for the contact between two blocks, or a block and the ground."""

    between: Annotated[tuple[int | str, int | str], several(2, PlainValidator(_party))]
    friction: Annotated[float | None, FRICTION_COEFFICIENT] = None
    restitution: Annotated[float | None, RESTITUTION] = None


def _pairs(values: Any) -> tuple[Pair, ...]:
    values = [values] if isinstance(values, Mapping | Pair) else values
    if not is_list(values):
        raise InputError(f"expected a list of tables, not {values!r:.60}")
    return tuple(as_section(Pair, value) for value in values)


class Contact(Section):
    """The friction model's contacts. The others only warn if they need more than `friction`."""

    friction: Annotated[float | None, measure("number", 0)] = None
    restitution: Annotated[float | None, RESTITUTION] = None
    step: Annotated[float | None, measure("time", 1e-9, 1.0)] = None
    theta: Annotated[float | None, measure("number", 0.5, 1)] = None
    pairs: Annotated[tuple[Pair, ...] | None, PlainValidator(_pairs)] = None
