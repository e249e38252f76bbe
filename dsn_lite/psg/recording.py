"""A night's signals, whatever file holds them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.fingerprints import of_file
from dsn_lite.psg.hypnogram import EPOCH_SECONDS

MAX_HOURS = 96
MAX_SIGNALS = 640
MAX_RATE = 50_000
# Of one channel. Gaps take no room in a file, so a few bytes could otherwise ask for 100 GB.
MAX_SAMPLES = 10**9
MICROVOLTS = "uV"


@dataclass(frozen=True)
class Channel:
    """What a file says of one signal.

    Attributes:
        label: Its name; a repeated name gets ` #2`, ` #3` and so on.
        rate: Samples per second, exact.
        unit: The unit as the file spells it.
        fault: Why its samples cannot be used, if so.
    """

    label: str
    rate: Fraction
    unit: str
    fault: str | None = None


@dataclass(frozen=True, eq=False)
class Signal:
    """Samples on the recording's time axis.

    Attributes:
        values: In µV if `unit` is `uV`; any voltage is converted.
        rate: Samples per second, exact.
    """

    label: str
    values: NDArray[np.float64]
    rate: Fraction
    unit: str


class Recording(ABC):
    """An open recording. Samples are read one channel at a time, when asked for.

    Attributes:
        start_date, start_time: Of the first sample; None where the file has none that is possible.
        duration: Seconds from the first sample to the last, gaps included.
        gaps: Start and end, in seconds, of each stretch in which nothing was recorded.
    """

    path: Path
    channels: tuple[Channel, ...]
    duration: float
    start_date: date | None = None
    start_time: time | None = None
    gaps: tuple[tuple[float, float], ...] = ()

    @abstractmethod
    def read(self, label: str) -> Signal:
        """The channel with exactly this label."""

    def _events(self) -> list[tuple[float, str]]:
        """Its annotations: seconds from the first sample, and text."""
        return []

    def _fingerprint(self) -> str:
        """The same for a copy of the night, and different for another night."""
        return of_file(self.path)


def epochs_in_gaps(recording: Recording, onset: float, count: int) -> NDArray[np.bool_]:
    """Which of `count` epochs from `onset` were not recorded for a second or more."""
    starts = onset + EPOCH_SECONDS * np.arange(count)
    missing = np.zeros(count)
    for begin, end in recording.gaps:
        missing += np.clip(np.minimum(end, starts + EPOCH_SECONDS) - np.maximum(begin, starts), 0, None)
    return missing >= 1
