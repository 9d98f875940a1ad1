"""Fixed blocks, tethers and the footprint on the 3D stage. Only child processes import this."""

from typing import Any

import numpy as np
import pyvista as pv

from impact.vectors import Array
from viewers.rendering.setting import FixedShape
from viewers.style import FIXED_COLOUR, FIXED_EDGE, INK, TETHER_COLOUR, VERMILION

_TRANSLUCENT = 0.3
_FOOTPRINT_OPACITY = 0.42
_ABOVE = 0.002  # of the footprint over what it lies on
_FLOORLIKE = 0.3  # the least upward part of the normal of a face that takes the footprint


def creases_of(mesh: Any) -> Any:
    """Its sharp edges, or None if they are those of a rough scan."""
    creases = mesh.extract_feature_edges(
        40, boundary_edges=False, non_manifold_edges=False, manifold_edges=False
    )
    return creases if 0 < creases.n_cells < 2000 and creases.n_cells > mesh.n_cells / 10 else None


def add_fixed(stage: Any, shape: FixedShape, is_translucent: bool) -> list[Any]:
    mesh, add = pv.PolyData.from_regular_faces(shape.points, shape.faces), stage.plotter.add_mesh
    opacity = _TRANSLUCENT if is_translucent else 1.0
    parts = [add(mesh, color=FIXED_COLOUR, opacity=opacity, ambient=0.8, diffuse=0.32)]
    if creases := creases_of(mesh):
        parts.append(add(creases, color=FIXED_EDGE, line_width=stage.pixel, lighting=False))
    return parts


def add_footprint(
    stage: Any, footprint: dict[str, Array], ground: Array, fixed: list[FixedShape]
) -> list[Any]:
    """Projected from above on the ground, and on the tops of fixed blocks that it passed over."""
    box, normal = footprint["box"], ground[:, 2]
    pixels = np.zeros((*footprint["mask"].shape, 4), np.uint8)
    pixels[..., :3] = pv.Color(VERMILION).int_rgb
    pixels[..., 3] = _FOOTPRINT_OPACITY * footprint["mask"][::-1]
    texture = pv.Texture(pixels)
    texture.interpolate, texture.wrap = True, pv.Texture.WrapType.CLAMP_TO_EDGE
    corners = box[[[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]
    level = np.c_[corners, -corners @ normal[:2] / normal[2]]
    triangles = [level[[[0, 1, 2], [0, 2, 3]]]]
    for shape in fixed:
        faces = shape.points[shape.faces]
        normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
        is_top = normals[:, 2] > _FLOORLIKE * np.linalg.norm(normals, axis=1)
        triangles.append(faces[is_top & (faces[..., 2].min(axis=1) < footprint["highest"])])
    points = np.concatenate(triangles).reshape(-1, 3) + np.array([0, 0, _ABOVE])
    mesh = pv.PolyData.from_regular_faces(points, np.arange(len(points)).reshape(-1, 3))
    mesh.active_texture_coordinates = (points[:, :2] - box[0]) / (box[1] - box[0])
    return [stage.plotter.add_mesh(mesh, texture=texture, lighting=False, color="white")]


class Tethers:
    """They are marks, so that the block which a strap holds never hides it."""

    def __init__(self, stage: Any, count: int) -> None:
        self.lines = pv.line_segments_from_points(np.zeros((2 * count, 3)))
        self.parts = [stage.mark(self.lines, INK, 7), stage.mark(self.lines, TETHER_COLOUR, 4)]
        self.ends = [stage.mark(pv.Sphere(radius=0.02), INK) for _ in range(2 * count)]
        self.parts += self.ends

    def show(self, ends: Array) -> None:
        self.lines.points = ends.reshape(-1, 3)
        for mark, point in zip(self.ends, ends.reshape(-1, 3), strict=True):
            mark.position = point
