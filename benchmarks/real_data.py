"""The real inputs of the benchmarks, from a folder laid out as docs/validation.md describes."""

from pathlib import Path

from rock3d import Block, Ground

_COMPONENTS = {
    "RSN6": ("RSN6_IMPVALL.I_I-ELC", "180-hor1", "270-hor2", "-UP"),
    "RSN77": ("RSN77_SFERN_PUL", "164-hor1", "254-hor2", "DWN-up"),
}


def earthquake(data: Path, name: str) -> Ground:
    stem, *components = _COMPONENTS[name]
    x, y, z = (data / "records" / f"{stem}{component}.AT2" for component in components)
    return Ground(x=x, y=y, z=z)


def scanned_rock(data: Path) -> Block:
    return Block(mesh=data / "granite_rock" / "final_sp2_1.obj", units="m")
