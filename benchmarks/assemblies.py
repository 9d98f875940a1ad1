"""Assemblies beside MuJoCo at the same step, and what a hull's number of vertices costs.

python benchmarks/assemblies.py DATA

DATA is the folder of real data, with the scanned bust. MuJoCo keeps its default
solver, steps in C between samples 10 ms apart, and is not charged for setting up. It is given the
scan's convex hull alone, which is its least work. rock3d is charged for all of `simulate`, but the
scan is divided into convex parts beforehand, and that time is printed by itself.
"""

import itertools
import sys
import time
from pathlib import Path

import mujoco
import numpy as np
from real_data import earthquake

import rock3d
from rock3d.scene.parts import parts_of

STEP, SAMPLE, FRICTION, REPEATS = 1e-4, 0.01, 0.7, 3


def scene_of(blocks: list[dict], amplitude: float, duration: float) -> rock3d.Scene:
    pulse = {"pulse": "sine", "amplitude": f"{amplitude} g", "period": 0.7}
    keys = {"contact": {"friction": FRICTION, "step": STEP}, "ground": {"x": pulse, "azimuth": 0.2}}
    return rock3d.Scene(model="friction", block=blocks, duration=duration, **keys)


def arch(count: int) -> list[dict]:
    half, tilts = np.pi / count / 2, np.linspace(-1, 1, 2 * count + 1)[1::2] * np.pi / 2
    wedge = [
        (r * np.sin(angle), y, r * np.cos(angle))
        for r in (1.85, 2.15)
        for angle in (-half, half)
        for y in (-0.5, 0.5)
    ]
    return [{"vertices": wedge, "position": (0, 0, 0), "tilt": tilt} for tilt in tilts]


def boulder(count: int, axes: tuple[float, float, float], cut: float) -> dict:
    """An ellipsoid of evenly spread vertices, cut flat above and below."""
    rim = round(np.sqrt(np.pi * count * (1 - cut**2) / cut))
    between = count - 2 * rim
    heights = np.r_[np.linspace(-cut, cut, between + 2)[1:-1], np.repeat([-cut, cut], rim)]
    angles = np.r_[np.arange(between) * np.pi * (3 - 5**0.5), np.arange(2 * rim) * 2 * np.pi / rim]
    ring = np.sqrt(1 - heights**2) * np.exp(1j * angles)
    return {"vertices": np.c_[ring.real, ring.imag, heights] * axes}


def pebbles(count: int) -> rock3d.Scene:
    """With no flat face, one tumbles over the other."""
    heights = np.linspace(-1, 1, 2 * count + 1)[1::2]
    ring = np.sqrt(1 - heights**2) * np.exp(1j * np.arange(count) * np.pi * (3 - 5**0.5))
    ball = np.c_[ring.real, ring.imag, heights]
    lower = {"vertices": ball * (3, 3, 0.4), "position": (0, 0, 0), "fixed": True}
    scene = scene_of([lower, {"vertices": ball * (0.3, 0.25, 0.15)}], 0.3, 3)
    return scene.replace({"start.position": (0, 0, 0.6), "start.angular_velocity": (1, 2, 0)})


def in_rock3d(scene: rock3d.Scene) -> tuple[float, rock3d.Run]:
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        run = rock3d.simulate(scene)
        seconds.append(time.perf_counter() - started)
    return min(seconds), run


def words(values: np.ndarray) -> str:
    return " ".join(map(repr, np.ravel(values).tolist()))


