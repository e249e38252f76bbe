"""Resampling and cutting into epochs."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from dsn_lite.psg.hypnogram import EPOCH_SECONDS

Samples = NDArray[np.float64]

# Bounds the polyphase filter's length; the ratio is then right to 0.1 s in 8 hours, or exact.
_MAX_DENOMINATOR = 200_000


def resample(values: Samples, rate: Fraction | int, new_rate: Fraction | int) -> Samples:
    """Polyphase resampling, for any rates, whole or not."""
    ratio = (Fraction(new_rate) / rate).limit_denominator(_MAX_DENOMINATOR)
    return values if ratio == 1 else resample_poly(values, ratio.numerator, ratio.denominator)


def cut_epochs(values: Samples, rate: Fraction | int, onset: float, count: int) -> Samples:
    """`count` rows of 30 s from `onset` seconds. Rounding may leave the last a few samples short."""
    length = int(EPOCH_SECONDS * rate)
    if length == EPOCH_SECONDS * rate:
        part = values[round(onset * rate) :][: count * length]
        if len(part) < count * length:
            part = np.pad(part, (0, count * length - len(part)), mode="edge")
        return part.reshape(count, length)
    starts = np.rint((onset + EPOCH_SECONDS * np.arange(count)) * float(rate)).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(values, min(length, len(values)))
    return windows[np.minimum(starts, len(windows) - 1)]
