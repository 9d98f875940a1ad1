"""The ground and camera of movies, stills and the window. Only child processes import this."""

import itertools
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer

from impact.vectors import Array
from viewers.assembly import box_of
from viewers.rendering.options import CAMERAS
from viewers.rendering.setting import FixedShape
from viewers.style import INK

_VIEW_ANGLE = 24.0
_WIDEST_GROUND = 6.0  # beyond the view, under a large fixed block


class Stage:
    """The ground and the camera. Marks are on a layer above, so that a body never hides them."""

    def __init__(
        self, plotter: Any, bounds: Array, camera: str, pixel: float, floor: float, direction: Array
    ) -> None:
        self.plotter, self.pixel, self.floor = plotter, pixel, floor
        self._shift = np.zeros(3)
        plotter.set_background("white")
        self.marks = vtkRenderer()
        self.marks.SetLayer(1)
        self.marks.InteractiveOff()
        self.marks.SetActiveCamera(plotter.renderer.GetActiveCamera())
        self.marks.SetViewport(plotter.renderer.GetViewport())
        plotter.render_window.AddRenderer(self.marks)
        for renderer in (plotter.renderer, self.marks):
            renderer.SetUseOIT(False)  # plain blending looks the same here, at far less cost
        self._bounds, self._direction = bounds, direction
        plotter.add_axes(
            color=INK, x_color=INK, y_color=INK, z_color=INK, xlabel="x", ylabel="y", zlabel="z"
        )
        self._aim(bounds, camera, direction)

    def sway(self, shift: Array) -> None:
        """Move the ground by this much. All is drawn in its frame, so the camera moves back."""
        camera = self.plotter.camera
        camera.SetPosition(*(np.array(camera.GetPosition()) - shift + self._shift))
        camera.SetFocalPoint(*(np.array(camera.GetFocalPoint()) - shift + self._shift))
        self._shift = shift
        self.plotter.renderer.ResetCameraClippingRange()

    def picture(self) -> Any:
        """Render once, and read the pixels. pyvista's screenshot would render again."""
        self.plotter.render_window.Render()
        width, height = self.plotter.render_window.GetSize()
        pixels = vtkUnsignedCharArray()
        self.plotter.render_window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return np.array(pv.convert_array(pixels)).reshape(height, width, 3)[::-1]

    def mark(self, mesh: Any, colour: str, width: float = 1.0) -> Any:
        mark = pv.Actor(pv.DataSetMapper(mesh))
        mark.prop.color = colour
        mark.prop.lighting = False
        mark.prop.line_width = width * self.pixel
        self.marks.AddActor(mark)
        return mark

    def add_ground(self, ground: Array, fixed: list[FixedShape]) -> list[Any]:
        """Turned by `ground`, and translucent if the camera is then below it."""
        near = self._bounds + np.array([[-_WIDEST_GROUND], [_WIDEST_GROUND]])
        boxes = [self._bounds, *(box_of(shape.points).clip(*near) for shape in fixed)]
        corners = np.array([corner for box in boxes for corner in itertools.product(*box.T)])
        bounds = box_of(corners @ ground)
        low, high = np.floor(4 * bounds[0, :2] - 2) / 4, np.ceil(4 * bounds[1, :2] + 2) / 4
        slab = pv.Box((low[0], high[0], low[1], high[1], self.floor - 0.05, self.floor - 0.004))
        look = {"color": "#E8ECEF", "opacity": 1.0 if self._direction @ ground[:, 2] > 0 else 0.3}
        parts = [self.plotter.add_mesh(slab, ambient=0.75, diffuse=0.3, **look)]
        xs, ys = (np.arange(low[axis], high[axis] + 0.1, 0.25) for axis in (0, 1))
        ends = [(x, y, self.floor - 0.002) for x in xs for y in ys[[0, -1]]]
        ends += [(x, y, self.floor - 0.002) for y in ys for x in xs[[0, -1]]]
        grid = pv.line_segments_from_points(np.array(ends))
        parts += [
            self.plotter.add_mesh(grid, color="#C3CBD1", lighting=False, line_width=self.pixel)
        ]
        for part in parts:
            part.user_matrix = pose_matrix(ground, np.zeros(3))
        return parts

    def _aim(self, bounds: Array, preset: str, direction: Array) -> None:
        """From that direction, as near as keeps all that the bodies sweep in view."""
        bounds = bounds + np.array([[-0.1], [0.1]])
        base = max(bounds[0, 2] + 0.1, 0.0)
        bounds[1, 2] -= (1 - CAMERAS[preset][1]) * (bounds[1, 2] - 0.1 - base)
        back = np.array(direction) / np.linalg.norm(direction)
        right = np.cross((0, 1, 0) if preset == "top" else (0, 0, 1), back)
        right = right / np.linalg.norm(right)
        up, focus = np.cross(back, right), bounds.mean(axis=0)
        corners = np.array(list(itertools.product(*bounds.T))) - focus
        left, bottom, far_right, top = self.plotter.renderer.GetViewport()
        width, height = np.array(self.plotter.window_size) * (far_right - left, top - bottom)
        extent = np.maximum(np.abs(corners @ up), np.abs(corners @ right) * height / width)
        distance = (corners @ back + 1.08 * extent / np.tan(np.radians(_VIEW_ANGLE / 2))).max()
        self.plotter.camera_position = [focus + distance * back, focus, up]
        self.plotter.camera.view_angle = _VIEW_ANGLE


def pose_matrix(turn: Array, center: Array) -> Array:
    return np.vstack([np.c_[turn, center], (0, 0, 0, 1)])
