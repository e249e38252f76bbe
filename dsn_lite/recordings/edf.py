"""Reading EDF, EDF+ and BDF recordings, and writing a hypnogram as EDF+ annotations."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.outputs import atomic_path
from dsn_lite.errors import InputError
from dsn_lite.recordings import edf_header, edf_records
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
from dsn_lite.recordings.prepared import open_prepared
from dsn_lite.recordings.recording import (
    MICROVOLTS,
    UNCALIBRATED,
    Channel,
    Recording,
    Signal,
    microvolts_per,
    unit_as_read,
)
from dsn_lite.weight_files.numpy_archive import is_numpy_file

# A data record whose time stamp is this close to the expected time continues the recording without a gap.
_JITTER_SECONDS = 0.01
_DECODED_AT_ONCE = 1 << 18  # samples, which stay in the processor's cache


def read_recording(path: PathLike) -> Recording:
    """Open a recording. No samples are read until you ask for a channel.

    Args:
        path: An EDF, EDF+ or BDF file, whatever its suffix, or a NumPy archive of prepared epochs.

    Returns:
        The `Recording`.

    Raises:
        InputError: If the file is missing, is damaged or holds no signals.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> [channel.label for channel in dsn_lite.read_recording(files[0]).channels]
        ['EEG Fpz-Cz', 'EEG Pz-Oz', 'EOG horizontal', 'EMG submental']
    """
    path = user_path(path)
    return open_prepared(path) if is_numpy_file(path) else EdfRecording(path)


class EdfRecording(Recording):
    """An EDF or BDF file.

    Args:
        is_uncalibrated: Selects the signals whose unit in the header is not to be trusted.
        header: Replaces the file's own header, to read only the data records that have been written so far.
    """

    def __init__(
        self,
        path: Path,
        is_uncalibrated: Callable[[edf_header.SignalHeader], bool] | None = None,
        header: edf_header.Header | None = None,
    ) -> None:
        self.path = path
        self._header = header = header or edf_header.read_header(path)
        if not header.record_seconds:
            raise InputError(f"{path} holds annotations and no signals. Give the recording that it belongs to.")
        self._signals = {
            label: _uncalibrated(signal) if is_uncalibrated and is_uncalibrated(signal) else signal
            for label, signal in _by_unique_label(header.signals).items()
        }
        self._pieces = _continuous_pieces(header)
        seconds = float(header.record_seconds)
        ends = [onset + len(records) * seconds for onset, records in self._pieces]
        self.duration = ends[-1]
        edf_header.refuse_if_too_long(path, self.duration)
        self.channels = tuple(self._describe(label) for label in self._signals)
        self.gaps = tuple((end, onset) for end, (onset, _) in zip(ends, self._pieces[1:], strict=False))
        self.start_date = header.start_date
        if header.start_time is not None:
            delay = edf_records.first_onset(header)
            edf_header.refuse_if_too_long(path, abs(delay))
            start = datetime.combine(date(2000, 1, 1), header.start_time) + timedelta(seconds=delay)
            self.start_time = start.time()
            if header.start_date is not None and 1 < header.start_date.year < 9999:
                self.start_date = header.start_date + (start.date() - date(2000, 1, 1))

    def read(self, label: str) -> Signal:
        channel, signal = self._usable(label)
        values = self._on_true_time(self._decoded(signal, range(self._header.records)), signal.samples, channel.rate)
        return Signal(label, values, channel.rate, unit_as_read(channel))

    def _counts(self, label: str) -> tuple[Signal, float]:
        channel, signal = self._usable(label)
        gain, _ = _gain_and_offset(signal)
        if self.gaps or gain < 0:
            return super()._counts(label)
        digital: np.ndarray = edf_records.digital_samples(self._header, signal, range(self._header.records))
        return Signal(label, digital, channel.rate, unit_as_read(channel)), gain

    def _usable(self, label: str) -> tuple[Channel, edf_header.SignalHeader]:
        if label not in self._signals:
            raise InputError(f"{self.path} has no channel {label!r}. It has: {', '.join(self._signals)}.")
        if (channel := self._describe(label)).fault:
            raise InputError(f"{self.path}: channel {label!r} cannot be used, as {channel.fault}. Choose another.")
        return channel, self._signals[label]

    def read_between(self, label: str, start: float, stop: float) -> NDArray[np.float64]:
        """Read a channel between two times, from only the data records that hold them. Gaps are NaN."""
        signal, rate = self._signals[label], self._describe(label).rate
        first, last = round(start * rate), round(stop * rate)
        values = np.full(last - first, np.nan)
        for onset, records in self._pieces:
            begins = round(onset * rate)
            low, high = max(first - begins, 0), min(last - begins, len(records) * signal.samples)
            if low < high:
                decoded = self._decoded(signal, records[low // signal.samples : -(-high // signal.samples)])
                values[begins + low - first : begins + high - first] = decoded[low % signal.samples :][: high - low]
        return values

    def _decoded(self, signal: edf_header.SignalHeader, records: range) -> NDArray[np.float64]:
        gain, offset = _gain_and_offset(signal)
        digital = edf_records.digital_samples(self._header, signal, records)
        values = np.empty(len(digital))
        for at in range(0, len(values), _DECODED_AT_ONCE):
            part = values[at : at + _DECODED_AT_ONCE]
            np.multiply(digital[at : at + _DECODED_AT_ONCE], gain, out=part)
            part += offset
        return values

    def _events(self) -> list[tuple[float, str]]:
        return [(annotation.onset, annotation.text) for annotation in edf_records.read_annotations(self._header)]

    def _describe(self, label: str) -> Channel:
        signal = self._signals[label]
        rate = signal.samples / self._header.record_seconds
        fault = edf_header.rate_fault(rate, self.duration) or (None if signal.ranges else "its header gives no range")
        return Channel(label, rate, signal.unit, fault)

    def _on_true_time(self, values: NDArray[np.float64], per_record: int, rate: Fraction) -> NDArray[np.float64]:
        """Put the pieces of an EDF+D file at their true times. Gaps get the median, which disturbs filters least."""
        if not self.gaps:
            return values
        spread = np.full(round(self.duration * rate), np.median(values))
        for onset, records in self._pieces:
            piece = values[records.start * per_record : records.stop * per_record]
            target = spread[round(onset * rate) :][: len(piece)]
            target[:] = piece[: len(target)]
        return spread


def _uncalibrated(signal: edf_header.SignalHeader) -> edf_header.SignalHeader:
    """Mark a signal's unit as uncalibrated. Leads with the same unit still share one, so they are scaled together."""
    unit = MICROVOLTS if microvolts_per(signal.unit) == 1 else signal.unit
    return replace(signal, unit=f"{UNCALIBRATED} {unit}".strip())


