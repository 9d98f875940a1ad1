"""The columns of trajectory.csv and events.csv, from a model's arrays."""

import functools
import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from impact.vectors import AnyArray, Array
from rock3d.lazy import pd
from rock3d.results.motion import QUATERNION, Columns


def named(pattern: str, vectors: Array) -> Columns:
    return {pattern.format(axis): part + 0.0 for axis, part in zip("xyz", vectors.T, strict=False)}


def state_columns(
    times: Array, centers: Array, turns: Array, omegas: Array, modes: AnyArray
) -> Columns:
    """The arrays have an axis for the times, then one for the blocks."""
    count, turns = centers.shape[1], turns.reshape(-1, 4)
    turns = turns / np.linalg.norm(turns, axis=1, keepdims=True) * np.where(turns[:, 3:] < 0, -1, 1)
    x, y, z, w = turns.T
    return {
        "time": np.repeat(times, count),
        "block": np.tile(np.arange(count), len(times)),
        **named("{}", centers.reshape(-1, 3)),
        **dict(zip(QUATERNION, turns.T + 0.0, strict=True)),
        **named("w{}", omegas.reshape(-1, 3)),
        "tilt": 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)),
        "mode": modes.ravel().astype(object),
    }


def event_columns(
    times: Array, kinds: AnyArray, blocks: AnyArray, sides: dict[str, Any], impulses: Array
) -> Columns:
    """`sides` has the mode, contact, energy and omega, each before and after.

    `impulses` has rows of the size and the point, whose z may be left out.
    """
    columns = {"time": times, "kind": kinds, "block": blocks}
    for name in ("mode", "contact", "energy"):
        columns |= dict(zip((f"{name}_before", f"{name}_after"), sides[name], strict=True))
    columns |= named("w{}_before", sides["omega"][0]) | named("w{}_after", sides["omega"][1])
    columns |= {"impulse": impulses[:, 0], **named("impulse_{}", impulses[:, 1:])}
    return columns | {"fallback": np.zeros(len(times), bool)}


def with_names(columns: Columns, names: Sequence[str | None]) -> Columns:
    """If any block has a name, a last column has it."""
    if not any(names):
        return columns
    return columns | {"name": np.array([name or "" for name in names], object)[columns["block"]]}


def table_of(columns: Columns) -> "pd.DataFrame":
    """pandas' usual constructor takes longer than a short run, so pandas 3 is handed its blocks."""
    if not (assemble := _assembler()):
        return pd.DataFrame(columns, copy=False)
    arrays = list(columns.values())
    groups, names = _layout(tuple(columns), tuple(array.dtype.char for array in arrays))
    blocks = [(_block([arrays[at] for at in places]), indices) for places, indices in groups]
    table: pd.DataFrame = assemble(blocks, pd.RangeIndex(len(arrays[0])), names.copy())
    return table


def _block(arrays: list[AnyArray]) -> Any:
    if arrays[0].dtype != object:
        return np.array(arrays)
    text = _text_type()
    wrap: Any = pd.arrays.StringArray if text.storage == "python" else pd.array
    return wrap(np.ascontiguousarray(arrays[0]), dtype=text)


@functools.cache
def _assembler() -> Any:
    try:
        return importlib.import_module("pandas.api.internals").create_dataframe_from_blocks
    except (ImportError, AttributeError):
        return None


@functools.cache
def _text_type() -> Any:
    return pd.StringDtype(na_value=np.nan)


@functools.lru_cache(maxsize=16)
def _layout(names: tuple[str, ...], kinds: tuple[str, ...]) -> tuple[list[Any], Any]:
    """Numbers of one type share a block, and each column of text has its own."""
    groups: dict[object, list[int]] = {}
    for at, kind in enumerate(kinds):
        groups.setdefault(at if kind == "O" else kind, []).append(at)
    return [(places, np.array(places)) for places in groups.values()], pd.Index(names)
