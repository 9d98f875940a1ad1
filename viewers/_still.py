"""A rendered picture of the block. VTK runs in a child process: without OpenGL it aborts."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rock3d import InputError, Run
from rock3d.files import PathLike, replacing
from viewers._style import rotations

_RENDERER = Path(__file__).with_name("_still_renderer.py")


class RenderError(RuntimeError):
    """A picture could not be rendered. The message says what to install."""


def still(run: Run, path: PathLike, time: float | None = None) -> None:
    """Render the block to a PNG file at the time, by default near its peak tilt."""
    if Path(path).suffix.lower() != ".png":
        raise InputError(f"a still is a PNG file, so {path} must end in .png")
    states = run.sample(None if time is None else [time])
    state = states.iloc[int(states.tilt.to_numpy().argmax())]
    body = run.bodies[0]
    rotation = rotations(state[["qx", "qy", "qz", "qw"]].to_numpy(float))
    center = state[["x", "y", "z"]].to_numpy(float)
    # In units of the body's radius, so that one camera and one style suit every size.
    surface, hull = (
        ((points - body.center_of_mass) @ rotation.T + center) / body.radius
        for points in (body.vertices, body.hull_vertices)
    )
    caption = f"t = {state.time:.4g} s   tilt {np.degrees(state.tilt):.3g}°   {state['mode']}"
    with tempfile.TemporaryDirectory() as folder, replacing(path) as scratch:
        scratch.touch()  # a path that cannot be written is not a fault of rendering
        content = Path(folder) / "still.npz"
        contact = hull[hull[:, 2] < 1e-12]
        np.savez(content, vertices=surface, faces=body.faces, contact=contact, caption=caption)
        _render(content, scratch)


def _render(content: Path, picture: Path) -> None:
    command = [sys.executable, "-P", str(_RENDERER), str(content), str(picture)]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=300
        )
    except subprocess.TimeoutExpired:
        raise RenderError("rendering the still took over five minutes and was stopped") from None
    if done.returncode or not picture.stat().st_size:
        reason = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
        raise RenderError(
            "the still could not be rendered. It needs OpenGL: on Debian or Ubuntu, install "
            f"libegl1 and libgl1-mesa-dri, or libosmesa6. The renderer said: {reason:.300}"
        )