def mujoco_model(run: rock3d.Run) -> mujoco.MjModel:
    meshes, bodies = "", ""
    centers = run.sample(0)[["x", "y", "z"]].to_numpy()
    for number, (block, body) in enumerate(zip(run.scene.blocks, run.bodies, strict=True)):
        points, moments = body.hull_vertices - body.center_of_mass, body.inertia
        meshes += f'<mesh name="m{number}" vertex="{words(points)}"/>'
        inertia = words(moments[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
        free = f'<freejoint/><inertial pos="0 0 0" mass="{body.mass}" fullinertia="{inertia}"/>'
        geom = f'<geom type="mesh" mesh="m{number}"/>'
        bodies += f'<body pos="{words(centers[number])}">{free * (not block.fixed)}{geom}</body>'
    return mujoco.MjModel.from_xml_string(f"""<mujoco>
      <option timestep="{STEP}" cone="elliptic" impratio="10"/>
      <default><geom solref="0.001 1" friction="{FRICTION}"/></default><asset>{meshes}</asset>
      <worldbody><geom type="plane" size="0 0 1"/>{bodies}</worldbody></mujoco>""")


def in_mujoco(run: rock3d.Run) -> tuple[float, float]:
    """The seconds taken, and the peak tilt of any block."""
    model, seconds, peak = mujoco_model(run), [], 0.0
    middles = (np.arange(round(run.scene.duration / SAMPLE)) + 0.5) * SAMPLE
    pushes = -run.scene.ground.acceleration(middles) - (0, 0, run.scene.gravity)
    for _ in range(REPEATS):
        data, started = mujoco.MjData(model), time.perf_counter()
        for push in pushes:
            model.opt.gravity[:] = push
            mujoco.mj_step(model, data, round(SAMPLE / STEP))
            peak = max(peak, np.hypot(data.qpos[4::7], data.qpos[5::7]).max())
        seconds.append(time.perf_counter() - started)
    return min(seconds), 2 * np.arcsin(min(peak, 1))


def compare(name: str, scene: rock3d.Scene) -> None:
    ours, run = in_rock3d(scene)
    theirs, tilt = in_mujoco(run)
    print(
        f"{name}: rock3d {ours:.3g} s ({run.outcome}, tilt {run.peak_tilt:.3f}, "
        f"{run.details['unconverged']} unconverged); MuJoCo {theirs:.3g} s (tilt {tilt:.3f})",
        flush=True,
    )


def main() -> None:
    in_rock3d(scene_of(arch(4), 0.1, 0.01))
    for amplitude in (0.17, 0.2, 0.22, 0.7):
        compare(f"Arch of 20 at {amplitude} g", scene_of(arch(20), amplitude, 3))
    scan = Path(sys.argv[1]) / "meshes" / "demosthenes-low-res.obj"
    bust = {"mesh": scan, "height": 0.6, "up": "y", "support": {"trim": "20 mm"}}
    statue = rock3d.Block(**bust)
    started = time.perf_counter()
    parts, seconds = parts_of(statue), time.perf_counter() - started
    print(f"The scan: {len(parts.hulls)} parts within {1e3 * parts.error:.2g} mm, {seconds:.2g} s")
    for kind in ("fixed", "free"):
        pedestal = {"size": (0.5, 0.5, 1.0), "fixed": kind == "fixed"}
        for motion, amplitude in (("rocking", 0.3), ("falling", 0.6)):
            compare(
                f"Scan {motion} on a {kind} pedestal", scene_of([pedestal, statue], amplitude, 3)
            )
    for kind, scale in itertools.product(("fixed", "free"), (0.5, 1)):
        blocks = [{"size": (0.5, 0.5, 1.0), "fixed": kind == "fixed"}, statue]
        keys = {"contact": {"friction": FRICTION}, "ground": earthquake(Path(sys.argv[1]), "RSN6")}
        scene = rock3d.Scene(model="friction", block=blocks, **keys)
        seconds, run = in_rock3d(scene.replace({"ground.scale": scale}))
        print(f"Scan on a {kind} pedestal, {scale} of RSN6: {seconds:.3g} s ({run.outcome})")
    for name, scene_with in {
        "cut boulders": lambda count: scene_of(
            [boulder(count, (0.6, 0.6, 0.4), 0.7), boulder(count, (0.25, 0.25, 0.6), 0.8)], 0.4, 3
        ),
        "drums": lambda count: scene_of(
            [{"sides": count // 2, "diameter": 0.6, "height": 1.0}] * 2, 0.35, 3
        ),
        "pebbles": pebbles,
    }.items():
        found = {count: in_rock3d(scene_with(count)) for count in (100, 1000)}
        cells = (
            f"{len(run.bodies[1].hull_vertices)} vertices {seconds:.3g} s, tilt {run.peak_tilt:.3f}"
            for seconds, run in found.values()
        )
        print(f"Two {name}", *cells, sep="; ", flush=True)


if __name__ == "__main__":
    main()
