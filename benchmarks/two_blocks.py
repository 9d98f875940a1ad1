"""Two equal blocks under one sine cycle, by scipy, with the impact rule of Čeh (2018), section 6.6.

It shares no code with the stack model. Points are complex numbers, and each block has unit mass.
A joint's side is ±1 for the corner that it is open about, and 0 while it is closed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

G = 9.81
FALLEN = 1.0  # rad, four times the slenderness
RELATIVE = np.array([[1, 0], [-1, 1]])  # from the blocks' leans to the joints' openings
SLOWEST = 1e-4  # rad/s: a joint that would open more slowly stays closed


def corners_of(sides: np.ndarray) -> list[tuple[int, int]]:
    """Each closed joint with each of its sides."""
    return [(joint, side) for joint in np.flatnonzero(sides == 0) for side in (1, -1)]


@dataclass
class TwoBlocks:
    """Her rule never lets an impact open the other joint."""

    width: float
    height: float
    amplitude: float
    frequency: float  # rad/s
    factor: float = 0.95  # on both angular velocities, when the upper joint is struck

    def arms(self, sides: np.ndarray, leans: np.ndarray) -> np.ndarray:
        """For each centre, the arm that turns with each block."""
        (lower, upper), (first, second) = sides * self.width / 2, np.exp(-1j * leans)
        between, half = first * (upper - lower + 1j * self.height), 0.5j * self.height
        return np.array([[first * (half - lower), 0], [between, second * (half - upper)]])

    def solved(self, sides: np.ndarray, leans: np.ndarray, linear, angular) -> np.ndarray:
        """The rates that the open joints allow, from forces or momenta on the two blocks."""
        ways, free = -1j * self.arms(sides, leans), np.linalg.inv(RELATIVE)[:, sides != 0]
        mass = (ways.conj().T @ ways).real + self.inertia * np.eye(2)
        load = (ways.conj().T @ linear).real + angular
        return free @ np.linalg.solve(free.T @ mass @ free, free.T @ load)

    @property
    def inertia(self) -> float:
        return (self.width**2 + self.height**2) / 12

    def gains(self, time: float, state: np.ndarray, sides: np.ndarray) -> np.ndarray:
        phase = self.frequency * time
        push = self.amplitude * np.sin(phase) * (phase < 2 * np.pi) + 1j * G
        return self.solved(sides, state[:2], self.arms(sides, state[:2]) @ state[2:] ** 2 - push, 0)

    def opening(self, time, state, sides, joint: int, side: int) -> float:
        """How fast a closed joint would open about that corner."""
        opened = np.where(np.arange(2) == joint, side, sides)
        return side * (RELATIVE @ self.gains(time, state, opened))[joint]

    def struck(self, state: np.ndarray, sides: np.ndarray, joint: int) -> np.ndarray:
        """The angular momenta about the new pivots are kept. It changes the `state` too."""
        momenta = -1j * self.arms(sides, state[:2]) @ state[2:], self.inertia * state[2:]
        after = np.where(np.arange(2) == joint, -sides, sides)
        rates = self.solved(after, state[:2], *momenta)
        if after[joint] * (RELATIVE @ rates)[joint] > SLOWEST:
            state[2:] = rates * (self.factor if joint else 1)
        else:
            after[joint] = 0
            state[2:] = self.solved(after, state[:2], *momenta)
        return after

    def advanced(self, span: tuple[float, float], state: np.ndarray, sides: np.ndarray):
        """To the next event. Also gives the joints that have landed."""
        closed, joints = corners_of(sides), np.flatnonzero(sides)
        events = [lambda t, y, it=it: self.opening(t, y, sides, *it) - 1e-8 for it in closed]
        events += [lambda _, y, j=j: -sides[j] * (RELATIVE @ y[:2])[j] - 1e-13 for j in joints]
        events.append(lambda _, y: np.abs(y[:2]).max() - 1.01 * FALLEN)
        for event in events:
            event.terminal, event.direction = True, 1
        options = {"events": events, "rtol": 1e-8, "atol": 1e-10, "max_step": 0.02}
        found = solve_ivp(
            lambda t, y: np.r_[y[2:], self.gains(t, y, sides)], span, state, **options
        )
        has_landed = [len(times) > 0 for times in found.t_events[len(closed) : -1]]
        return found.t[-1], found.y[:, -1].copy(), joints[has_landed]

    def falls(self, duration: float) -> bool:
        time, state, sides = 0.0, np.zeros(4), np.zeros(2, int)
        while time < duration and np.abs(state[:2]).max() < FALLEN:
            if due := [
                it for it in corners_of(sides) if self.opening(time, state, sides, *it) > 1e-9
            ]:
                sides[due[0][0]] = due[0][1]
                continue
            time, state, landed = self.advanced((time, duration), state, sides)
            for joint in landed:
                state[:2] -= (RELATIVE @ state[:2])[joint] * (np.arange(2) >= joint)
                sides = self.struck(state, sides, joint)
        return bool(time < duration)


class AsPrinted(TwoBlocks):
    """With her (6.169) to (6.174) and (6.180) to (6.185), for the lower joint under an open one."""

    def struck(self, state: np.ndarray, sides: np.ndarray, joint: int) -> np.ndarray:
        if joint or not sides[1]:
            return super().struck(state, sides, joint)
        b, h, own = self.width, self.height, self.inertia + (self.width**2 + self.height**2) / 4
        radius, alpha, lean = np.hypot(b, h) / 2, np.arctan(b / h), -sides[1] * state[1]
        cosine, sine = np.cos(alpha + lean), np.sin(alpha + lean)
        along, across = h * radius * cosine, 2 * radius**2 * np.cos(2 * alpha + lean)
        if sides[0] == sides[1]:
            zetas = [[own + h**2 + along, own + across], [across, own]]
            lambdas = [[own - b**2 / 2 + h**2 + along, own + h**2 / 2 - b**2 / 2], [along, own]]
        else:
            skew = h * radius * (cosine - sine)
            zetas = [[own + 2 * skew, own + skew], [skew, own]]
            first = own - b**2 / 2 + h**2 + along - b * radius * sine
            lambdas = [[first, own + along], [across, own]]
        before, state[2:] = state[2], np.linalg.solve(zetas, lambdas @ state[2:])
        if before * state[2] > 0:
            return sides * (-1, 1)
        state[2] = 0.0
        return sides * (0, 1)
