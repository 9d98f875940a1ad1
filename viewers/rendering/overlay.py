"""What is drawn over a frame: titles, the clock, the key, and the plots' moving parts."""

import functools
import textwrap
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from impact.vectors import Array
from viewers.style import (
    CENTER_COLOUR,
    FIXED_COLOUR,
    IMPULSE_COLOUR,
    INK,
    OUTCOME_COLOURS,
    STONE_EDGE,
    TETHER_COLOUR,
    TOP_COLOUR,
    VERMILION,
)

_FOOTPRINT = "#E0B08B"  # as it looks on the ground
_OUTCOME_WORDS = {"rest": "stand", "overturned": "overturn", "moving": "still move"}


class Overlay:
    """Sizes are in units of a 720th of the frame's height."""

    def __init__(self, script: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.script, self.arrays = script, arrays
        width, height = script["size"]
        self.unit = min(height / 720, width / 900) * (1 if height >= 600 else 1.2)
        self.extras = self._extra_entries()
        self.view_top = round(62 * self.unit)
        self.view_bottom = height - round((58 if self.extras else 36) * self.unit)
        blank = np.full((height, width, 3), 255, np.uint8)
        backdrop = Image.fromarray(arrays.get("faint", blank))
        self._draw_heading(ImageDraw.Draw(backdrop))
        self._draw_key(ImageDraw.Draw(backdrop))
        self.backdrop = np.array(backdrop)

    def frame(self, views: list[Any], trail: slice, shot: int) -> Image.Image:
        now = trail.stop - 1
        time, pixels = self.arrays["times"][now], self.backdrop.copy()
        strip = np.hstack(views)
        pixels[self.view_top : self.view_bottom, : strip.shape[1]] = strip
        if "full" in self.arrays:
            self._uncover(pixels, time)
        picture = Image.fromarray(pixels)
        draw = ImageDraw.Draw(picture)
        clock = f"t = {time:.{self.script['decimals']}f} s"
        draw.text(
            (picture.width - 16 * self.unit, 10 * self.unit), clock, INK, self._font(22), "ra"
        )
        if not self.script["fan"]:
            for index in range(len(views)):
                self._draw_caption(draw, index, (index + 0.5) * views[0].shape[1], now, shot)
        if "full" in self.arrays:
            self._draw_paths(picture, trail)
        return picture

    def _draw_heading(self, draw: ImageDraw.ImageDraw) -> None:
        title = " ".join(self.script["title"].split())[:300]
        room = self.script["size"][0] - 220 * self.unit
        natural = max(draw.textlength(title, self._font(21)), 1)
        font = self._font(float(np.clip(20 * room / natural, 14, 21)))
        while title and draw.textlength(title, font) > room:
            title = title[:-2].rstrip() + "…" if len(title) > 2 else ""
        draw.text((16 * self.unit, 10 * self.unit), title, INK, font)
        notice = self.script["notice"]
        sentence = notice[:1].upper() + notice[1:]
        draw.text((16 * self.unit, 38 * self.unit), sentence, VERMILION, self._font(17))

    def _draw_key(self, draw: ImageDraw.ImageDraw) -> None:
        entries = [("●", colour, mode) for mode, colour in self.script["modes"].items()]
        pressure, impulse = ("■", "#E31A1C", "pressure"), ("▲", IMPULSE_COLOUR, "impulse")
        entries.append(pressure if self.script["has_pressure"] else impulse)
        entries += [("—", CENTER_COLOUR, "centre of mass"), ("—", TOP_COLOUR, "top")]
        if self.script["fan"]:
            total = len(self.script["outcomes"])
            entries = [
                ("●", OUTCOME_COLOURS[name], f"{count} of {total} {_OUTCOME_WORDS.get(name, name)}")
                for name, count in Counter(self.script["outcomes"]).items()
            ]
        font = self._font(15)
        for row, listed in enumerate((entries, self.extras)):
            x, y = 16 * self.unit, self.view_bottom + (8 + 22 * row) * self.unit
            for sign, colour, meaning in listed:
                casing = int(colour == TETHER_COLOUR)
                draw.text((x, y), sign, colour, font, stroke_width=casing, stroke_fill=INK)
                draw.text((x + 19 * self.unit, y), meaning, INK, font)
                x += draw.textlength(meaning, font) + 36 * self.unit

    def _extra_entries(self) -> list[tuple[str, str, str]]:
        """The key's second row, of what only some scenes have."""
        entries = {
            "fixed_points": ("■", FIXED_COLOUR, "fixed"),
            "tethers": ("▬", TETHER_COLOUR, "tether"),
            "ghosts": ("□", STONE_EDGE, "at the start"),
            "mask": ("■", _FOOTPRINT, "footprint of the fall"),
        }
        present = {name.rstrip("0123456789 ") for name, it in self.arrays.items() if it.size}
        return [entry for name, entry in entries.items() if name in present]

    def _draw_caption(
        self, draw: ImageDraw.ImageDraw, index: int, x: float, now: int, shot: int
    ) -> None:
        y = self.view_top + 4 * self.unit
        if self.script["labels"]:
            label, colour = self.script["labels"][index], self.script["colours"][index]
            draw.text((x, y), label, colour, self._font(20), "ma")
            y += 26 * self.unit
        mode = str(self.arrays[f"modes{index}"][now])
        tilt = self.arrays[f"tilts{index}"][now]
        if name := self.script["subjects"][index]:
            mode = f"{name}: {'fallen' if mode == 'overturned' else mode}"
        end = self.script["ends"][index]
        state = f"{mode}, tilt {np.degrees(tilt):5.2f}°"
        if end is not None and self.arrays["times"][now] > end:
            state = f"stopped at {end:g} s"
        lines = [(state, str(self.arrays[f"mode_colours{index}"][now]))]
        if self.script["exceeds_travel"][index]:
            lines.append(("the isolator exceeds its travel", VERMILION))
        lines += [(note, INK) for note in self.script["notes"][index][shot]]
        room = self.script["view_width"] / len(self.script["colours"]) / (8.6 * self.unit)
        caveat = textwrap.wrap(self.script["caveats"][index], max(int(room), 12))
        halo: dict[str, Any] = {"stroke_width": round(2 * self.unit), "stroke_fill": "white"}
        for text, colour in lines + [(line, VERMILION) for line in caveat]:
            draw.text((x, y), text, colour, self._font(16), "ma", **halo)
            y += 22 * self.unit

    def _uncover(self, pixels: Any, time: float) -> None:
        start, end = self.script["limits"]
        for left, top, right, bottom in self.arrays["time_boxes"].round().astype(int):
            cursor = round(left + (right - left) * (time - start) / (end - start))
            pixels[top:bottom, left:cursor] = self.arrays["full"][top:bottom, left:cursor]
            pixels[top:bottom, cursor : cursor + max(1, round(self.unit))] = 60

    def _draw_paths(self, picture: Image.Image, trail: slice) -> None:
        """On a patch of twice the size, since Pillow's lines are not smoothed."""
        box = (self.script["view_width"], round(0.66 * picture.height), *picture.size)
        patch = picture.crop(box)
        patch = patch.resize((2 * patch.width, 2 * patch.height), Image.Resampling.NEAREST)
        draw, radius = ImageDraw.Draw(patch), 8 * self.unit
        for index, colour in enumerate(self.script["colours"]):
            path: Array = self.arrays[f"path{index}"][trail]
            points = 2 * (
                self.arrays["path_origin"] + path * self.arrays["pixels_per_metre"] - box[:2]
            )
            line = points.ravel().tolist() * (2 if len(points) == 1 else 1)
            draw.line(line, colour, max(2, round(2 * self.unit)))
            draw.ellipse([*(points[-1] - radius), *(points[-1] + radius)], colour, "white")
        picture.paste(patch.reduce(2), box[:2])

    def _font(self, size: float) -> ImageFont.FreeTypeFont:
        return _font(max(round(size * self.unit), 6))


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """The plots' own font, found without importing matplotlib."""
    package = Path(find_spec("matplotlib").origin).parent  # type: ignore[union-attr, arg-type]
    try:
        return ImageFont.truetype(str(package / "mpl-data/fonts/ttf/DejaVuSans.ttf"), size)
    except OSError:  # some distributions keep it with the system's fonts
        return ImageFont.truetype("DejaVuSans.ttf", size)
