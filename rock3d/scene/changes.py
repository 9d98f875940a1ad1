"""What the keys of an alternative or a study mean for a scene with fixed blocks or tethers."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from rock3d.errors import InputError
from rock3d.scene.case import Case
from rock3d.scene.keys import key_at
from rock3d.scene.section import changed, given_keys

_HARMLESS = ("density", "mass", "concavity", "imperfection.seed")  # to give a fixed block
# Whether each is zero unless it is given.
_VECTORS = {"velocity": True, "offset": True, "position": False, "center_of_mass": False}
_WHOLE_TETHER = {"between", "points", "stiffness"}


def require_numbered(case: Case, keys: Iterable[str]) -> None:
    """A key with no number is that of every block, so it would reshape a wall too."""
    listed = case.block if isinstance(case.block, tuple) else ()
    free = [number for number, block in enumerate(listed) if not block.fixed]
    for key in keys if len(free) < len(listed) else ():
        section, number, rest = _parts(key)
        if section == "block" and number is None and rest and rest not in _HARMLESS:
            raise InputError(
                f"would change the fixed blocks too; give the block's number, as in "
                f"block.{free[0]}.{rest}",
                key,
            )


def zero_vectors(keys: Collection[str], case: Case) -> dict[str, Any]:
    """One component of a vector can be changed only once the others have a value."""
    blocks, zeros = case.block if isinstance(case.block, tuple) else (case.block,), {}
    for key in keys:
        (section, number, rest), vector = _parts(key), key.rpartition(".")[0]
        name, _, axis = rest.partition(".")
        owners: Any = {"start": [case.start], "block": blocks}.get(section, ())
        owners = owners if number is None else owners[number : number + 1]
        if not axis or name not in _VECTORS or any(getattr(it, name) for it in owners):
            continue
        if any(f"{vector}.".startswith(f"{other}.") for other in keys) or not owners:
            continue
        if not _VECTORS[name]:
            raise InputError(f"is one component of {vector}; give that in the scene too", key)
        zeros[vector] = (0.0, 0.0, 0.0)
    return zeros


def require_tethers(case: Case, keys: Collection[str]) -> None:
    for key in () if case.tether or "tether" in keys else keys:
        if key.startswith("tether."):
            raise InputError("the scene has no [[tether]] to vary", key)


def overlap(first: str, second: str) -> bool:
    """Whether two keys set some value in common, as "tether.slack" and "tether.0" do."""
    (section, number, rest), (other, its_number, its_rest) = (
        _parts(key_at(Case, key).path) for key in (first, second)
    )
    if section != other or (None not in (number, its_number) and number != its_number):
        return False
    shorter, longer = sorted((rest, its_rest), key=len)
    return not shorter or f"{longer}.".startswith(f"{shorter}.")


def with_whole_tethers(case: Case, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The changes, with all those to tethers made into one new list of them."""
    tables: dict[int | None, dict[str, Any]] = {}
    others = {}
    for key, value in changes.items():
        section, number, rest = _parts(key)
        if section == "tether":
            tables.setdefault(number, {})[rest] = value
        else:
            others[key] = value
    if not tables:
        return others
    shared = tables.pop(None, {})
    tethers: list[Any] = list(shared.pop("", case.tether) or ())
    if shared.keys() >= _WHOLE_TETHER:
        tethers, shared = [shared], {}
    if shared and not tethers:
        raise InputError(
            "the scene has none to change; a new one needs between, points and stiffness", "tether"
        )
    tethers = [_changed(tether, shared, "tether") for tether in tethers]
    for number in sorted(number or 0 for number in tables):
        _set_one(tethers, number, tables[number])
    return others | {"tether": list(filter(None, tethers)) or None}


def _set_one(tethers: list[Any], number: int, table: dict[str, Any]) -> None:
    """One that is removed leaves None, so that the others keep their numbers."""
    is_whole = table.keys() >= _WHOLE_TETHER or table.get("")
    if number > len(tethers) - (not is_whole):
        raise InputError(
            f"the scene has no such tether. They count from 0, so a new one is "
            f"tether.{len(tethers)}, and it needs between, points and stiffness",
            f"tether.{number}",
        )
    if "" in table:
        found = table[""] and table[""][0]
    else:
        found = table if is_whole else _changed(tethers[number], table, f"tether.{number}")
    tethers[number : number + 1] = [found]


def _changed(tether: Any, table: Mapping[str, Any], place: str) -> Any:
    try:
        return changed(tether if isinstance(tether, dict) else given_keys(tether), table)
    except InputError as error:
        raise error.inside(place) from None


def _parts(key: str) -> tuple[str, int | None, str]:
    """The section, the number of its table if one is given, and the rest."""
    section, _, rest = key.partition(".")
    number, _, inner = rest.partition(".")
    return (section, int(number), inner) if number.isdecimal() else (section, None, rest)
