"""What the cache holds, and pruning it. Only files that the package can rebuild are ever removed."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dsn_lite.outputs import is_partial

PARTIAL = "partial"
RUNS = "runs"
# By their folders in the cache.
PARTS = {
    "epochs": "preprocessed nights",
    "onnx": "exported networks",
    "simulated": "simulated cohorts",
    "parameters": "parameter counts",
    "contents": "hashes of recordings",
    "stages": "stages of DeepSleepNet-Lite's data.zip",
    "locks": "locks of downloads",
    PARTIAL: "left by killed processes",
    RUNS: "trained without --out; never pruned",
}
_DAY = 86_400
_BEING_WRITTEN = 600  # seconds since its last change


@dataclass(frozen=True)
class Entry:
    """Files that are of use only together."""

    part: str
    files: tuple[Path, ...]
    size: int
    last_used: float


def entries(cache: Path) -> list[Entry]:
    groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for path in _own_files(cache):
        part, *below = path.relative_to(cache).parts
        key = (PARTIAL, str(path)) if is_partial(path) else (part, below[0].partition(".")[0])
        groups[key].append(path)
    found = []
    for (part, _), files in groups.items():
        with suppress(FileNotFoundError):  # Another process has just finished or pruned it.
            statuses = [file.lstat() for file in files]
            last_used = max(max(status.st_atime, status.st_mtime) for status in statuses)
            found.append(Entry(part, tuple(files), sum(status.st_size for status in statuses), last_used))
    return found


def prune(cache: Path, unused_days: float = 0) -> list[Entry]:
    """Removes what has not been used for so long, and returns it."""
    removed = [entry for entry in entries(cache) if _is_due(entry, unused_days * _DAY)]
    for file in (file for entry in removed for file in entry.files):
        file.unlink(missing_ok=True)
        _remove_empty(folder for folder in file.parents if cache in folder.parent.parents)
    return removed


def _own_files(cache: Path) -> Iterator[Path]:
    """The folder may be one that the user keeps other things in."""
    yield from filter(is_partial, cache.glob(".*"))
    for part in PARTS.keys() - {PARTIAL}:
        yield from (path for path in (cache / part).rglob("*") if not path.is_dir())


def _is_due(entry: Entry, unused_seconds: float) -> bool:
    limit = min(unused_seconds, _BEING_WRITTEN) if entry.part == PARTIAL else unused_seconds
    return entry.part != RUNS and (not limit or time.time() - entry.last_used >= limit)


def _remove_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
