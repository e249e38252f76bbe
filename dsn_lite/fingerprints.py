"""Short hashes that say whether work has been done before."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path

from dsn_lite.errors import InputError

_SAMPLE_BYTES = 1 << 20


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def of_file(path: Path) -> str:
    """Of the size, the first MB and the last: the same for a copy, and cheap for thousands of nights."""
    try:
        status = path.stat()
        return _of_file(path, status.st_size, status.st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


@lru_cache(maxsize=1 << 16)
def _of_file(path: Path, size: int, modified: int) -> str:
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        digest.update(file.read(_SAMPLE_BYTES))
        file.seek(max(_SAMPLE_BYTES, size - _SAMPLE_BYTES))
        digest.update(file.read())
    return digest.hexdigest()
