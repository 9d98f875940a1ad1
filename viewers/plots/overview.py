"""One figure that sums up a run."""

from typing import TYPE_CHECKING

from rock3d import Run
from rock3d.files import PathLike
from viewers.plots.runs import histories_of, plot_paths
from viewers.style import save, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(run: Run, path: PathLike | None = None) -> "Figure":
    """Ground motion, Euler angles, angular velocity and the path seen from above.

    The figure is saved if a path is given, in the format of its suffix.
    """
    from matplotlib.figure import Figure

    histories = histories_of(run).values()
    height = 1.3 + 1.9 * len(histories)
    figure = Figure(figsize=(11, height), dpi=120)
    grid = figure.add_gridspec(len(histories), 2, width_ratios=(2.7, 1), hspace=0.12, wspace=0.24)
    # Fixed margins: a layout engine would draw the whole figure twice.
    grid.update(left=0.085, right=0.98, top=1 - 0.75 / height, bottom=0.55 / height)
    for index, draw in enumerate(histories):
        draw(run, figure.add_subplot(grid[index, 0])).label_outer()
    plot_paths(run, figure.add_subplot(grid[:, 1]))
    title = "\n".join(filter(None, (run.scene.title, verdict(run))))
    figure.suptitle(title, y=1 - 0.15 / height, parse_math=False)
    return save(figure, path)
