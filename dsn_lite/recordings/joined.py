"""A night in several files, which hold consecutive parts, different channels, or both. Their start times align them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.channels import Kind, parse_label
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.edf_header import rate_fault, refuse_if_too_long
from dsn_lite.recordings.recording import Channel, Recording, Signal, is_placeholder_date, unit_as_read

_CLOCK_SLACK = 1  # seconds, since headers have no fractions of a second
_LONGEST_PAUSE = 3600  # seconds between two files that look like one night's parts
_DAY = timedelta(days=1)


class _Piece(NamedTuple):
    onset: float
    recording: Recording
    channel: Channel


def open_parts(paths: Sequence[Path]) -> Recording:
    return read_recording(paths[0]) if len(paths) == 1 else JoinedRecording(list(map(read_recording, paths)))


class JoinedRecording(Recording):
    """Several files read as one recording. Time that no file covers is a gap, and a lead is flat where it is absent."""

    def __init__(self, parts: Sequence[Recording]) -> None:
        starts = _starts(parts)
        first = parts[starts.index(min(starts))]
        self.path, self.start_date, self.start_time = parts[0].path, first.start_date, first.start_time
        onsets = [(start - min(starts)).total_seconds() for start in starts]
        self._parts = sorted(zip(onsets, parts, strict=True), key=lambda pair: pair[0])
        self.duration = max(onset + part.duration for onset, part in self._parts)
        refuse_if_too_long(self.path, self.duration)
        self._pieces = self._by_label()
        self.channels = tuple(self._describe(label) for label in self._pieces)
        self.gaps = tuple(self._uncovered())
        if (longest := max((end - begin for begin, end in self.gaps), default=0)) > _DAY.total_seconds() / 2:
            names = ", ".join(str(part.path) for part in parts)
            raise InputError(f"{names} lie {longest / 3600:.0f} h apart by their clocks. List them as separate nights.")

    def read(self, label: str) -> Signal:
        if label not in self._pieces:
            raise InputError(f"{self.path} has no channel {label!r}. It has: {', '.join(self._pieces)}.")
        if fault := self._describe(label).fault:
            raise InputError(f"{self.path}: channel {label!r} cannot be used, as {fault}. Choose another.")
        signals = [(onset, part.read(channel.label)) for onset, part, channel in self._pieces[label]]
        first = signals[0][1]
        values = np.full(round(self.duration * first.rate), np.median(first.values))
        for onset, signal in signals:
            target = values[round(onset * first.rate) :][: len(signal.values)]
            target[:] = signal.values[: len(target)]
        return Signal(label, values, first.rate, first.unit)

    def _events(self) -> list[tuple[float, str]]:
        return sorted({(onset + at, text) for onset, part in self._parts for at, text in part._events()})

    def _files(self) -> list[Path]:
        return [part.path for _, part in self._parts]

    def _fingerprint(self) -> str:
        return fingerprint([part._fingerprint() for _, part in self._parts])

    def _by_label(self) -> dict[str, list[_Piece]]:
        """Group the files' channels by label. Single-channel files that all use one label are named after the files."""
        labels = [channel.label for _, part in self._parts for channel in part.channels]
        are_named = any(parse_label(part.path.stem).kind != Kind.OTHER for _, part in self._parts)
        is_one_each = are_named and len(labels) == len(self._parts) and self._parts[-1][0] <= _CLOCK_SLACK
        pieces: dict[str, list[_Piece]] = {}
        for onset, part in self._parts:
            for channel in part.channels:
                label = part.path.stem if is_one_each and labels.count(channel.label) > 1 else channel.label
                pieces.setdefault(label, []).append(_Piece(onset, part, channel))
        for label, own in pieces.items():
            for earlier, later in pairwise(own):
                if (overlap := earlier.onset + earlier.recording.duration - later.onset) > _CLOCK_SLACK:
                    raise InputError(
                        f"{earlier.recording.path} and {later.recording.path} both hold {label} for {overlap:.0f} s by "
                        "their clocks, so they are not parts of one night. List them as two nights."
                    )
        return pieces

    def _describe(self, label: str) -> Channel:
        channels = [piece.channel for piece in self._pieces[label]]
        kinds = {(channel.rate, unit_as_read(channel)) for channel in channels}
        faults = [*(channel.fault for channel in channels), rate_fault(channels[0].rate, self.duration)]
        faults.append("its rate or unit differs between the files" if len(kinds) > 1 else None)
        return replace(channels[0], label=label, fault=next(filter(None, faults), None))

    def _uncovered(self) -> Iterator[tuple[float, float]]:
        covered = []
        for onset, part in self._parts:
            edges = onset + np.array([0, *np.ravel(part.gaps), part.duration])
            covered += edges.reshape(-1, 2).tolist()
        reached = 0.0
        for begin, end in sorted(covered):
            if begin - reached > _CLOCK_SLACK:
                yield reached, begin
            reached = max(reached, end)


def likely_parts(paths: Sequence[Path]) -> Iterator[tuple[str, list[Path]]]:
    """Find files in one folder that look like one night, and say why. Only a list of nights joins them."""
    by_folder: dict[Path, list[Path]] = {}
    for path in paths:
        by_folder.setdefault(path.parent, []).append(path)
    for files in (files for files in by_folder.values() if len(files) > 1):
        recordings = [recording for file in files if (recording := _readable(file)) and recording.start_time]
        yield from (("channels of one recording", group) for group in _like_channels(recordings))
        yield from (
            ("parts of one night, as each starts where the last ends", group) for group in _like_parts(recordings)
        )


def _readable(path: Path) -> Recording | None:
    try:
        with collected_warnings(quietly=True):
            return read_recording(path)
    except InputError:
        return None  # Staging it reports the error.


def _like_channels(recordings: Sequence[Recording]) -> Iterator[list[Path]]:
    groups: dict[tuple[datetime, float], list[Recording]] = {}
    for recording in recordings:
        if len(recording.channels) == 1:
            groups.setdefault((_start(recording), recording.duration), []).append(recording)
    for group in groups.values():
        if 1 < len(group) == len({recording.channels[0].label for recording in group}):
            yield [recording.path for recording in group]


def _like_parts(recordings: Sequence[Recording]) -> Iterator[list[Path]]:
    chains: dict[tuple[str, ...], list[list[Recording]]] = {}
    for recording in sorted(recordings, key=_start):
        own = chains.setdefault(tuple(channel.label for channel in recording.channels), [])
        pause = (_start(recording) - _start(own[-1][-1])).total_seconds() - own[-1][-1].duration if own else np.inf
        if -_CLOCK_SLACK <= pause <= _LONGEST_PAUSE:
            own[-1].append(recording)
        else:
            own.append([recording])
    return ([part.path for part in chain] for own in chains.values() for chain in own if len(chain) > 1)


def _start(recording: Recording) -> datetime:
    if recording.start_time is None:
        raise InputError(
            f"{recording.path} has no valid start time, so it cannot be joined with others. Export it again."
        )
    return datetime.combine(recording.start_date or date(2000, 1, 1), recording.start_time)


def _starts(parts: Sequence[Recording]) -> list[datetime]:
    """Return each file's start. If the dates are missing or placeholders, each is within 12 hours of the previous."""
    starts = [_start(part) for part in parts]
    days = {part.start_date for part in parts}
    if len(days) > 1 and None not in days:
        return starts
    if len(days) == 1 and (day := days.pop()) and not is_placeholder_date(day):
        return starts
    placed = starts[:1]
    for start in starts[1:]:
        placed.append(placed[-1] + (start - placed[-1] + _DAY / 2) % _DAY - _DAY / 2)
    return placed
