"""The child process of `viewers.still`. It takes an array file to draw and a PNG file to write."""

import sys

import numpy as np
import pyvista as pv


def render(content: str, picture: str) -> None:
    with np.load(content) as arrays:
        vertices, faces, contact = arrays["vertices"], arrays["faces"], arrays["contact"]
        caption = str(arrays["caption"])
    block = pv.PolyData.from_regular_faces(vertices, faces)
    focus = np.array(block.center)
    plotter = pv.Plotter(off_screen=True, window_size=(900, 900))
    plotter.set_background("white")
    ground = pv.Plane((*focus[:2], -1e-3), i_size=3, j_size=3, i_resolution=12, j_resolution=12)
    plotter.add_mesh(ground, color="#ECEFF1", show_edges=True, edge_color="#CFD8DC", lighting=False)
    shadow = pv.PolyData.from_regular_faces(vertices * (1, 1, 0), faces)
    plotter.add_mesh(shadow, color="#B0BEC5", lighting=False)
    plotter.add_mesh(block, color="#D9C7A3", ambient=0.15)
    for point in contact:
        plotter.add_mesh(pv.Sphere(0.02, point), color="#D55E00", ambient=0.3)
    plotter.add_text(caption, font_size=12, color="black")
    plotter.add_axes(color="black")
    plotter.camera_position = [focus + np.array([1.7, -4.4, 1.2]), focus - (0, 0, 0.08), (0, 0, 1)]
    plotter.screenshot(picture)
    plotter.close()


if __name__ == "__main__":
    render(*sys.argv[1:])
