"""What all pictures share."""

import numpy as np
from numpy.typing import NDArray

from rock3d import Run

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
AXIS_COLOURS = {"x": VERMILION, "y": BLUE, "z": GREEN}

_OUTCOMES = {
    "rest": "At rest from {:.4g} s",
    "overturned": "Overturned at {:.4g} s",
    "moving": "Still moving at {:.4g} s",
    "undecided": "Undecided at {:.4g} s",
}


def verdict(run: Run) -> str:
    return (
        f"{_OUTCOMES[run.outcome].format(run.end_time)}, peak tilt {np.degrees(run.peak_tilt):.3g}°"
    )


def rotations(quaternions: NDArray[np.float64]) -> NDArray[np.float64]:
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(quaternions.copy()).as_matrix()
