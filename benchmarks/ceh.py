"""The stacks of Čeh (2018), wherever her text gives numbers.

python benchmarks/ceh.py
"""

import itertools
from collections import Counter
from collections.abc import Callable

import mujoco
import numpy as np
from two_blocks import AsPrinted, G, TwoBlocks

import rock3d
import scenes

UNIT, FREQUENCY = 0.125 * G, 12.0  # of the Kounadis case's amplitudes, and its rad/s
AMPLITUDES = np.arange(9.2, 12.5, 0.04)
END = 10  # s
SHORT, TALL = 0.10125, 0.2025  # m, her blocks of Tables 7.1 and 7.2


def in_rock3d(scene: rock3d.Scene) -> Callable[[float], bool]:
    def falls(amplitude: float) -> bool:
        run = rock3d.simulate(scene.replace({"ground.x.amplitude": amplitude, "duration": END}))
        return run.outcome == "overturned"

    return falls


def in_mujoco(size: np.ndarray, step: float) -> Callable[[float], bool]:
    """In the plane, with plastic contacts and too much friction to slide."""
    joints = '<joint type="slide" axis="1 0 0"/><joint type="slide"/><joint axis="0 1 0"/>'
    geom = f'<geom type="box" size="{" ".join(map(str, size / 2))}"/>'
    bodies = "".join(f'<body pos="0 0 {z * size[2]}">{joints}{geom}</body>' for z in (0.5, 1.5))
    model = mujoco.MjModel.from_xml_string(f"""<mujoco>
      <option timestep="{step}" cone="elliptic" impratio="10"/>
      <default><geom solref="{4 * step} 1" solimp="0.99 0.99 0.001" friction="2"/></default>
      <worldbody><geom type="plane" size="0 0 1"/>{bodies}</worldbody></mujoco>""")

    def falls(amplitude: float) -> bool:
        data = mujoco.MjData(model)
        for phase in FREQUENCY * np.arange(0.5e-3, END, 1e-3):
            model.opt.gravity[0] = -amplitude * np.sin(phase) * (phase < 2 * np.pi)
            mujoco.mj_step(model, data, round(1e-3 / step))
            if np.abs(data.qpos[2::3]).max() > 1:
                return True
        return False

    return falls


def kounadis() -> None:
    hers = scenes.load("stack-kounadis")
    plain, size = hers.replace({"block.1.material_factor": None}), np.array(hers.blocks[0].size)

    def by_scipy(kind: type[TwoBlocks], factor: float) -> Callable[[float], bool]:
        return lambda amplitude: kind(*size[::2], amplitude, FREQUENCY, factor).falls(END)

    engines = {
        "stack, with her 0.95": in_rock3d(hers),
        "her rule, with her 0.95": by_scipy(TwoBlocks, 0.95),
        "her printed coefficients": by_scipy(AsPrinted, 0.95),
        "stack": in_rock3d(plain),
        "her rule": by_scipy(TwoBlocks, 1.0),
        "friction": in_rock3d(plain.replace({"model": "friction", "contact.friction": 2})),
        "MuJoCo": in_mujoco(size, 1e-4),
    }
    for name, falls in engines.items():
        marks = [falls(amplitude * UNIT) for amplitude in AMPLITUDES]
        picture = "".join(".x"[mark] for mark in marks)
        print(f"{name:<26}{picture} first at {AMPLITUDES[np.argmax(marks)]:.2f}", flush=True)


def collapses(heights: tuple[float, float], amplitudes: np.ndarray, rates: np.ndarray) -> Counter:
    """In units of g tan α and of p, for the whole stack."""
    whole, blocks = sum(heights), [{"size": (0.045, 0.045, height)} for height in heights]
    p = np.sqrt(1.5 * G / np.hypot(0.045, whole))
    scene = scenes.load("stack-map").replace({"block": blocks, "study": None})
    pulses = (
        {
            "ground.x.amplitude": amplitude * G * 0.045 / whole,
            "ground.x.period": 2 * np.pi / rate / p,
        }
        for amplitude, rate in itertools.product(amplitudes, rates)
    )
    return Counter(rock3d.simulate(scene.replace(it)).details["collapse"] for it in pulses)


