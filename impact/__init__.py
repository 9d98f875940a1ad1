"""Impact laws of rocking bodies: numbers in, numbers out. The names here are the public ones."""

from impact.laws import Law
from impact.maps import Outcome, edge_impact, facet_impact, wrench_map
from impact.planar import (
    k_from_restitution,
    lambda_from_restitution,
    planar_lambda,
    planar_restitution,
)

__all__ = [
    "Law",
    "Outcome",
    "edge_impact",
    "facet_impact",
    "k_from_restitution",
    "lambda_from_restitution",
    "planar_lambda",
    "planar_restitution",
    "wrench_map",
]
