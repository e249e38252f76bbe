"""A scoring's length against what the file says of it, and against its recording's."""

from itertools import pairwise
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, Span
from dsn_lite.psg.recording import Recording
from dsn_lite.psg.scorings.entries import Parsed

_OTHER_EPOCH_SECONDS = (1, 2, 4, 5, 10, 15, 20, 60)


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
    """For a scoring that gives no times, and whose lines are assumed to last `seconds` each."""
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
    """Warn of more than a few scored epochs outside the recording. `early` seconds of them precede it."""
    scored = hypnogram.stages != UNSCORED
    late = int((scored & (hypnogram.onsets >= recording.duration)).sum())
    for count, side in ((late, "after the end"), (round(early / EPOCH_SECONDS), "before the start")):
        if count > max(5, scored.sum() / 100):
            warn(
                f"{path} has {count:,} scored epochs {side} of {recording.path.name}, which are left out. "
                "Check that the recording is whole, that both are of one night, and the length of the epochs."
            )
