"""One figure that sums up a run."""

from typing import TYPE_CHECKING

import numpy as np

from rock3d import Run
from rock3d.files import PathLike, replacing
from rock3d.units import G
from viewers._style import AXIS_COLOURS, BLUE, rotations, verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(run: Run, path: PathLike | None = None) -> "Figure":
    """Ground motion, Euler angles, angular velocity and the path seen from above.

    The figure is saved if a path is given, in the format of its suffix.
    """
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    states = run.sample()
    histories = ["ground"] * bool(run.scene.ground.duration) + ["y", "xz", "omega"]
    height = 1.3 + 1.6 * len(histories)
    figure = Figure(figsize=(11, height), dpi=120)
    # Fixed margins: a layout engine would draw the whole figure twice.
    margins = {"left": 0.08, "right": 0.98, "top": 1 - 0.75 / height, "bottom": 0.55 / height}
    grid = figure.add_gridspec(
        len(histories), 2, width_ratios=(2.7, 1), hspace=0.12, wspace=0.22, **margins
    )
    axes: dict[str, Axes] = {}
    for index, name in enumerate(histories):
        axes[name] = figure.add_subplot(grid[index, 0], sharex=axes.get(histories[0]))
        axes[name].tick_params(labelbottom=name == "omega")
    if "ground" in axes:
        _draw_ground(axes["ground"], run, states)
    _draw_angles(axes["y"], axes["xz"], states)
    for axis, colour in AXIS_COLOURS.items():
        axes["omega"].plot(
            states.time, states[f"w{axis}"], color=colour, lw=0.9, label=f"about {axis}"
        )
    axes["omega"].set(
        xlabel="Time (s)", ylabel="Angular velocity\n(rad/s)", xlim=(0, run.duration or 1)
    )
    for history in axes.values():
        history.grid(alpha=0.25)
        history.legend(loc="upper right", ncols=3, fontsize="small", framealpha=0.7)
    _draw_path(figure.add_subplot(grid[:, 1]), states)
    title = "\n".join(filter(None, (run.scene.title, verdict(run))))
    figure.suptitle(title, y=1 - 0.15 / height, parse_math=False)
    if path is not None:
        # Drawn whole, a line of thousands of swings takes hundreds of megabytes.
        with replacing(path) as scratch, rc_context({"agg.path.chunksize": 500}):
            figure.savefig(scratch, format=scratch.suffix[1:] or "png")
    return figure


def _draw_ground(axes: "Axes", run: Run, states: "pd.DataFrame") -> None:
    accelerations = run.scene.ground.acceleration(states.time) / G
    for values, (axis, colour) in zip(accelerations.T, AXIS_COLOURS.items(), strict=True):
        axes.plot(states.time, values, color=colour, lw=0.7, label=axis)
    axes.set_ylabel("Ground\nacceleration (g)")


def _draw_angles(in_plane: "Axes", others: "Axes", states: "pd.DataFrame") -> None:
    """The z-y-x Euler angles of Várkonyi et al. Those about x and z are often far smaller."""
    frames = rotations(states[["qx", "qy", "qz", "qw"]].to_numpy())
    angles = {
        "x": np.arctan2(frames[:, 2, 1], frames[:, 2, 2]),
        "y": -np.arcsin(frames[:, 2, 0].clip(-1, 1)),
        "z": np.unwrap(np.arctan2(frames[:, 1, 0], frames[:, 0, 0])),
    }
    for axis, colour in AXIS_COLOURS.items():
        axes = in_plane if axis == "y" else others
        degrees = np.degrees(angles[axis]).round(9)  # rounding noise must not fill a panel
        axes.plot(states.time, degrees, color=colour, lw=0.9, label=f"about {axis}")
        axes.set_ylabel("Rotation (°)")


def _draw_path(axes: "Axes", states: "pd.DataFrame") -> None:
    x, y = (1e3 * states[axis].to_numpy().round(12) for axis in "xy")
    axes.plot(x, y, color=BLUE, lw=0.7)
    axes.plot(x[0], y[0], "o", color="black", fillstyle="none", label="start")
    axes.plot(x[-1], y[-1], "x", color="black", label="end")
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    axes.set_title("Centre of mass from above", fontsize="medium")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper right", fontsize="small")
