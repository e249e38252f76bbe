"""Alvarez-Estevez and Rijsman's filters (section 2.1.1): the notch, the high-pass and adaptive ECG removal."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.recordings.filters import Samples

_NOTCH_WIDTH = 1.0  # Hz

_LOWEST_ECG_RATE = 40
_BLOCK_SECONDS = 30
_TEMPLATE_SECONDS = 0.5
# The share of the template under the Hann taper. Tapering all of it would leave the P and T waves in.
_TAPERED = 0.5
_ADAPTATION = 0.01
_PEAKS_COMPARED = 20
_MOST_VARIATION = 0.05
_SHORTEST_BEAT_SECONDS = 0.3


def notch(values: ArrayLike, rate: float, mains: float) -> Samples:
    """Remove mains hum with the causal notch filter of Alvarez-Estevez and Rijsman, which is 1 Hz wide.

    Args:
        values: The signal, of shape (samples,) or (leads, samples), in any unit.
        rate: The sampling rate in Hz.
        mains: The frequency of the hum in Hz, usually 50 or 60. Above half the sampling rate, nothing is filtered.

    Returns:
        The filtered signal, in the same shape and unit.

    Raises:
        InputError: If the signal has NaN or another shape, or a frequency is not above 0.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import methods
        >>> hum = np.sin(2 * np.pi * 50 * np.arange(2000) / 200)
        >>> print(np.abs(methods.notch(hum, rate=200, mains=50)[1000:]).max().round(3))
        0.0
    """
    values = _as_samples(values, rate)
    if not 0 < mains < np.inf:
        raise InputError(f"{mains} Hz is not a mains frequency. Give 50 or 60.")
    if mains > rate / 2:
        return values
    # Zeros on the unit circle at the mains frequency, and poles just inside.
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
    return scipy.signal.lfilter(zeros, poles, values, zi=scipy.signal.lfilter_zi(zeros, poles) * values[..., :1])[0]


@dataclass(frozen=True, eq=False)
class Beats:
    """Each R peak's time in seconds, and whether the ECG around it is regular enough to trust."""

    times: Samples
    trusted: NDArray[np.bool_]


def find_beats(ecg: Samples, rate: float) -> Beats:
    band = scipy.signal.sosfiltfilt(scipy.signal.butter(2, (8, 16), "bandpass", fs=rate, output="sos"), ecg)
    slope = scipy.ndimage.uniform_filter1d(np.abs(np.gradient(band)), max(1, round(0.08 * rate)))
    contrast = slope / np.maximum(scipy.ndimage.uniform_filter1d(slope, round(0.5 * rate)), 1e-9 * slope.max() or 1)
    peaks = scipy.signal.find_peaks(slope, distance=round(_SHORTEST_BEAT_SECONDS * rate))[0]
    blocks = np.split(peaks, np.searchsorted(peaks, np.arange(_BLOCK_SECONDS * rate, len(ecg), _BLOCK_SECONDS * rate)))
    beats, trusted = [np.empty(0, int)], [np.empty(0, bool)]
    for block in filter(len, blocks):
        tallest = block[np.argsort(slope[block])[-_PEAKS_COMPARED:]]
        beats.append(block[slope[block] > 0.4 * np.median(slope[tallest])])
        heights = contrast[tallest]
        trusted.append(np.full(len(beats[-1]), heights.std() < _MOST_VARIATION * heights.mean()))
    return Beats(_on_r_peaks(band, np.concatenate(beats), rate) / rate, np.concatenate(trusted))


def remove_ecg(values: ArrayLike, ecg: ArrayLike, rate: float) -> Samples:
    """Subtract the heartbeat that leaks into a lead, with a template that adapts over the first few hundred beats.

    Args:
        values: The signal, of shape (samples,) or (leads, samples), in any unit.
        ecg: The ECG over the same time, of shape (samples,). Where its beats are irregular, nothing is subtracted.
        rate: The sampling rate of both, in Hz. It must be 40 or more.

    Returns:
        The cleaned signal, in the shape and unit of `values`.

    Raises:
        InputError: If the two differ in length, hold NaN, or are shorter than 2 s.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import methods
        >>> ecg = np.tile(1000 * np.exp(-((np.arange(100) - 50) ** 2) / 4), 600)  # 10 minutes at 100 Hz
        >>> cleaned = methods.remove_ecg(0.02 * ecg, ecg, rate=100)  # R waves of 20 µV
        >>> print(np.abs(cleaned[-1000:]).max() < 1)
        True
    """
    leads, heart = _as_samples(values, rate), _as_samples(ecg, rate)
    if heart.shape != leads.shape[-1:] or rate < _LOWEST_ECG_RATE or len(heart) < 2 * rate:
        raise InputError(
            f"An ECG of shape {heart.shape} does not fit leads of {leads.shape} at {rate:g} Hz. "
            f"Give one ECG of as many samples, of 2 s or more, at {_LOWEST_ECG_RATE} Hz or more."
        )
    return np.apply_along_axis(subtract_beats, -1, leads, rate, find_beats(heart, rate))


def _as_samples(values: ArrayLike, rate: float) -> Samples:
    samples = np.asarray(values, dtype=np.float64)
    if not 0 < rate < np.inf:
        raise InputError(f"{rate} is not a sampling rate. Give the samples a second.")
    if samples.ndim not in (1, 2) or not samples.size or not np.isfinite(samples).all():
        raise InputError("A signal must be finite numbers, as (samples,) or (leads, samples). Fill any gaps first.")
    return samples


def subtract_beats(values: Samples, rate: float, beats: Beats) -> Samples:
    """At a trusted beat the template moves 1% towards the lead and is subtracted; at another it shrinks by 1%."""
    half = round(_TEMPLATE_SECONDS * rate / 2)
    centres = np.rint(beats.times * rate).astype(int)
    inside = (centres >= half) & (centres < len(values) - half)
    if not inside.any():
        return values
    places, trusted = centres[inside, None] + np.arange(-half, half + 1), beats.trusted[inside, None]
    # Without the lead's offset, which would otherwise be learnt and cut out at every beat.
    templates = scipy.signal.lfilter(
        [_ADAPTATION], [1, _ADAPTATION - 1], (values[places] - np.median(values)) * trusted, axis=0
    )
    return values - np.bincount(
        places.ravel(), (templates * scipy.signal.windows.tukey(2 * half + 1, _TAPERED) * trusted).ravel(), len(values)
    )


def _on_r_peaks(band: Samples, near: NDArray[np.integer], rate: float) -> NDArray[np.integer]:
    """The slope peaks only roughly at the R wave; move to the nearest extreme of the night's usual sign."""
    reach = round(0.06 * rate)
    places = np.clip(near[:, None] + np.arange(-reach, reach + 1), 0, len(band) - 1)
    around = band[places]
    sign = 1 if np.sum(around.max(axis=1) + around.min(axis=1)) >= 0 else -1
    return places[np.arange(len(places)), (sign * around).argmax(axis=1)]
