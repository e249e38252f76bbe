"""Errors for files that cannot be read as scorings. They say what the file seems to be, and how to convert it."""

import re
from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.recordings.recording import MAX_HOURS

PLAIN_LAYOUT = (
    'Convert it to a CSV with the header "onset,duration,stage" and rows such as "0,30,W": seconds from the '
    "recording's start, and W, N1, N2, N3, REM or ?."
)
_BY_FIRST_BYTES = {
    rb"\x93NUMPY": "a NumPy array",
    rb"(?s)PK\x03\x04.{26}[^/]{1,80}?\.npy": "a NumPy archive, such as one of prepared epochs",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file",
    rb"%PDF": "a PDF",
    rb"\{\\rtf": "a word processor's document",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x1f\x8b": "a compressed file",
    rb"SQLite": "a database",
    rb"(?i)\W{0,4}Brain ?Vision.{0,30}Marker File": "BrainVision markers, whose positions are in samples",
}
_WORD = re.compile(r"[^\W\d_][^,;=\"{}\[\]<>]{0,29}")


def not_understood(path: Path, seems: str = "") -> InputError:
    what = f"seems to be {seems}, which is not read as a scoring" if seems else "is not a scoring that can be read"
    return InputError(f"{path} {what}. {PLAIN_LAYOUT}")


def refuse_other_kinds(path: Path, first_bytes: bytes) -> None:
    if seems := next((kind for mark, kind in _BY_FIRST_BYTES.items() if re.match(mark, first_bytes)), None):
        raise not_understood(path, seems)


def is_a_word(label: str) -> bool:
    """Return True if a label is a word that `--codes` could define, and not a fragment of some other syntax."""
    return bool(_WORD.fullmatch(label))


def refuse_too_many(path: Path, labels: int, seconds: float = 1) -> None:
    """Refuse a file with too many labels for one night, before parsing them. Each lasts at least `seconds`."""
    if labels * seconds > MAX_HOURS * 3600 + seconds:
        raise InputError(
            f"{path} has {labels:,} labels, which last over {MAX_HOURS} hours. Give one night, with one label an epoch."
        )
