"""What the cache holds, and pruning it.

The folder may be shared with the user's own files. A file is removed only if both its name and its content show that
the package wrote it, and links are neither followed nor removed.
"""

import json
import os
import re
import time
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite._util.outputs import digest, first_text, is_partial

PARTIAL = "partial"
RUNS = "runs"
# By their folders in the cache.
PARTS = {
    "epochs": "preprocessed nights",
    "onnx": "exported networks",
    "simulated": "simulated cohorts",
    "parameters": "parameter counts",
    "contents": "hashes of recordings",
    "samples": "hashes of recordings' samples",
    "costs": "estimates of retraining each table",
    "rates": "speeds that `benchmark` measured",
    "figures": "rendered figures of the ledger",
    "stages": "stages of DeepSleepNet-Lite's data.zip",
    "locks": "locks of downloads",
    PARTIAL: "left by killed processes",
    RUNS: "trained without --out; never pruned",
}
_DAY = 86_400
_BEING_WRITTEN = 600  # A temporary file that changed within so many seconds may still be in use.


@dataclass(frozen=True)
class CacheEntry:
    """A group of cached files that are only useful together."""

    part: str
    files: tuple[Path, ...]
    size: int
    last_used: float


def entries(cache: Path) -> list[CacheEntry]:
    """List what the package wrote, and the runs."""
    groups: dict[tuple[str, str], dict[Path, os.stat_result]] = defaultdict(dict)
    # Take all the times first, since reading a file to verify its content updates its access time.
    statuses = dict(_plain_files(cache))
    for path, status in statuses.items():
        part, *below = path.relative_to(cache).parts
        if is_partial(path):
            groups[PARTIAL, str(path)][path] = status
        elif part == RUNS or _is_proven(path, "/".join([part, *below])):
            groups[part, below[0].partition(".")[0]][path] = status
    listed = []
    for (part, _), files in groups.items():
        if part not in (RUNS, PARTIAL):
            _restore_access_times(files)
        last_used = max(max(status.st_atime, status.st_mtime) for status in files.values())
        listed.append(CacheEntry(part, tuple(files), sum(status.st_size for status in files.values()), last_used))
    return listed


def prune(cache: Path, unused_days: float = 0) -> list[CacheEntry]:
    """Remove the entries that have not been used for `unused_days`, and return them."""
    removed = [entry for entry in entries(cache) if _is_due(entry, unused_days * _DAY)]
    for file in (file for entry in removed for file in entry.files):
        file.unlink(missing_ok=True)
        _remove_empty(folder for folder in file.parents if cache in folder.parent.parents)
    return removed


def _plain_files(cache: Path) -> Iterator[tuple[Path, os.stat_result]]:
    for part in PARTS.keys() - {PARTIAL}:
        if _is_link(cache / part):
            continue
        for parent, folders, names in os.walk(cache / part):
            folders[:] = [name for name in folders if not _is_link(Path(parent, name))]
            for path in (Path(parent, name) for name in names):
                with suppress(FileNotFoundError):  # Another process has just finished or pruned it.
                    if _is_plain(path):
                        yield path, path.lstat()


def _is_link(folder: Path) -> bool:
    """Return True for a symbolic link or a Windows junction, which `is_symlink` does not detect."""
    return os.path.realpath(folder) != str(Path(os.path.realpath(folder.parent), folder.name))


def _is_plain(path: Path) -> bool:
    return not path.is_symlink() and path.is_file()


def _restore_access_times(files: dict[Path, os.stat_result]) -> None:
    for path, before in files.items():
        with suppress(OSError):
            now = path.lstat()
            if now.st_atime_ns != before.st_atime_ns and now.st_mtime_ns == before.st_mtime_ns:
                os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def _is_proven(path: Path, name: str) -> bool:
    with suppress(OSError, ValueError, TypeError, RecursionError, zipfile.BadZipFile):
        return any(re.fullmatch(pattern, name) and has_our_content(path) for pattern, has_our_content in _PROOFS)
    return False


def _is_preprocessed_night(path: Path) -> bool:
    description = path.with_suffix(".json")
    fields = {"channels", "unusable", "warnings", "seal"}
    return _is_plain(description) and set(json.loads(description.read_bytes())) == fields


def _is_export(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return set(archive.namelist()) == {"encode", "classify", "weights.json"}


def _is_simulated(path: Path) -> bool:
    """Return True for a simulated file or its checksum file, if both exist and match."""
    file = path.with_name(path.name.removesuffix(".sha256"))
    seal = file.with_name(f"{file.name}.sha256")
    if not (_is_plain(file) and _is_plain(seal)):
        return False
    return first_text(seal) == digest(file)


def _is_parameter_count(path: Path) -> bool:
    count, seal = first_text(path).split()
    return seal == fingerprint(int(count))


def _is_content_hash(path: Path) -> bool:
    return bool(re.fullmatch(f"[0-9a-f]{{64}} {_KEY}\n", first_text(path)))


def _is_sealed(path: Path) -> bool:
    value, seal = json.loads(path.read_bytes())
    return bool(seal == fingerprint(value))


def _is_benchmark_report(path: Path) -> bool:
    report = json.loads(path.read_bytes())
    return isinstance(report, dict) and report.get("kind") == "benchmark" and "networks" in report


def _is_empty(path: Path) -> bool:
    return not path.stat().st_size


_KEY = "[0-9a-f]{16}"
# The patterns of the names that the package writes, each with a test of the file's content.
_PROOFS: tuple[tuple[str, Callable[[Path], bool]], ...] = (
    (rf"epochs/{_KEY}\.(f32|json)", _is_preprocessed_night),
    (rf"onnx/[^/]+-{_KEY}\.zip", _is_export),
    (r"simulated/[0-9a-f]{12}/simulated-[^/]+", _is_simulated),
    (rf"parameters/{_KEY}\.txt", _is_parameter_count),
    (rf"contents/{_KEY}\.txt", _is_content_hash),
    (rf"(stages|parameters|contents|samples|costs|figures)/{_KEY}\.json", _is_sealed),
    (rf"rates/{_KEY}\.json", _is_benchmark_report),
    (rf"(epochs|locks)/{_KEY}\.lock", _is_empty),
)


def _is_due(entry: CacheEntry, unused_seconds: float) -> bool:
    limit = min(unused_seconds, _BEING_WRITTEN) if entry.part == PARTIAL else unused_seconds
    return entry.part != RUNS and (not limit or time.time() - entry.last_used >= limit)


def _remove_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
