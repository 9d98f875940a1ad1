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
from rock3d import Run, Scene, simulate

PEERS = {"pybullet": peers.in_pybullet, "MuJoCo": peers.in_mujoco}
TWINS = 101
ROUNDS = 5
# Seconds from the first lean of note. Chaos soon parts any two engines, and sooner in shaking.
EARLY, EARLY_IN_SHAKING = 2.0, 0.5
LEAN = 1e-3  # rad
ACCURACY = 0.01  # of the early motion's peak tilt
NEAR_BEST = 2  # times its least error, for a peer that misses the accuracy at every step
SLIDING = {"model": "friction", "contact.friction": 1}  # as the peers have it
FINE_STEP = 1e-5  # s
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
        "cuboid, RSN6, friction model": cuboid.replace(SLIDING),
    }


class EarlyMotion:
    """The peers' own problem, with Coulomb friction and plastic impacts, at a very short step.

    The rigid model would be no fair reference: its pivot cannot slip, and theirs can.
    """

    def __init__(self, scene: Scene) -> None:
        plain = scene.replace({"impact": None})
        coarse = simulate(plain)
        history = coarse.sample(np.arange(0, coarse.duration, peers.SAMPLE))
        is_shaken = scene.start.tilt == 0
        end = history.time[history.tilt > LEAN].iloc[0] + (EARLY_IN_SHAKING if is_shaken else EARLY)
        self.run = simulate(plain.replace(SLIDING | {"contact.step": FINE_STEP, "duration": end}))
        self.times = np.arange(1, round(end / peers.SAMPLE)) * peers.SAMPLE

    def attitudes_in(self, run: Run) -> Rotation:
        quaternions = run.sample(self.times)[["qx", "qy", "qz", "qw"]]
        return Rotation.from_quat(quaternions.to_numpy(copy=True))

    def error_of(self, attitudes: Rotation) -> float:
        return (
            attitudes * self.attitudes_in(self.run).inv()
        ).magnitude().max() / self.run.peak_tilt


def cheapest_settings(name: str, early: EarlyMotion) -> tuple[float, dict[str, Any]]:
    """With their error on the case's early motion."""
    engine, run, span, tried = PEERS[name], early.run, early.times[-1], []
    for steps in peers.STEPS_PER_SAMPLE:
        if any(error <= ACCURACY and steps > 1.5 * keys["steps"] for error, keys in tried):
            break
        for keys in peers.candidates(engine, steps):
            tried.append((early.error_of(peers.follow(engine, keys, run, span)[1]), keys))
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
    early = EarlyMotion(scene)
    chosen = {peer: cheapest_settings(peer, early) for peer in PEERS}
    is_accurate = np.array([error <= ACCURACY for error, _ in chosen.values()])
    rivals = is_accurate if is_accurate.any() else slice(None)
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
    if scene.model == "friction":
        print(f"  rock3d is {early.error_of(early.attitudes_in(typical)):.2%} off")
    for label, times in zip(("rock3d alone", "with history"), seconds, strict=True):
        lead = np.median(rates[rivals].min() * spans / times)
        print(
            f"  {label:<13}{1e3 * np.median(times):9.3f} ms, {lead:.0f} times as fast", flush=True
        )


def main() -> None:
    for name, scene in cases(Path(sys.argv[1])).items():
        compare(name, scene)


if __name__ == "__main__":
    main()
