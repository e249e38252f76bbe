"""Section V: the raw EEG at 100 Hz, in µV."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsn_lite.models.preparation import NightSpan, Preprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import Samples, cut_epochs, resample
from dsn_lite.recordings.recording import Signal

RATE = 100


@dataclass(frozen=True)
class RawPreprocessing(Preprocessing, kind="deepsleepnet-lite-preprocessing"):
    """DeepSleepNet-Lite's input.

    With `untouched`, the signal is not centred or rescaled, as in the authors' program. That suits only recordings
    that are as clean as Sleep-EDF's.
    """

    untouched: bool = False

    samples = 30 * RATE
    needs_microvolts = True

    @property
    def description(self) -> str:
        centred = "" if self.untouched else ", centred on its median"
        return f"The EEG was taken in µV{centred} and resampled to {RATE} Hz, without further filters."

    @property
    def rescales(self) -> bool:
        return not self.untouched

    def transform(self, signal: Signal, kind: Kind, flat: NDArray[np.bool_], source: NightSpan) -> Samples:
        if self.untouched:
            return cut_epochs(resample(signal.values, signal.rate, RATE), RATE, source.onset, source.count)
        # Sleep-EDF has no DC offset, but other recordings do. Oversampling negates the rarer stages' windows, so the
        # offset's sign would reveal them.
        offset = np.median(cut_epochs(signal.values, signal.rate, source.onset, source.count)[~flat])
        epochs = cut_epochs(resample(signal.values, signal.rate, RATE, offset), RATE, source.onset, source.count)
        # A flat epoch can sit at any level, and would disturb its neighbours' windows.
        return np.where(flat[:, None], 0, epochs)
