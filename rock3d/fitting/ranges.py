"""Which scene keys are fitted, and between what limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rock3d.errors import InputError, blaming
from rock3d.models.model import REGISTERED, model_of
from rock3d.scene.fields import is_list
from rock3d.scene.keys import key_at
from rock3d.scene.scene import Scene
from rock3d.units import quantity

RELEASE_TIME = "release_time"
OWN_KEYS = (RELEASE_TIME, "start.tilt")  # each of several tests has its own

Vary = Mapping[str, Any] | Sequence[str] | str | None

# What rigid contact allows: their (25) to (27).
THEORETICAL = {
    "impact.lambda_edge": (0.0, 1.0),
    "impact.lambda_lon": (0.0, 1.0),
    "impact.lambda_lat": (-1.0, 1.0),
    "impact.nu": (0.0, 1.0),
}


@dataclass(frozen=True)
class Range:
    key: str
    low: float
    high: float

    @property
    def _is_wide(self) -> bool:
        return self.high > 20 * self.low > 0 and self.key not in _usual_ranges()

    def value(self, share: float) -> float:
        """Over a wide range, equal shares are equal ratios."""
        if self._is_wide:
            return float(min(self.low * (self.high / self.low) ** share, self.high))
        return float(min(self.low + share * (self.high - self.low), self.high))

    def share(self, value: float) -> float:
        if self._is_wide:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def ranges_of(scene: Scene, vary: Vary, tilt: float) -> list[Range]:
    """`tilt` is the measured one, or 0 under shaking. A free release always has its tilt fitted."""
    if vary is None:
        vary = model_of(scene).fit_keys(scene)
    vary = [vary] if isinstance(vary, str) else vary
    listed = vary if isinstance(vary, Mapping) else dict.fromkeys(vary)
    ranges = []
    for key, limits in {**dict.fromkeys(["start.tilt"] * bool(tilt)), **listed}.items():
        with blaming(f"cannot fit {key}"):
            ranges.append(_range(scene, str(key), limits, tilt))
    if not ranges:
        raise InputError("there is nothing to fit; name a scene key to vary")
    return ranges


def _range(scene: Scene, key: str, limits: Any, tilt: float) -> Range:
    kind = "time" if key == RELEASE_TIME else key_at(Scene, key).kind
    if kind in (None, "whole"):
        raise InputError("only a key that is one continuous number can be fitted")
    if limits is None:
        limits = (0.8 * tilt, 1.2 * tilt) if key == "start.tilt" and tilt else _usual(scene, key)
    if not is_list(limits) or len(limits) != 2:
        raise InputError(f"expected its lowest and highest value, not {limits!r:.60}")
    low, high = (quantity(limit, str(kind)) for limit in limits)
    if not low < high:
        raise InputError(f"its range must increase, but goes from {low:g} to {high:g}")
    return Range(key, low, high)


def _usual_ranges() -> dict[str, tuple[float, float]]:
    return {key: ends for model in REGISTERED.values() for key, ends in model.fit_ranges.items()}


def _usual(scene: Scene, key: str) -> tuple[float, float]:
    # A block has a material factor for its joint.
    named = "impact.material_factor" if key.endswith(".material_factor") else key
    if usual := _usual_ranges().get(named):
        return usual
    value: Any = scene.to_dict()
    for name in key_at(Scene, key).path.split(".") if key != RELEASE_TIME else ["none"]:
        is_item = isinstance(value, list) and name.isdecimal() and int(name) < len(value)
        value = (
            value[int(name)] if is_item else value.get(name) if isinstance(value, dict) else None
        )
    if not isinstance(value, float | int) or not value:
        raise InputError("the scene gives it no value to search around, so give its range")
    factor = 30 if any(key in model.wide_keys for model in REGISTERED.values()) else 2
    return min(value / factor, value * factor), max(value / factor, value * factor)
