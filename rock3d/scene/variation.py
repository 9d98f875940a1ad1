"""How one key varies: over a list or a grid, or by a distribution."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import scipy

from impact.vectors import AnyArray, Array
from rock3d.errors import InputError, suggestion, within
from rock3d.scene.fields import LAST_SEED, is_list, one_of, whole_number
from rock3d.scene.keys import Key, read_or_removed
from rock3d.scene.section import Section, changed, given_keys
from rock3d.units import quantity

# Várkonyi et al. (2021): the bounds (25) to (27), and the fits of section 5.3. They give no range
# for λ_edge, so it reaches the 2.185 of their Fig. 14.
PRESETS = {
    "theoretical": {"lambda_edge": (0.0, 1.0), "lambda_lon": (0.0, 1.0), "lambda_lat": (-1.0, 1.0)},
    "empirical": {"lambda_edge": (0.0, 2.2), "lambda_lon": (0.0, 1.5), "lambda_lat": (-5.0, 5.0)},
}

_ARGUMENTS = {
    "grid": ("first", "last", "count"),
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "deviation"),
    "lognormal": ("median", "dispersion"),
    "integers": ("low", "high"),
    "limits": ("low", "high"),
}
_FORMS = ("values", *list(_ARGUMENTS)[:-1], "preset")
_OPTIONS = {"labels": ("values",), "spacing": ("grid",), "limits": ("normal", "lognormal")}
_OPTIONS["steps"] = ("uniform", "loguniform", "triangular", "normal", "lognormal")
_SPACINGS: dict[str, tuple[Any, Any]] = {
    "linear": (np.positive, np.positive),
    "log": (np.log, np.exp),
    "reciprocal": (np.reciprocal, np.reciprocal),
}
_TABLE_ROWS = 1024


class Variation(Section):
    """Made by `read_variation`, which knows the key and so the units.

    The `preset` of one λ has its range beside it, as `uniform`.
    """

    values: Any = None
    labels: Any = None
    grid: Any = None
    spacing: Annotated[str | None, one_of(_SPACINGS)] = None
    uniform: Any = None
    loguniform: Any = None
    triangular: Any = None
    normal: Any = None
    lognormal: Any = None
    integers: Any = None
    limits: Any = None
    steps: Annotated[int | None, whole_number(2, 10**6)] = None
    preset: Annotated[str | None, one_of(PRESETS)] = None
    per: Annotated[str | None, one_of(("run", "edge", "impact"))] = None

    def replace(self, changes: Mapping[str, Any]) -> Any:
        """Plain keys, which the section that holds this reads again in the key's units."""
        return changed(given_keys(self), changes)

    def _check(self) -> None:
        given = given_keys(self)
        forms = [form for form in _FORMS if form in given]
        if len(forms) != 1 and forms != ["uniform", "preset"]:
            raise InputError(f"give exactly one of {', '.join(_FORMS)}")
        for option, owners in _OPTIONS.items():
            if option in given and forms[0] not in owners:
                raise InputError(f"goes only with {' or '.join(owners)}", option)
        for form in given.keys() & {"uniform", "loguniform", "triangular", "integers", "limits"}:
            if given[form][0] >= given[form][-1] or list(given[form]) != sorted(given[form]):
                raise InputError(f"must increase, as [{', '.join(_ARGUMENTS[form])}]", form)
        on_log_scale = self.loguniform or self.lognormal or ()
        if self.spacing in ("log", "reciprocal"):
            on_log_scale = self.grid
        if any(number <= 0 for number in (*on_log_scale, *(self.normal or ())[1:])):
            raise InputError("must be positive", forms[0])
        if self.limits and not np.diff(self._distribution.cdf(self.limits))[0] > 1e-9:
            raise InputError("leave nothing of the distribution; check their unit", "limits")

    @property
    def is_scattered(self) -> bool:
        return self.per in ("edge", "impact")

    @cached_property
    def levels(self) -> tuple[Any, ...]:
        """The listed values; none for a distribution."""
        if not self.grid:
            return tuple(self.values or ())
        forward, back = _SPACINGS[self.spacing or "linear"]
        first, last, count = self.grid
        points = back(np.linspace(forward(float(first)), forward(float(last)), count))
        points[np.abs(points) < 1e-15 * np.abs(points).max()] = 0.0
        return tuple(float(f"{point:.14g}") for point in points)

    def quantiles(self, shares: Array) -> AnyArray:
        """The values below which these shares lie; for a list, their indices in it."""
        if self.levels:
            return (shares * len(self.levels)).astype(np.int64)
        if self.integers:
            low, high = self.integers
            return np.asarray(low + (shares * (high - low + 1)).astype(np.int64))
        if self.steps:
            shares = (np.floor(shares * self.steps) + 0.5) / self.steps
        if self.uniform:
            return np.asarray(self.uniform[0] + shares * (self.uniform[1] - self.uniform[0]))
        if not self.limits:
            return np.asarray(self._distribution.ppf(shares))
        low, high = self._distribution.cdf(self.limits)
        return np.asarray(self._distribution.ppf(low + shares * (high - low)).clip(*self.limits))

    @cached_property
    def draw_table(self) -> Array:
        """Equally likely values, for the engine to draw from."""
        found = self.quantiles((np.arange(_TABLE_ROWS) + 0.5) / _TABLE_ROWS)
        return (np.sort(self.levels)[found] if self.levels else found).astype(float)

    @property
    def _distribution(self) -> Any:
        if self.triangular:
            low, mode, high = self.triangular
            return scipy.stats.triang((mode - low) / (high - low), low, high - low)
        if self.lognormal:
            return scipy.stats.lognorm(self.lognormal[1], scale=self.lognormal[0])
        if self.normal:
            return scipy.stats.norm(*self.normal)
        return scipy.stats.loguniform(*self.loguniform)


