"""The block B6M of Mudrić et al. (2024) on their flexible beams, with their mesh, step and θ.

python benchmarks/mudric.py
"""

import numpy as np
from beam import modulus_for, swings_of

import rock3d
import scenes

FAINT = 0.1  # deg: rocking has ended once it stays under this
TIMES = np.linspace(0, 6, 30_000)
THEIRS = {"duration": 6, "contact.theta": 1, "beam.elements": 6, "block.mass": 1.0896}


def main() -> None:
    base = scenes.load("beam").replace(THEIRS)
    moduli = {f"E × 1e{power}": modulus_for(base, 2500) * 10**power for power in (8, 6, 4, 2, 1, 0)}
    for name, modulus in ({"1e24 Pa": 1e24} | moduli).items():
        for step in (1e-5, 2e-6):
            run = rock3d.simulate(
                base.replace({"beam.youngs_modulus": modulus, "contact.step": step})
            )
            end = TIMES[np.degrees(run.sample(TIMES)["tilt"]) > FAINT][-1]
            peaks = swings_of(run, TIMES)[[0, 1, 2, 5]].round(2)
            print(
                f"{name}, step {step:g}: peaks 1, 2, 3 and 6 {peaks}; ends at {end:.2f} s",
                *run.warnings,
                flush=True,
            )


if __name__ == "__main__":
    main()
