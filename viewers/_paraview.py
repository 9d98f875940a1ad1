"""A VTK time series for ParaView. Writing it needs no OpenGL."""

import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from rock3d import InputError, Run
from rock3d.errors import require_positive
from rock3d.files import PathLike, replacing
from viewers._history import rotations, window

_MOST_FRAMES = 100_000
_FRAME = re.compile(r"frame\d+\.vtp")


def export_vtk(
    run: Run, path: PathLike, *, start: float = 0.0, end: float | None = None, fps: float = 30.0
) -> int:
    """Write NAME.pvd and a folder NAME-frames of the posed mesh. Return the number of frames.

    Points are in metres, relative to the ground. `fps` counts frames in a simulated second.
    """
    import pyvista as pv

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
    states, body = run.sample(times), run.bodies[0]
    arms, centers = body.vertices - body.center_of_mass, states[["x", "y", "z"]].to_numpy()
    frames = target.with_name(f"{target.stem}-frames")
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    with (
        replacing(target) as index,
        tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch,
    ):
        for number, turn in enumerate(rotations(states)):
            mesh = pv.PolyData.from_regular_faces(arms @ turn.T + centers[number], body.faces)
            mesh.point_data["displacement"] = mesh.points - body.vertices
            mesh.field_data["tilt"] = [states.tilt[number]]
            mesh.field_data["mode"] = [states["mode"][number]]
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
