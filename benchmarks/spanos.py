"""Does a mat make a squat block rock longer? The model of Spanos et al. (2017), as written.

python benchmarks/spanos.py

Their (1) is integrated by scipy, with dampers that may pull wherever the springs are pressed. The
bed model, whose dampers never pull, stands beside it.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import rock3d

G, WIDTH, DEPTH = 9.81, 0.07, 0.11
# Their Table 1: height, mass and angle of release. Table 2 is for a unit of width.
BLOCKS = {"slender": (0.42, 8.67, 6), "medium": (0.28, 5.84, 10), "squat": (0.14, 2.98, 20)}
BEDS = {
    ("hunt-crossley", "marble"): (6.88e6, 1.30e8),
    ("hunt-crossley", "mat"): (2.86e6, 8.16e7),
    ("winkler", "marble"): (6.77e6, 2.17e4),
    ("winkler", "mat"): (4.50e6, 4.05e4),
}
FAINT = np.radians(0.1)  # rocking has ended once it stays under this
TIMES = np.arange(0, 16, 1e-3)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(2)  # exact for their (2) and (3)


class Release(NamedTuple):
    height: float
    mass: float
    tilt: float  # deg
    law: str
    stiffness: float
    damping: float

    def rates(self, _: float, state: np.ndarray) -> list[float]:
        sink, lean, sinking, spin = state
        sine, cosine, half = np.sin(lean), np.cos(lean), WIDTH / 2
        edge = np.clip(-sink / sine if sine else -np.inf * sink, -half, half)
        low, high = (edge, half) if sine >= 0 else (-half, edge)
        places = (high + low) / 2 + (high - low) / 2 * NODES
        depths, speeds = sink + places * sine, sinking + places * cosine * spin
        viscosity = self.damping * (depths if self.law == "hunt-crossley" else 1)
        forces = (self.stiffness * depths + viscosity * speeds) * WEIGHTS * (high - low) / 2
        arm, inertia = self.height / 2, (WIDTH**2 + self.height**2) / 12
        down = G - forces.sum() / self.mass - arm * spin**2 * cosine
        turning = arm * sine * (G - down) - forces @ places * cosine / self.mass
        gain = turning / (inertia + (arm * cosine) ** 2)
        return [sinking, spin, down - arm * sine * gain, gain]

    def as_written(self, times: np.ndarray) -> np.ndarray:
        """The springs carry the weight at the start."""
        lean = np.radians(self.tilt)
        corner = np.sqrt(2 * self.mass * G * np.sin(lean) / self.stiffness)
        start = [corner - WIDTH / 2 * np.sin(lean), lean, 0, 0]
        options = {"t_eval": times, "rtol": 1e-8, "atol": 1e-11, "max_step": 2e-3}
        return solve_ivp(self.rates, (0, times[-1]), start, "LSODA", **options).y[1]


def described(leans: np.ndarray) -> str:
    end, peak = TIMES[np.abs(leans) > FAINT][-1], np.degrees(-leans.min())
    return f"rocks for {end:.2f} s, next peak {peak:.2f} deg"


def leans_in(scene: rock3d.Scene) -> np.ndarray:
    run = rock3d.simulate(scene.replace({"duration": TIMES[-1]}))
    return 2 * np.arcsin(run.sample(TIMES)["qy"].to_numpy())


def main() -> None:
    for block, (height, mass, tilt) in BLOCKS.items():
        keys = {"size": (WIDTH, DEPTH, height), "mass": mass}
        rigid = rock3d.Scene(block=keys, start={"tilt": np.radians(tilt)})
        print(f"{block}, rigid ground: {described(leans_in(rigid))}")
        for (law, bed), (stiffness, damping) in BEDS.items():
            theirs = Release(height, mass, tilt, law, stiffness, damping).as_written(TIMES)
            per_area = {"law": law, "stiffness": stiffness / DEPTH, "damping": damping / DEPTH}
            ours = leans_in(rigid.replace({"model": "bed", "bed": per_area}))
            print(f"  {law}, {bed}: as written {described(theirs)}; ours {described(ours)}")


if __name__ == "__main__":
    main()
