"""Aligning a scoring with its recording, and checking its length against the recording and its own header."""

import math
from datetime import date
from itertools import pairwise
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, Span
from dsn_lite.recordings.recording import Recording, is_placeholder_date
from dsn_lite.scorings.entries import DAY_SECONDS, OPEN_ENDED, Clock, Parsed, TimeOrigin, seconds_of_day

_OTHER_EPOCH_SECONDS = (1, 2, 4, 5, 10, 15, 20, 60)
_ZONE_SECONDS = 1800  # Time zones differ by multiples of this.


def clock_shift(path: Path, clock: Clock | None, spans: list[Span], recording: Recording | None) -> float:
    """Return the seconds from the recording's start to the scoring's onset 0."""
    if clock is None:
        return 0.0
    if recording is None or recording.start_time is None:
        _without_a_start(path, clock, recording)
        return 0.0
    first = spans[0].onset
    last = spans[-1].onset + (EPOCH_SECONDS if spans[-1].duration == OPEN_ENDED else spans[-1].duration)
    night = recording.path.name

    def overlap(shift: float) -> float:
        return min(recording.duration, last + shift) - max(0.0, first + shift)

    apart = clock.seconds - seconds_of_day(recording.start_time)
    shift = max(sorted((apart % DAY_SECONDS, apart % DAY_SECONDS - DAY_SECONDS), key=abs), key=overlap)
    if clock.origin == TimeOrigin.FIRST_ROW_OR_ELAPSED:
        if clock.seconds == 0:
            if shift >= EPOCH_SECONDS and abs(last + shift - recording.duration) < EPOCH_SECONDS:
                warn(f"{path} starts at 00:00:00, which is taken as the start of {night}. For midnight, add the date.")
            return 0.0
        if overlap(clock.seconds) > overlap(shift) + 2 * EPOCH_SECONDS:
            warn(f"The times of {path} do not fit {night} as times of day, so they are taken as elapsed time.")
            return clock.seconds

    if clock.has_utc_offset and overlap(shift) < min(last - first, recording.duration) - _ZONE_SECONDS / 2:
        return _from_another_zone(path, shift + first, last - first, recording) - first

    # Dates are often placeholders (EDF+, section 2.3), so they count only if they fit. Otherwise the overlap decides.
    start_date = recording.start_date
    dated = [(day - start_date).days * DAY_SECONDS + apart for day in clock.days] if start_date else []
    if dated and overlap(best := max(dated, key=overlap)) > max(0.0, overlap(shift) / 2):
        shift = best
    elif overlap(shift + DAY_SECONDS) > max(0.0, overlap(shift) - 1):
        warn(f"{path} fits more than one day of {night}; the first is taken. Else give onsets in seconds.")
    elif start_date and dated and _dates_differ(start_date, clock):
        warn(f"{path} is dated {clock.days[0]} and {night} {start_date}. Check that they are of one night.")

    if clock.origin in (TimeOrigin.FIRST_ROW, TimeOrigin.FIRST_ROW_OR_ELAPSED):
        if overlap(shift) <= 0:
            raise InputError(
                f"{path} starts {shift / 3600:+.1f} h from {night} by the clock, so they have no time in common. "
                "Check that they are of one night, and in one time zone."
            )
        return shift
    if abs(shift) < 1:
        return 0.0  # Headers hold whole seconds.
    if overlap(shift) < overlap(0) / 2:
        warn(f"{path} has another start time than {night} that does not fit it; taken as the same.")
        return 0.0
    warn(f"{path} starts {shift:+g} s from {night}; its stages are placed by the clock.")
    return shift


def _dates_differ(start_date: date, clock: Clock) -> bool:
    return start_date not in clock.days and not any(map(is_placeholder_date, (start_date, *clock.days)))


