"""The causal notch and high-pass filters of Alvarez-Estevez and Rijsman, section 2.1.1."""

import numpy as np
import scipy

from dsn_lite.psg.filters import Samples

_NOTCH_WIDTH = 1.0  # Hz


def notch(values: Samples, rate: float, mains: float) -> Samples:
    """Zeros on the unit circle at the mains frequency, and poles just inside. Above Nyquist it does nothing."""
    if mains > rate / 2:
        return values
    cosine = np.cos(2 * np.pi * mains / rate)
    radius = 1 - 2 * np.sin(np.pi * _NOTCH_WIDTH / (2 * rate)) * np.sqrt(np.e**2 - 1)
    zeros, poles = np.array([1, -2 * cosine, 1]), np.array([1, -2 * radius * cosine, radius**2])
    return _filtered(zeros * poles.sum() / zeros.sum(), poles, values)


def high_pass(values: Samples, rate: float, corner: float) -> Samples:
    """First order, by the bilinear transform without pre-warping."""
    ratio = np.pi * corner / rate
    return _filtered(np.array([1.0, -1.0]), np.array([1 + ratio, ratio - 1]), values)


def likely_mains(values: Samples, rate: float) -> float:
    """50 or 60 Hz, whichever stands higher above its neighbourhood."""
    if rate <= 124:
        return 50.0
    frequencies, power = scipy.signal.welch(values[: round(3600 * rate)], rate, nperseg=round(4 * rate))

    def prominence(mains: float) -> float:
        distance = np.abs(frequencies - mains)
        return float(power[distance <= 0.5].max() / (np.median(power[distance <= 3]) or 1))

    return max((50.0, 60.0), key=prominence)


def _filtered(zeros: Samples, poles: Samples, values: Samples) -> Samples:
    """From the steady state of the first sample, so that an offset does not ring."""
    return scipy.signal.lfilter(zeros, poles, values, zi=scipy.signal.lfilter_zi(zeros, poles) * values[0])[0]
