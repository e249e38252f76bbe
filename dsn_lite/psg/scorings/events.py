"""Telling stage entries from the other events that share their list."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, REM, Span, W
from dsn_lite.psg.scorings.entries import Entry, Parsed
from dsn_lite.psg.scorings.labels import announces_stage, integer_code, is_other_event, is_surely_scored, named_stage
from dsn_lite.psg.scorings.table import share

_SLACK_SECONDS = 0.6


def is_surely_stage(labels: Iterable[str]) -> Callable[[str], bool]:
    """Among `labels`: what names a stage, or claims to, so that an unknown stage is an error and not a hole.

    Integers count only in a list that names no stage of NREM sleep.
    """
    distinct = set(labels)
    named = set(filter(is_surely_scored, distinct))
    sure = named | set(filter(announces_stage, distinct))
    if {named_stage(label) for label in named} <= {W, REM}:
        sure |= {label for label in distinct if integer_code(label) is not None}
    return sure.__contains__


def split_events(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The stages, and the other events. A bare `Movement` or `SP` is a stage only where it is an epoch of its own."""
    is_sure = is_surely_stage(entry.label for entry in entries)
    sure = [entry for entry in entries if is_sure(entry.label)]
    if not sure:
        return [], entries
    is_epoch = _epoch_test(sure)
    taken = {entry.onset for entry in sure}
    stages, others = [], []
    for entry in entries:
        may_be = named_stage(entry.label) is not None and entry.onset not in taken and is_epoch(entry)
        (stages if is_sure(entry.label) or may_be else others).append(entry)
    return stages, others


def are_scattered(entries: list[Entry]) -> bool:
    """Whether entries come at any time, as events do and epochs do not."""
    return entries[0].onset is not None and share(entries, _epoch_test(entries)) < 0.8


def check_unknown_words(path: Path, parsed: Parsed, spans: list[Span]) -> None:
    """Refuse an event that behaves like a stage: it starts with an epoch, and no stage is given for its time."""
    is_epoch = _epoch_test(parsed.entries)
    starts, onsets = [span.onset for span in spans], {entry.onset for entry in parsed.entries}
    has_durations = any(entry.duration and entry.duration >= 1 for entry in parsed.entries)

    def is_covered(entry: Entry) -> bool:
        onset = (entry.onset or 0.0) + _SLACK_SECONDS
        before = spans[max(0, bisect_right(starts, onset) - 1)]
        return before.onset <= onset < before.onset + before.duration

    def takes_a_stages_place(entry: Entry) -> bool:
        if has_durations:
            return is_epoch(entry) and bool(entry.duration) and not is_covered(entry)
        # Where only changes are listed, a stage that is not known leaves no hole: the one before runs on.
        return is_epoch(entry._replace(duration=None)) and (entry.duration or 0) < 1 and entry.onset not in onsets

    by_label = defaultdict(list)
    for entry in parsed.others:
        by_label[entry.label].append(entry)
    for label, entries in by_label.items():
        is_unknown = label and named_stage(label) is None and not is_other_event(label)
        if not is_unknown or share(entries, takes_a_stages_place) < 0.8:
            continue
        message = (
            f"{path}, {entries[0].place}: {label[:60]!r} stands where a stage should, but is not a known one. "
            f'Say what it means, as in --codes "{label[:60]}=W", or "{label[:60]}=?" for no stage.'
        )
        lacks_wake = W not in {span.stage for span in spans}
        if lacks_wake or (len(entries) > 1 and not any(map(is_covered, entries))):
            raise InputError(message)
        warn(message)


def _epoch_test(stages: Sequence[Entry]) -> Callable[[Entry], bool]:
    """A test of whether an entry starts with one of these stages' epochs, and lasts one at least."""
    onsets = sorted({entry.onset or 0.0 for entry in stages})
    steps = [later - earlier for earlier, later in pairwise(onsets)]
    lengths = (EPOCH_SECONDS, 20, 15, 10, 5, 4, 2, 1)
    fitting = (length for length in lengths if share(_is_multiple(step, length) for step in steps) >= 0.8)
    length = next(fitting, EPOCH_SECONDS)
    phase = Counter(round(onset % length, 1) for onset in onsets).most_common(1)[0][0]
    return lambda entry: _is_multiple((entry.onset or 0.0) - phase, length) and (entry.duration or length) > length - 1


def _is_multiple(seconds: float, length: float) -> bool:
    return abs((seconds + length / 2) % length - length / 2) <= min(_SLACK_SECONDS, length / 50)
