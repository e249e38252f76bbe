"""A private copy of a night's signals from an array or an MNE object, identified by a hash of its content."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.errors import InputError
from dsn_lite.recordings.arrays import (
    MemoryRecording,
    array_channels,
    as_numbers,
    as_rows,
    is_mne,
    is_raw,
    mne_channels,
    raw_recording,
)
from dsn_lite.recordings.channels import Kind, parse_labels
from dsn_lite.recordings.edf_header import refuse_if_too_long
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, runs_of
from dsn_lite.recordings.recording import Channel, Recording

Names = str | Sequence[str] | None
Gaps = tuple[tuple[float, float], ...]

# MNE rounds events to whole samples, so consecutive epochs can seem to be off by this share of an epoch.
_EVENT_SLACK = 0.002


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Signals that later changes to the user's arrays do not reach. It can be sent to another process.

    Attributes:
        rows: The samples, as (channels, samples).
        gaps: Start and end, in seconds, of each stretch in which nothing was recorded.
        content: A hash of the samples and of all that decides how they are read.
        places: If the signals came as epochs, the place of each among the night's epochs.
    """

    channels: tuple[Channel, ...]
    rows: NDArray[np.floating]
    gaps: Gaps
    content: str
    places: NDArray[np.int_] | None

    def open(self, path: Path) -> Recording:
        """Return the signals as a recording, which messages call `path`."""
        return _SnapshotRecording(path, self)

    def row(self, index: int) -> NDArray[np.floating]:
        """Return one channel. Its gaps hold its median, as those of an EDF+D file do."""
        values = self.rows[index].astype(np.float64)
        in_gap = np.zeros(len(values), dtype=bool)
        for start, end in np.rint(np.multiply(self.gaps, float(self.channels[index].rate))).astype(int):
            in_gap[start:end] = True
        if in_gap.any():
            recorded = values[~in_gap & np.isfinite(values)]
            values[in_gap] = np.median(recorded) if len(recorded) else 0
        return values


class _SnapshotRecording(MemoryRecording):
    def __init__(self, path: Path, snapshot: Snapshot) -> None:
        super().__init__(path, snapshot.channels, snapshot.rows.shape[1], snapshot.row)
        self.gaps, self._snapshot_content = snapshot.gaps, snapshot.content

    def _content(self) -> str:
        return self._snapshot_content


def take_snapshot(signals: Any, rate: float | None, labels: Names, unit: Names) -> Snapshot:
    """Copy an array of (channels, samples) or (epochs, channels, samples), or an MNE `Raw` or `Epochs`."""
    if is_raw(signals) or is_mne(signals, "BaseEpochs"):
        if any(given is not None for given in (rate, labels, unit)):
            raise InputError("An MNE Raw or Epochs brings its own rate, labels and unit. Leave those out.")
        return _of_mne(signals)
    if isinstance(signals, str | Path) or not hasattr(signals, "__len__"):
        raise InputError(
            f"The signals cannot be a {type(signals).__name__}. Give an array, or an MNE Raw or Epochs. "
            "For files, use find_nights."
        )
    channels, values = array_channels(rate, labels, unit), as_numbers(signals)
    if values.ndim != 3:
        return _snapshot(channels, np.array(as_rows(values, len(channels)), order="C"))
    return _of_epochs(channels, values, np.arange(len(values)))


def _of_mne(signals: Any) -> Snapshot:
    values = signals.get_data(list(range(len(signals.ch_names))), verbose="error")
    if not len(values):
        raise InputError("The Epochs are empty, or all were dropped. Give at least one 30 s epoch.")
    channels = mne_channels(signals)
    if is_raw(signals):
        return _snapshot(channels, np.array(values, order="C"), gaps=raw_recording(signals).gaps)
    if values.shape[2] == EPOCH_SECONDS * channels[0].rate + 1:
        values = values[..., :-1]  # With tmax=30, MNE adds the first sample of the next epoch.
    return _of_epochs(channels, values, _places(signals))


def _places(epochs: Any) -> NDArray[np.int_]:
    """Return each epoch's index in the night. Dropped or skipped epochs leave gaps in the indices."""
    events = epochs.events[:, 0]
    # Events count the samples of the Raw that the epochs were cut from, also after resampling.
    steps = np.diff(events) / (EPOCH_SECONDS * getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))
    is_only_numbered = np.array_equal(events, epochs.selection) or is_mne(epochs, "EpochsArray")
    if is_only_numbered and (steps < 1 - _EVENT_SLACK).any():
        steps = np.diff(epochs.selection)
    if (steps < 1 - _EVENT_SLACK).any():
        raise InputError(
            "The Epochs overlap, or are not in the order of time. Give one night's epochs of 30 s, one after another."
        )
    return np.cumsum([0, *np.ceil(steps - _EVENT_SLACK)]).astype(int)


def _of_epochs(channels: Sequence[Channel], values: NDArray[np.floating], places: NDArray[np.int_]) -> Snapshot:
    rate, count = channels[0].rate, len(channels)
    samples = EPOCH_SECONDS * rate
    if values.shape[1:] not in ((count, samples), (samples, count)) or not len(values):
        raise InputError(
            f"The epochs have the shape {values.shape}, but {count} label(s) and 30 s at {float(rate):g} Hz need "
            f"(epochs, {count}, {float(samples):g}). Check the rate, the labels and the length of the epochs."
        )
    length = int(places[-1]) + 1
    refuse_if_too_long(Path("The night"), EPOCH_SECONDS * length)
    rows = np.full((count, length, int(samples)), np.nan, np.result_type(values.dtype, np.float32))
    rows[:, places] = np.moveaxis(values, 1 if values.shape[1] == count else 2, 0)
    return _snapshot(channels, rows.reshape(count, -1), places=places)


def _snapshot(
    channels: Sequence[Channel], rows: NDArray[np.floating], gaps: Gaps = (), places: NDArray[np.int_] | None = None
) -> Snapshot:
    """Make a snapshot that owns `rows`. They are not copied, so the caller must keep no other reference to them."""
    rows = rows.astype(np.result_type(rows.dtype, np.float32), copy=False)
    rows.setflags(write=False)
    gaps = _gaps(channels, rows, gaps)
    content = fingerprint(hashlib.sha256(rows.data).hexdigest(), rows.dtype.str, list(map(repr, channels)), gaps)
    return Snapshot(tuple(channels), rows, gaps, content, places)


def _gaps(channels: Sequence[Channel], rows: NDArray[np.floating], known: Gaps) -> Gaps:
    """Find the stretches of a second or more that are `known` gaps, or NaN in all EEG, EOG, EMG and ECG leads."""
    rate = float(channels[0].rate)
    leads = parse_labels([channel.label for channel in channels]).values()
    watched = [row for row, lead in zip(rows, leads, strict=True) if lead.kind != Kind.OTHER] or list(rows)
    missing = np.logical_and.reduce([np.isnan(row) for row in watched])
    for start, end in known:
        missing[round(start * rate) : round(end * rate)] = True
    return tuple((start / rate, end / rate) for start, end in runs_of(missing) if end - start >= rate)
