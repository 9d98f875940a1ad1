"""The friction model against tracked tosses of a cube.

python benchmarks/cube_tosses.py DATA_DIR [--fit] [--mujoco]

Each toss starts from its first row, and the later rows only score it. The last line is JSON.
--fit finds the three constants afresh, and scores each half of the tosses with the other's.
--mujoco fits three constants of MuJoCo's too, to the same error.
"""

import argparse
import itertools
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy
from scipy.spatial.transform import Rotation

import rock3d

RATE = 148  # Hz
WIDTH, MASS, INERTIA = 0.1048, 0.37, 8.1e-4  # as the cube's owners give them
OWNERS = {"contact.friction": 0.18, "contact.restitution": 0.125}
TRACKED = 0.978  # the data's notes say that its lengths are 2.2% short
RANGES = {
    "contact.friction": (0.05, 0.5),
    "contact.restitution": (0, 0.6),
    "block.chamfer": (0, 0.01),
}
# What --fit found on the 275 odd-numbered tosses.
FITTED = {"contact.friction": 0.18083, "contact.restitution": 0.00893, "block.chamfer": 0.004122}
FIT_STEP = 5e-4  # s
LAG = 0.004  # s, of MuJoCo's contact
POSE = ["x", "y", "z", "qx", "qy", "qz", "qw"]

Track = dict[str, np.ndarray]


def cube(scale: float) -> rock3d.Scene:
    """Every length is scaled, so that the motion is in the tracker's lengths."""
    block = {"size": [WIDTH * scale] * 3, "mass": MASS, "inertia": [INERTIA * scale**2] * 3}
    return rock3d.Scene(
        model="friction", block=block, gravity=9.81 * scale, contact={"friction": 0.18}
    )


def tracks_in(data: Path) -> list[Track]:
    """A row's velocity is the change since the row before, so it is half a row out of date."""
    places = (data / "cube_tosses" / "tosses.npz", data / "tosses.npz", data)
    with np.load(next(filter(Path.is_file, places), places[0])) as tosses:
        tables = [tosses[key] for key in tosses.files]
    tracks = []
    for rows in tables:
        turns = rows[:, [1, 2, 3, 0]]
        velocities = rows[:, 10:] - (0, 0, 9.81 * TRACKED / RATE / 2)
        spins = Rotation.from_quat(turns).apply(rows[:, 7:10])
        columns = np.c_[np.arange(len(rows)) / RATE, rows[:, 4:7], turns, velocities, spins]
        names = ["time", *POSE, "vx", "vy", "vz", "wx", "wy", "wz"]
        tracks.append(dict(zip(names, columns.T, strict=True)))
    return tracks


def first(track: Track, *names: str) -> list[float]:
    return [float(track[name][0]) for name in names]


def in_rock3d(scene: rock3d.Scene) -> Callable[[Track], np.ndarray]:
    def poses(track: Track) -> np.ndarray:
        start = {
            "position": first(track, *POSE[:3]),
            "attitude": first(track, *POSE[3:]),
            "velocity": first(track, "vx", "vy", "vz"),
            "angular_velocity": first(track, "wx", "wy", "wz"),
        }
        run = rock3d.simulate(scene.replace({"start": start, "duration": track["time"][-1]}))
        return run.sample(track["time"])[POSE].to_numpy(copy=True)

    return poses


def in_mujoco(friction: float, damping: float, chamfer: float) -> Callable[[Track], np.ndarray]:
    """With the same cube and start and the true friction cone."""
    import mujoco

    steps, body = 20, cube(TRACKED).replace({"block.chamfer": chamfer}).block.body
    points = " ".join(map(str, (body.hull_vertices - body.center_of_mass).ravel().tolist()))
    model = mujoco.MjModel.from_xml_string(f"""<mujoco>
      <option timestep="{1 / RATE / steps}" cone="elliptic" gravity="0 0 {-9.81 * TRACKED}"/>
      <default><geom solref="{LAG} {damping}" friction="{friction}"/></default>
      <asset><mesh name="m" vertex="{points}"/></asset>
      <worldbody><geom type="plane" size="0 0 1"/><body><freejoint/><geom type="mesh" mesh="m"/>
        <inertial pos="0 0 0" mass="{MASS}" diaginertia="{f"{body.inertia[0, 0]} " * 3}"/>
      </body></worldbody></mujoco>""")

    def poses(track: Track) -> np.ndarray:
        data, found = mujoco.MjData(model), []
        back = Rotation.from_quat(first(track, *POSE[3:])).inv()
        data.qpos[:] = first(track, "x", "y", "z", "qw", "qx", "qy", "qz")
        data.qvel[:] = *first(track, "vx", "vy", "vz"), *back.apply(first(track, "wx", "wy", "wz"))
        for _ in track["time"]:
            found.append(data.qpos[[0, 1, 2, 4, 5, 6, 3]])
            mujoco.mj_step(model, data, steps)
        return np.array(found)

    return poses