def _from_another_zone(path: Path, start: float, length: float, recording: Recording) -> float:
    """Accept an offset from the recording as a difference of time zones and return 0, or else refuse the scoring.

    EDF start times have no time zone. The offset must be a multiple of half an hour, and the lengths must be equal.
    """
    apart = f"{path} gives times with a UTC offset, and by them starts {start / 3600:+.1f} h from {recording.path.name}"
    if abs(math.remainder(start, _ZONE_SECONDS)) >= 1 or abs(length - recording.duration) > 2 * EPOCH_SECONDS:
        raise InputError(
            f"{apart}, whose clock may be of another time zone. Give the times in the recording's zone, or onsets in "
            "seconds from its start."
        )
    warn(f"{apart}. They are equally long, so that is taken as the difference between their time zones.")
    return 0.0


def _without_a_start(path: Path, clock: Clock, recording: Recording | None) -> None:
    if clock.origin == TimeOrigin.START or (clock.seconds == 0 and clock.origin != TimeOrigin.FIRST_EPOCH):
        return
    cause = f"{recording.path} has no valid start time" if recording else "the recording is not given"
    remedy = "Give onsets in seconds instead" if recording else "Name it with --recording"
    if clock.origin != TimeOrigin.FIRST_EPOCH:
        raise InputError(f"{path} gives times of day, and {cause}, so its epochs cannot be placed. {remedy}.")
    warn(f"{path} gives times of day, and {cause}, so its first epoch is taken as the recording's first. {remedy}.")


def check_against_itself(path: Path, parsed: Parsed, spans: list[Span]) -> None:
    end, stated = spans[-1].onset + spans[-1].duration, parsed.stated
    if stated.seconds and abs(stated.seconds - end) > 2 * EPOCH_SECONDS:
        warn(
            f"{path} says that it lasts {stated.seconds:g} s, but its stages end at {end:g} s. Check that it is whole."
        )
    if stated.epochs and parsed.entries[0].onset is None and abs(stated.epochs - len(spans)) > 1:
        warn(f"{path} says that it has {stated.epochs:g} epochs, but has {len(spans)}. Check that it is whole.")
    covered = sum(span.duration for span in spans) / (end - spans[0].onset or 1)
    holes = sum(later.onset - earlier.onset > earlier.duration + 1 for earlier, later in pairwise(spans))
    if len(spans) > 5 and 2 * holes > len(spans) and covered < 0.9:
        warn(
            f"{path} has a hole after most of its stages, which cover {covered:.0%} of its time; the rest is unscored. "
            "Check that it lists every stage, and that the durations are in seconds."
        )


def check_line_count(path: Path, lines: int, seconds: float, recording: Recording) -> None:
    """Check that a scoring without times fits the recording's length if each line lasts `seconds`."""
    if abs(lines * seconds - recording.duration) <= max(10 * EPOCH_SECONDS, 0.1 * recording.duration):
        return
    fitting = [other for other in _OTHER_EPOCH_SECONDS if abs(lines * other - recording.duration) <= max(30, other)]
    counts = f"{path} has {lines:,} labels for the {recording.duration:,.0f} s of {recording.path.name}"
    if fitting:
        raise InputError(
            f"{counts}, so each seems to last {fitting[0]} s and not {seconds:g} s. Say which in a first line, "
            f'as in "Epoch length: {fitting[0]} s".'
        )
    if lines * seconds < recording.duration:
        warn(f"{counts}. They are taken as {seconds:g} s each from its start; if they start later, add onsets.")


def check_overhang(path: Path, hypnogram: Hypnogram, recording: Recording, early: float = 0.0) -> None:
    """Warn if more than a few scored epochs lie outside the recording. `early` is the scored time before it."""
    scored = hypnogram.stages != UNSCORED
    late = int((scored & (hypnogram.onsets >= recording.duration)).sum())
    for count, side in ((late, "after the end"), (round(early / EPOCH_SECONDS), "before the start")):
        if count > max(5, scored.sum() / 100):
            warn(
                f"{path} has {count:,} scored epochs {side} of {recording.path.name}, which are left out. "
                "Check that the recording is whole, that both are of one night, and the length of the epochs."
            )