def read_variation(given: Any, key: Key) -> Variation:
    """The variation in SI, with each listed value checked and its files read."""
    if isinstance(given, Variation):
        return given
    keys = _spelt_out(given, key)
    for name in keys.keys() & {"values", *_ARGUMENTS}:
        with within(name):
            keys[name] = _listed(keys[name], key) if name == "values" else _numbers(keys, name, key)
    if "labels" in keys:
        keys["labels"] = _labels(keys["labels"], len(keys.get("values", keys["labels"])))
    variation = Variation(**keys)
    if variation.grid and key.kind == "whole":
        for level in variation.levels:
            key.read(level)
    if variation.preset and (key.path != "impact" or variation.uniform):
        return _preset_of(key.path, variation)
    return variation


def is_variation(given: Any) -> bool:
    """Whether this is a variation, rather than a table of keys that each have one."""
    if not isinstance(given, Mapping) or not given:
        return True
    is_table = all(isinstance(item, Mapping | Variation) for item in given.values())
    names = given.keys() & Variation.model_fields.keys()
    return bool(names) and not is_table


def _spelt_out(given: Any, key: Key) -> dict[str, Any]:
    if is_list(given) or isinstance(given, range):
        return {"values": given}
    if isinstance(given, Mapping):
        return {str(name): item for name, item in given.items() if item is not None}
    if given == "random" and key.path.endswith("seed"):
        return {"integers": (0, LAST_SEED)}
    if isinstance(given, str) and key.path.startswith("impact") and given.isalpha():
        if given.lower() not in PRESETS:
            raise InputError(f"{given!r} is not a preset; {suggestion(given, PRESETS)}")
        return {"preset": given}
    raise InputError(
        "expected a list such as { values = [1, 2] } or a distribution such as "
        f"{{ uniform = [0, 1] }}, not {given!r:.60}"
    )


def _preset_of(path: str, variation: Variation) -> Variation:
    ranges = PRESETS[variation.preset or ""]
    name = path.removeprefix("impact.")
    if name not in ranges:
        raise InputError(f"a preset is for impact, or for its {', '.join(ranges)}")
    if variation.steps or variation.uniform not in (None, ranges[name]):
        raise InputError("give preset or uniform, not both")
    return Variation(uniform=ranges[name], preset=variation.preset, per=variation.per)


def _listed(values: Any, key: Key) -> tuple[Any, ...]:
    values = np.asarray(values).tolist() if hasattr(values, "__array__") else values
    if not (is_list(values) or isinstance(values, range)) or not len(values):
        raise InputError(f"expected a list of one or more values, not {values!r:.60}")
    return tuple(read_or_removed(value, key) for value in values)


def _labels(labels: Any, count: int) -> tuple[str, ...]:
    if not is_list(labels) or not len(labels) == len(set(map(str, labels))) == count:
        raise InputError(f"expected {count} different names, one for each value", "labels")
    return tuple(map(str, labels))


def _numbers(keys: dict[str, Any], form: str, key: Key) -> tuple[float, ...]:
    names, given = _ARGUMENTS[form], keys[form]
    if not is_list(given) or len(given) != len(names):
        raise InputError(f"expected [{', '.join(names)}], not {given!r:.60}")
    if key.kind is None:
        mend = f", or vary one item, as in {key.path}.0" if key.has_items else ""
        raise InputError(f"needs a key that is one number; list its values{mend}")
    if key.kind == "whole" and form not in ("integers", "grid"):
        raise InputError("cannot give the whole numbers that this key takes; use integers")
    kind = "number" if key.kind == "whole" else key.kind
    readers: dict[str, Any] = {
        "count": whole_number(2, 10**6).func,
        "dispersion": lambda value: quantity(value, "number"),
    }
    if form == "integers":
        readers = dict.fromkeys(names, whole_number(-(2**40), 2**40).func)
    return tuple(
        readers[name](value) if name in readers else quantity(value, kind)
        for name, value in zip(names, given, strict=True)
    )
