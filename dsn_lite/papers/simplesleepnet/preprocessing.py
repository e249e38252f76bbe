"""Section III-B, with the filters as released; and the Mixed Neural Network's features (section III-A1)."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from dsn_lite.models.preparation import NightSpan, Preprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import Samples, cut_epochs
from dsn_lite.recordings.recording import Signal

RATE = 100
_STOPS = (("butter", 3, (58, 62)), ("butter", 3, (48, 52)), ("bessel", 1, (62, 63)))
_BANDS = (
    (0.06, 0.1),
    (0.1, 0.3),
    (0.3, 0.5),
    (0.5, 1),
    (0.5, 2),
    (1.6, 4),
    (3, 4.5),
    (4, 7),
    (8, 13),
    (11, 16),
    (15, 30),
)
_STATISTICS = (np.mean, np.max, np.min, np.std, np.median)


@dataclass(frozen=True)
class SimplePreprocessing(Preprocessing, kind="simplesleepnet-preprocessing"):
    filtered: bool = True

    samples = 30 * RATE
    needs_microvolts = True

    @property
    def description(self) -> str:
        filters = "band-passed from 0.4 to 18 Hz, cleaned of mains hum and "
        return f"The leads were {filters * self.filtered}resampled to {RATE} Hz."

    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: NightSpan) -> Samples:
        return cut_epochs(self.at_100_hz(signal.values, float(signal.rate)), RATE, source.onset, source.count)

    def at_100_hz(self, values: Samples, rate: float) -> Samples:
        """Filter causally at the native rate, then interpolate linearly. Band edges above Nyquist are skipped."""
        if self.filtered:
            sections = [
                scipy.signal.butter(2, (0.4, 18), "bandpass", fs=rate, output="sos")
                if rate > 36
                else scipy.signal.butter(2, 0.4, "highpass", fs=rate, output="sos")
            ]
            sections += [
                getattr(scipy.signal, design)(order, band, "bandstop", fs=rate, output="sos")
                for design, order, band in _STOPS
                if band[1] < rate / 2
            ]
            values = scipy.signal.sosfilt(np.concatenate(sections), values)
        return np.interp(np.arange(round(len(values) / rate * RATE)) * (rate / RATE), np.arange(len(values)), values)


@dataclass(frozen=True)
class MixedFeatures(SimplePreprocessing, kind="mixed-nn-features"):
    samples = len(_STATISTICS) * (len(_BANDS) + 6 + 1) + 4

    @property
    def description(self) -> str:
        return f"{super().description} Each epoch of a lead gave {self.samples} features of its spectrum and amplitude."

    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: NightSpan) -> Samples:
        epochs = np.clip(super().transform(signal, kind, flat, source), -500, 500) / 500
        frames = np.lib.stride_tricks.sliding_window_view(epochs, 5 * RATE, axis=1)[:, :: 3 * RATE // 2]
        size = np.abs(epochs)
        # Three series are summarised along axis 1: the bands over the frames, the amplitude in each 5 s, and in all 30
        # s.
        series = _band_sums(frames, _BANDS), size.reshape(len(size), 6, -1).swapaxes(1, 2), size[:, :, None]
        summaries = [statistic(values, axis=1) for values in series for statistic in _STATISTICS]
        return np.concatenate([*summaries, _band_sums(epochs, _BANDS[:4])], axis=1)


def _band_sums(frames: Samples, bands: tuple[tuple[float, float], ...]) -> Samples:
    length = frames.shape[-1]
    frequencies = np.fft.rfftfreq(length, 1 / RATE)
    within = np.array([(frequencies >= low) & (frequencies <= high) for low, high in bands], dtype=np.float64)
    return np.abs(np.fft.rfft(frames * np.hamming(length))) @ within.T
