"""A recording's fingerprint, which stays the same when its header is anonymised or its annotations change."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsn_lite._util.fingerprints import fingerprint, of_content, remembered
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.edf_header import read_header
from dsn_lite.recordings.edf_records import sample_mask

# The prefix keeps a spreadsheet from taking it for a number.
FINGERPRINT_PATTERN = re.compile(r"rec-[0-9a-f]{16}")
_CHUNK_BYTES = 1 << 22


def recording_fingerprint(files: Sequence[Path]) -> str:
    """Return the fingerprint of a night's recording, whatever the order of its files."""
    return joined_fingerprint(list(map(file_fingerprint, files)))


def joined_fingerprint(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"rec-{fingerprint(sorted(parts))}"


def file_fingerprint(path: Path) -> str:
    """Hash the samples of an EDF or BDF file, and all of any other file."""
    content = of_content(path)
    try:
        is_large = path.stat().st_size > _CHUNK_BYTES
        digest = remembered("samples", content, lambda: _of_samples(path)) if is_large else _of_samples(path)
    except InputError:
        digest = content
    return f"rec-{digest[:16]}"


def _of_samples(path: Path) -> str:
    with collected_warnings(quietly=True):  # Staging reports the header's faults.
        header = read_header(path)
    is_sample = sample_mask(header)
    end = int(np.flatnonzero(is_sample).max(initial=-1)) + 1
    # Annotations usually come last, and a slice is much faster than a mask.
    columns = slice(end) if is_sample[:end].all() else is_sample
    digest, size = hashlib.sha256(str(header.record_seconds).encode()), max(header.record_bytes, 1)
    with path.open("rb") as file:
        file.seek(header.size)
        while count := len(chunk := file.read(size * (1 + _CHUNK_BYTES // size))) // size:
            digest.update(np.frombuffer(chunk, np.uint8, count * size).reshape(count, size)[:, columns].tobytes())
    return digest.hexdigest()
