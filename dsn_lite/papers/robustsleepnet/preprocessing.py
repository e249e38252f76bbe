"""Section III-A2, as the authors' EDF command does it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsn_lite.models.preparation import NightSpan, Preprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import Samples, band_pass, cut_epochs, resample
from dsn_lite.recordings.recording import Signal

_FILTER_RATE = 100
RATE = 60


@dataclass(frozen=True)
class RobustPreprocessing(Preprocessing, kind="robustsleepnet-preprocessing"):
    """`skips_flat` is our addition: flat epochs are left out of the quartiles and set to zero."""

    skips_flat: bool = True

    samples = 30 * RATE

    @property
    def description(self) -> str:
        return (
            f"The leads were band-passed from 0.2 to 30 Hz, resampled to {RATE} Hz, clipped, and scaled by each "
            "night's median and interquartile range."
        )

    @property
    def takes_counts(self) -> bool:
        return self.skips_flat

    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: NightSpan) -> Samples:
        # The resampler assumes zeros beyond the ends, so an amplifier's offset would cause ringing there.
        offset = signal.values.mean() if self.skips_flat else 0
        # Resampling to 100 Hz first keeps the band's 30 Hz edge below Nyquist, even for a signal recorded at 50 Hz.
        values = resample(signal.values, signal.rate, _FILTER_RATE, offset)
        values = band_pass(values, 2, (0.2, 30), _FILTER_RATE)
        values = resample(values, _FILTER_RATE, RATE)
        epochs = cut_epochs(values, RATE, source.onset, source.count)

        low, median, high = quartiles = _quartiles(epochs[~flat].ravel() if self.skips_flat else values.copy())
        limits = -40 * (median - low), 40 * (high - median)
        low, median, high = np.clip(quartiles, *limits)  # Clipping keeps the order, so these are the new quartiles.
        scaled = np.clip(epochs, *limits, out=epochs)
        scaled -= median
        scaled /= high - low or 1
        if self.skips_flat:
            scaled[flat] = 0
        return scaled


def _quartiles(values: Samples) -> Samples:
    """Compute the quartiles as `np.percentile` does, but much faster, with one partition each. It reorders `values`."""
    quartiles = []
    for share in (0.25, 0.5, 0.75):
        place, fraction = divmod(share * (len(values) - 1), 1)
        values.partition(int(place))
        below = values[int(place)]
        quartiles.append(below + (values[int(place) + 1 :].min() - below) * fraction if fraction else below)
    return np.array(quartiles)
