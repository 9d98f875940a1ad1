"""The choices that movies, stills and the window share."""

from rock3d import InputError, Run
from rock3d.errors import require_positive, suggestion
from viewers.history import pictures_of

# The direction to the camera, and the share of the body's height that it takes in.
CAMERAS = {
    "oblique": ((0.6, -1.0, 0.55), 1.0),
    "front": ((0.0, -1.0, 0.1), 1.0),
    "side": ((1.0, 0.0, 0.1), 1.0),
    "top": ((0.0, 0.0, 1.0), 1.0),
    "base": ((0.55, -1.0, 0.3), 0.2),
}

TRAIL_SECONDS, FADE_SECONDS = 3.0, 0.35  # on the screen, whatever the speed


def check(camera: str, **positive: float) -> None:
    if camera not in CAMERAS:
        raise InputError(f"there is no camera {camera!r}; {suggestion(camera, CAMERAS)}")
    require_positive(**positive)


def check_exaggeration(runs: list[Run], exaggerate: float) -> None:
    if exaggerate != 1 and not all(pictures_of(run).can_exaggerate for run in runs):
        raise InputError("exaggerate is for the rigid model only; leave it out")


def notice(speed: float, exaggerate: float) -> str:
    """How the picture differs from life."""
    pace = f"slow motion ×{1 / speed:.3g}" if speed < 1 else f"sped up ×{speed:.3g}"
    notes = [pace] * (speed != 1)
    notes += [f"out-of-plane tilt exaggerated ×{exaggerate:g}"] * (exaggerate != 1)
    return ", ".join(notes)
