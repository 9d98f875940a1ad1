"""Ground acceleration as the kernels use it: straight pieces, plus smooth waves laid over them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from impact.compiling import called_kernel, entry_point, kernel
from impact.vectors import ZERO, AnyArray, Array, Mat, Vec, add_scaled, apply, put_row, row, vec
from rock3d.structs import struct

SINE, RICKER = range(2)

# A piece ends where the next starts. The last is still ground, and is followed by a start at ∞.
PIECE = struct(("start", "f8"), ("value slope", "f8", 3), ("ends_in_jump", "i8"))
WAVE = struct(("shape", "i8"), ("start end period phase", "f8"), ("amplitude", "f8", 3))


class GroundMotion(NamedTuple):
    """`mixing` scales and turns the three channels, so that the tables can be shared."""

    pieces: AnyArray
    waves: AnyArray
    mixing: Mat


class Segment(NamedTuple):
    """The ground motion to come: a polynomial of this degree, good for this span."""

    piece: int
    degree: int  # 0 on still ground
    span: float
    end: float  # the next kink or the end of the run
    kink: float
    is_still: bool  # for good


class Polyline(NamedTuple):
    """Straight between its points, and zero outside them."""

    times: Array
    values: Array


class Wave(NamedTuple):
    shape: int
    start: float
    end: float
    period: float
    phase: float
    amplitude: float


def tabulate(channels: Sequence[Sequence[Polyline | Wave]]) -> tuple[AnyArray, AnyArray]:
    """The pieces and waves of three channels. Every kink, start and end begins a piece."""
    parts = [(axis, part) for axis, channel in enumerate(channels) for part in channel]
    kinks: list[Any] = [
        part.times if isinstance(part, Polyline) else (part.start, part.end) for _, part in parts
    ]
    starts = np.unique(np.concatenate([(0.0, math.inf), *kinks]))
    pieces = np.zeros(len(starts), PIECE)
    pieces["start"] = starts
    waves = []
    for axis, part in parts:
        if isinstance(part, Wave):
            waves.append((*part[:-1], part.amplitude * np.eye(3)[axis]))
            continue
        covered = slice(*np.searchsorted(starts, part.times[[0, -1]]))
        sample = np.searchsorted(part.times, starts[covered], side="right") - 1
        slopes = (np.diff(part.values) / np.diff(part.times))[sample]
        pieces["slope"][covered, axis] += slopes
        pieces["value"][covered, axis] += part.values[sample] + slopes * (
            starts[covered] - part.times[sample]
        )
    ends = [(times[0], times[-1]) for times in kinks]
    pieces["ends_in_jump"][:-1] = np.isin(starts[1:], np.ravel(ends))
    return pieces, np.array(waves, WAVE)


@kernel
def piece_at(motion: GroundMotion, time: float) -> int:
    low, high = 0, len(motion.pieces) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if motion.pieces[middle].start <= time:
            low = middle
        else:
            high = middle
    return low


@kernel
def next_piece(motion: GroundMotion, piece: int, time: float) -> int:
    """The piece at this time, from an earlier one."""
    while motion.pieces[piece + 1].start <= time:
        piece += 1
    return piece


@kernel
def segment_from(
    motion: GroundMotion, piece: int, time: float, until: float, terms: Array
) -> Segment:
    """Expand the ground motion into `terms`. `piece` is that of this time or an earlier one."""
    piece = next_piece(motion, piece, time)
    kink = motion.pieces[piece + 1].start
    degree, longest = expand_ground(motion, piece, time, terms)
    end, is_still = min(kink, until), kink == longest == math.inf
    return Segment(piece, 0 if is_still else degree, min(longest, end - time), end, kink, is_still)


@kernel
def expand_ground(motion: GroundMotion, piece: int, time: float, terms: Array) -> tuple[int, float]:
    """Write the acceleration's Taylor terms. Return their degree, and the step that they allow."""
    line = motion.pieces[piece]
    value = add_scaled(vec(line.value), vec(line.slope), time - line.start)
    put_row(terms, 0, apply(motion.mixing, value))
    put_row(terms, 1, apply(motion.mixing, vec(line.slope)))
    degree, longest = 1, math.inf
    for index in range(len(motion.waves)):
        wave = motion.waves[index]
        if wave.start <= time < wave.end:
            for k in range(degree + 1, len(terms)):
                put_row(terms, k, ZERO)
            degree, longest = len(terms) - 1, min(longest, wave.period / 8.0)
            amplitude = apply(motion.mixing, vec(wave.amplitude))
            if wave.shape == SINE:
                _add_sine(terms, amplitude, wave, time)
            else:
                _add_ricker(terms, amplitude, wave, time)
    return degree, longest


@called_kernel
def _add_sine(terms: Array, amplitude: Vec, wave: Any, time: float) -> None:
    """The Taylor terms of sin(ωt + φ)."""
    frequency = 2.0 * math.pi / wave.period
    angle = frequency * (time - wave.start) + wave.phase
    sine, cosine = math.sin(angle), math.cos(angle)
    for k in range(len(terms)):
        put_row(terms, k, add_scaled(row(terms, k), amplitude, sine))
        factor = frequency / (k + 1)
        sine, cosine = factor * cosine, -factor * sine


@called_kernel
def _add_ricker(terms: Array, amplitude: Vec, wave: Any, time: float) -> None:
    """The Ricker wavelet is −G″/2c for G = exp(−c·s²), whose terms follow from G′ = −2c·s·G."""
    c = (math.pi / wave.period) ** 2
    s = time - 0.5 * (wave.start + wave.end)
    bell = math.exp(-c * s * s)
    next_bell = -2.0 * c * s * bell
    for k in range(len(terms)):
        term = (k + 1) * (s * next_bell + bell)
        put_row(terms, k, add_scaled(row(terms, k), amplitude, term))
        bell, next_bell = next_bell, -2.0 * c * (s * next_bell + bell) / (k + 2)


@entry_point("the ground-motion sampler")
def sample_ground(motion: GroundMotion, times: Array, terms: Array, out: Array) -> None:
    for index in range(len(times)):
        expand_ground(motion, piece_at(motion, times[index]), times[index], terms)
        put_row(out, index, row(terms, 0))
