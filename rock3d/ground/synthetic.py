"""Artificial earthquakes: filtered noise under an envelope."""

import numpy as np

from impact.vectors import Array

STEP = 0.01
_LOWEST, _HIGHEST = 0.25, 25.0  # Hz


def synthesize(seed: int, duration: float, frequency: float, damping: float) -> Array:
    """Acceleration every STEP, with a peak of 1. The ground ends where it began, at rest.

    Scenes store only these arguments, so the result for them must never change.
    """
    times = np.arange(round(duration / STEP) + 1) * STEP
    frequencies = np.fft.rfftfreq(len(times), STEP)
    soil, low = frequencies / frequency, frequencies / _LOWEST
    # The ground as a damped layer over white noise, less the periods that would make it drift.
    power = (1 + (2 * damping * soil) ** 2) / ((1 - soil**2) ** 2 + (2 * damping * soil) ** 2)
    power *= low**4 / (1 + low**4) * (frequencies <= _HIGHEST)
    # RandomState, unlike Generator, is promised to give the same numbers in every NumPy.
    phases = np.random.RandomState(seed).uniform(0, 2 * np.pi, len(frequencies))
    noise = np.fft.irfft(np.sqrt(power) * np.exp(1j * phases), len(times))
    age = times / times[-1]
    envelope = age**2 * np.exp(-8 * age) * (1 - age)
    values, moments = envelope * noise, np.array([np.ones(len(age)), age])
    corrections = moments * envelope
    values -= np.linalg.solve(moments @ corrections.T, moments @ values) @ corrections
    return np.asarray(values / np.abs(values).max())
