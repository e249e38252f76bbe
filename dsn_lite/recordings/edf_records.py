"""The data records of an EDF file: one signal's bytes, and EDF+ annotations."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError
from dsn_lite.recordings.edf_header import Header, SignalHeader
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS

_CHUNK_BYTES = 1 << 18  # These stay in the processor's cache.
_TIME = rb"\d{1,12}(?:[.,]\d*)?"
# A time-stamped annotation list: section 2.2.2 of the EDF+ specification.
_ANNOTATION_LIST = re.compile(rb"([+-]%s)(?:\x15(%s)?)?\x14([^\0]*)" % (_TIME, _TIME))


class Annotation(NamedTuple):
    onset: float  # seconds from the first sample
    duration: float | None
    text: str


def signal_bytes(header: Header, signal: SignalHeader, skipped: int = 0) -> NDArray[np.uint8]:
    """Return one row of bytes per data record. The file is read in parts, so the other signals cost no memory."""
    width = signal.samples * header.sample_bytes
    rows = np.empty((header.records, width), dtype=np.uint8)
    step = max(1, _CHUNK_BYTES // header.record_bytes)
    with _opened(header) as file:
        for first in range(0, header.records, step):
            records = _read(file, header, skipped + first, min(step, header.records - first))
            rows[first : first + step] = records[:, signal.offset : signal.offset + width]
    return rows


def written_records(header: Header) -> tuple[int, int]:
    """Return how many data records are certainly complete, and how many have been started.

    Some recorders make the file at its full size and then fill it. The records at its end in which all samples have
    one value, usually zero, are taken to be still unwritten.
    """
    is_sample = sample_mask(header)
    with _opened(header) as file:

        def samples(record: int) -> NDArray[np.uint8]:
            return _read(file, header, record, 1)[0, is_sample].reshape(-1, header.sample_bytes)

        def is_begun(record: int) -> bool:
            return bool(((own := samples(record)) != own[:1]).any())

        # Check one record per epoch first, to avoid reading all of the empty part.
        stride = math.ceil(EPOCH_SECONDS / header.record_seconds)
        near = next(filter(is_begun, reversed(range(0, header.records, stride))), 0)
        last = next(filter(is_begun, reversed(range(near, min(near + stride, header.records)))), None)
        if last is None:
            return 0, 0
        before, final = samples(last)[-2:]
    may_end_unwritten = not final.any() or np.array_equal(before, final)
    return last if may_end_unwritten else last + 1, last + 1


def sample_mask(header: Header) -> NDArray[np.bool_]:
    """Return which bytes of a data record hold samples, and not annotations."""
    sizes = [signal.samples * header.sample_bytes for signal in header.signals]
    return np.repeat([not signal.holds_annotations for signal in header.signals], sizes)


@contextmanager
def _opened(header: Header) -> Iterator[BinaryIO]:
    try:
        with header.path.open("rb") as file:
            yield file
    except (OSError, EOFError) as error:
        raise InputError(f"{header.path} changed or vanished while it was read ({error}). Try again.") from error


def _read(file: BinaryIO, header: Header, first: int, count: int) -> NDArray[np.uint8]:
    """Read whole data records. A memory map would crash the process if another program cut the file short."""
    size = count * header.record_bytes
    file.seek(header.size + first * header.record_bytes)
    if len(content := file.read(size)) < size:
        raise EOFError("it has become shorter")
    return np.frombuffer(content, np.uint8).reshape(count, -1)


def digital_samples(header: Header, signal: SignalHeader, records: range) -> NDArray[np.integer]:
    """Read a signal's digital values: little-endian two's complement, of two bytes in EDF and three in BDF."""
    raw = signal_bytes(replace(header, records=len(records)), signal, records.start).reshape(-1, header.sample_bytes)
    if header.sample_bytes == 2:
        return raw.view("<i2").ravel()
    widened = np.zeros((len(raw), 4), np.uint8)
    widened[:, 1:] = raw
    return widened.view("<i4").ravel() >> 8


def record_onsets(header: Header) -> NDArray[np.float64]:
    """Return each data record's start in seconds after the header's start time, or NaN if it has no time stamp."""
    onsets = np.full(header.records, np.nan)
    timekeeper = next((signal for signal in header.signals if signal.holds_annotations), None)
    if timekeeper is not None:
        for index, row in enumerate(signal_bytes(header, timekeeper)):
            stamp = _ANNOTATION_LIST.match(row.tobytes())
            if stamp and stamp[3].startswith(b"\x14"):
                onsets[index] = _seconds(stamp[1])
    return onsets


def first_onset(header: Header) -> float:
    """Return the seconds from the header's start time, which has no fraction of a second, to the first sample."""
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
    """Decode an annotation. EDF+ requires UTF-8, but some devices write Windows-1252."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
