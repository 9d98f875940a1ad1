"""The plots beside the 3D view. They are drawn once; each frame then uncovers more of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d import Run
from rock3d.scene.shaking import shaking_of, support_name
from viewers import history
from viewers.lazy import Axes, Figure
from viewers.plots.runs import name_subject, plot_paths, plot_shaking
from viewers.style import INK, drawing, modes_of

VIEW_SHARE = 0.6  # of the width, for the 3D views


def draw_panels(
    runs: list[Run],
    colours: list[str],
    labels: Sequence[str] | None,
    limits: tuple[float, float],
    size: tuple[int, int],
) -> dict[str, Any]:
    """Pictures of the plots, `faint` and `full`, and where their axes lie in pixels."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    dpi, points = min(size[0] / 12.8, size[1] / 7.2), 10.5 if size[1] >= 600 else 13
    with rc_context({"font.size": points}):
        figure = Figure(figsize=((size[0] + 0.5) / dpi, (size[1] + 0.5) / dpi), dpi=dpi)
        canvas = FigureCanvasAgg(figure)
        sides: Any = {"left": VIEW_SHARE + 0.112 * points * dpi / size[0], "right": 0.98}
        # One panel cannot stand for several ground motions.
        supports = {shaking_of(run.scene) for run in runs}
        is_shaken = len(supports) == 1 and supports.pop().duration > 0
        rows = [1] * (2 + is_shaken) + [0.14] * (len(runs) if labels or len(runs) == 1 else 0)
        grid = figure.add_gridspec(
            len(rows), height_ratios=rows, top=0.88, bottom=0.41, hspace=0.18, **sides
        )
        histories = [figure.add_subplot(cell) for cell in grid]  # type: ignore[attr-defined]
        if is_shaken:
            plot_shaking(runs[0], histories[0], start=limits[0], end=limits[1])
            histories[0].set_ylabel(f"{support_name(runs[0].scene).capitalize()}\n(g)")
            histories[0].autoscale(axis="y")
            histories[0].legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3, frameon=False)
        _draw_histories(histories[is_shaken:], runs, colours, limits)
        if len(runs) == 1:
            name_subject(runs[0], histories[is_shaken])
        for ax in histories:
            ax.set(xlim=limits, xlabel="Time (s)")
            ax.label_outer()
        above = figure.add_subplot(figure.add_gridspec(top=0.31, bottom=0.085, **sides)[0])
        _draw_faint_paths(above, runs, labels, limits)
        figure.align_ylabels()
        pictures = [_pixels(canvas)]
        for ax in histories:
            for artist in (*ax.lines, *ax.images):
                artist.set_alpha(0.2)
        pictures.append(_pixels(canvas))
    corner, scale = above.transData.transform([(0, 0), (1e3, 1e3)])
    return {
        "full": pictures[0],
        "faint": pictures[1],
        "time_boxes": np.array(
            [
                (ax.bbox.x0, size[1] - ax.bbox.y1, ax.bbox.x1, size[1] - ax.bbox.y0)
                for ax in histories
            ]
        ),
        "path_origin": np.array([corner[0], size[1] - corner[1]]),
        "pixels_per_metre": (scale - corner) * (1, -1),
    }


def _draw_histories(
    axes: "list[Axes]", runs: list[Run], colours: list[str], limits: tuple[float, float]
) -> None:
    from matplotlib.colors import to_rgb

    for index, (run, colour) in enumerate(zip(runs, colours, strict=True)):
        even = np.linspace(limits[0], history.known_until(run, *limits), 2000)
        times = history.plot_times(run, *limits) if len(runs) < 5 else even
        angles = history.plane_angles(
            history.rotations(history.held_states(run, times))[:, 2], history.rocking_plane(run)
        )
        for ax, angle in zip(axes, angles, strict=False):
            ax.plot(times, history.degrees(angle), color=colour, lw=1.1 if len(runs) < 5 else 0.6)
        for band in axes[2 + index : 3 + index]:
            modes, styles = history.held_states(run, even)["mode"], modes_of(run)
            strip = np.array([[to_rgb(styles[mode].colour) for mode in modes]])
            band.imshow(
                strip, extent=(even[0], max(even[-1], even[0] + 1e-12), 0, 1), aspect="auto"
            )
            label, ink = ("Contact", INK) if len(runs) == 1 else ("●", colour)
            band.set_yticks([0.5], [label], color=ink)
            band.tick_params(left=False)
    for ax, label in zip(axes, ("In plane\n(°)", "Out of\nplane (°)"), strict=False):
        ax.set_ylabel(label)
        ax.grid(alpha=0.25)


def _draw_faint_paths(
    ax: "Axes", runs: list[Run], labels: Sequence[str] | None, limits: tuple[float, float]
) -> None:
    plot_paths(runs, ax, labels=labels, start=limits[0], end=limits[1])
    ax.set(ylabel="y (mm)", xlabel="x (mm): centre of mass from above")
    for line in ax.lines:
        line.set(alpha=0.15, marker="", color=INK if len(runs) == 1 else line.get_color())
    if key := ax.get_legend():
        key.remove()


def _pixels(canvas: Any) -> Array:
    with drawing(canvas.figure):
        canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]
