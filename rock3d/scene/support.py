"""The [block.support] of a scene: where the body really bears."""

from dataclasses import replace
from typing import Annotated

from impact.vectors import Array
from rock3d.bodies import statics
from rock3d.bodies.body import Bearing
from rock3d.bodies.insets import inset_hull
from rock3d.bodies.solids import Solid
from rock3d.bodies.supports import on_outline
from rock3d.errors import InputError, within
from rock3d.scene.fields import array_of, measure
from rock3d.scene.section import Section

Depth = Annotated[float | None, measure("length", 0, 1e6)]


class Support(Section):
    """`trim` cuts off the bottom, `outline` is the contact polygon, and `inset` shrinks either."""

    trim: Depth = None
    inset: Depth = None
    outline: Annotated[Array | None, array_of("length", 2)] = None

    def _check(self) -> None:
        if self.outline is not None and len(self.outline) < 3:
            raise InputError("needs three points or more", "outline")


def supported(
    support: Support, solid: Solid, upright: Array, center: Array
) -> tuple[Solid, Bearing]:
    """The solid, which is already trimmed, with the hull that its outline and inset give."""
    hull, bearing = solid.hull, Bearing.FOUND
    if support.trim:
        bearing = Bearing.CUT if solid.is_closed else Bearing.WHOLE
    if support.outline is not None:
        statics.require_inside(hull, center)
        with within("outline"):
            hull = on_outline(hull, center, upright, support.outline, solid.origin)
        bearing = Bearing.WHOLE
    if support.inset:
        facet = statics.standing_facet(hull, center, -upright[2])[0]
        with within("inset"):
            hull = inset_hull(hull, center, hull.normals[facet], support.inset)
    return replace(solid, hull=hull), bearing
