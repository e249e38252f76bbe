"""Stages among EDF+ annotations: in an EDF+ file, or bare, as in the `.saf` files of MASS."""

import re
from pathlib import Path

from dsn_lite.psg.edf_header import first_bytes, read_header
from dsn_lite.psg.edf_records import Annotation, parse_annotations, read_annotations
from dsn_lite.psg.scorings.entries import Entry, Parsed, seconds_of_day
from dsn_lite.psg.scorings.events import stages_among_events


def parse_edf_plus(path: Path) -> Parsed:
    header = read_header(path)
    # Midnight on the dot is what writers put when they were given no time.
    clock = seconds_of_day(header.start_time) if header.start_time else 0
    return Parsed(_stages(read_annotations(header)), clock or None, day=header.start_date)


def is_bare_annotations(path: Path) -> bool:
    return bool(re.search(rb"\+\d[\d.]*\x15[\d.]+\x14", first_bytes(path)))


def parse_bare_annotations(path: Path) -> Parsed:
    # Some copies have lost the zero byte that ends each list.
    return Parsed(_stages(parse_annotations(re.sub(rb"\x14\s*(?=\+\d)", b"\x14\0", path.read_bytes()))))


def _stages(annotations: list[Annotation]) -> list[Entry]:
    return stages_among_events(
        [Entry(f"annotation at {note.onset:g} s", note.text.strip(), note.onset, note.duration) for note in annotations]
    )
