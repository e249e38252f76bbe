"""Text files as people and spreadsheets save them: any encoding, separator and spacing."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from dsn_lite.errors import InputError

MAX_TEXT_BYTES = 64 << 20
MAX_LINES = 1_000_000
_SAMPLE_CHARACTERS = 120_000
_MOST_NAMES = 1000
# How programs write a missing value, in lower case.
MISSING = ("", "na", "n/a", "nan", "none", "null", "<na>")
SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", ",", "|")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
# Thousands separators that cannot be decimal marks: 1 200, 1,200.5 and 1.200,5.
_GROUPED = re.compile(r"\d{1,3}(?:([ '])\d{3}(?:[.,]\d+)?|(,)\d{3}\.\d+|(\.)\d{3},\d+)", re.ASCII)
# A comment starts with #, but a spreadsheet's error value, such as #N/A or #VALUE!, is data.
_COMMENT = re.compile(r"#(?![A-Z][A-Z/0]+[!?]?$)")

_HALF_OF_DAY = re.compile(r"(?<=\d) (?=[AP]M\b)", re.IGNORECASE)  # the blank in 11:59:30 PM


class Row(NamedTuple):
    line: int  # counted from 1
    cells: list[str]

    def get(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if raw.startswith(SPREADSHEET_MARKS):
        raise InputError(f"{path} is a spreadsheet or an archive, not text. Save the sheet as CSV.")
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is over {MAX_TEXT_BYTES >> 20} MB, too large for a scoring or a list. Check the path."
        )
    text = _decode(raw).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is neither text nor EDF. Export it as CSV or EDF+.")
    text = re.sub(r"\r+\n?", lambda ends: "\n" if "\n" in ends[0] else "\n" * len(ends[0]), text.replace("\ufeff", ""))
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has over {MAX_LINES:,} lines, too many for a scoring or a list. Check the path.")
    return text


def split_rows(path: Path, text: str, separator: str) -> list[Row]:
    """Split text into its non-empty rows, with trimmed cells. The separator " " splits at any run of white space."""
    lines = text.split("\n")
    if separator == " ":
        lines = [_HALF_OF_DAY.sub("", " ".join(line.split())) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=separator != " ")
    try:
        rows = [Row(reader.line_num, [_trim(cell) for cell in cells]) for cells in reader if cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from error
    return [row for row in rows if any(row.cells) and not _COMMENT.match(row.cells[0])]


def separators(text: str) -> list[str]:
    """List the separators to try: those in the text, likeliest first, then NUL for unsplit lines, then the space."""
    sample = [line for line in text[-_SAMPLE_CHARACTERS:].split("\n") if line.strip()][-200:]
    # A tab or semicolon on most lines beats the comma, which may be a decimal mark.
    common = sorted(_SEPARATORS, key=lambda mark: 2 * sum(mark in line for line in sample) <= len(sample))
    return [*(mark for mark in common if mark in text), "\0", " "]


def find_header(path: Path, text: str, is_header: Callable[[list[str]], bool]) -> tuple[list[str], list[Row]] | None:
    """Return the normalised names of the first row that `is_header` accepts, and the rows below it."""
    top = first_lines(text)
    for separator in separators(text):
        for index, row in enumerate(split_rows(path, top, separator)[:200]):
            names = [plain_name(cell) for cell in row.cells[:_MOST_NAMES]]
            if is_header(names):
                return names, [
                    below for below in split_rows(path, text, separator)[index + 1 :] if below.cells != row.cells
                ]
    return None


def first_lines(text: str, count: int = 400) -> str:
    return "\n".join(text[:_SAMPLE_CHARACTERS].split("\n", count)[:count])


@lru_cache(maxsize=1 << 12)
def plain_name(cell: str) -> str:
    """Normalise a column name, so that `Duration [s]` and `duration_s` both become `duration s`."""
    return " ".join(re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell))))


def folded(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(mark for mark in unicodedata.normalize("NFKD", text) if not unicodedata.combining(mark)).lower()


def parse_number(cell: str) -> float | None:
    """Parse a number with a decimal point or comma, so that `1,200` is 1.2. Return None for anything else."""
    text = cell.replace("−", "-")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2] or grouped[3], "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _trim(cell: str) -> str:
    return " ".join(cell.replace("\u200b", "").split()) if not cell.isascii() else cell.strip()


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    head = raw[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return raw.decode(encoding, "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
