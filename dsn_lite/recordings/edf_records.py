"""The data records of an EDF file: one signal's bytes, and EDF+ annotations."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError
from dsn_lite.recordings.edf_header import Header, SignalHeader

_CHUNK_BYTES = 1 << 24
_TIME = rb"\d{1,12}(?:[.,]\d*)?"
# A time-stamped annotation list: section 2.2.2 of the EDF+ specification.
_ANNOTATION_LIST = re.compile(rb"([+-]%s)(?:\x15(%s)?)?\x14([^\0]*)" % (_TIME, _TIME))


class Annotation(NamedTuple):
    onset: float  # seconds from the first sample
    duration: float | None
    text: str


def signal_bytes(header: Header, signal: SignalHeader, skipped: int = 0) -> NDArray[np.uint8]:
    """One row of bytes per data record. Maps a part at a time, so the other signals cost no memory."""
    width = signal.samples * header.sample_bytes
    rows = np.empty((header.records, width), dtype=np.uint8)
    step = max(1, _CHUNK_BYTES // header.record_bytes)
    try:
        for first in range(0, header.records, step):
            shape = min(step, header.records - first), header.record_bytes
            chunk = np.memmap(header.path, np.uint8, "r", header.size + (skipped + first) * header.record_bytes, shape)
            rows[first : first + step] = chunk[:, signal.offset : signal.offset + width]
    except (OSError, ValueError) as error:
        raise InputError(f"{header.path} changed or vanished while it was read ({error}). Try again.") from error
    return rows


def digital_samples(header: Header, signal: SignalHeader, records: range) -> NDArray[np.integer]:
    """Little-endian two's complement, of two bytes in EDF and three in BDF."""
    raw = signal_bytes(replace(header, records=len(records)), signal, records.start).reshape(-1, header.sample_bytes)
    if header.sample_bytes == 2:
        return raw.view("<i2").ravel()
    widened = np.zeros((len(raw), 4), np.uint8)
    widened[:, 1:] = raw
    return widened.view("<i4").ravel() >> 8


def record_onsets(header: Header) -> NDArray[np.float64]:
    """When each data record starts, in seconds after the header's start time; NaN if it does not say."""
    onsets = np.full(header.records, np.nan)
    timekeeper = next((signal for signal in header.signals if signal.holds_annotations), None)
    if timekeeper is not None:
        for index, row in enumerate(signal_bytes(header, timekeeper)):
            stamp = _ANNOTATION_LIST.match(row.tobytes())
            if stamp and stamp[3].startswith(b"\x14"):
                onsets[index] = _seconds(stamp[1])
    return onsets


def first_onset(header: Header) -> float:
    """Seconds from the header's start time, which is whole, to the first sample."""
    return float(np.nan_to_num(record_onsets(replace(header, records=1))[0]))


def read_annotations(header: Header) -> list[Annotation]:
    # A file of annotations alone has no first sample, and some stamp their records with an event's onset.
    has_samples = header.record_seconds > 0
    origin = first_onset(header)
    origin = origin if has_samples or 0 <= origin < 1 else 0.0
    lists = (signal_bytes(header, signal).tobytes() for signal in header.signals if signal.holds_annotations)
    return parse_annotations(b"\0".join(lists), origin)


def parse_annotations(raw: bytes, origin: float = 0) -> list[Annotation]:
    return [
        Annotation(_seconds(onset) - origin, _seconds(duration) if duration else None, _text(text))
        for onset, duration, texts in _ANNOTATION_LIST.findall(raw)
        for text in texts.split(b"\x14")
        if text
    ]


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))


def _text(raw: bytes) -> str:
    """EDF+ demands UTF-8, but devices also write Windows' Western encoding."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
