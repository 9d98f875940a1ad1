"""A VTK time series for ParaView. Writing it needs no OpenGL."""

import re
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rock3d import InputError, Run
from rock3d.errors import require_positive
from rock3d.files import PathLike, replacing
from viewers.history import rotations, window

_MOST_FRAMES = 100_000
_FRAME = re.compile(r"frame\d+\.vtp")


def export_vtk(
    run: Run, path: PathLike, *, start: float = 0.0, end: float | None = None, fps: float = 30.0
) -> int:
    """Write NAME.pvd and a folder NAME-frames of the posed mesh. Return the number of frames.

    Points are in metres, relative to the ground. `fps` counts frames in a simulated second.
    """
    target = Path(path)
    if target.suffix.lower() != ".pvd":
        raise InputError(f"{path} must end in .pvd")
    require_positive(fps=fps)
    start, end = window([run], start, end)
    if (end - start) * fps > _MOST_FRAMES:
        raise InputError(
            f"that would be {(end - start) * fps:.0f} files; set an end, or a lower fps"
        )
    times = np.linspace(start, end, max(round((end - start) * fps), 1) + 1)
    states, count = run.sample(times), len(run.bodies)
    frames = target.with_name(f"{target.stem}-frames")
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    with (
        replacing(target) as index,
        tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch,
    ):
        for number in range(len(times)):
            mesh = _posed(run, states[number * count : (number + 1) * count], states[:count])
            name = f"frame{number:05d}.vtp"
            mesh.save(Path(scratch) / name)
            entry = {
                "timestep": repr(float(times[number])),
                "part": "0",
                "file": f"{frames.name}/{name}",
            }
            ElementTree.SubElement(collection, "DataSet", entry)
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(index, "utf-8", xml_declaration=True)
        frames.mkdir(exist_ok=True)
        for old in [file for file in frames.iterdir() if _FRAME.fullmatch(file.name)]:
            old.unlink()
        for new in list(Path(scratch).iterdir()):
            new.replace(frames / new.name)
    return len(times)


def _posed(run: Run, states: Any, first: Any) -> Any:
    """All blocks as one mesh. One is displaced from its standing pose, several from the start."""
    import pyvista as pv

    def points_of(rows: Any) -> list[Any]:
        poses = zip(run.bodies, rotations(rows), rows[["x", "y", "z"]].to_numpy(), strict=True)
        return [(body.vertices - body.center_of_mass) @ turn.T + at for body, turn, at in poses]

    sizes = [len(body.vertices) for body in run.bodies]
    faces = [body.faces + at for body, at in zip(run.bodies, np.cumsum([0, *sizes]), strict=False)]
    mesh = pv.PolyData.from_regular_faces(np.vstack(points_of(states)), np.vstack(faces))
    rest = np.vstack(points_of(first)) if run.bodies[1:] else run.bodies[0].vertices
    mesh.point_data["displacement"] = mesh.points - rest
    mesh.point_data["block"] = np.repeat(np.arange(len(sizes)), sizes)
    mesh.field_data["tilt"], mesh.field_data["mode"] = states.tilt.tolist(), states["mode"].tolist()
    return mesh
