"""Feeding a stream from an EDF file that is still being written."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.edf import EdfRecording
from dsn_lite.recordings.edf_header import read_header
from dsn_lite.recordings.edf_records import written_records
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.recording import Channel, unit_as_read
from dsn_lite.staging.stager import Stager
from dsn_lite.staging.stream import Stream, StreamedEpoch

_POLL_SECONDS = 0.5
# A recorder that rewrites the file may rescale it, which moves the samples by less than this share of their range.
_ROUNDING = 0.01


class _ReplacedError(InputError):
    """The file no longer holds what was read from it."""


@dataclass(frozen=True)
class _Block:
    """The samples of each usable channel between two times."""

    start: float
    stop: float
    rows: dict[Channel, NDArray[np.float64]]

    @classmethod
    def read(cls, recording: EdfRecording, start: float, stop: float) -> "_Block":
        channels = [replace(channel, unit=unit_as_read(channel)) for channel in recording.channels if not channel.fault]
        return cls(start, stop, {channel: recording.read_between(channel.label, start, stop) for channel in channels})

    def is_in(self, recording: EdfRecording) -> bool:
        """Return True if the recording still has these samples. Anonymised headers are alike, so they cannot tell."""
        rows = self.read(recording, self.start, self.stop).rows
        return list(rows) == list(self.rows) and all(
            np.allclose(row, rows[channel], 0, _ROUNDING * np.ptp(np.nan_to_num(row)), equal_nan=True)
            for channel, row in self.rows.items()
            if len(row)
        )


def follow(stager: Stager, path: Path, wait: float) -> Iterator[StreamedEpoch]:
    """Yield each epoch as it is recorded, until the file has not changed for `wait` seconds."""
    stream = None
    for block in _blocks(path, wait):
        if not block.rows:
            break  # Staging the whole file afterwards reports what is wrong with each channel.
        stream = stream or Stream(stager, path, list(block.rows), look_ahead=0)
        yield from stream._push_rows(list(block.rows.values()))


def _blocks(path: Path, wait: float) -> Iterator[_Block]:
    """Yield the file's samples in order. It is opened again for each block, since it may be rewritten at any time."""
    known: list[_Block] = []  # the first block and the latest
    stamp, changed_at = _stamp(path), time.monotonic()
    while True:
        if (now := _stamp(path)) != stamp:
            stamp, changed_at = now, time.monotonic()
        is_over = time.monotonic() - changed_at >= wait
        try:
            block = _next_block(path, known, is_over)
        except _ReplacedError:
            raise
        except InputError:
            block = None  # The file is half written. If the fault lasts, staging the whole file reports it.
        if block:
            known = [*known[:1], block]
            yield block
            changed_at = time.monotonic()
        elif is_over:
            return
        else:
            time.sleep(_POLL_SECONDS)


def _next_block(path: Path, known: list[_Block], is_over: bool) -> _Block | None:
    """Return up to an epoch of new samples. A file that has become shorter is being rewritten, unless it `is_over`."""
    with collected_warnings(quietly=True):  # Its last record may be half written.
        header = read_header(path)
    complete, begun = written_records(header) if header.record_seconds else (0, 0)
    if not (records := begun if is_over else complete):
        return None
    recording = EdfRecording(path, header=replace(header, records=records))
    start = known[-1].stop if known else 0.0
    is_same = all(block.is_in(recording) for block in known if block.stop <= recording.duration)
    if not is_same or (is_over and recording.duration < start):
        raise _ReplacedError(f"{path} was replaced by another recording while it was followed. Start again.")
    stop = min(start + EPOCH_SECONDS, recording.duration)
    return _Block.read(recording, start, stop) if start < stop else None


def _stamp(path: Path) -> tuple[int, int] | None:
    """Return the file's size and time of change, or None while a recorder has removed it to write it anew."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
