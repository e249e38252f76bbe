"""Short hashes that say whether work has been done before."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from dsn_lite._util.folders import cache_folder
from dsn_lite._util.outputs import apart, digest, write_text
from dsn_lite.errors import InputError

Result = TypeVar("Result")

_SAMPLE_BYTES = 1 << 20
# File times can be this coarse, so a file that changed more recently could change again with the same timestamp.
_SETTLED_NS = 2_000_000_000


class _Stamp(NamedTuple):
    """A file's size and times. Tools can restore the modification time, but not the time of the last status change."""

    size: int
    modified: int
    changed: int


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def remembered(part: str, key: str, compute: Callable[[], Result]) -> Result:
    """Return a small JSON value from that part of the cache, or compute and store it. A checksum guards it."""
    path = cache_folder() / part / f"{key}.json"
    with suppress(OSError, ValueError, TypeError):
        value, seal = json.loads(path.read_bytes())
        if seal == fingerprint(value):
            return value
    value = compute()
    with apart(), suppress(InputError):  # Failing to write the cache only costs time.
        write_text(path, json.dumps([value, fingerprint(value)]))
    return value


@lru_cache
def of_package() -> str:
    """Hash the package's source and tables, so that cached results do not outlive an edit to them."""
    package = Path(__file__).parents[1]
    files = sorted(file for pattern in ("*.py", "*.csv", "*.toml") for file in package.rglob(pattern))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:16]


def of_file(path: Path) -> str:
    """Hash a file's size and its first and last megabyte. This is fast, and gives the same result for a copy."""
    with _stamped(path) as stamp:
        return _of_ends(path, stamp)


def of_content(path: Path) -> str:
    """Return the SHA-256 of a whole file. For a large file, it is cached until the file changes."""
    with _stamped(path) as stamp:
        is_settled = time.time_ns() - stamp.changed > _SETTLED_NS
        return _remembered(path.resolve(), stamp) if is_settled else digest(path)


def of_contents(paths: Sequence[Path]) -> str:
    """Hash the content of a night's files, in any order. For one file this equals `of_content`."""
    return of_content(paths[0]) if len(paths) == 1 else fingerprint(sorted(map(of_content, paths)))


@contextmanager
def _stamped(path: Path) -> Iterator[_Stamp]:
    try:
        status = path.stat()
        yield _Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


@lru_cache(maxsize=1 << 16)
def _of_ends(path: Path, stamp: _Stamp) -> str:
    hasher = hashlib.sha256(str(stamp.size).encode())
    with path.open("rb") as file:
        hasher.update(file.read(_SAMPLE_BYTES))
        file.seek(max(_SAMPLE_BYTES, stamp.size - _SAMPLE_BYTES))
        hasher.update(file.read())
    return hasher.hexdigest()


@lru_cache(maxsize=1 << 16)
def _remembered(path: Path, stamp: _Stamp) -> str:
    if stamp.size <= _SAMPLE_BYTES:
        return digest(path)
    return remembered("contents", fingerprint(str(path), stamp), lambda: digest(path))
