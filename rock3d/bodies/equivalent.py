"""The impact parameters that stand for an uneven base, side by side of the perfect one."""

from typing import Any

import numpy as np

from impact.sequence import UnevenBase, edge_lambda, facet_lambdas
from impact.vectors import Array, as_mat
from rock3d.bodies.body import Body, base_facet_of, hull_of
from rock3d.errors import InputError

_TALLEST = 0.002  # of the base's width; a taller flaw turns the block too far between landings


def equivalent_lambdas(perfect: Body, base_vertices: Array) -> list[dict[str, Any]]:
    """A row for each half-edge of the perfect base. Vertices are in the block's own coordinates."""
    placed = base_vertices @ perfect.placement[:3, :3].T + perfect.placement[:3, 3]
    relief, width = np.ptp(placed[:, 2]), np.ptp(placed[:, :2], axis=0).max()
    if relief > _TALLEST * width:
        raise InputError(
            f"the base is uneven by {relief:.3g} m, too much for λ values to stand for it (over "
            f"{_TALLEST * width:.3g} m); simulate it as geometry, with the housner law"
        )
    base = UnevenBase(
        inertia=as_mat(perfect.inertia / perfect.mass),
        corners=perfect.base - perfect.center_of_mass,
        points=placed * (1, 1, 0) - perfect.center_of_mass,
        heights=placed[:, 2],
    )
    corners = hull_of(perfect).corners[hull_of(perfect).edges_of(base_facet_of(perfect))] + 1
    rows = []
    for side, (first, second) in enumerate(zip(corners, np.roll(corners, -1), strict=True)):
        lambda_lon, lambda_lat, restitution = facet_lambdas(base, side)
        rows.append(
            {
                "edge": f"V{first}V{second}",
                "lambda_lon": lambda_lon,
                "lambda_lat": lambda_lat,
                "lambda_edge": edge_lambda(base, side, backward=False),
                "lambda_edge_back": edge_lambda(base, side, backward=True),
                "restitution": restitution,
            }
        )
    return rows


def half_edge_table(perfect: Body, rows: list[dict[str, Any]]) -> Array:
    """λ_edge, λ_lon and λ_lat for every half-edge. Away from the base they are Housner's."""
    hull = hull_of(perfect)
    table = np.tile([1.0, 1.0, 0.0], (len(hull.corners), 1))
    sides = hull.edges_of(base_facet_of(perfect))
    table[sides] = [[row[f"lambda_{name}"] for name in ("edge", "lon", "lat")] for row in rows]
    table[hull.twin[sides], 0] = [row["lambda_edge_back"] for row in rows]
    return table