def _gain_and_offset(signal: edf_header.SignalHeader) -> tuple[float, float]:
    """Return the gain and offset that map the digital range onto the physical one, in µV for a voltage."""
    assert signal.ranges is not None
    low, high, digital_low, digital_high = signal.ranges
    gain, unit = (high - low) / (digital_high - digital_low), microvolts_per(signal.unit) or 1
    return float(gain) * unit, float(low - digital_low * gain) * unit


def _by_unique_label(signals: tuple[edf_header.SignalHeader, ...]) -> dict[str, edf_header.SignalHeader]:
    """Give each signal a unique label. Among duplicates, the first with a valid range keeps the plain one."""
    ordinary = [signal for signal in signals if not signal.holds_annotations]
    seen: Counter[str] = Counter()
    labels = {}
    for index in sorted(range(len(ordinary)), key=lambda index: ordinary[index].ranges is None):
        label = name = ordinary[index].label or "unnamed"
        while seen[name]:
            seen[label] += 1
            name = f"{label} #{seen[label]}"
        seen[name] += 1
        labels[index] = name
    return {labels[index]: signal for index, signal in enumerate(ordinary)}


def _continuous_pieces(header: edf_header.Header) -> list[tuple[float, range]]:
    """Return each run of contiguous data records, with its onset in seconds from the first sample."""
    if not header.discontinuous:
        return [(0.0, range(header.records))]
    onsets = edf_records.record_onsets(header)
    if np.isnan(onsets).any():
        raise InputError(
            f"{header.path} is discontinuous (EDF+D), but data record {np.isnan(onsets).argmax()} has no "
            "time stamp. Export it again."
        )
    pauses = np.diff(onsets) - float(header.record_seconds)
    if (pauses < -_JITTER_SECONDS).any():
        raise InputError(
            f"{header.path} is discontinuous (EDF+D), and data record {pauses.argmin() + 1} starts before "
            "the one before it ends. Export it again."
        )
    # Measure the lag from the piece's start, since short pauses add up.
    lags, starts = np.r_[0, np.cumsum(pauses)], [0]
    for index, lag in enumerate(lags):
        if lag - lags[starts[-1]] > _JITTER_SECONDS:
            starts.append(index)
    stops = [*starts[1:], header.records]
    return [(float(onsets[start] - onsets[0]), range(start, stop)) for start, stop in zip(starts, stops, strict=True)]


def stage_texts(hypnogram: Hypnogram) -> list[str]:
    """Return each epoch's stage as the standard annotation text of EDF+."""
    return [f"Sleep stage {name.removesuffix('EM')}" for name in hypnogram.names]


def write_edf_hypnogram(
    path: Path,
    hypnogram: Hypnogram,
    start_date: date | None,
    start_time: time | None,
    events: Iterable[tuple[float, str]] = (),
) -> None:
    """Write EDF+ with one annotation for each epoch and for each event. The patient field stays anonymous."""
    epochs = zip(hypnogram.onsets.tolist(), stage_texts(hypnogram), strict=True)
    annotations = [edfio.EdfAnnotation(float(onset), EPOCH_SECONDS, text) for onset, text in epochs]
    annotations += [edfio.EdfAnnotation(onset, None, text) for onset, text in events]
    storable = start_date if start_date and 1985 <= start_date.year <= 2084 else None
    recording = edfio.Recording(startdate=storable, equipment_code="dsn-lite", additional=("model-labelled",))
    with atomic_path(path) as temporary:
        edfio.Edf([], recording=recording, starttime=start_time, annotations=annotations).write(temporary)
