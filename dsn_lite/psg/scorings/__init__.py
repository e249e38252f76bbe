"""Reading a scoring in any of the field's formats, known by its content."""

from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.folders import PathLike
from dsn_lite.psg.edf_header import is_edf
from dsn_lite.psg.hypnogram import Hypnogram, from_spans, masked, on_grid, whole_epochs
from dsn_lite.psg.recording import Recording, epochs_in_gaps
from dsn_lite.psg.scorings.edf_plus import is_bare_annotations, parse_bare_annotations, parse_edf_plus
from dsn_lite.psg.scorings.entries import Parsed
from dsn_lite.psg.scorings.labels import code_table, implied_codes
from dsn_lite.psg.scorings.placement import clock_shift, to_spans
from dsn_lite.psg.scorings.plain import parse_plain
from dsn_lite.psg.scorings.xml import parse_xml
from dsn_lite.psg.text import read_text


def read_hypnogram(
    path: PathLike, *, codes: str | None = None, column: str | int | None = None, recording: Recording | None = None
) -> Hypnogram:
    """Read a scoring: EDF+ annotations, NSRR or Profusion XML, RemLogic text, a table, or one label a line.

    Args:
        codes: What bare integers mean: a table's name, such as `dod`, or `0=W,1=N1,...`.
        column: Where the file has several columns or scorers, the one to read: its name, or its number from 1.
        recording: The night that was scored. Needed where the scoring gives times of day. The result
            then has exactly the recording's whole epochs, and those in its gaps are unscored.
    """
    path = Path(path)
    table = code_table(codes) if codes else None
    parsed = _parse(path)
    if not parsed.entries:
        raise InputError(f"{path} holds no sleep stages. Give the file with the night's scoring.")
    if parsed.codes:
        table = code_table(parsed.codes)
    spans = to_spans(
        path, parsed.entries, implied_codes(entry.label for entry in parsed.entries) if table is None else table
    )
    shift = clock_shift(path, parsed, spans, recording)
    hypnogram = from_spans([span._replace(onset=span.onset + shift) for span in spans])
    return hypnogram if recording is None else fit_to_recording(hypnogram, recording)


def fit_to_recording(hypnogram: Hypnogram, recording: Recording) -> Hypnogram:
    count = whole_epochs(recording.duration - hypnogram.onset)
    return masked(on_grid(hypnogram, hypnogram.onset, count), epochs_in_gaps(recording, hypnogram.onset, count))


def holds_stages(path: Path) -> bool:
    try:
        return bool(_parse(path).entries)
    except InputError:
        return False


def _parse(path: Path) -> Parsed:
    if is_edf(path):
        return parse_edf_plus(path)
    if is_bare_annotations(path):
        return parse_bare_annotations(path)
    text = read_text(path)
    if not text.strip():
        return Parsed([])
    return parse_xml(path, text) if text.lstrip().startswith("<") else parse_plain(path, text)