def maps() -> None:
    stacks = {"DB3M3M": (SHORT, SHORT), "DB3M6M": (SHORT, TALL), "DB6M3M": (TALL, SHORT)}
    for name, heights in stacks.items():
        print(name, collapses(heights, np.linspace(0.1, 30, 40), np.linspace(0.1, 15, 40)))
    box = collapses((SHORT, SHORT), np.linspace(7.5, 10, 20), np.linspace(7, 8, 20))
    print("DB3M3M where her tests stood, section 7.2.3.1:", box, flush=True)


def air_track() -> None:
    """Section 7.1.2: a hanging mass pulls the slider and two blocks, 311 g, until it lands."""
    counts: Counter = Counter()
    for mass, drop in itertools.product(np.linspace(15, 115, 20), np.linspace(0.002, 0.255, 20)):
        amplitude = G * mass / (mass + 311)
        pulse = {"pulse": "rectangular", "amplitude": amplitude}
        ground = {"x": pulse | {"duration": np.sqrt(2 * drop / amplitude)}}
        block = {"size": (0.02, 0.02, 0.09), "count": 2}
        run = rock3d.simulate(rock3d.Scene(model="stack", block=block, ground=ground))
        counts[run.details["collapse"]] += 1
    print("The air track:", counts, flush=True)


def double_pulse(speed: float, gap: float, length: float, rebound: float) -> dict:
    """Section 8.2.1. Between and after the pulses, the base slows by its friction of 0.23."""
    drag, times = 0.23 * G, np.arange(0, 0.4, length / 50)
    arrival = np.sqrt(speed**2 - 2 * drag * (gap - speed * length / 2))
    since = times - length - (speed - arrival) / drag

    def half_sine(times: np.ndarray, change: float) -> np.ndarray:
        is_on = (times >= 0) & (times < length)
        return change * np.pi / (2 * length) * np.sin(np.pi * times / length) * is_on

    values = half_sine(times, speed) - half_sine(since, (1 + rebound) * arrival)
    values -= drag * ((times >= length) & (since < 0))
    values += drag * ((since >= length) & (since < length + rebound * arrival / drag))
    return {"x": {"values": values, "dt": times[1]}}


def mode_after(model: str, count: int, ground: dict) -> str:
    block = {"size": (0.01, 0.01, 0.045 / count), "count": count}
    contact = {"friction": 0.54} | ({"step": 2e-5} if model == "friction" else {})
    details = rock3d.simulate(
        rock3d.Scene(model=model, block=block, ground=ground, contact=contact)
    ).details
    mode = details["collapse_mode"].replace("D", "B" if count == 1 else "D")
    return f"{mode} {details['fall_side'] or ''}".strip()


def double_pulses() -> None:
    """The pulses' length and the base's rebound are in figures only, so we try a range."""
    tests = {"B right": (1, 0.59, 20), "B left": (1, 0.56, 30)}
    tests |= {"C left": (3, 0.54, 25), "D left": (3, 0.54, 30)}
    guesses = list(itertools.product((0.002, 0.005, 0.01, 0.02), (0, 0.2, 0.4, 0.6, 0.8)))
    for model, (seen, (count, speed, gap)) in itertools.product(
        ("stack", "friction"), tests.items()
    ):
        for tried in range(gap, 7, -1):
            grounds = (double_pulse(speed, 1e-3 * tried, *guess) for guess in guesses)
            found = Counter(mode_after(model, count, ground) for ground in grounds)
            if tried == gap or found[seen]:
                print(f"{model}, seen {seen} at {gap} mm; at {tried} mm: {dict(found)}", flush=True)
            if found[seen]:
                break


if __name__ == "__main__":
    kounadis()
    maps()
    air_track()
    double_pulses()
