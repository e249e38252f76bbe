"""Reading the header of an EDF, EDF+ or BDF file, and tolerating the mistakes that devices make in it."""

import re
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.recording import MAX_HOURS, MAX_RATE, MAX_SAMPLES, MAX_SIGNALS

_BLOCK = 256
# Width in bytes of each per-signal field, in file order.
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "samples": 8,
    "reserved": 32,
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_ANNOTATION_LABELS = ("edf annotations", "bdf annotations")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    samples: int  # per data record
    offset: int  # bytes from the start of a data record
    # Physical minimum and maximum, then digital; None if they give no gain.
    ranges: tuple[Fraction, Fraction, int, int] | None

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in _ANNOTATION_LABELS


@dataclass(frozen=True)
class Header:
    path: Path
    sample_bytes: int
    discontinuous: bool
    start_date: date | None
    start_time: time | None
    record_seconds: Fraction
    records: int
    signals: tuple[SignalHeader, ...]

    @property
    def size(self) -> int:
        return _BLOCK * (1 + len(self.signals))

    @cached_property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)


def looks_like_edf(raw: bytes) -> bool:
    return raw[:8] == b"\xffBIOSEMI" or (raw[:8].strip(b" \0") == b"0" and _number(raw[252:256]) is not None)


def is_edf(path: Path) -> bool:
    return looks_like_edf(first_bytes(path))


def holds_signals(path: Path) -> bool:
    """Return True if a file is meant as a recording. A damaged `.edf` counts, so that its error is reported."""
    raw = first_bytes(path)
    if not looks_like_edf(raw):
        return path.suffix.lower() in (".edf", ".bdf")
    count = min(int(_number(raw[252:256]) or 1), MAX_SIGNALS)
    labels = [_text(raw[_BLOCK + 16 * row :][:16]).lower() for row in range(max(count, 1))]
    return any(label not in _ANNOTATION_LABELS for label in labels)


def read_header(path: Path) -> Header:
    try:
        with path.open("rb") as file:
            raw = file.read(_BLOCK * (1 + MAX_SIGNALS))
        file_size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if not looks_like_edf(raw):
        cause = "it is empty" if not raw else "it does not begin with an EDF or BDF header"
        remedy = "Unpack it first" if raw.startswith((b"\x1f\x8b", b"PK", b"Rar!")) else "Export the night as EDF"
        raise InputError(f"{path} is not an EDF file: {cause}. {remedy}.")

    count = _whole(path, raw[252:256], "number of signals")
    if not 0 < count <= MAX_SIGNALS:
        raise InputError(f"{path} claims {count} signals; from 1 to {MAX_SIGNALS} can be read. Export it again.")
    size = _BLOCK * (1 + count)
    if len(raw) < size:
        raise InputError(f"{path} ends within its header. Copy or export it again.")
    sample_bytes = 3 if raw[0] == 0xFF else 2
    signals = _signal_headers(path, raw[_BLOCK:size], count, sample_bytes)
    record_seconds = _record_seconds(path, raw[244:252], signals)
    record_bytes = sample_bytes * sum(signal.samples for signal in signals)
    return Header(
        path=path,
        sample_bytes=sample_bytes,
        discontinuous=raw[192:197].upper() in (b"EDF+D", b"BDF+D"),
        start_date=_start_date(_text(raw[168:176]), _text(raw[88:168])),
        start_time=_start_time(_text(raw[176:184])),
        record_seconds=record_seconds,
        records=_record_count(path, raw[236:244], file_size - size, record_bytes, record_seconds),
        signals=signals,
    )


def refuse_if_too_long(path: Path, seconds: float | Fraction) -> None:
    if seconds > MAX_HOURS * 3600:
        raise InputError(
            f"{path} claims to last {float(seconds) / 3600:,.0f} h, and the limit is {MAX_HOURS} h. "
            "Export a shorter part, or export it again if its times are wrong."
        )


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_BLOCK + 16 * MAX_SIGNALS)
    except OSError:
        return b""


def _signal_headers(path: Path, raw: bytes, count: int, sample_bytes: int) -> tuple[SignalHeader, ...]:
    columns, position = {}, 0
    for name, width in _SIGNAL_FIELDS.items():
        columns[name] = [raw[position + width * row : position + width * (row + 1)] for row in range(count)]
        position += width * count
    signals, offset = [], 0
    for row in range(count):
        label = _text(columns["label"][row])
        samples = _whole(path, columns["samples"][row], f"number of samples of {label!r}")
        if samples < 0:
            raise InputError(f"{path} claims {samples} samples a record for {label!r}. Export it again.")
        limits = ("physical_min", "physical_max", "digital_min", "digital_max")
        ranges = _ranges(*(_number(columns[name][row]) for name in limits))
        unit = columns["unit"][row].decode("latin-1").strip(" \0")
        signals.append(SignalHeader(label, unit, samples, offset, ranges))
        offset += samples * sample_bytes
    if not offset:
        raise InputError(f"{path} has no samples in any signal. Export it again.")
    return tuple(signals)


