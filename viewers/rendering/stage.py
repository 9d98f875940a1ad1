"""The 3D scene of movies, stills and the window. Only child processes import this module."""

import itertools
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer

from impact.vectors import Array
from viewers.rendering.options import CAMERAS
from viewers.rendering.tracks import ActorShape, Track
from viewers.style import CENTER_COLOUR, IMPULSE_COLOUR, INK, TOP_COLOUR

_STONE = "#DCCBA8"
_ARROWS = 8
_VIEW_ANGLE = 24.0
_TOUCHING = 1e-6


class Stage:
    """The ground and the camera. Marks are on a layer above, so that a body never hides them."""

    def __init__(
        self, plotter: Any, bounds: Array, camera: str, pixel: float, floor: float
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
        self._add_ground(bounds)
        plotter.add_axes(
            color=INK, x_color=INK, y_color=INK, z_color=INK, xlabel="x", ylabel="y", zlabel="z"
        )
        self._aim(bounds, camera)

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

    def _add_ground(self, bounds: Array) -> None:
        low, high = np.floor(4 * bounds[0, :2] - 2) / 4, np.ceil(4 * bounds[1, :2] + 2) / 4
        slab = pv.Box((low[0], high[0], low[1], high[1], self.floor - 0.05, self.floor - 0.004))
        self.plotter.add_mesh(slab, color="#E8ECEF", ambient=0.75, diffuse=0.3)
        xs, ys = (np.arange(low[axis], high[axis] + 0.1, 0.25) for axis in (0, 1))
        ends = [(x, y, self.floor - 0.002) for x in xs for y in ys[[0, -1]]]
        ends += [(x, y, self.floor - 0.002) for y in ys for x in xs[[0, -1]]]
        grid = pv.line_segments_from_points(np.array(ends))
        self.plotter.add_mesh(grid, color="#C3CBD1", lighting=False, line_width=self.pixel)

    def _aim(self, bounds: Array, preset: str) -> None:
        """From the preset's direction, as near as keeps all that the bodies sweep in view."""
        direction, height_share = CAMERAS[preset]
        bounds = bounds * [[1, 1, 1], [1, 1, height_share]] + np.array([[-0.1], [0.1]])
        back = np.array(direction) / np.linalg.norm(direction)
        right = np.cross((0, 1, 0) if preset == "top" else (0, 0, 1), back)
        right /= np.linalg.norm(right)
        up, focus = np.cross(back, right), bounds.mean(axis=0)
        corners = np.array(list(itertools.product(*bounds.T))) - focus
        left, bottom, far_right, top = self.plotter.renderer.GetViewport()
        width, height = np.array(self.plotter.window_size) * (far_right - left, top - bottom)
        extent = np.maximum(np.abs(corners @ up), np.abs(corners @ right) * height / width)
        distance = (corners @ back + 1.08 * extent / np.tan(np.radians(_VIEW_ANGLE / 2))).max()
        self.plotter.camera_position = [focus + distance * back, focus, up]
        self.plotter.camera.view_angle = _VIEW_ANGLE


class Actor:
    """One block on the stage. With a colour it is a faint member of a fan, with one trail.

    Only the top block leaves trails.
    """

    def __init__(
        self,
        stage: Stage,
        shape: ActorShape,
        is_top: bool,
        colour: str | None = None,
        opacity: float = 1.0,
    ) -> None:
        self.shape, self.is_top, self.is_faint = shape, is_top, colour is not None
        self.flattening = np.diag([1, 1, 1e-5, 1]) + np.outer((0, 0, stage.floor, 0), (0, 0, 0, 1))
        add = stage.plotter.add_mesh
        mesh = pv.PolyData.from_regular_faces(shape.vertices, shape.faces)
        self.solids = [
            add(mesh, color=colour or _STONE, opacity=opacity, ambient=0.42, diffuse=0.7)
        ]
        if self.is_faint:
            self.solids[0].prop.culling = "back"
        creases = mesh.extract_feature_edges(
            40, boundary_edges=False, non_manifold_edges=False, manifold_edges=False
        )
        if 0 < creases.n_cells < 2000 and creases.n_cells > len(shape.faces) / 10:
            look = {"color": colour or "#5E5545", "opacity": min(1, 3 * opacity), "lighting": False}
            self.solids.append(add(creases, line_width=1.2 * stage.pixel, **look))
            if not self.is_faint:  # the hidden edges, which show where a far corner's mark lies
                self.solids.append(stage.mark(creases, "#5E5545"))
                self.solids[-1].prop.opacity = 0.25
        self.top_trail, self.center_trail, self.outline = (
            pv.lines_from_points(np.zeros((2, 3))) for _ in range(3)
        )
        self.parts = list(self.solids)
        if is_top:
            self.top = stage.mark(pv.Sphere(radius=0.018), colour or TOP_COLOUR)
            self.parts += [self.top, stage.mark(self.top_trail, colour or TOP_COLOUR, 1.5)]
        if not self.is_faint:
            self._add_marks(stage, mesh)

    def _add_marks(self, stage: Stage, mesh: Any) -> None:
        self.shadow = stage.plotter.add_mesh(
            mesh, color="#B9C2C9", lighting=False, name=f"shadow {id(self)}"
        )
        size = min(np.linalg.norm(self.shape.hull, axis=1).max() ** 0.5, 1.0)
        self.contact = stage.mark(self.outline, INK, 5 * size)
        self.feet = [stage.mark(pv.Sphere(radius=0.028 * size), INK) for _ in range(2)]
        self.parts += [self.shadow, self.contact, *self.feet]
        if self.is_top:
            self.center = stage.mark(pv.Sphere(radius=0.018), CENTER_COLOUR)
            arrow = pv.Arrow(
                direction=(0, 0, 1), tip_length=0.35, tip_radius=0.14, shaft_radius=0.04
            )
            self.arrows = [stage.mark(arrow, IMPULSE_COLOUR) for _ in range(_ARROWS)]
            trail = stage.mark(self.center_trail, CENTER_COLOUR, 1.5)
            self.parts += [self.center, trail, *self.arrows]

    def hide(self) -> None:
        for part in self.parts:
            part.SetVisibility(False)

    def show(self, track: Track, trail: slice, fade: float) -> None:
        """Take the last pose of the trail. An impact's arrow shrinks away in `fade` seconds."""
        for part in self.parts:
            part.SetVisibility(True)
        turns, centers, now = track.turns[trail], track.centers[trail], trail.stop - 1
        pose = np.eye(4)
        pose[:3] = np.c_[turns[-1], centers[-1]]
        for solid in self.solids:
            solid.user_matrix = pose
        if self.is_top:
            tops = turns @ self.shape.top + centers
            self.top.position = tops[-1]
            _set_line(self.top_trail, tops)
        if self.is_faint:
            return
        self.shadow.user_matrix = self.flattening @ pose
        contact = _contact(self.shape.hull, track, now)
        self._show_contact(contact @ turns[-1].T + centers[-1], str(track.mode_colours[now]))
        if self.is_top:
            self.center.position = centers[-1]
            _set_line(self.center_trail, centers)
            self._show_impacts(track.times[now], fade)

    def _show_contact(self, points: Array, colour: str) -> None:
        self.contact.SetVisibility(len(points) > 0)
        for foot in self.feet:
            foot.SetVisibility(0 < len(points) <= 2)
        if len(points):
            _set_line(self.outline, np.vstack([points, points[:1]]))
            self.feet[0].position, self.feet[1].position = points[[0, -1]]
        for mark in (self.contact, *self.feet):
            mark.prop.color = colour

    def _show_impacts(self, time: float, fade: float) -> None:
        first, last = np.searchsorted(self.shape.impacts[:, 0], [time - fade, time], side="right")
        times, x, y, z, strength = self.shape.impacts[first:last].T
        lengths = (0.14 + 0.3 * np.sqrt(strength)) * (1 - ((time - times) / fade) ** 2)
        for arrow, index in itertools.zip_longest(self.arrows, np.argsort(-lengths)[:_ARROWS]):
            arrow.SetVisibility(index is not None)
            if index is not None:
                arrow.position, arrow.scale = (x[index], y[index], z[index]), (lengths[index],) * 3


class Scenery:
    """A beam, a wall, or a patch of pressure, which is drawn in front and only where it pushes."""

    def __init__(self, stage: Stage, faces: Any, points: Array, pressure: Array) -> None:
        self.mesh = pv.PolyData.from_regular_faces(np.array(points), faces)
        if not len(pressure):
            self.part = stage.plotter.add_mesh(
                self.mesh, color="#AAB8C4", ambient=0.45, diffuse=0.6
            )
            return
        self.mesh["pressure"] = pressure
        self.part = stage.mark(self.mesh, INK)
        table = pv.LookupTable("YlOrRd", scalar_range=(0, 1), below_range_color=(0, 0, 0, 0))
        table.below_range_opacity = 0.0
        mapper = self.part.mapper
        mapper.lookup_table, mapper.scalar_visibility, mapper.scalar_range = table, True, (0, 1)
        mapper.interpolate_before_map = True
        self.part.ForceTranslucentOn()

    def show(self, points: Array, pressure: Array) -> None:
        self.part.SetVisibility(True)
        self.mesh.points = points
        if len(pressure):
            self.mesh["pressure"][:] = pressure


class Actors:
    """One run on the stage: its blocks and scenery. A prop is its points, faces and pressure."""

    def __init__(
        self, stage: Stage, shapes: list[ActorShape], props: list[Any], *faint: Any
    ) -> None:
        self.actors = [Actor(stage, shape, shape is shapes[-1], *faint) for shape in shapes]
        self.scenery = [
            Scenery(stage, faces, points[0], shares[0]) for points, faces, shares in props
        ]

    def hide(self) -> None:
        for actor in self.actors:
            actor.hide()
        for scenery in self.scenery:
            scenery.part.SetVisibility(False)

    def show(
        self, tracks: list[Track], trail: slice, fade: float, props: list[Any], at: int
    ) -> None:
        for actor, track in zip(self.actors, tracks, strict=True):
            actor.show(track, trail, fade)
        for scenery, (points, _, pressure) in zip(self.scenery, props, strict=True):
            scenery.show(points[at], pressure[at])


def _contact(hull: Array, track: Track, now: int) -> Array:
    """The hull's points on the ground, in order. In chatter only the mode tells how many."""
    up, corners, mode = track.supports[now], track.corners[now], track.modes[now]
    heights = hull @ up
    if np.isnan(heights).any():
        return hull[:0]
    if corners >= 0:
        return hull[np.argsort(heights)[:corners]]
    points = hull[heights < heights.min() + (1e-8 if mode == "overturned" else _TOUCHING)]
    spokes = points - points.mean(axis=0)
    angles = np.arctan2(np.cross(spokes[0], spokes) @ up, spokes @ spokes[0])
    return np.asarray(points[np.argsort(angles)])


def _set_line(line: Any, points: Array) -> None:
    # A segment shorter than a pixel is not drawn at all.
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    last, points = points[-1:], points[np.unique(travelled // 0.004, return_index=True)[1]]
    line.points = np.vstack([points, last])
    line.lines = np.r_[len(points) + 1, np.arange(len(points) + 1)]
