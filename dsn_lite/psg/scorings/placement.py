"""From a file's entries to stages at their true times in the recording."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.psg.edf_header import refuse_if_too_long
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, UNSCORED, Span
from dsn_lite.psg.recording import Recording
from dsn_lite.psg.scorings.entries import DAY_SECONDS, Entry, Parsed, seconds_of_day
from dsn_lite.psg.scorings.labels import CODES_REMEDY, CodeTable, integer_code, named_stage

_OVERLAP_SECONDS = 1.0
_SHORTEST_LABEL_SECONDS = 1.5


def to_spans(path: Path, entries: list[Entry], codes: CodeTable | None) -> list[Span]:
    stages = [_stage(path, entry, codes) for entry in entries]
    if entries[0].onset is None:
        seconds = codes.line_seconds if codes else EPOCH_SECONDS
        spans = [Span(index * seconds, seconds, stage) for index, stage in enumerate(stages)]
    else:
        spans = _timed_spans(path, sorted(zip(entries, stages, strict=True), key=lambda pair: pair[0].onset or 0))
    refuse_if_too_long(path, max(max(abs(span.onset), span.onset + span.duration) for span in spans))
    return spans


def clock_shift(path: Path, parsed: Parsed, spans: list[Span], recording: Recording | None) -> float:
    """Seconds from the recording's start to the scoring's onset 0."""
    start = recording.start_time if recording else None
    if recording is None or start is None or parsed.clock is None:
        if parsed.needs_clock:
            cause = f"{recording.path} has no valid start time" if recording else "the recording is not given"
            remedy = "Give onsets in seconds instead" if recording else "Name it with --recording"
            raise InputError(f"{path} gives times of day, and {cause}, so its epochs cannot be placed. {remedy}.")
        return 0.0
    later = (parsed.clock - seconds_of_day(start)) % DAY_SECONDS
    first, last = spans[0].onset, spans[-1].onset + spans[-1].duration

    def overlap(shift: float) -> float:
        return min(recording.duration, last + shift) - max(0.0, first + shift)

    # Dates are often fillers, so they count only if they fit (EDF+, section 2.3). Else the overlap decides.
    shift = max(sorted((later, later - DAY_SECONDS), key=abs), key=overlap)
    dated = None
    if parsed.day and recording.start_date:
        dated = (parsed.day - recording.start_date).days * DAY_SECONDS + parsed.clock - seconds_of_day(start)
    if dated is not None and overlap(dated) > max(0.0, overlap(shift) / 2):
        shift = dated
    elif overlap(shift + DAY_SECONDS) > max(0.0, overlap(shift) - 1):
        warn(
            f"{path} fits more than one day of {recording.path.name}; the first is taken. Else give onsets in seconds."
        )
    if parsed.needs_clock:
        return shift
    if abs(shift) < 1:
        return 0.0  # Headers hold whole seconds.
    if overlap(shift) < overlap(0) / 2:
        warn(f"{path} has another start time than {recording.path.name} that does not fit it; taken as the same.")
        return 0.0
    warn(f"{path} starts {shift:+g} s from {recording.path.name}; its stages are placed by the clock.")
    return shift


def _stage(path: Path, entry: Entry, codes: CodeTable | None) -> int:
    if (stage := named_stage(entry.label)) is not None:
        return stage
    code = integer_code(entry.label)
    where = f"{path}, {entry.place}"
    if code is None:
        raise InputError(f"{where}: {entry.label[:60]!r} is not a sleep stage. Use W, N1, N2, N3, REM or ?.")
    if codes is None:
        raise InputError(
            f"{where}: {code} is a bare integer, and those mean other stages in each data set. {CODES_REMEDY}"
        )
    if code not in codes.stages:
        known = ", ".join(map(str, sorted(codes.stages)))
        raise InputError(f"{where}: {code} is not in the code table, which has {known}. {CODES_REMEDY}")
    return codes.stages[code]


def _timed_spans(path: Path, staged: list[tuple[Entry, int]]) -> list[Span]:
    # An unscored entry adds nothing where it has a duration or shares an onset, and may be a mere event.
    scored = [pair for pair in staged if pair[1] != UNSCORED] or staged
    end = max((entry.onset or 0) + (entry.duration or 0) for entry, _ in staged)
    if all(entry.duration for entry, _ in scored):
        staged = scored
    step = _label_seconds(staged)
    spans: list[Span] = []
    for index, (entry, stage) in enumerate(staged):
        onset = entry.onset or 0.0
        room = (staged[index + 1][0].onset or 0.0) - onset if index + 1 < len(staged) else None
        duration = entry.duration or (min(step, room or step) if step else room or EPOCH_SECONDS)
        if duration < 0:
            raise InputError(f"{path}, {entry.place}: the duration is negative. Correct it.")
        span = Span(onset, duration, stage)
        if spans and (shared := spans[-1].onset + spans[-1].duration - onset) > _OVERLAP_SECONDS:
            if spans[-1].stage != stage:
                raise InputError(
                    f"{path}, {entry.place}: {entry.label!r} overlaps another stage by {min(shared, duration):g} s. "
                    "Keep one scorer's stages, with onsets and durations in seconds."
                )
            span = Span(onset + shared, duration - shared, stage)  # a repeated row
        if span.duration > 0:
            spans.append(span)
    # A label for each second is a real form; an hour of those is more than any night has epochs.
    if len(spans) > 1 and max(span.duration for span in spans) < _SHORTEST_LABEL_SECONDS and end < 3600:
        raise InputError(
            f"{path} has no stage that lasts {_SHORTEST_LABEL_SECONDS} s, so its times seem not to be in seconds. "
            "Give seconds, or name the column `epoch` or `onset_min`."
        )
    if (last := spans[-1].onset + spans[-1].duration) < end:
        spans.append(Span(last, end - last, UNSCORED))
    return spans


def _label_seconds(staged: list[tuple[Entry, int]]) -> float | None:
    """How long a label without a duration lasts; None if the file lists only changes of stage."""
    repeats = Counter(
        round((later.onset or 0) - (earlier.onset or 0), 3)
        for (earlier, _), (later, _) in pairwise(staged)
        if earlier.label == later.label and earlier.onset != later.onset
    )
    if 5 * repeats.total() < len(staged) - 1 or not repeats:
        return None
    return min(repeats.most_common(1)[0][0], EPOCH_SECONDS)
