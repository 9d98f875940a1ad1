"""The kinds of value that scene keys take."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

from rock3d.errors import InputError, suggestion
from rock3d.files import DataFile
from rock3d.scene.section import Section, locate
from rock3d.units import UNITS, quantity, unit_name, unit_size


def measure(kind: str, low: float = -1e15, high: float = 1e15) -> PlainValidator:
    """A quantity within limits, given in SI. The widest keep its powers from overflowing."""

    def check(value: object) -> float:
        number = quantity(value, kind)
        if number <= 0 < low or number < 0 <= low:
            raise InputError(f"must be {'positive' if low else 'zero or more'}, not {value!r}")
        if not low <= number <= high:
            unit = next(iter(UNITS[kind]), "")
            raise InputError(
                f"must be from {low:g} to {high:g} {unit}".strip() + f", not {value!r}"
            )
        return number

    return PlainValidator(check)


def several(count: int, item: PlainValidator) -> PlainValidator:
    def check(values: Any) -> tuple[Any, ...]:
        if not _is_list(values) or len(values) != count:
            raise InputError(f"expected a list of {count} values, not {values!r:.60}")
        return tuple(item.func(value) for value in values)  # type: ignore[call-arg]

    return PlainValidator(check)


def array_of(kind: str, columns: int | None = None) -> PlainValidator:
    """A private, read-only copy of a list of quantities, or of rows of them."""

    def check(values: Any) -> NDArray[np.float64]:
        values = np.asarray(values) if hasattr(values, "__array__") else values
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
            array = values.astype(float)
        elif not _is_list(values):
            raise InputError(f"expected a list, not {values!r:.60}")
        elif columns is None:
            array = np.array([quantity(value, kind) for value in values])
        else:
            read_row: Any = several(columns, measure(kind)).func
            array = np.array([read_row(values_of_row) for values_of_row in values])
        if (
            not array.size
            or array.shape[1:] != (() if columns is None else (columns,))
            or not array.ndim
        ):
            wanted = "numbers" if columns is None else f"rows of {columns} numbers"
            raise InputError(f"expected a list of {wanted}, not one of shape {array.shape}")
        if not np.isfinite(array).all():
            raise InputError(
                f"item {np.argwhere(~np.isfinite(array))[0][0] + 1} is not a finite number"
            )
        array.flags.writeable = False
        return array

    return PlainValidator(check)


def whole_number(low: int, high: int) -> PlainValidator:
    def check(value: Any) -> int:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and low <= value <= high and value == int(value)):
            raise InputError(f"must be a whole number from {low} to {high}, not {value!r:.60}")
        return int(value)

    return PlainValidator(check)


def one_of(choices: Iterable[str]) -> PlainValidator:
    def check(value: object) -> str:
        name = str(value).strip().lower()
        if name not in choices:
            raise InputError(f"{value!r:.60} is not known; {suggestion(name, choices)}")
        return name

    return PlainValidator(check)


def unit_of(kind: str) -> PlainValidator:
    def check(value: object) -> str:
        unit_size(str(value), kind)
        return unit_name(str(value))

    return PlainValidator(check)


def file_read_by(reader: Callable[[Path], DataFile]) -> PlainValidator:
    return PlainValidator(lambda path: path if isinstance(path, DataFile) else reader(locate(path)))


def as_section(kind: type[Section], value: Any) -> Any:
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys or a {kind.__name__}, not {value!r:.60}")
    return kind(**{str(key): item for key, item in value.items()})


def section(kind: type[Section]) -> PlainValidator:
    return PlainValidator(lambda value: as_section(kind, value))


def _is_list(values: object) -> bool:
    return isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim > 0)


Number = Annotated[float, measure("number")]
Angle = Annotated[float, measure("angle")]
Duration = Annotated[float, measure("time", 1e-9, 1e9)]
LENGTH = measure("length", 1e-9, 1e6)
