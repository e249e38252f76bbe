"""Telling stage entries from the other events that share their list."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import filterfalse, pairwise
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, REM, Span, W
from dsn_lite.scorings.entries import Entry, Parsed
from dsn_lite.scorings.labels import announces_stage, integer_code, is_other_event, is_surely_scored, named_stage
from dsn_lite.scorings.refusals import PLAIN_LAYOUT, is_a_word
from dsn_lite.scorings.tables.table import share

LIGHTS_ON = "L"  # Luna's label for an epoch before or after the night
_SLACK_SECONDS = 0.6


def is_surely_stage(labels: Iterable[str]) -> Callable[[str], bool]:
    """Return a test for the `labels` that name a stage, or that claim to, as `Sleep stage X` does.

    An unknown stage then raises an error instead of leaving a gap. Integers count as stages only if no label names a
    stage of NREM sleep.
    """
    distinct = set(labels)
    named = set(filter(is_surely_scored, distinct))
    sure = named | set(filter(announces_stage, distinct))
    if {named_stage(label) for label in named} <= {W, REM}:
        sure |= {label for label in distinct if integer_code(label) is not None}
    return sure.__contains__


def split_events(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Separate the stages from the other events.

    An ambiguous label such as `Movement` or `SP` is a stage only where it fills an epoch that has no other stage.
    """
    is_sure = is_surely_stage(entry.label for entry in entries)
    sure = [entry for entry in entries if is_sure(entry.label)]
    if not sure:
        return [], entries
    is_epoch = _epoch_test(sure)
    taken = {entry.onset for entry in sure}
    counts, aligned = (
        Counter(entry.label for entry in entries),
        Counter(other.label for other in entries if is_epoch(other)),
    )

    def is_stage(entry: Entry) -> bool:
        # An event without a duration may start on an epoch boundary by chance, but most with its label will not.
        is_by_chance = not entry.duration and aligned[entry.label] < 0.8 * counts[entry.label]
        has_own_epoch = entry.onset not in taken and is_epoch(entry) and not is_by_chance
        return is_sure(entry.label) or (named_stage(entry.label) is not None and has_own_epoch)

    return list(filter(is_stage, entries)), list(filterfalse(is_stage, entries))


def lights_changes(entries: list[Entry], line_seconds: float) -> list[Entry]:
    """Return a lights marker at the start and the end of each stretch of epochs labelled `L`."""
    timed = sorted(
        (at * line_seconds if entry.onset is None else entry.onset, entry.label) for at, entry in enumerate(entries)
    )
    lit = [(onset, label.upper() == LIGHTS_ON) for onset, label in timed]
    changes = [(onset, is_lit) for (_, was_lit), (onset, is_lit) in pairwise(lit) if is_lit != was_lit]
    return [Entry("", "Lights on" if is_lit else "Lights off", onset) for onset, is_lit in changes]


def check_unknown_words(path: Path, parsed: Parsed, spans: list[Span]) -> None:
    """Refuse or warn about an unknown label that behaves like a stage.

    Such a label starts on an epoch boundary, at a time for which the file gives no stage.
    """
    is_epoch = _epoch_test(parsed.entries)
    has_durations = any((entry.duration or 0) >= 1 for entry in parsed.entries)
    starts = [span.onset for span in spans]

    def span_at(entry: Entry) -> Span | None:
        onset = (entry.onset or 0.0) + _SLACK_SECONDS
        before = spans[max(0, bisect_right(starts, onset) - 1)]
        return before if before.onset <= onset < before.onset + before.duration else None

    def takes_a_stages_place(entry: Entry) -> bool:
        span = span_at(entry)
        if has_durations:
            return span is None and bool(entry.duration) and is_epoch(entry)
        # If only stage changes are listed, an unknown stage leaves no gap, since the previous stage continues.
        has_own_stage = span is not None and (entry.onset or 0.0) - span.onset <= _SLACK_SECONDS
        return not has_own_stage and (entry.duration or 0) < 1 and is_epoch(entry._replace(duration=None))

    unknown = defaultdict(list)
    for entry in parsed.others:
        if entry.label and named_stage(entry.label) is None and not is_other_event(entry.label):
            unknown[entry.label].append(entry)
    # Among many free-text remarks, one or two start on an epoch boundary by chance.
    fewest = 2 if len(unknown) > 10 and not has_durations else 1
    lacks_wake = W not in {span.stage for span in spans}
    for label, entries in unknown.items():
        if len(entries) < fewest or share(entries, takes_a_stages_place) < 0.8:
            continue
        advice = f'Say what it means, as in --codes "{label}=W", or "{label}=?" for no stage.'
        message = (
            f"{path}, {entries[0].place}: {label[:60]!r} stands where a stage should, but is not a known one. "
            f"{advice if is_a_word(label) else PLAIN_LAYOUT}"
        )
        if lacks_wake or (len(entries) > 1 and not any(map(span_at, entries))):
            raise InputError(message)
        warn(message)


def _epoch_test(stages: Sequence[Entry]) -> Callable[[Entry], bool]:
    """Return a test of whether an entry starts on an epoch boundary of these stages and lasts at least one epoch."""
    onsets = sorted({entry.onset or 0.0 for entry in stages})
    steps = [later - earlier for earlier, later in pairwise(onsets)]
    lengths = (EPOCH_SECONDS, 20, 15, 10, 5, 4, 2, 1)
    fitting = (length for length in lengths if share(_is_on_grid(step, length) for step in steps) >= 0.8)
    length = next(fitting, EPOCH_SECONDS)
    phase = Counter(round(onset % length, 1) for onset in onsets).most_common(1)[0][0]
    return lambda entry: _is_on_grid((entry.onset or 0.0) - phase, length) and (entry.duration or length) > length - 1


def _is_on_grid(seconds: float, length: float) -> bool:
    return is_multiple(seconds, length, min(_SLACK_SECONDS, length / 50))  # Short epochs need a tighter slack.


def is_multiple(seconds: float, length: float, slack: float = _SLACK_SECONDS) -> bool:
    return abs((seconds + length / 2) % length - length / 2) <= slack
