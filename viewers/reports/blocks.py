"""The tables of a run's blocks and tethers."""

import math
from collections.abc import Iterator
from typing import Any

from rock3d import Run
from rock3d.scene.names import GROUND, number_of
from rock3d.scene.scene import names_of
from viewers.assembly import block_name, fall_times, is_assembly, tether_name
from viewers.footprint import footprint_caveat
from viewers.reports.page import note, table


def block_table(run: Run) -> Iterator[str]:
    """A lone block has no table unless it is in an assembly, since the summary describes it."""
    blocks = run.details.get("blocks", ())
    if not blocks or not (run.bodies[1:] or is_assembly(run.scene)):
        return
    has_errors = any("shape_error" in block for block in blocks)
    heading = ["Block", "State", "Centre of mass at the end (m)", "Moved (m)", "Final tilt (°)"]
    heading += ["Peak tilt (°)", "Impact speed (m/s)", "Sliding (mm)"]
    heading += ["Shape error (mm)"] * has_errors
    rows = [_block_row(run, block)[: len(heading)] for block in blocks]
    yield f'<div class="wide scroll">{table(heading, rows)}</div>'
    words = "The impact speed is the greatest at which the block struck anything, or was struck."
    if has_errors:
        words += " The shape error is how far its convex parts may lie from its surface."
    if footprint_caveat(run):
        words += " The run ended before the fallen blocks were at rest, so they may go farther."
    yield note(words)


def _block_row(run: Run, block: dict[str, Any]) -> list[str]:
    number, error = block["block"], block.get("shape_error")
    place = ", ".join(f"{round(part, 3) + 0.0:.3f}" for part in block["position"])
    motion = [
        f"{math.hypot(*block['displacement']):.3f}",
        f"{math.degrees(block['tilt']):.1f}",
        f"{math.degrees(block['peak_tilt']):.1f}",
        f"{block['impact_speed']:.2f}",
        f"{1e3 * block['slip']:.1f}",
    ]
    state = "fixed" if block["fixed"] else "has not fallen"
    if number in fall_times(run):
        state = f"fell at {fall_times(run)[number]:.3g} s"
    if block["fixed"]:
        motion = ["", "", "", motion[3], ""]
    shape = "" if error is None else f"{1e3 * error:.3g}"
    return [block_name(run.scene, number), state, place, *motion, shape]


def tether_table(run: Run) -> Iterator[str]:
    rows = []
    for tether, found in zip(run.scene.tether or (), run.details.get("tethers", ()), strict=False):
        numbers = (number_of(party, names_of(run.scene)) for party in tether.between)
        parties = (GROUND if it is None else block_name(run.scene, it) for it in numbers)
        state = "held" if found["peak_force"] else "never taut"
        rows.append(
            [
                tether_name(run.scene, found["tether"]),
                " and ".join(parties),
                f"broke at {found['break_time']:.3g} s" if found["break_time"] else state,
                _newtons(found["peak_force"]),
                f"{found['peak_time']:.3g}" if found["peak_time"] else "",
                _newtons(tether.strength) if tether.strength else "unlimited",
                _newtons(tether.stiffness),
                f"{1e3 * tether.slack:.3g}",
            ]
        )
    if rows:
        heading = ["Tether", "Between", "State", "Peak force (N)", "At (s)", "Strength (N)"]
        heading += ["Stiffness (N/m)", "Slack (mm)"]
        yield f'<div class="wide scroll">{table(heading, rows)}</div>'


def _newtons(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
