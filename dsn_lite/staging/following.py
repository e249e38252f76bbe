"""Feeding a stream from an EDF file that is still being written."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.edf import EdfRecording
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.recording import MICROVOLTS, microvolts_per
from dsn_lite.staging.stager import Stager
from dsn_lite.staging.stream import Stream, StreamedEpoch

_POLL_SECONDS = 0.5


def follow(stager: Stager, path: Path, wait: float) -> Iterator[StreamedEpoch]:
    """Each epoch as it is recorded, until the file has not grown for `wait` seconds."""
    stream, first, done = None, None, 0.0
    for recording in _as_it_grows(path, wait):
        first = first or recording
        channels = [channel for channel in first.channels if not channel.fault]
        if not channels:
            break  # Staging the whole file says what is wrong with each.
        if recording.channels != first.channels or recording.duration < done:
            raise InputError(f"{path} was replaced by another recording while it was followed. Start again.")
        as_read = [
            replace(usable, unit=MICROVOLTS) if microvolts_per(usable.unit.encode()) else usable for usable in channels
        ]
        stream = stream or Stream(stager, path, as_read, look_ahead=0)
        while done < recording.duration:
            until = min(done + EPOCH_SECONDS, recording.duration)
            yield from stream._push_rows([recording.read_between(usable.label, done, until) for usable in channels])
            done = until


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
