"""The [impact] of a scene."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, StrictStr, model_validator

from impact import scatter
from impact.laws import Law, resolved_parameters, rule_of
from impact.rules import HOUSNER, Rule
from rock3d.errors import InputError
from rock3d.scene.fields import SEED, Measure, Switch
from rock3d.scene.keys import Key
from rock3d.scene.section import Section
from rock3d.scene.variation import Variation, read_variation

EQUIVALENT = "equivalent"

_NUMBER = Measure("number", -1e15, 1e15)
_SOURCES = {"edge": scatter.DRAWN_PER_EDGE, "impact": scatter.DRAWN_PER_IMPACT}


@dataclass(frozen=True)
class _Parameter:
    """A number, or a distribution that is drawn from within the run."""

    name: str
    kind: str = "number"

    def __call__(self, value: Any) -> float | Variation:
        if not isinstance(value, Mapping | Variation):
            return _NUMBER(value)
        variation = read_variation(value, Key(f"impact.{self.name}", _NUMBER, self.kind))
        if not variation._is_scattered:
            raise InputError(
                'needs per = "edge" or per = "impact"; for one value a run, vary it in [study.vary]'
            )
        return variation


def _parameter(name: str) -> PlainValidator:
    return PlainValidator(_Parameter(name))


class Impact(Section):
    """The impact law. The keys are those of `impact.Law`, and each may be a distribution."""

    law: StrictStr = "housner"
    lambda_edge: Annotated[Any, _parameter("lambda_edge")] = None
    lambda_lon: Annotated[Any, _parameter("lambda_lon")] = None
    lambda_lat: Annotated[Any, _parameter("lambda_lat")] = None
    tau: Annotated[Any, _parameter("tau")] = None
    nu: Annotated[Any, _parameter("nu")] = None
    restitution: Annotated[Any, _parameter("restitution")] = None
    material_factor: Annotated[Any, _parameter("material_factor")] = 1.0
    limit_energy: Switch = None
    seed: Annotated[int | None, SEED] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._is_equivalent:
            for key in self._given().keys() - {"law", "material_factor", "limit_energy", "seed"}:
                raise InputError("the equivalent law finds its λ values itself; remove it", key)
            if self._scattered:
                raise InputError("must be one number with the equivalent law", "material_factor")
        if self._scattered:
            self._law_at(0)
            self._law_at(-1)
        _ = self._law
        return self

    def _defaults(self) -> dict[str, Any]:
        if self._is_equivalent:
            return {}
        found = resolved_parameters(self._law)
        is_drawn = {key: self._drawn_by(key) is not None for key in found}
        return {key: value for key, value in found.items() if not is_drawn[key]}

    @cached_property
    def _is_equivalent(self) -> bool:
        return self.law.strip().lower() == EQUIVALENT

    @cached_property
    def _is_plain(self) -> bool:
        return self.law.strip().lower() == "housner" and self.material_factor == 1

    @cached_property
    def _scattered(self) -> dict[str, Variation]:
        return {key: item for key, item in self._given().items() if isinstance(item, Variation)}

    @cached_property
    def _law(self) -> Law:
        """The law, with each distribution at its lowest value."""
        return self._law_at(0)

    def _law_at(self, row: int) -> Law:
        keys = self._given() | {key: item._table[row] for key, item in self._scattered.items()}
        keys.pop("seed", None)
        name = keys.pop("law").strip().lower()
        # Presets stand for the paper's bounds, and the equivalent law for sticking impacts.
        has_preset = any(variation.preset for variation in self._scattered.values())
        keys.setdefault("limit_energy", has_preset or name == EQUIVALENT)
        return Law("universal" if name == EQUIVALENT else name, **keys)

    @cached_property
    def _rule(self) -> Rule:
        return rule_of(self._law)

    @property
    def _may_gain(self) -> bool:
        return self._rule.kind != HOUSNER and not self._rule.limits_energy

    def _drawn_by(self, parameter: str) -> str | None:
        """The scattered key that a parameter follows, as `rule_of` has it."""
        if parameter == "lambda_edge" and self.lambda_edge is None:
            parameter = "lambda_lon"
        if parameter == "lambda_lon" and self.nu is not None:
            parameter = "nu"
        return parameter if parameter in self._scattered else None

    @cached_property
    def _scatter(self) -> scatter.Scatter:
        plain = scatter.no_scatter(self._rule)
        if not self._scattered:
            return plain
        rows = len(next(iter(self._scattered.values()))._table)
        table = np.zeros((rows, len(scatter.PARAMETERS)))
        sources, streams = list(plain.sources), list(plain.streams)
        for column, parameter in enumerate(scatter.PARAMETERS):
            if key := self._drawn_by(parameter):
                variation = self._scattered[key]
                table[:, column] = variation._table ** (2 if key == "nu" else 1)
                sources[column] = _SOURCES[variation.per or ""]
                stream = 1 + scatter.PARAMETERS.index("lambda_lon" if key == "nu" else key)
                streams[column] = scatter.mixed(scatter.mixed(self.seed or 0) + stream)
        return scatter.Scatter(self._rule, table, tuple(sources), tuple(streams))