def errors_of(engine: Callable[[Track], np.ndarray], tracks: list[Track]) -> np.ndarray:
    """For each toss, the mean distance in per cent of the width, and the mean angle in degrees."""
    errors = []
    for track in tracks:
        poses, measured = engine(track), np.column_stack([track[name] for name in POSE])
        turns = Rotation.from_quat(poses[:, 3:]).inv() * Rotation.from_quat(measured[:, 3:])
        distances = np.linalg.norm(poses[:, :3] - measured[:, :3], axis=1)
        errors.append((100 * distances.mean() / WIDTH, np.degrees(turns.magnitude().mean())))
    return np.array(errors)


def show(name: str, errors: np.ndarray) -> None:
    (position, angle), spread = errors.mean(axis=0), errors.std(axis=0) / len(errors) ** 0.5
    medians = np.median(errors, axis=0)
    print(
        f"{name}: {position:.1f} ± {spread[0]:.1f}% and {angle:.1f} ± {spread[1]:.1f} deg; "
        f"medians {medians[0]:.1f}% and {medians[1]:.1f} deg",
        flush=True,
    )


def fitted(tracks: list[Track]) -> dict[str, float]:
    scene = cube(TRACKED).replace({"contact.step": FIT_STEP})
    found = rock3d.fit(scene, tracks, vary=RANGES, error="pose")
    print(found.parameters, *found.warnings[:5], f"{found.trials} points", sep="\n", flush=True)
    return found.parameters["value"].to_dict()


def fitted_mujoco(tracks: list[Track]) -> np.ndarray:
    weights = (WIDTH / 100 / cube(TRACKED).block.body.radius, np.pi / 180)

    def cost(values: np.ndarray) -> float:
        return errors_of(in_mujoco(*values), tracks).mean(axis=0) @ weights

    grid = itertools.product((0.16, 0.19, 0.22), (0.25, 0.5, 1.0), (0.001, 0.004))
    bounds, options = [(0.05, 0.5), (0.1, 2), (0, 0.01)], {"maxfev": 80}
    return scipy.optimize.minimize(
        cost, min(grid, key=cost), method="Nelder-Mead", bounds=bounds, options=options
    ).x


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--mujoco", action="store_true")
    options = parser.parse_args()
    tracks = tracks_in(options.data)

    def scored(values: dict[str, float], part: list[Track], scale: float = TRACKED) -> np.ndarray:
        return errors_of(in_rock3d(cube(scale).replace(values)), part)

    show("The owners' values and lengths", scored(OWNERS, tracks, 1.0))
    show("The owners' values, in the tracker's lengths", scored(OWNERS, tracks))
    if options.mujoco:
        show("MuJoCo with the owners' friction", errors_of(in_mujoco(0.18, 1.0, 0.0), tracks))
        values = fitted_mujoco(tracks)
        show(f"MuJoCo fitted, {values.round(4)}", errors_of(in_mujoco(*values), tracks))
    constants = fitted(tracks) if options.fit else FITTED
    if options.fit:
        held_out = [scored(fitted(tracks[half::2]), tracks[1 - half :: 2]) for half in (0, 1)]
        show("Each half with the other's constants", np.vstack(held_out))
    errors = scored(constants, tracks)
    show(f"Fitted, {constants}", errors)
    position, angle = errors.mean(axis=0)
    print(
        json.dumps({"position_percent": position, "rotation_degrees": angle, "tosses": len(errors)})
    )


if __name__ == "__main__":
    main()
