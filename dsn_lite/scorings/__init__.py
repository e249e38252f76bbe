"""Reading a scoring in any of the field's formats. The format is recognised by the file's content."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.text import read_text
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.recordings.edf_header import first_bytes, is_edf, refuse_if_too_long
from dsn_lite.recordings.hypnogram import (
    EPOCH_SECONDS,
    UNSCORED,
    Hypnogram,
    Span,
    from_spans,
    masked,
    on_grid,
    whole_epochs,
)
from dsn_lite.recordings.recording import Recording, epochs_in_gaps
from dsn_lite.scorings.entries import DAY_SECONDS, OPEN_ENDED, Clock, Parsed, Request, TimeOrigin
from dsn_lite.scorings.events import check_unknown_words, lights_changes
from dsn_lite.scorings.formats.edf_plus import is_bare_annotations, parse_bare_annotations, parse_edf_plus
from dsn_lite.scorings.formats.json_scorings import is_json, parse_json
from dsn_lite.scorings.formats.plain import parse_plain
from dsn_lite.scorings.formats.spreadsheet import chosen_sheet, is_spreadsheet
from dsn_lite.scorings.formats.xml import parse_xml
from dsn_lite.scorings.labels import CodeTable, code_table, implied_codes
from dsn_lite.scorings.refusals import PLAIN_LAYOUT, is_a_word, refuse_other_kinds
from dsn_lite.scorings.tables.scorer_choice import SeveralScoringsError
from dsn_lite.scorings.time.alignment import check_against_itself, check_line_count, check_overhang, clock_shift
from dsn_lite.scorings.time.spans import to_spans
from dsn_lite.scorings.time.summer_time import across_summer_time


class Scoring(NamedTuple):
    """A scoring file's stages, other events and start time, on one time axis."""

    hypnogram: Hypnogram
    events: list[tuple[float, str]]  # the onset and text of each event that is not a stage
    start: datetime.time | None  # the time of day at onset 0


def read_hypnogram(
    path: PathLike, *, codes: str | None = None, column: str | int | None = None, recording: Recording | None = None
) -> Hypnogram:
    """Read a scoring from EDF+ annotations, XML, JSON, a table in text or a spreadsheet, or one label a line.

    Args:
        path: The file. Its format is recognised by its content.
        codes: What bare integers and unknown words mean. Spell them out, as in "0=W,1=N1,Vaken=W", or name one of the
            tables "dod", "dreams-aasm", "dreams-rk", "dublin", "isruc", "nsrr" and "spisop".
        column: The column, scorer, recording or sheet to read where the file has several, by its name or by its number
            from 1. A file with only one ignores it.
        recording: The night that was scored, from `read_recording`. It is needed where the scoring gives times of day.
            The result then has exactly the recording's whole epochs, and those in its gaps are unscored.

    Returns:
        A `Hypnogram`, with one stage for each 30 s epoch.

    Raises:
        InputError: If the file holds no stages, or its codes or times are ambiguous.

    Example:
        >>> from pathlib import Path
        >>> import dsn_lite
        >>> _ = Path("scoring.txt").write_text("0\\n1\\n2\\n5\\n")
        >>> dsn_lite.read_hypnogram("scoring.txt", codes="0=W,1=N1,2=N2,3=N3,5=REM").names
        ['W', 'N1', 'N2', 'REM']
    """
    return read_scoring(path, codes=codes, column=column, recording=recording).hypnogram


