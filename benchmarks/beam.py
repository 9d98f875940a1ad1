"""How a block's first three peaks on a beam change when the step and the elements are halved.

python benchmarks/beam.py
"""

import numpy as np

import rock3d
import scenes


def swings_of(run: rock3d.Run, times: np.ndarray) -> np.ndarray:
    """The peaks after the release, in degrees."""
    leans = 2 * np.arcsin(run.sample(times)["qy"])
    swings = np.split(leans.to_numpy(), np.flatnonzero(np.diff(np.sign(leans))) + 1)
    return np.degrees([np.abs(swing).max() for swing in swings[1:]])


def peaks(scene: rock3d.Scene) -> np.ndarray:
    return swings_of(rock3d.simulate(scene), np.linspace(0, 1.7, 20_000))[:3]


def modulus_for(scene: rock3d.Scene, ratio: float) -> float:
    """With which the block's weight deflects the beam by its span over this ratio."""
    beam, weight = scene.beam, scene.block.body.mass * scene.gravity
    return weight * beam.span**2 * ratio / (4 * beam.width * beam.thickness**3)


def main() -> None:
    base = scenes.load("beam").replace({"duration": 1.7, "contact.step": 1e-5})
    for ratio in (25_000, 2500, 1000, 500, 250):
        scene = base.replace({"beam.youngs_modulus": modulus_for(base, ratio)})
        found = peaks(scene)
        finer = peaks(scene.replace({"contact.step": 5e-6, "beam.elements": 24}))
        nudged = peaks(scene.replace({"start.tilt": 1.001 * scene.start.tilt}))
        halved, moved = (100 * np.abs(other / found - 1) for other in (finer, nudged))
        print(f"span/{ratio}: {finer.round(3)} deg; halved {halved.round(2)}%", end="; ")
        print(f"released 0.1% higher {moved.round(2)}%", flush=True)


if __name__ == "__main__":
    main()
