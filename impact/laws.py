"""The impact laws by name, with their parameters checked."""

import math
from dataclasses import KW_ONLY, dataclass

from impact.rules import GIVEN_LAMBDAS, GIVEN_RESTITUTION, HOUSNER, THER_KOLLAR, Rule

# For each law: its kind, the parameters that it needs, and those that it may take.
_LAWS: dict[str, tuple[int, tuple[str, ...], tuple[str, ...]]] = {
    "housner": (HOUSNER, (), ()),
    "universal": (GIVEN_LAMBDAS, (), ("lambda_edge", "lambda_lon", "lambda_lat", "tau")),
    "chatzis": (GIVEN_LAMBDAS, ("lambda_lon",), ("lambda_edge",)),
    "kalliontzis": (GIVEN_LAMBDAS, ("nu",), ()),
    "ther-kollar": (THER_KOLLAR, (), ()),
    "restitution": (GIVEN_RESTITUTION, ("restitution",), ()),
}
_PARAMETERS = ("lambda_edge", "lambda_lon", "lambda_lat", "tau", "nu", "restitution")


@dataclass(frozen=True)
class Law:
    """An impact law. A parameter that the law does not use is an error.

    Attributes:
        name: housner, universal, chatzis, kalliontzis, ther-kollar or restitution.
        lambda_edge: Where the impulse acts along a landing edge, from −1 (the old pivot) to 1.
            It follows `lambda_lon` unless given.
        lambda_lon: The same along a landing facet. For `universal` it is 1 unless given.
        lambda_lat: Where it acts across the facet, from −1 (left) to 1. It is 0 unless given.
        tau: The vertical angular impulse of an edge impact, over the normal impulse and half
            the edge's length. It is 0 unless given.
        nu: Kalliontzis's effective width over the true width, which Čeh calls k.
        restitution: The coefficient of restitution: angular velocity after over before.
        material_factor: A further factor on the rebound, for any law.
        limit_energy: Whether a rebound that would gain energy is slowed until it gains none.
    """

    name: str = "housner"
    _: KW_ONLY
    lambda_edge: float | None = None
    lambda_lon: float | None = None
    lambda_lat: float | None = None
    tau: float | None = None
    nu: float | None = None
    restitution: float | None = None
    material_factor: float = 1.0
    limit_energy: bool = False

    def __post_init__(self) -> None:
        if self.name not in _LAWS:
            raise ValueError(f"unknown impact law {self.name!r}; choose from {', '.join(_LAWS)}")
        _, needed, optional = _LAWS[self.name]
        for key in _PARAMETERS:
            value = getattr(self, key)
            if value is None and key in needed:
                raise ValueError(f"the {self.name} law needs {key}")
            if value is not None and key not in needed + optional:
                user = next(name for name, law in _LAWS.items() if key in law[1] + law[2])
                raise ValueError(
                    f"the {self.name} law takes no {key}; remove it, or choose the {user} law"
                )
            if value is not None and not math.isfinite(value):
                raise ValueError(f"{key} must be a finite number, not {value}")
        for key in ("restitution", "material_factor"):
            value = getattr(self, key)
            if value is not None and not 0 < value <= 1:
                raise ValueError(f"{key} must be above 0 and at most 1, not {value}")
        if self.nu is not None and self.nu < 0:
            raise ValueError(f"nu is a ratio of widths and cannot be negative, but is {self.nu}")


def rule_of(law: Law) -> Rule:
    lambda_lon = law.lambda_lon if law.nu is None else law.nu**2
    lambda_lon = 1.0 if lambda_lon is None else lambda_lon
    return Rule(
        kind=_LAWS[law.name][0],
        lambda_edge=float(lambda_lon if law.lambda_edge is None else law.lambda_edge),
        lambda_lon=float(lambda_lon),
        lambda_lat=float(law.lambda_lat or 0.0),
        tau=float(law.tau or 0.0),
        restitution=float(law.restitution or 1.0),
        material_factor=float(law.material_factor),
        limits_energy=bool(law.limit_energy),
    )


def resolved_parameters(law: Law) -> dict[str, float]:
    """The parameters that the law uses, with defaults filled in."""
    _, needed, optional = _LAWS[law.name]
    rule = rule_of(law)
    return {key: getattr(law if key in needed else rule, key) for key in needed + optional}
