"""The metrics that only some models have, which are a run's `details`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple


class Metric(NamedTuple):
    """A number, a count, or one of some words. A study stores a word's place: never reorder."""

    unit: str = ""
    is_count: bool = False
    words: tuple[str, ...] = ()


LISTS = ("fallen", "blocks", "tethers")  # the details that are no metrics

_MOST_LISTED = 6

# Every model of several blocks has these.
COLLAPSE = {
    "fallen_blocks": Metric(is_count=True),
    "collapse": Metric(words=("none", "partial", "total")),
    "collapse_mode": Metric(words=("A", "B", "C", "D")),
    "fall_side": Metric(words=("left", "right")),
}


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
        "collapse": COLLAPSE["collapse"].words[2 if is_total else min(count, 1)],
        "collapse_mode": COLLAPSE["collapse_mode"].words[3 if is_total else min(count, 2)],
        "fall_side": fallen[0]["side"] if fallen else None,
    }


def _side(lean: float) -> str | None:
    return "right" if lean > 0 else "left" if lean < 0 else None


def in_words(details: dict[str, Any], metrics: Mapping[str, Metric]) -> list[tuple[str, str]]:
    """A label and a text for each metric, for a person."""
    rows = []
    if details.get("fallen"):
        falls = [
            (fall.get("name") or f"block {fall['block']}")
            + (f" to the {fall['side']}" if fall["side"] else " along y")
            + " (propped)" * fall.get("propped", False)
            for fall in details["fallen"]
        ]
        listed = ", ".join(falls if len(falls) < 5 else [*falls[:2], "...", falls[-1]])
        verdict = f"{details['collapse']} (mode {details['collapse_mode']})"
        rows.append(("collapse", f"{verdict}: {listed}"))
    for name, value in details.items():
        if name not in (*LISTS, *COLLAPSE) and value is not None:
            text = value if metrics[name].words else f"{value:.4g} {metrics[name].unit}".strip()
            rows.append((name.replace("_", " "), text))
    return [*rows, *map(_tether_row, details.get("tethers", ())), *_block_rows(details)]


def _tether_row(tether: dict[str, Any]) -> tuple[str, str]:
    text = "never taut"
    if tether["break_time"]:
        text = f"broke at {tether['break_time']:.3g} s, under {tether['peak_force']:.4g} N"
    elif tether["peak_force"]:
        text = f"peak force {tether['peak_force']:.4g} N, at {tether['peak_time']:.3g} s"
    return tether["name"] or f"tether {tether['tether']}", text


def _block_rows(details: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Of many blocks, those that moved farthest."""
    blocks = details.get("blocks", ())
    free = [block for block in blocks if not block["fixed"]] if len(blocks) > 1 else []
    listed = sorted(free, key=lambda block: -math.hypot(*block["displacement"]))[:_MOST_LISTED]
    for block in (block for block in free if block in listed):
        place = ", ".join(f"{round(part, 3) + 0.0:g}" for part in block["position"])
        yield (
            block["name"] or f"block {block['block']}",
            f"{'fell' if block['fallen'] else 'has not fallen'}; ends at ({place}) m, leaning by "
            f"{math.degrees(block['tilt']):.1f} deg; hit at up to {block['impact_speed']:.2f} m/s; "
            f"slid {1e3 * block['slip']:.1f} mm",
        )
    if len(free) > len(listed):
        yield "other blocks", f"{len(free) - len(listed)} more are in summary.json"
    for block in (block for block in blocks if block.get("shape_error")):
        parts = f"{block['parts']} convex parts" if block["parts"] > 1 else "its convex hull"
        yield (
            f"shape of {block['name'] or 'block ' + str(block['block'])}",
            f"{parts}, within {1e3 * block['shape_error']:.2g} mm of its surface",
        )


def as_number(metric: Metric, value: Any) -> float | None:
    return metric.words.index(value) if metric.words and value is not None else value
