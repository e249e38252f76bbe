"""Correcting for the start and end of summer time, when a scoring's clock jumps an hour and the recording does not."""

from dataclasses import replace
from datetime import time, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.recording import Recording, is_placeholder_date
from dsn_lite.scorings.entries import DAY_SECONDS, Clock, Entry, Parsed, seconds_of_day

_HOUR = 3600
_SLACK = 1.5  # seconds
_LONGEST_HOLE = 600  # seconds without a stage around the change; a longer gap could be rows out of order
_MONTHS, _WEEKDAYS = (3, 4, 9, 10, 11), (3, 4, 5, 6)  # in which some country changes its clocks: Thursday to Sunday
_REMEDY = "Name the recording with --recording, or give onsets in seconds or times with their UTC offset."


def across_summer_time(path: Path, parsed: Parsed, recording: Recording | None) -> Parsed:
    """Remove a summer time jump from the onsets, if the file or the recording confirms it."""
    clock = parsed.clock
    if clock is None or not clock.is_local:
        return parsed
    if (change := _jump_back(parsed.entries, clock)) is None:
        parsed = replace(parsed, entries=sorted(parsed.entries, key=lambda entry: entry.onset or 0))
        change = _jump_ahead(parsed.entries, clock) or _hidden_jump(parsed.entries, clock, recording)
    if change is None:
        return parsed
    after, jump = change
    where = f"{path}, {parsed.entries[after].place}: the clock goes {'on' if jump > 0 else 'back'} by an hour"
    if jump > 0 and not _skips_an_hour(where, parsed, clock, recording):
        return parsed
    warn(f"{where}, as at a change to or from summer time. The stages are taken to follow each other.")
    moment = parsed.entries[after].onset or 0

    def moved(entry: Entry) -> Entry:
        return entry._replace(onset=(entry.onset or 0) - jump)

    *before, last = parsed.entries[:after]
    if last.duration:  # A duration that was computed from start and end times includes the jump.
        last = last._replace(duration=min(last.duration, moment - jump - (last.onset or 0)))
    # In autumn one hour occurs twice. Other events in that hour are assigned to its first occurrence.
    others = [moved(other) if (other.onset or 0) >= moment + max(0, -jump) else other for other in parsed.others]
    return replace(parsed, entries=[*before, last, *map(moved, parsed.entries[after:])], others=others)


def overlap_remark(clock: Clock | None, onset: float) -> str:
    """Return a hint about summer time for stages that overlap in an hour that it can repeat, or else nothing."""
    if clock is None or not clock.is_local or ((clock.seconds + onset) // _HOUR + 1) % 24 > 4:
        return ""
    return " If summer time ended that night, give onsets in seconds, or times with their UTC offset."


def _jump_back(entries: list[Entry], clock: Clock) -> tuple[int, int] | None:
    """Find the first entry after the clock was put back. It shows only in the file's own order of rows."""
    steps = _steps(entries)
    if len(steps) < 3 or sum(step < 0 for step in steps) > 1:
        return None
    usual = _usual_step(steps)
    for index, (entry, step) in enumerate(zip(entries, steps, strict=False)):
        length = entry.duration or (usual if usual and usual <= 2 * EPOCH_SECONDS else None)
        if length and length > DAY_SECONDS - _HOUR:  # The end was read from the clock too, so it precedes the start.
            length = (length + _HOUR) % DAY_SECONDS
        # If only stage changes are listed, a stage can have any length. Otherwise a few epochs may be missing.
        fits = -_SLACK < step + _HOUR - length < _LONGEST_HOLE if length else -_HOUR < step < 0
        if fits and _passes_an_hour_of_change(clock, entry, step + _HOUR):
            return index + 1, -_HOUR
    return None


def _jump_ahead(entries: list[Entry], clock: Clock) -> tuple[int, int] | None:
    """Find the first entry after a jump of one hour ahead."""
    if len(steps := _steps(entries)) < 3:
        return None
    usual = _usual_step(steps)
    for index, (entry, step) in enumerate(zip(entries, steps, strict=False)):
        fits = any(abs(step - length - _HOUR) < _SLACK for length in (usual, entry.duration) if length)
        if fits and _passes_an_hour_of_change(clock, entry, step - _HOUR):
            return index + 1, _HOUR
    return None


def _steps(entries: list[Entry]) -> list[float]:
    return [(later.onset or 0) - (earlier.onset or 0) for earlier, later in pairwise(entries)]


def _usual_step(steps: list[float]) -> float | None:
    usual = median(steps)
    return usual if 2 * sum(abs(step - usual) < _SLACK for step in steps) > len(steps) else None


def _hidden_jump(entries: list[Entry], clock: Clock, recording: Recording | None) -> tuple[int, int] | None:
    """Find the spring jump in a list of stage changes, where it only makes one stage an hour longer.

    The only sign of it is that the scoring runs on beyond the end of the recording.
    """
    if recording is None or recording.start_time is None or any(entry.duration for entry in entries):
        return None
    overhang = _start_in(recording.start_time, clock) + (entries[-1].onset or 0) - recording.duration
    long_stages = [
        index
        for index, (earlier, later) in enumerate(pairwise(entries), 1)
        if _passes_an_hour_of_change(clock, earlier, (later.onset or 0) - (earlier.onset or 0) - _HOUR)
    ]
    return (long_stages[0], _HOUR) if len(long_stages) == 1 and _HOUR / 4 < overhang < _HOUR else None


def _passes_an_hour_of_change(clock: Clock, entry: Entry, seconds: float) -> bool:
    """Return True if the `seconds` after the entry include a full hour from 23:00 to 04:00, when clocks change."""
    begin = clock.seconds + (entry.onset or 0)
    hour = int((begin + seconds + _SLACK) // _HOUR)
    return hour * _HOUR > begin and (hour + 1) % 24 <= 5


def _start_in(recording_start: time, clock: Clock) -> float:
    return (clock.seconds - seconds_of_day(recording_start) + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2


def _skips_an_hour(where: str, parsed: Parsed, clock: Clock, recording: Recording | None) -> bool:
    """Return True if an hour's gap is the start of summer time, and False if that hour was not scored.

    The date or the recording's length decides. If neither does, the scoring is refused.
    """
    last = parsed.entries[-1]
    end = (last.onset or 0) + min(last.duration or EPOCH_SECONDS, DAY_SECONDS)
    known = [day for day in clock.days if not is_placeholder_date(day) and day.year < 9999]
    days = [*known, *(day + timedelta(days=1) for day in known)]
    is_the_season = any(day.month in _MONTHS and day.weekday() in _WEEKDAYS for day in days)
    if days and not is_the_season:
        return False
    if recording is None or recording.start_time is None:
        raise InputError(f"{where}. Either summer time begins, or that hour was not scored. {_REMEDY}")
    start = _start_in(recording.start_time, clock)
    if start + end > recording.duration + _HOUR / 4:
        return True
    if start + end < recording.duration - _HOUR / 4 and is_the_season:
        raise InputError(f"{where}. Either summer time begins, or that hour was not scored. Give onsets in seconds.")
    return False
