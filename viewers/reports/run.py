"""One HTML file that holds a whole run. Neither writing nor reading it needs OpenGL."""

import json
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rock3d import Run
from rock3d.files import PathLike
from rock3d.models.model import model_of
from rock3d.results.metrics import in_words
from rock3d.results.run import solution_of
from rock3d.results.shaking import shaking_in_words
from rock3d.scene.scene import free_blocks
from viewers.assembly import block_name, fixed_blocks, is_assembly, subject_name
from viewers.footprint import shows_footprint
from viewers.lazy import Figure
from viewers.plots import runs as plots
from viewers.plots.plan import plot_footprint
from viewers.reports.blocks import block_table, tether_table
from viewers.reports.page import drawn, part, picture, sections, table, write_page
from viewers.reports.player import player_data
from viewers.style import verdict

_EVENTS_SHOWN = 200


def run_report(run: Run, path: PathLike) -> None:
    body = part(
        "run.html",
        summary=table(("Figure", "Value"), _summary_rows(run)),
        tables=sections({"Blocks": block_table(run), "Tethers": tether_table(run)}),
        figures="\n".join(_figures_of(run)),
        events=_events(run),
        # Escaped, so that no text in it can end the script element.
        data=json.dumps(player_data(run), separators=(",", ":")).replace("<", "\\u003c"),
        player=part("player.js"),
    )
    write_page(path, run.scene, solution_of(run).version, verdict(run), run.warnings, body)


def _summary_rows(run: Run) -> list[tuple[str, str]]:
    def number(value: float | None) -> str:
        return "not defined" if value is None or math.isnan(value) else f"{round(value, 12):.4g}"

    free = free_blocks(run.scene)
    # Blocks and tethers have tables of their own.
    details = {name: it for name, it in run.details.items() if name not in ("blocks", "tethers")}
    size = np.ptp(
        run.scene.blocks[free[0]].body.vertices
        if run.scene.slope
        else run.bodies[free[0]].vertices,
        axis=0,
    )
    own = in_words(details, model_of(run.scene).metrics) + shaking_in_words(run.scene)
    return [
        ("Outcome", f"{run.outcome} at {run.end_time:.6g} s"),
        ("Peak tilt", f"{math.degrees(run.peak_tilt):.4g}°"),
        ("Impacts", f"{run.impacts:,}"),
        ("Out-of-plane motion factor", number(run.opmf)),
        ("Angular velocity reduction factor", number(run.avrf)),
        (
            f"Friction {'used' if model_of(run.scene).slides else 'needed'}",
            number(run.required_friction),
        ),
        ("Least normal force, over the weight", number(run.least_normal_force)),
        ("Drift", f"{round(1e3 * run.drift, 9):.4g} mm"),
        ("Yaw", f"{round(math.degrees(run.yaw), 9) + 0.0:.4g}°"),
        (
            f"Size of {block_name(run.scene, free[0])}" if run.bodies[1:] else "Size",
            " × ".join(f"{side:.3g}" for side in size) + " m",
        ),
        (
            "Mass of the free blocks" if fixed_blocks(run.scene) else "Mass",
            f"{sum(run.bodies[at].mass for at in free):.4g} kg",
        ),
        *((name.capitalize(), text) for name, text in own),
    ]


def _figures_of(run: Run) -> Iterable[str]:
    if is_assembly(run.scene) or shows_footprint(run):
        yield drawn("From above", lambda ax: plot_footprint(run, ax), (9, 5.5))
    wide = plots.histories_of(run)
    wide |= {"Contact modes and events": plots.plot_modes, "Energy": plots.plot_energy}
    square: dict[str, Callable[..., Any]] = {
        "Phase plane": plots.plot_phase,
        "Path from above": plots.plot_paths,
    }
    for caption, draw in (wide | square).items():
        figure = Figure(figsize=(10, 2.7) if caption in wide else (5, 4), dpi=150)
        box = (0.1, 0.18, 0.88, 0.78) if caption in wide else (0.2, 0.13, 0.76, 0.83)
        draw(run, figure.add_axes(box))
        is_of_one = caption in square or draw is plots.plot_modes
        whose = f": {subject_name(run)}" if is_of_one and subject_name(run) else ""
        yield picture(figure, caption + whose, "wide" if caption in wide else "square")


def _events(run: Run) -> str:
    shown = run.events.head(_EVENTS_SHOWN)
    formats = {"time": ".8f", "kind": "", "contact_before": "", "contact_after": ""}
    formats |= {"energy_before": ".6g", "energy_after": ".6g"}
    rows = [list(map(format, row, formats.values())) for row in shown[list(formats)].to_numpy()]
    heading = ["Time (s)", "Kind", "Contact before", "Contact after"]
    heading += ["Energy before (J)", "Energy after (J)"]
    if is_assembly(run.scene) and run.bodies[1:]:
        heading.insert(1, "Block")
        for row, number in zip(rows, shown.block, strict=True):
            row.insert(1, block_name(run.scene, number))
    count = f"The first {len(shown)} of {len(run.events):,} events"
    return f"<summary>{count}</summary>{table(heading, rows)}"
