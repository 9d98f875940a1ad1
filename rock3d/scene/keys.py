"""Finding what a dotted key, such as "start.tilt", takes."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, get_args

from pydantic import PlainValidator

from rock3d.errors import InputError, suggestion
from rock3d.scene.fields import Several
from rock3d.scene.section import Section, fields_of, item_index


class Key(NamedTuple):
    """`kind` is that of its units, "whole", or None if the key is not one number.

    `path` names an item of a list by its number, however it was written.
    """

    path: str
    read: Callable[[Any], Any]
    kind: str | None
    has_items: bool = False


def key_at(root: type[Section], path: str) -> Key:
    sections: list[type[Section]] = [root]
    read: Any = None
    is_listed = False
    for name in path.split("."):
        if isinstance(read, Several):
            path = f"{path.rpartition('.')[0]}.{item_index(name, read.count)}"
            read = read.item
            continue
        if name.isdecimal() and is_listed:
            is_listed = False
            continue
        fields = {key: info for each in sections[::-1] for key, info in fields_of(each).items()}
        if name not in fields:
            mend = suggestion(name, fields) if fields else "the key before it is a single value"
            raise InputError(f"{name!r} is not a scene key; {mend}")
        parts = [*fields[name].metadata, *_parts(fields[name].annotation)]
        read = next((part.func for part in parts if isinstance(part, PlainValidator)), _unchecked)
        sections = [part for part in parts if isinstance(part, type) and issubclass(part, Section)]
        is_listed = bool(sections) and any(part is Ellipsis for part in parts)
    return Key(path, read, getattr(read, "kind", None), isinstance(read, Several))


def read_or_removed(value: Any, key: Key) -> Any:
    """TOML has no None, so false removes a key that is no switch."""
    try:
        return None if value is None else key.read(value)
    except InputError:
        if value is False:
            return None
        raise


def misplaced(root: type[Section], error: InputError) -> InputError:
    """The error, saying where its key belongs if that is a key of another table."""
    name = error.key.rpartition(".")[2]
    if not error.cause.startswith("unknown key") or error.key.count(".") > 1:
        return error
    homes = ["above the first table"] * (name in fields_of(root)) + [
        f"under [{table}]"
        for table, info in fields_of(root).items()
        for part in _parts(info.annotation)
        if isinstance(part, type) and issubclass(part, Section) and name in fields_of(part)
    ]
    mend = " or ".join(dict.fromkeys(homes))
    return InputError(f"unknown key here; it goes {mend}", error.key) if homes else error


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _unchecked(value: Any) -> Any:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {value!r:.60}")
    return value
