"""Filtering a record, and noticing one that looks wrong."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import scipy

from impact.vectors import Array
from rock3d.errors import InputError
from rock3d.units import G

_ORDER = 4
_STRONGEST, _WEAKEST = 5 * G, 0.002 * G  # more than any earthquake has given; barely felt


def filtered(times: Array, values: Array, highpass: float | None, lowpass: float | None) -> Array:
    """Butterworth filters, run forward and back so that no peak is moved in time."""
    steps = np.diff(times)
    if np.ptp(steps) > 0.01 * steps.mean():
        raise InputError("its times are uneven, so it cannot be filtered; resample it first")
    rate = 1 / steps.mean()
    corners: dict[Literal["highpass", "lowpass"], float | None]
    corners = {"highpass": highpass, "lowpass": lowpass}
    for key, corner in corners.items():
        if corner is None:
            continue
        if not 1e-6 * rate < corner < 0.4999 * rate:
            raise InputError(
                f"{key} must be from {1e-6 * rate:.3g} Hz to under {rate / 2:.6g} Hz, half the rate"
            )
        sections = scipy.signal.butter(_ORDER, corner, key, fs=rate, output="sos")
        padding = min(round(3 * rate / corner), len(values) - 1)
        # An odd extension of a strong first sample would be an offset to the high-pass filter.
        values = scipy.signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)
    return np.ascontiguousarray(values)


def suspicions(values: Array, is_unit_given: bool) -> Iterator[str]:
    """Each goes on from the record's name."""
    peak, mean = np.abs(values).max(), values.mean()
    if peak > _STRONGEST or (0 < peak < _WEAKEST and is_unit_given):
        yield f"peaks at {peak / G:.3g} g. Check its units and scale."
    edge = len(values) // 50
    ends = (values[:edge], values[-edge:]) if edge > 1 and abs(mean) > 0.01 * peak else ()
    if ends and all(abs(end.mean() - mean) < 0.25 * abs(mean) for end in ends):
        yield (
            f"has a steady offset of {mean / G:.2g} g, which acts as a slope or a change of "
            "weight. If it is the sensor's, set remove_offset = true."
        )
