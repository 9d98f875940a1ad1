"""Make assemblies.png: the default still of each ready-made assembly, side by side."""

import tempfile
from pathlib import Path

from PIL import Image

import rock3d
import scenes
import viewers

NAMES = ("cabinet-wall", "cabinet-strap", "statue-plinth", "portal", "arch")
WIDTH, HEIGHT = 480, 480
COLUMNS = 3


def main() -> None:
    sheet = Image.new("RGB", (COLUMNS * WIDTH, 2 * HEIGHT), "white")
    with tempfile.TemporaryDirectory() as folder:
        for place, name in enumerate(NAMES):
            run = rock3d.simulate(scenes.load(name).replace({"title": name}))
            path = Path(folder) / f"{name}.png"
            viewers.still(run, path, size=(WIDTH, HEIGHT), plots=False)
            row, column = divmod(place, COLUMNS)
            with Image.open(path) as still:
                sheet.paste(still, (column * WIDTH + row * WIDTH // 2, row * HEIGHT))
    small = sheet.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
