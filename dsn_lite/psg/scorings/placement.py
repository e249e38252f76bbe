"""Where a scoring lies in its recording, by the clock."""

from datetime import date
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, Span
from dsn_lite.psg.recording import Recording
from dsn_lite.psg.scorings.entries import DAY_SECONDS, OPEN_ENDED, Clock, Origin, seconds_of_day


def clock_shift(path: Path, clock: Clock | None, spans: list[Span], recording: Recording | None) -> float:
    """Seconds from the recording's start to the scoring's onset 0."""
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
    if clock.origin == Origin.FIRST_ROW_OR_ELAPSED:
        if clock.seconds == 0:
            if shift >= EPOCH_SECONDS and abs(last + shift - recording.duration) < EPOCH_SECONDS:
                warn(f"{path} starts at 00:00:00, which is taken as the start of {night}. For midnight, add the date.")
            return 0.0
        if overlap(clock.seconds) > overlap(shift) + 2 * EPOCH_SECONDS:
            warn(f"The times of {path} do not fit {night} as times of day, so they are taken as elapsed time.")
            return clock.seconds

    # Dates are often fillers, so they count only if they fit (EDF+, section 2.3). Else the overlap decides.
    start_date = recording.start_date
    dated = [(day - start_date).days * DAY_SECONDS + apart for day in clock.days] if start_date else []
    if dated and overlap(best := max(dated, key=overlap)) > max(0.0, overlap(shift) / 2):
        shift = best
    elif overlap(shift + DAY_SECONDS) > max(0.0, overlap(shift) - 1):
        warn(f"{path} fits more than one day of {night}; the first is taken. Else give onsets in seconds.")
    elif start_date and dated and start_date not in clock.days and not any(map(_is_filler, (start_date, *clock.days))):
        warn(f"{path} is dated {clock.days[0]} and {night} {start_date}. Check that they are of one night.")

    if clock.origin in (Origin.FIRST_ROW, Origin.FIRST_ROW_OR_ELAPSED):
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


def _without_a_start(path: Path, clock: Clock, recording: Recording | None) -> None:
    if clock.origin == Origin.START or (clock.seconds == 0 and clock.origin != Origin.FIRST_EPOCH):
        return
    cause = f"{recording.path} has no valid start time" if recording else "the recording is not given"
    remedy = "Give onsets in seconds instead" if recording else "Name it with --recording"
    if clock.origin != Origin.FIRST_EPOCH:
        raise InputError(f"{path} gives times of day, and {cause}, so its epochs cannot be placed. {remedy}.")
    warn(f"{path} gives times of day, and {cause}, so its first epoch is taken as the recording's first. {remedy}.")


def _is_filler(day: date) -> bool:
    """What is written to hide a date."""
    return (day.month, day.day) == (1, 1) or day.year <= 1985
