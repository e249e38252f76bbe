"""Turning a file's entries into spans: periods of one stage each."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from statistics import median

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.edf_header import refuse_if_too_long
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Span
from dsn_lite.recordings.recording import MAX_HOURS
from dsn_lite.scorings.entries import OPEN_ENDED, Clock, Entry, Parsed
from dsn_lite.scorings.labels import CODES_REMEDY, integer_code, named_stage
from dsn_lite.scorings.refusals import PLAIN_LAYOUT, is_a_word
from dsn_lite.scorings.time.summer_time import overlap_remark

_OVERLAP_SECONDS = 1.0
_SHORTEST_LABEL_SECONDS = 1.5
_LONGEST_EPOCH_SECONDS = 300

Staged = list[tuple[Entry, int]]


def to_spans(path: Path, parsed: Parsed, codes: Mapping[int, int], line_seconds: float) -> list[Span]:
    """Return the spans in order of time, without overlap. The last one may be `OPEN_ENDED`."""
    stated = parsed.stated.epoch_seconds
    if stated is not None and not 0 < stated <= _LONGEST_EPOCH_SECONDS:
        raise InputError(f"{path} says that an epoch lasts {stated:g} s. Correct that to its length in seconds.")
    staged = [(entry, _stage(path, entry, codes)) for entry in parsed.entries]
    if parsed.entries[0].onset is None:
        seconds = stated or line_seconds
        spans = [Span(index * seconds, seconds, stage) for index, (_, stage) in enumerate(staged)]
    else:
        spans = _timed_spans(path, sorted(staged, key=lambda pair: pair[0].onset or 0), stated, parsed.clock)
    ends = (span.onset + span.duration for span in spans if span.duration != OPEN_ENDED)
    refuse_if_too_long(path, max(abs(spans[0].onset), abs(spans[-1].onset), *ends))
    return spans


def _stage(path: Path, entry: Entry, codes: Mapping[int, int]) -> int:
    if (stage := named_stage(entry.label)) is not None:
        return stage
    code = integer_code(entry.label)
    where = f"{path}, {entry.place}"
    if code is None and not is_a_word(entry.label):
        raise InputError(f"{where}: {entry.label[:60]!r} is not a sleep stage. {PLAIN_LAYOUT}")
    if code is None:
        raise InputError(
            f"{where}: {entry.label[:60]!r} is not a sleep stage. Use W, N1, N2, N3, REM or ?, "
            f'or say what it means, as in --codes "{entry.label[:60]}=W".'
        )
    if not codes:
        raise InputError(
            f"{where}: {code} is a bare integer, and those mean other stages in each data set. {CODES_REMEDY}"
        )
    if code not in codes:
        known = ", ".join(map(str, sorted(codes)))
        raise InputError(f"{where}: {code} is not in the code table, which has {known}. {CODES_REMEDY}")
    return codes[code]


def _timed_spans(path: Path, staged: Staged, stated: float | None, clock: Clock | None) -> list[Span]:
    staged = _without_filler_durations(staged)
    *ends, last_end = ((entry.onset or 0) + (entry.duration or 0) for entry, _ in staged)
    end = max([last_end, *(own_end for own_end in ends if own_end != OPEN_ENDED)])
    # If every stage has a duration, unscored entries add nothing and may be mere events, so they are dropped.
    scored = [pair for pair in staged if pair[1] != UNSCORED] or staged
    if all(entry.duration not in (None, 0, OPEN_ENDED) for entry, _ in scored):
        staged = scored
    step = _label_seconds(staged)
    if step and stated and abs(step - stated) > 0.5:
        warn(f"{path} says that an epoch lasts {stated:g} s, but its stages are {step:g} s apart; those are followed.")
    spans: list[Span] = []
    for index, (entry, stage) in enumerate(staged):
        onset = entry.onset or 0.0
        room = (staged[index + 1][0].onset or 0.0) - onset if index + 1 < len(staged) else None
        if entry.duration == OPEN_ENDED and room is not None:
            duration = room or EPOCH_SECONDS
        else:
            duration = entry.duration or (min(step, room or step) if step else room or stated or EPOCH_SECONDS)
        if duration < 0:
            raise InputError(f"{path}, {entry.place}: the duration is negative. Correct it.")
        span = Span(onset, duration, stage)
        if spans and (shared := spans[-1].onset + spans[-1].duration - onset) > _OVERLAP_SECONDS:
            if spans[-1].stage != stage:
                raise InputError(
                    f"{path}, {entry.place}: {entry.label!r} overlaps another stage by {min(shared, duration):g} s. "
                    f"Keep one scorer's stages, with onsets and durations in seconds.{overlap_remark(clock, onset)}"
                )
            span = Span(onset + shared, duration - shared, stage)  # a repeated row
        if span.duration > 0:
            spans.append(span)
    # Some scorings have a label for each second. Those have over 3600 labels, which is more than a night has epochs.
    is_brief = len(spans) > 1 and max(span.duration for span in spans) < _SHORTEST_LABEL_SECONDS and end < 3600
    if is_brief and not (stated and stated < _SHORTEST_LABEL_SECONDS):
        raise InputError(
            f"{path} has no stage that lasts {_SHORTEST_LABEL_SECONDS} s, so its times seem not to be in seconds. "
            "Give seconds, or name the column `epoch` or `onset_min`."
        )
    if (last := spans[-1].onset + spans[-1].duration) < end:
        spans.append(Span(last, end - last, UNSCORED))
    return spans


def _without_filler_durations(staged: Staged) -> Staged:
    """Remove placeholder durations.

    A marker lasts one sample however long its stage is, and some programs give the last stage 30 days.
    """
    if len(staged) < 2:
        return staged
    steps = [(later.onset or 0) - (earlier.onset or 0) for (earlier, _), (later, _) in pairwise(staged)]
    if median(steps) >= 10 and all(0 <= (entry.duration or 0) < _SHORTEST_LABEL_SECONDS for entry, _ in staged):
        return [(entry._replace(duration=None), stage) for entry, stage in staged]
    last, stage = staged[-1]
    is_filler = (last.duration or 0) > MAX_HOURS * 3600
    return [*staged[:-1], (last._replace(duration=OPEN_ENDED), stage)] if is_filler else staged


def _label_seconds(staged: Staged) -> float | None:
    """Return the duration of a label that states none, or None if the file lists only the stage changes."""
    pairs = [(earlier, later) for (earlier, _), (later, _) in pairwise(staged) if earlier.onset != later.onset]
    if not pairs:
        return None
    steps = Counter(round((later.onset or 0) - (earlier.onset or 0), 1) for earlier, later in pairs)
    step = steps.most_common(1)[0][0]
    is_usual = 2 * sum(count for other, count in steps.items() if abs(other - step) <= step / 20) >= len(pairs)
    has_repeats = 5 * sum(earlier.label == later.label for earlier, later in pairs) >= len(pairs)
    return step if has_repeats and is_usual and 0 < step <= 2 * EPOCH_SECONDS else None
