"""Scorings as EDF+ annotations, in an EDF+ file or without a header, as in the `.saf` files of MASS."""

import re
from pathlib import Path

from dsn_lite.recordings.edf_header import first_bytes, read_header
from dsn_lite.recordings.edf_records import Annotation, parse_annotations, read_annotations
from dsn_lite.scorings.entries import Clock, Entry, Parsed, Request, TimeOrigin, seconds_of_day
from dsn_lite.scorings.events import split_events
from dsn_lite.scorings.labels import is_scored
from dsn_lite.scorings.refusals import refuse_too_many


def parse_edf_plus(request: Request) -> Parsed:
    header = read_header(request.path)
    # Programs write exactly midnight when they were given no start time.
    seconds = seconds_of_day(header.start_time) if header.start_time else 0
    clock = Clock(seconds, TimeOrigin.START, (header.start_date,) if header.start_date else ()) if seconds else None
    return _parsed(request, read_annotations(header), clock)


def is_bare_annotations(path: Path) -> bool:
    return bool(re.search(rb"\+\d[\d.]*\x15[\d.]+\x14", first_bytes(path)))


def parse_bare_annotations(request: Request) -> Parsed:
    # Some copies have lost the zero byte that ends each list.
    return _parsed(request, parse_annotations(re.sub(rb"\x14\s*(?=\+\d)", b"\x14\0", request.path.read_bytes())))


def _parsed(request: Request, annotations: list[Annotation], clock: Clock | None = None) -> Parsed:
    refuse_too_many(request.path, sum(is_scored(note.text) for note in annotations))
    entries = [
        Entry(f"annotation at {note.onset:g} s", request.translated(note.text.strip()), note.onset, note.duration)
        for note in annotations
    ]
    return Parsed(*split_events(entries), clock=clock)
