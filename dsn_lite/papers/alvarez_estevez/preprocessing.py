"""Section 2.1.1: optional filters at the native rate, then 100 Hz. The network standardises each pattern."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsn_lite.methods.filters import high_pass, likely_mains, notch, subtract_beats
from dsn_lite.models.preparation import NightSpan, Preprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import Samples, cut_epochs, resample
from dsn_lite.recordings.recording import Signal

RATE = 100
_EMG_CORNER = 15  # Hz


@dataclass(frozen=True)
class PatternPreprocessing(Preprocessing, kind="alvarez-estevez-preprocessing"):
    filtered: bool = False

    samples = 30 * RATE
    # All four leads are standardised with one mean and standard deviation, so they must share a unit.
    needs_microvolts = True

    @property
    def description(self) -> str:
        filters = f"cleaned of mains hum and of the ECG, and the EMG high-passed at {_EMG_CORNER} Hz, and then "
        return f"The leads were {filters * self.filtered}resampled to {RATE} Hz. The network standardised each pattern."

    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: NightSpan) -> Samples:
        values, rate = signal.values, float(signal.rate)
        if self.filtered:
            if kind in (Kind.EEG, Kind.EMG):
                values = notch(values, rate, source.mains or likely_mains(values, rate))
            if kind == Kind.EMG:
                values = high_pass(values, rate, _EMG_CORNER)
            if source.beats is not None:
                values = subtract_beats(values, rate, source.beats)
        return cut_epochs(resample(values, signal.rate, RATE), RATE, source.onset, source.count)
