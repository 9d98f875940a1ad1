"""The figures that only some models have."""

import math
from collections.abc import Sequence
from typing import Any

_COLLAPSE = ("fallen_blocks", "collapse", "collapse_mode", "fall_side")

# Those that a study's table lists.
DETAILS = {
    "rigid": (),
    "stack": _COLLAPSE,
    "bed": ("settlement", "peak_settlement", "peak_pressure"),
    "friction": (
        *_COLLAPSE,
        "slip",
        "unconverged",
        "peak_deflection",
        "peak_inertia_index",
        "peak_kinetic_energy_index",
        "pattern_period",
    ),
}
# A study stores a word by its place here: add to these, never reorder.
WORDS = {
    "collapse": ("none", "partial", "total"),
    "collapse_mode": ("A", "B", "C", "D"),
    "fall_side": ("left", "right"),
}
COUNTS = ("fallen_blocks", "unconverged", "pattern_period")

_UNITS = dict.fromkeys(("settlement", "peak_settlement", "slip", "peak_deflection"), "m")
_UNITS |= {"peak_pressure": "Pa", "pattern_period": "cycles", "unconverged": "steps"}


def collapse_details(times: Sequence[float], leans: Sequence[float]) -> dict[str, Any]:
    """From when each block fell, or NaN, and its lean toward +x then.

    The modes are those of Čeh (2018), section 8.4: none, the top block, several, or all.
    """
    fallen = [
        {"block": block, "time": float(time), "side": _side(lean)}
        for block, (time, lean) in enumerate(zip(times, leans, strict=True))
        if not math.isnan(time)
    ]
    count, is_total = len(fallen), len(fallen) == len(times)
    return {
        "fallen": fallen,
        "fallen_blocks": count,
        "collapse": WORDS["collapse"][2 if is_total else min(count, 1)],
        "collapse_mode": WORDS["collapse_mode"][3 if is_total else min(count, 2)],
        "fall_side": fallen[0]["side"] if fallen else None,
    }


def _side(lean: float) -> str | None:
    return "right" if lean > 0 else "left" if lean < 0 else None


def in_words(details: dict[str, Any]) -> list[tuple[str, str]]:
    """A label and a text for each figure, for a person."""
    rows = []
    if details.get("fallen"):
        falls = [
            f"block {fall['block']} "
            + (f"to the {fall['side']}" if fall["side"] else "along y")
            + " (propped)" * fall.get("propped", False)
            for fall in details["fallen"]
        ]
        listed = ", ".join(falls if len(falls) < 5 else [*falls[:2], "...", falls[-1]])
        verdict = f"{details['collapse']} (mode {details['collapse_mode']})"
        rows.append(("collapse", f"{verdict}: {listed}"))
    for name, value in details.items():
        if name not in ("fallen", *_COLLAPSE) and value is not None:
            rows.append((name.replace("_", " "), f"{value:.4g} {_UNITS.get(name, '')}".strip()))
    return rows


def as_number(name: str, value: Any) -> float | None:
    return WORDS[name].index(value) if name in WORDS and value is not None else value