def _ranges(
    low: Fraction | None, high: Fraction | None, digital_low: Fraction | None, digital_high: Fraction | None
) -> tuple[Fraction, Fraction, int, int] | None:
    if low is None or high is None or digital_low is None or digital_high is None:
        return None
    digital = round(digital_low), round(digital_high)
    if low == high or digital[0] == digital[1] or any(len(str(limit)) > 8 for limit in digital):
        return None
    return (low, high, *digital) if max(abs(low), abs(high)) < 1e15 else None


def _record_seconds(path: Path, field: bytes, signals: tuple[SignalHeader, ...]) -> Fraction:
    seconds = _number(field)
    if all(signal.holds_annotations for signal in signals):
        return Fraction(0)  # The annotations carry their own times.
    if seconds is None or seconds <= 0:
        raise InputError(
            f"{path} gives {_text(field)!r} as the length of a data record, so its sampling rates "
            "are unknown. Export it again."
        )
    return seconds


def _record_count(path: Path, field: bytes, data_bytes: int, record_bytes: int, seconds: Fraction) -> int:
    present, claimed = data_bytes // record_bytes, _number(field)
    known = claimed is not None and claimed > 0
    records = int(claimed) if claimed is not None and known else present
    refuse_if_too_long(path, records * seconds)
    if not min(present, records):
        raise InputError(f"{path} holds no complete data record. Copy or export it again.")
    if present < records:
        warn(
            f"{path} is cut short: {present:,} of its {records:,} data records are complete and are used.", about="file"
        )
    elif spare := data_bytes - records * record_bytes:
        warn(f"{path} has {spare:,} bytes after its last complete data record; they are ignored.", about="file")
    return min(present, records)


def rate_fault(rate: Fraction, seconds: float) -> str | None:
    if not rate:
        return "it has no samples"
    if rate > MAX_RATE:
        return f"its rate is above the limit of {MAX_RATE:,} Hz"
    return f"it spans more than the limit of {MAX_SAMPLES:,} samples" if rate * seconds > MAX_SAMPLES else None


def _text(field: bytes) -> str:
    try:
        text = field.decode("utf-8")
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return "".join(character if character.isprintable() else " " for character in text).strip()


def _number(field: bytes) -> Fraction | None:
    text = _text(field).replace(",", ".")
    text = re.sub(r"^([+-]) +", r"\1", text)
    return Fraction(text) if _NUMBER.fullmatch(text) else None


def _whole(path: Path, field: bytes, meaning: str) -> int:
    number = _number(field)
    if number is None or number.denominator != 1:
        raise InputError(f"{path} has a damaged header: {_text(field)!r} is its {meaning}. Export it again.")
    return int(number)


def _three_numbers(text: str) -> list[int] | None:
    parts = re.fullmatch(r"(\d{1,2})\D{1,2}(\d{1,2})\D{1,2}(\d{1,2})|(\d\d)(\d\d)(\d\d)", text, re.ASCII)
    return [int(part) for part in parts.groups() if part] if parts else None


def _start_time(text: str) -> time | None:
    numbers = _three_numbers(text)
    try:
        return time(numbers[0], numbers[1], numbers[2]) if numbers else None
    except ValueError:
        return None


def _start_date(text: str, recording_field: str) -> date | None:
    """Parse the start date. The plain EDF field gives the day, and only the `Startdate` of EDF+ gives the century."""
    if re.match(r"Startdate X( |$)", recording_field):
        return None  # The date is anonymised, so the plain EDF field holds a placeholder.
    candidates = []
    if plus := re.match(rf"STARTDATE (\d\d)-({'|'.join(_MONTHS)})-(\d{{4}})", recording_field.upper()):
        candidates.append((int(plus[3]), _MONTHS.index(plus[2]) + 1, int(plus[1])))
    if legacy := _three_numbers(text):
        day, month, year = legacy
        same_year = plus and int(plus[3]) % 100 == year
        candidates.insert(0, (candidates[0][0] if same_year else year + (1900 if year >= 85 else 2000), month, day))
    for candidate in candidates:
        try:
            return date(*candidate)
        except ValueError:
            continue
    return None
