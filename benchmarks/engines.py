"""rock3d against pybullet and MuJoCo, in turn, on one thread.

pip install pybullet mujoco
python benchmarks/engines.py DATA_DIR
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import peers
from real_data import earthquake, scanned_rock
from scipy.spatial.transform import Rotation

import scenes
from rock3d import Scene, simulate

PEERS = {"pybullet": peers.in_pybullet, "MuJoCo": peers.in_mujoco}
TWINS = 101
ROUNDS = 5
EARLY = 2.0  # s from the first lean of note; chaos soon parts any two engines
LEAN = 1e-3  # rad
ACCURACY = 0.01  # of the early motion's peak tilt
NEAR_BEST = (
    2  # a peer that misses the accuracy at every step may have so many times its least error
)
UPRIGHT = np.radians(45)


def cases(data: Path) -> dict[str, Scene]:
    planar, flawed = scenes.load("housner"), scenes.load("symmetry-breaking")
    cuboid = Scene(block={"size": (0.4, 0.3, 2)}, ground=earthquake(data, "RSN6"))
    rock = cuboid.replace({"block": scanned_rock(data)})
    return {
        "planar release, 3 s": planar.replace({"duration": 3}),
        "planar release, to rest": planar,
        "spatial release, housner": flawed.replace({"impact": None, "start.azimuth": 0.2}),
        "spatial release, universal": flawed,
        "cuboid, RSN6, housner": cuboid,
        "cuboid, RSN6, universal": cuboid.replace({"impact": flawed.impact}),
        "rock, half of RSN6": rock.replace({"ground.scale": 0.5}),
        "rock, RSN6, to its fall": rock,
    }


def cheapest_settings(name: str, scene: Scene) -> tuple[float, dict[str, Any]]:
    """With their error on the case's early motion. The peers can follow only Housner's law."""
    run, engine = simulate(scene.replace({"impact": None})), PEERS[name]
    exact = run.sample(np.arange(peers.SAMPLE, run.duration, peers.SAMPLE))
    exact = exact[exact.time < exact.time[exact.tilt > LEAN].iloc[0] + EARLY]
    back = Rotation.from_quat(exact[["qx", "qy", "qz", "qw"]].to_numpy(copy=True)).inv()
    span, tried = len(exact) * peers.SAMPLE, []
    for steps in peers.STEPS_PER_SAMPLE:
        if any(error <= ACCURACY and steps > 1.5 * keys["steps"] for error, keys in tried):
            break
        for keys in peers.candidates(engine, steps):
            errors = (peers.follow(engine, keys, run, span)[1] * back).magnitude()
            tried.append((errors.max() / exact.tilt.max(), keys))
    least = min(error for error, _ in tried)
    passed = [it for it in tried if it[0] <= (ACCURACY if least <= ACCURACY else NEAR_BEST * least)]
    passed = [it for it in passed if it[1]["steps"] <= 2 * passed[0][1]["steps"]]
    # In turn and at their best, so that a busy moment cannot hand the peer a slow setting.
    rounds = [[peers.follow(engine, it, run, span)[0][-1] for _, it in passed] for _ in range(7)]
    return passed[np.argmin(np.min(rounds, axis=0))]


def peer_rate(name: str, settings: dict[str, Any], run: Any) -> float:
    """Its seconds for each one simulated, while its block is upright: a fallen one costs more."""
    seconds, attitudes = peers.follow(PEERS[name], settings, run, run.duration)
    is_down = attitudes.apply(attitudes[0].inv().apply((0, 0, 1)))[:, 2] < np.cos(UPRIGHT)
    count = is_down.argmax() if is_down.any() else len(seconds)
    return seconds[count - 1] / (count * peers.SAMPLE)


def time_rock3d(twins: list[Scene], has_history: bool) -> list[float]:
    seconds = []
    for twin in twins:
        started = time.perf_counter()
        run = simulate(twin)
        if has_history:
            run.sample(np.arange(0, run.duration, peers.SAMPLE))
        seconds.append(time.perf_counter() - started)
    return seconds


def compare(name: str, scene: Scene) -> None:
    """Chaos changes the work, so rock3d runs twins whose gravity differs in the eighth digit."""
    chosen = {peer: cheapest_settings(peer, scene) for peer in PEERS}
    twins = [scene.replace({"gravity": scene.gravity + 1e-7 * index}) for index in range(TWINS)]
    spans, impacts, falls = np.transpose(
        [(run.duration, run.impacts, run.outcome == "overturned") for run in map(simulate, twins)]
    )
    typical, own, theirs = simulate(twins[np.argsort(spans)[TWINS // 2]]), [], []
    for _ in range(ROUNDS):
        own.append([time_rock3d(twins, has_history) for has_history in (False, True)])
        theirs.append([peer_rate(peer, chosen[peer][1], typical) for peer in PEERS])
    seconds, rates = np.median(own, axis=0), np.median(theirs, axis=0)
    print(
        f"{name}: {typical.duration:.1f} s, {np.median(impacts):.0f} impacts, "
        f"{falls.mean():.0%} fall"
    )
    for (peer, (error, keys)), rate in zip(chosen.items(), rates, strict=True):
        print(f"  {peer:<13}{1e3 * rate * typical.duration:9.1f} ms, {error:.2%} off, with {keys}")
    for label, times in zip(("rock3d alone", "with history"), seconds, strict=True):
        lead = np.median(rates.min() * spans / times)
        print(
            f"  {label:<13}{1e3 * np.median(times):9.3f} ms, {lead:.0f} times as fast", flush=True
        )


def main() -> None:
    for name, scene in cases(Path(sys.argv[1])).items():
        compare(name, scene)


if __name__ == "__main__":
    main()
