"""What all parts of a scene share: checking with clear errors, equality, and changed copies."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from rock3d.errors import InputError, suggestion
from rock3d.files import DataFile, PathLike

_folder: ContextVar[Path] = ContextVar("folder")


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        known = type(self).model_fields
        for key in keys.keys() - known.keys():
            raise InputError(f"unknown key; {suggestion(key, known)}", key)
        try:
            super().__init__(**{key: value for key, value in keys.items() if value is not None})
        except ValidationError as errors:
            raise _first_error(errors) from None

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A checked copy with changes, such as {"impact.lambda_lat": 0.5}. None resets a key."""
        keys = self._given()
        nested: dict[str, dict[str, Any]] = {}
        for path, value in changes.items():
            key, _, rest = path.partition(".")
            if rest:
                nested.setdefault(key, {})[rest] = value
            else:
                keys[key] = value
        for key, inner in nested.items():
            part = keys.get(key)
            try:
                keys[key] = (
                    part.replace(inner) if isinstance(part, Section) else _merged(part, inner)
                )
            except InputError as error:
                raise error.inside(key) from None
        return type(self)(**keys)

    def to_dict(self) -> dict[str, Any]:
        """Plain values in SI, with defaults filled in and files named by their full paths."""
        return {
            key: value.to_dict() if isinstance(value, Section) else _plain(value)
            for key, value in (self._given() | self._defaults()).items()
        }

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's own would skip the checks and keep what was cached from the old values.
        return self.replace(update or {})

    def _given(self) -> dict[str, Any]:
        values = vars(self)
        return {key: values[key] for key in type(self).model_fields if values[key] is not None}

    def _defaults(self) -> dict[str, Any]:
        """Defaults that depend on other keys."""
        return {}

    @cached_property
    def _fingerprint(self) -> str:
        def digest(array: Any) -> str:
            return hashlib.sha256(array.tobytes()).hexdigest()

        return json.dumps(pack(self, digest))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._fingerprint == other._fingerprint

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __repr_args__(self) -> Any:
        return self._given().items()


def pack(value: Any, store: Callable[[Any], str]) -> Any:
    """A scene as JSON data with nothing left out. `store` keeps an array and returns its name."""
    if isinstance(value, Section):
        return {key: pack(item, store) for key, item in value._given().items()}
    if isinstance(value, DataFile):
        arrays = {key: store(array) for key, array in value.arrays.items()}
        return {"$file": str(value.path), "arrays": arrays, "notes": dict(value.notes)}
    return {"$array": store(value)} if isinstance(value, np.ndarray) else value


def unpack(value: Any, arrays: Mapping[str, Any]) -> Any:
    """The keys of the scene that `pack` was given."""
    if not isinstance(value, dict):
        return value
    if "$file" in value:
        content = {key: arrays[name] for key, name in value["arrays"].items()}
        return DataFile(Path(value["$file"]), content, value["notes"])
    if "$array" in value:
        return arrays[value["$array"]]
    return {key: unpack(item, arrays) for key, item in value.items()}


@contextmanager
def paths_relative_to(folder: PathLike) -> Iterator[None]:
    token = _folder.set(Path(folder))
    try:
        yield
    finally:
        _folder.reset(token)


def locate(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {path!r:.60}")
    return (_folder.get(Path()) / os.path.expanduser(path)).absolute()  # noqa: PTH111 (never raises)


def _merged(part: object, changes: dict[str, Any]) -> dict[str, Any]:
    if part is not None and not isinstance(part, Mapping):
        raise InputError(f"is a single value, so it has no key {next(iter(changes))!r}")
    return {**(part or {}), **changes}


def _plain(value: Any) -> Any:
    if isinstance(value, DataFile):
        return str(value)
    return (
        value.tolist()
        if isinstance(value, np.ndarray)
        else list(value)
        if isinstance(value, tuple)
        else value
    )


def _first_error(errors: ValidationError) -> InputError:
    error = errors.errors()[0]
    key = ".".join(str(part) for part in error["loc"])
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.inside(key)
    if error["type"] == "missing":
        return InputError("is required", key)
    return InputError(str(cause or f"{error['msg'].lower()}, not {error['input']!r:.60}"), key)
