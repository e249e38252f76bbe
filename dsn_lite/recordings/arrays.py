"""Recordings that are in memory: an array, or an MNE `Raw`."""

import hashlib
import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.recordings.channels import Kind, parse_label
from dsn_lite.recordings.edf_header import rate_fault, refuse_if_too_long
from dsn_lite.recordings.recording import Channel, Recording, Signal, fill_missing, microvolts_per, unit_as_read

ARRAY = Path("array")
_EXAMPLE = 'For example: rate=256, labels=["C4-M1", "E1-M2"], unit="uV".'
_MNE_KINDS = {"eeg": Kind.EEG, "eog": Kind.EOG, "emg": Kind.EMG, "ecg": Kind.ECG}


class MemoryRecording(Recording):
    """A recording from an array or an MNE `Raw`.

    It keeps a copy of each channel that is read, so the report shows what was staged even if the original changes.

    Args:
        row: Returns the samples of the channel with this index.
    """

    def __init__(
        self, path: Path, channels: Sequence[Channel], length: int, row: Callable[[int], NDArray[np.floating]]
    ) -> None:
        if not length:
            raise InputError(f"{path} holds no samples. Give at least one 30 s epoch.")
        self.path, self.channels, self._row = path, tuple(channels), row
        self.duration = float(length / channels[0].rate)
        self.events: list[tuple[float, str]] = []
        self._signals: dict[str, Signal] = {}
        refuse_if_too_long(path, self.duration)
        if fault := rate_fault(channels[0].rate, self.duration):
            raise InputError(f"{path} cannot be used, as {fault}. Resample it.")

    def read(self, label: str) -> Signal:
        if label not in self._signals:
            self._signals[label] = self._copy(label)
        return self._signals[label]

    def _copy(self, label: str) -> Signal:
        index = [channel.label for channel in self.channels].index(label)
        channel = self.channels[index]
        if channel.fault:
            raise InputError(f"{self.path}: channel {label!r} cannot be used, as {channel.fault}. Choose another.")
        scale = microvolts_per(channel.unit)
        with np.errstate(over="ignore"):  # Some files use the largest float as a fill value.
            values = np.multiply(self._row(index), scale or 1, dtype=np.float64)
        fill_missing(self.path, label, values)
        return Signal(label, values, channel.rate, unit_as_read(channel))

    def _events(self) -> list[tuple[float, str]]:
        return self.events

    def _fingerprint(self) -> str:
        digest = hashlib.sha256()
        for _, signal in sorted(self._signals.items()):
            digest.update(signal.values.data)
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the leads that were read, so that a prediction sent to another process stays small."""
        return self.__dict__ | {"_row": None}


def array_recording(
    values: ArrayLike, rate: float | None, labels: str | Sequence[str] | None, unit: str | Sequence[str] | None
) -> MemoryRecording:
    if not hasattr(values, "__len__"):
        raise InputError(f"A {type(values).__name__} cannot be staged. Give a file's path, an MNE Raw or an array.")
    channels = array_channels(rate, labels, unit)
    rows = as_rows(as_numbers(values), len(channels))
    return MemoryRecording(ARRAY, channels, rows.shape[1], rows.__getitem__)


def array_channels(
    rate: float | None, labels: str | Sequence[str] | None, unit: str | Sequence[str] | None
) -> list[Channel]:
    if rate is None or labels is None:
        raise InputError(f"Give one night at a time. An array needs its rate and its labels. {_EXAMPLE}")
    if isinstance(rate, np.ndarray) and rate.size == 1:  # as np.load gives it
        rate = rate.item()
    if not isinstance(rate, Real) or isinstance(rate, bool) or not 1 <= rate < math.inf:
        raise InputError(f"{rate!r} is not a number of samples a second. {_EXAMPLE}")
    names = [labels] if isinstance(labels, str) else [str(label) for label in labels]
    units = [unit or ""] * len(names) if unit is None or isinstance(unit, str) else [str(own_unit) for own_unit in unit]
    if not names or len(set(names)) < len(names) or len(units) != len(names):
        raise InputError(f"Give each channel a label of its own, and one unit for all or one for each. {_EXAMPLE}")
    return [Channel(name, _exact(rate), own) for name, own in zip(names, units, strict=True)]


def is_mne(value: object, class_name: str) -> bool:
    """Return True for an instance of this MNE class. MNE is not imported: if there is one, it is loaded already."""
    return "mne" in sys.modules and isinstance(value, getattr(sys.modules["mne"], class_name))


def is_raw(night: object) -> bool:
    return "mne" in sys.modules and isinstance(night, sys.modules["mne"].io.BaseRaw)


def raw_recording(raw: Any) -> MemoryRecording:
    """Wrap an MNE `Raw`. Times count from its first sample, even if it was cropped."""
    path = Path(next(iter(raw.filenames), None) or "Raw")
    recording = MemoryRecording(path, mne_channels(raw), int(raw.n_times), lambda index: raw.get_data([index])[0])
    if (origin := raw.info["meas_date"]) is not None:
        start = origin + timedelta(seconds=raw.first_time)
        recording.start_date, recording.start_time = start.date(), start.time()
    notes = [
        (float(annotation["onset"] - raw.first_time), annotation["duration"], annotation["description"])
        for annotation in raw.annotations
    ]
    recording.events = [(onset, str(text)) for onset, _, text in notes]
    recording.gaps = tuple((onset, onset + float(length)) for onset, length, text in notes if text == "BAD_ACQ_SKIP")
    return recording


def mne_channels(raw: Any) -> list[Channel]:
    """Describe the channels of a `Raw`, or of `Epochs`."""
    return [_raw_channel(raw, index, label) for index, label in enumerate(_raw_labels(raw))]


def _raw_labels(raw: Any) -> list[str]:
    """Return the channels' labels, with the MNE channel type as a prefix where the name does not imply that type.

    MNE's readers call every channel EEG by default, so that type counts only if no channel is named as EEG.
    """
    named = [parse_label(name).kind for name in raw.ch_names]
    labels = []
    for name, by_name, type_name in zip(raw.ch_names, named, raw.get_channel_types(), strict=True):
        by_type = _MNE_KINDS.get(type_name, by_name)
        is_default = by_type == Kind.EEG and (Kind.EEG in named or by_name != Kind.OTHER)
        labels.append(name if by_type == by_name or is_default else f"{by_type} {name}")
    return labels


def _raw_channel(raw: Any, index: int, label: str) -> Channel:
    name = raw.ch_names[index]
    # MNE reports an unreadable unit as volts, and notes that only in `_orig_units`.
    in_volts = raw.info["chs"][index]["unit"] == sys.modules["mne"].io.constants.FIFF.FIFF_UNIT_V
    known = in_volts and getattr(raw, "_orig_units", {}).get(name) != "n/a"
    channel = Channel(label, _exact(raw.info["sfreq"]), "V" if known else "")
    if name in raw.info["bads"]:
        return replace(channel, fault="it is among the Raw's bad channels")
    if parse_label(label).kind == Kind.EMG and _is_envelope(raw, index):
        return replace(channel, fault="it is a slow envelope that was resampled")
    return channel


def _is_envelope(raw: Any, index: int) -> bool:
    """Return True for a slow envelope, such as Sleep-EDF's 1 Hz EMG, that MNE has resampled to the common rate."""
    rate = raw.info["sfreq"]
    slope = np.diff(raw.get_data([index], verbose="error").ravel()[: round(3600 * rate)])
    if len(slope) < 2:
        return False
    hertz_of_a_step = rate / (2 * np.pi)
    return bool(hertz_of_a_step * np.median(np.abs(np.diff(slope))) < 2 * np.median(np.abs(slope)))


def as_numbers(values: ArrayLike) -> NDArray[np.floating]:
    try:
        rows = np.atleast_2d(np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values)
    except ValueError as error:
        raise InputError(f"The array's channels differ in length. Resample them to one rate. {_EXAMPLE}") from error
    if rows.dtype.kind not in "fiu":
        raise InputError(f"The array holds {rows.dtype}, not real numbers. {_EXAMPLE}")
    return rows


def as_rows(rows: NDArray[np.floating], count: int) -> NDArray[np.floating]:
    if rows.ndim != 2 or count not in rows.shape:
        raise InputError(f"The array's shape {rows.shape} does not fit {count} label(s). Give (channels, samples).")
    return rows if len(rows) == count else rows.T


def _exact(rate: float) -> Fraction:
    return Fraction(float(rate)).limit_denominator(10_000)