def read_scoring(
    path: PathLike,
    *,
    codes: str | None = None,
    column: str | int | None = None,
    recording: Recording | None = None,
    own_clock: bool = False,
    part: str | None = None,
    automatic: bool = False,
) -> Scoring:
    """Read a scoring as `read_hypnogram` does, together with its other events and its start time.

    With `own_clock` and no recording, times of day count from the first stage.

    Args:
        part: The recording to read from a table of several, as `SeveralRecordingsError` names it.
        automatic: Whether a program's stages go before a person's, where the file has both.
    """
    path = user_path(path)
    table = code_table(codes)
    wanted = None if column is None else str(column)
    request = Request(path, wanted, table.words, table.line_seconds, part=part, automatic=automatic)
    parsed = _parse(replace(request, recording=recording.path.name) if recording else request)
    if not parsed.entries:
        raise _no_stages(path, parsed)
    parsed = across_summer_time(path, parsed, recording)
    spans = to_spans(path, parsed, _codes(parsed, table), table.line_seconds)
    check_unknown_words(path, parsed, spans)

    if own_clock and recording is None:
        shift = max(0.0, -spans[0].onset) if parsed.clock and parsed.clock.origin != TimeOrigin.START else 0.0
    else:
        shift = clock_shift(path, parsed.clock, spans, recording)
    spans = _closed(path, spans, parsed.stated.seconds or (recording.duration - shift if recording else None))
    check_against_itself(path, parsed, spans)
    spans = [span._replace(onset=span.onset + shift) for span in spans]
    hypnogram = from_spans(spans)
    others = parsed.others + lights_changes(parsed.entries, parsed.stated.epoch_seconds or table.line_seconds)
    events = [(other.onset + shift, other.label) for other in others if other.onset is not None]
    if recording is None:
        return Scoring(hypnogram, events, _start(parsed.clock, shift))

    if parsed.entries[0].onset is None and parsed.stated.epoch_seconds is None:
        check_line_count(path, len(spans), table.line_seconds, recording)
    early = sum(min(span.duration, -span.onset) for span in spans if span.onset < 0 and span.stage != UNSCORED)
    check_overhang(path, hypnogram, recording, early)
    return Scoring(fit_to_recording(hypnogram, recording), events, recording.start_time or _start(parsed.clock, shift))


def fit_to_recording(hypnogram: Hypnogram, recording: Recording) -> Hypnogram:
    count = whole_epochs(recording.duration - hypnogram.onset)
    return masked(on_grid(hypnogram, hypnogram.onset, count), epochs_in_gaps(recording, hypnogram.onset, count))


def holds_stages(path: Path, codes: str | None = None) -> bool:
    request = Request(path, words=code_table(codes).words)
    try:
        with collected_warnings(quietly=True):
            return bool(_parse(request).entries)
    except InputError as error:
        return isinstance(error, SeveralScoringsError)


def scoring_text(path: Path, column: str | None = None, *, automatic: bool = False) -> str:
    """Return the text of a text file, or of the sheet that holds the stages in a spreadsheet."""
    return _text(Request(path, column, automatic=automatic))[1]


def _parse(request: Request) -> Parsed:
    if is_edf(request.path):
        return parse_edf_plus(request)
    if is_bare_annotations(request.path) and not is_spreadsheet(request.path):
        return parse_bare_annotations(request)
    refuse_other_kinds(request.path, first_bytes(request.path))
    request, text = _text(request)
    if not text.strip():
        return Parsed([])
    if is_json(text):
        return parse_json(request, text)
    return parse_xml(request, text) if text.lstrip().startswith("<") else parse_plain(request, text)


def _text(request: Request) -> tuple[Request, str]:
    return chosen_sheet(request) if is_spreadsheet(request.path) else (request, read_text(request.path))


def _codes(parsed: Parsed, table: CodeTable) -> Mapping[int, int]:
    if parsed.fixed_codes:
        return {**table.stages, **parsed.codes}
    return {**parsed.codes, **table.stages} or implied_codes(entry.label for entry in parsed.entries)


def _closed(path: Path, spans: list[Span], end: float | None) -> list[Span]:
    """Give an open-ended last stage a duration: up to `end` if that is known, and otherwise one epoch."""
    *closed, last = spans
    if last.duration != OPEN_ENDED:
        return spans
    if end is None and last.stage != UNSCORED:
        warn(f"{path} does not say when its last stage ends, so that counts as one epoch. Name the --recording.")
    refuse_if_too_long(path, end or 0)
    return [*closed, last._replace(duration=end - last.onset if end and end > last.onset else EPOCH_SECONDS)]


def _start(clock: Clock | None, shift: float) -> datetime.time | None:
    if clock is None or (clock.origin == TimeOrigin.FIRST_ROW_OR_ELAPSED and not clock.seconds):
        return None
    return (datetime.datetime.min + datetime.timedelta(seconds=(clock.seconds - shift) % DAY_SECONDS)).time()


def _no_stages(path: Path, parsed: Parsed) -> InputError:
    commonest = Counter(entry.label for entry in parsed.others if is_a_word(entry.label)).most_common(5)
    labels = ", ".join(repr(label[:40]) for label, _ in commonest)
    hint = f' Its commonest labels are {labels}; if those are stages, say which with --codes "WORD=W,...".'
    layout = f" If this is it: {PLAIN_LAYOUT}" if parsed.others else ""
    remedy = hint if labels else layout
    return InputError(f"{path} holds no sleep stages. Give the file with the night's scoring.{remedy}")
