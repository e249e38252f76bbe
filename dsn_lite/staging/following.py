"""Feeding a stream from an EDF file that is still being written."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.edf import EdfRecording
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.recording import unit_as_read
from dsn_lite.staging.stager import Stager
from dsn_lite.staging.stream import Stream, StreamedEpoch

_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class _Block:
    """The samples between two times, by label."""

    start: float
    stop: float
    rows: dict[str, NDArray[np.float64]]

    def is_in(self, recording: EdfRecording) -> bool:
        """Anonymised nights share one header, so only their samples tell them apart."""
        return self.stop <= recording.duration and all(
            np.array_equal(row, recording.read_between(label, self.start, self.stop), equal_nan=True)
            for label, row in self.rows.items()
        )


def follow(stager: Stager, path: Path, wait: float) -> Iterator[StreamedEpoch]:
    """Each epoch as it is recorded, until the file has not grown for `wait` seconds."""
    stream, first, last = None, None, _Block(0.0, 0.0, {})
    for recording in _as_it_grows(path, wait):
        first = first or recording
        channels = [replace(channel, unit=unit_as_read(channel)) for channel in first.channels if not channel.fault]
        if not channels:
            break  # Staging the whole file says what is wrong with each.
        if recording.channels != first.channels or not last.is_in(recording):
            raise InputError(f"{path} was replaced by another recording while it was followed. Start again.")
        stream = stream or Stream(stager, path, channels, look_ahead=0)
        while last.stop < recording.duration:
            start, stop = last.stop, min(last.stop + EPOCH_SECONDS, recording.duration)
            rows = {channel.label: recording.read_between(channel.label, start, stop) for channel in channels}
            last = _Block(start, stop, rows)
            yield from stream._push_rows(list(rows.values()))


def _as_it_grows(path: Path, wait: float) -> Iterator[EdfRecording]:
    size, grown_at = -1, time.monotonic()
    while True:
        if (now := path.stat().st_size if path.is_file() else size) != size:
            size, grown_at = now, time.monotonic()
            try:
                with collected_warnings(quietly=True):  # Its last record may be half written.
                    recording = EdfRecording(path)
            except InputError:
                continue  # So may its header. If the fault lasts, staging the whole file reports it.
            yield recording
        elif time.monotonic() - grown_at >= wait:
            return
        else:
            time.sleep(_POLL_SECONDS)
