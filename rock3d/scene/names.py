"""The names of blocks and tethers, and the keys that refer to a block by its name or number."""

from collections.abc import Sequence
from typing import Any

from pydantic import PlainValidator

from rock3d.errors import InputError, suggestion
from rock3d.scene.fields import several

GROUND = "ground"
_LONGEST = 60


def _name(value: Any) -> str:
    """A first letter keeps it apart from a block's number, and from a spreadsheet's formula."""
    name = value.strip() if isinstance(value, str) else ""
    if not (name[:1].isalpha() and name.isprintable() and len(name) <= _LONGEST):
        raise InputError(
            f"must be text that starts with a letter, of up to {_LONGEST} characters, not "
            f"{value!r:.60}"
        )
    if name.lower() == GROUND:
        raise InputError('"ground" is the ground itself; choose another name')
    return name


def _party(value: Any) -> int | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return GROUND if value.strip().lower() == GROUND else value.strip()
    if type(value) is not int or value < 0:
        raise InputError(
            f'expected the name of a block, its number from 0, or "ground", not {value!r:.60}'
        )
    return value


NAME = PlainValidator(_name)
TWO_PARTIES = several(2, PlainValidator(_party))


def number_of(party: int | str, names: Sequence[str | None]) -> int | None:
    """The block's place in the scene, or None for the ground."""
    if party == GROUND:
        return None
    if isinstance(party, str):
        if party not in names:
            known = [GROUND, *filter(None, names)]
            raise InputError(
                f'{party!r} is neither "ground" nor a block\'s name; {suggestion(party, known)}'
            )
        return names.index(party)
    if party >= len(names):
        raise InputError(f"there is no block {party}; there are the blocks 0 to {len(names) - 1}")
    return party


def label(number: int | None, names: Sequence[str | None]) -> str:
    """For the middle of a sentence."""
    if number is None:
        return "the ground"
    return f'"{names[number]}"' if names[number] else f"block {number}"


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def require_distinct(names: Sequence[str | None], key: str) -> None:
    for place, name in enumerate(names):
        if name and name in names[:place]:
            raise InputError(f"{name!r} is given twice; each needs a name of its own", key)
