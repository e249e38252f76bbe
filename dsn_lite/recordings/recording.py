"""A night's signals, whatever file holds them, with their units and their missing samples."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.fingerprints import of_contents, of_file
from dsn_lite.errors import warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS

MAX_HOURS = 96
MAX_SIGNALS = 640
MAX_RATE = 50_000
# The limit for one channel. Gaps take no room in a file, so a few bytes could otherwise ask for 100 GB.
MAX_SAMPLES = 10**9
MICROVOLTS = "uV"
# A prefix for the unit of a lead, where a public data set's reader knows that the header's scale is wrong.
UNCALIBRATED = "uncalibrated"

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "mikro": 1.0, "mc": 1.0, "n": 1e-3, "nano": 1e-3}
# The micro sign, Greek mu, and what wrong decoding makes of them. The unit in an EDF header is always read as Latin-1.
_MICRO_SIGNS = "\u00b5\u03bc\u039c\ufffd?"
_MICRO_BYTES = (*(sign.encode() for sign in _MICRO_SIGNS), "\u00b5".encode("cp437"), "\u03bc".encode("shift_jis"))
_MICRO_SPELLINGS = (*_MICRO_SIGNS, *(raw.decode("latin-1") for raw in _MICRO_BYTES))
_MICRO = re.compile(f"^({'|'.join(map(re.escape, _MICRO_SPELLINGS))})")

# No lead reaches this in any unit, not even a converter's counts that were declared to be volts.
_LARGEST = 1e18
# An artefact is tens or hundreds of times a lead's large values. This ratio would mean a volt on the scalp.
_ABSURD_RATIO = 1e4
_SURVEYED_SAMPLES = 100_000


@dataclass(frozen=True)
class Channel:
    """What a recording's header says of one signal.

    Attributes:
        label: Its name. A repeated name ends in " #2", " #3" and so on.
        rate: Its sampling rate in Hz, as an exact `Fraction`.
        unit: Its unit, as the file spells it.
        fault: Why its samples cannot be used, or None if they can.
    """

    label: str
    rate: Fraction
    unit: str
    fault: str | None = None


@dataclass(frozen=True, eq=False)
class Signal:
    """The samples of one channel, as `Recording.read` returns them.

    Attributes:
        label: The channel's name.
        values: The samples from the start of the recording, of shape (samples,). Any voltage is converted to µV.
        rate: The sampling rate in Hz, as an exact `Fraction`.
        unit: "uV" for a voltage, and otherwise the unit that the file gives.
    """

    label: str
    values: NDArray[np.float64]
    rate: Fraction
    unit: str


class Recording(ABC):
    """An open recording, as `read_recording` returns it. Samples are read one channel at a time, when asked for.

    Attributes:
        path: The path of its file.
        channels: A `~dsn_lite.recordings.recording.Channel` for each signal, with its `label`, `rate` and `unit`.
        duration: Its length in seconds, gaps included.
        start_date: The date of the first sample, or None if the file has no valid one.
        start_time: The time of day of the first sample, or None likewise.
        gaps: The start and the end, in seconds, of each stretch in which nothing was recorded.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> recording = dsn_lite.read_recording(files[0])
        >>> recording
        <Recording 'simulated-d01-30x0.edf': 4 channel(s), 0.25 h>
        >>> signal = recording.read("EEG Fpz-Cz")
        >>> signal.values.shape, float(signal.rate), signal.unit
        ((90000,), 100.0, 'uV')
    """

    path: Path
    channels: tuple[Channel, ...]
    duration: float
    start_date: date | None = None
    start_time: time | None = None
    gaps: tuple[tuple[float, float], ...] = ()

    def __repr__(self) -> str:
        return f"<Recording {self.path.name!r}: {len(self.channels)} channel(s), {self.duration / 3600:.2f} h>"

    @abstractmethod
    def read(self, label: str) -> Signal:
        """Read all samples of one channel.

        Args:
            label: The channel's label, exactly as `channels` has it.

        Returns:
            A `~dsn_lite.recordings.recording.Signal`, with `values` of shape (samples,), their `rate` in Hz and their
            `unit`. A voltage is in µV.
        """

    def _counts(self, label: str) -> tuple[Signal, float]:
        """Return a channel without its offset, as integers if the file has them, and the size of one count."""
        return self.read(label), 1.0

    def _events(self) -> list[tuple[float, str]]:
        """Return its annotations, each as seconds from the first sample and a text."""
        return []

    def _files(self) -> list[Path]:
        return [self.path]

    def _content(self) -> str:
        """Return a hash of all its bytes, which is its key in the epoch cache."""
        return of_contents(self._files())

    def _fingerprint(self) -> str:
        """Return a quick hash that is the same for a copy of the night, and different for another night."""
        return of_file(self.path)


def epochs_in_gaps(recording: Recording, onset: float, count: int) -> NDArray[np.bool_]:
    """Return a mask of the `count` epochs from `onset` in which a second or more was not recorded."""
    starts = onset + EPOCH_SECONDS * np.arange(count)
    missing = np.zeros(count)
    for begin, end in recording.gaps:
        missing += np.clip(np.minimum(end, starts + EPOCH_SECONDS) - np.maximum(begin, starts), 0, None)
    return missing >= 1


def is_placeholder_date(day: date) -> bool:
    """Return True for a date such as anonymised files have: the first of January, or one before 1986."""
    return (day.month, day.day) == (1, 1) or day.year <= 1985


def microvolts_per(unit: str) -> float | None:
    """Return the unit's size in µV, or None if it is not a known voltage. `MV` is read as millivolts."""
    text = _MICRO.sub("u", unit.strip(" \0[]()")).lower().replace(" ", "")
    spelled = re.fullmatch(r"([a-z]*?)v(olts?)?", text)
    return _PREFIXES.get(spelled[1]) if spelled else None


def unit_as_read(channel: Channel) -> str:
    """Return the unit of the channel's samples after reading, which converts every voltage to µV."""
    return MICROVOLTS if microvolts_per(channel.unit) else channel.unit


def fill_missing(path: Path, label: str, values: NDArray[np.float64], level: float | None = None) -> None:
    """Replace missing samples by `level`, by default the median of the others, in place and with a warning."""
    sizes = np.abs(values)
    missing = ~(sizes <= _largest_possible(sizes))
    if not missing.any():
        return
    fills = values[missing & np.isfinite(values)]
    cause = f"they hold an impossible value, such as {fills[0]:.3g}" if len(fills) else "NaN or infinite"
    warn(f"{path}: {label} lacks {missing.sum():,} samples ({cause}), which count as flat.", about="gaps")
    if level is None:
        level = 0 if missing.all() else float(np.median(values[~missing]))
    values[missing] = level


def _largest_possible(sizes: NDArray[np.float64]) -> float:
    """Return the size above which a sample is a fill value. It is judged from the lead, as the unit may be wrong.

    Each distinct size counts once, so that a long run of fill values does not raise the limit.
    """
    surveyed = sizes[:: max(1, len(sizes) // _SURVEYED_SAMPLES)]
    distinct = np.unique(surveyed[(surveyed > 0) & (surveyed <= _LARGEST)])
    if not len(distinct):
        return _LARGEST
    return min(_LARGEST, _ABSURD_RATIO * float(np.quantile(distinct, 0.99, method="lower")))
