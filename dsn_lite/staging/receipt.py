"""A line at the end of a night's report that says what made its three files, so that a rerun can skip the night."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from dsn_lite._util.fingerprints import fingerprint, of_content


def add_receipt(files: Sequence[Path], night: Path, settings: str) -> None:
    """`files` begin with the report."""
    report, *others = files
    line = _line(report.read_bytes(), others, night, settings)
    with report.open("ab") as page:
        page.write(line)


def has_receipt(files: Sequence[Path], night: Path, settings: str) -> bool:
    """Whether they were made from this night with these settings, and are whole and unchanged."""
    report, *others = files
    try:
        page, start, rest = report.read_bytes().rpartition(b"<!-- dsn-lite receipt")
        return bool(start) and start + rest == _line(page, others, night, settings)
    except OSError:
        return False


def _line(page: bytes, others: Sequence[Path], night: Path, settings: str) -> bytes:
    contents = [hashlib.sha256(content).hexdigest() for content in (page, *map(Path.read_bytes, others))]
    return f"<!-- dsn-lite receipt 1 {fingerprint(of_content(night), settings, contents)} -->\n".encode()
