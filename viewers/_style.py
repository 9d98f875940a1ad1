"""Colours and wording that all pictures share."""

import math
from typing import TYPE_CHECKING

from rock3d import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, INK, GREY = "#E69F00", "#56B4E9", "#222222", "#8A8F94"

AXIS_COLOURS = {"x": VERMILION, "y": BLUE, "z": GREEN}
MODE_COLOURS = {"rest": GREEN, "edge": BLUE, "vertex": VERMILION, "overturned": INK}
RUN_COLOURS = (INK, PURPLE, SKY, ORANGE)
OUTCOME_COLOURS = {"rest": BLUE, "overturned": VERMILION, "moving": SKY, "undecided": GREY}
IMPULSE_COLOUR, CENTER_COLOUR, TOP_COLOUR = ORANGE, INK, PURPLE

_OUTCOMES = {
    "rest": "At rest from {:.4g} s",
    "overturned": "Overturned at {:.4g} s",
    "moving": "Still moving at {:.4g} s",
    "undecided": "Undecided at {:.4g} s",
}


def verdict(run: Run) -> str:
    tilt = math.degrees(run.peak_tilt)
    return f"{_OUTCOMES[run.outcome].format(run.end_time)}, peak tilt {tilt:.3g}°"


def axes_or_new(ax: "Axes | None", size: tuple[float, float] = (7, 3)) -> "Axes":
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    return ax


def legend(ax: "Axes", where: str = "upper right") -> None:
    """A legend of the labelled lines. Labels may be users' text, so they are never read as TeX."""
    count = len(ax.get_legend_handles_labels()[1])
    box = ax.legend(
        loc=where, ncols=min(count, 4), fontsize="small", framealpha=0.75, columnspacing=1
    )  # type: ignore[call-overload]
    for text in box.get_texts():
        text.set_parse_math(False)
