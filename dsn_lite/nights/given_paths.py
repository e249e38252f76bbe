"""A command's paths, sorted into recordings, files that may hold stages, and lists."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from dsn_lite._util.folders import walk_files
from dsn_lite.nights.list_file import is_night_list, read_night_lists
from dsn_lite.nights.table import ListedNight, NightFile
from dsn_lite.recordings.edf_header import first_bytes, holds_signals, is_edf
from dsn_lite.scorings.sidecars import is_sidecar
from dsn_lite.staged.records import is_record
from dsn_lite.staged.table import is_our_table, read_staged_table

_NOT_SCORINGS = (".html", ".png", ".svg", ".pdf", ".jpg", ".zip", ".gz", ".md", ".log", ".py", ".dsn", ".lock", ".bak")
_STATISTICS = b"night,recording_min,"  # how the table of `statistics` begins


@dataclass
class Given:
    """A command's paths, sorted by kind. `files` were found in its folders, and `named` were given one by one."""

    files: list[NightFile] = field(default_factory=list)
    named: list[Path] = field(default_factory=list)
    lists: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, paths: Iterable[Path], ignored: Iterable[Path] = ()) -> "Given":
        given, seen = cls(), {path.resolve() for path in ignored}
        for path in paths:
            if path.is_dir():
                real = cache(Path.resolve)  # Resolving each of thousands of files would take longer than reading them.
                by_place = {real(file.parent) / file.name: file for file in walk_files(path)}
                given.files += [NightFile(file, root=path) for place, file in by_place.items() if place not in seen]
                given.folders += [path] if seen.isdisjoint(by_place) else []
                seen.update(by_place)
            elif is_night_list(path):
                given.lists.append(path)
            elif path.resolve() not in seen:
                given.named.append(path)
                seen.add(path.resolve())
        return given

    @cached_property
    def listed(self) -> list[ListedNight]:
        return read_night_lists(self.lists)

    @cached_property
    def recordings(self) -> list[NightFile]:
        return [file for file in self.files if is_a_recording(file.path)]

    @cached_property
    def scorings(self) -> list[NightFile]:
        """Return the files that may hold stages, except for recordings and the scorings that a list names."""
        recordings = set(self.recordings)
        listed = {file.path.resolve() for row in self.listed for file in row.scorings}
        files = (file for file in self.files if file not in recordings and may_hold_stages(file.path))
        return [file for file in files if not (listed and file.path.resolve() in listed)]


def is_a_cohort(path: Path) -> bool:
    return path.is_dir() or is_night_list(path)


def may_hold_stages(file: Path) -> bool:
    describes = is_sidecar(file) or is_record(file)
    return file.suffix.lower() not in _NOT_SCORINGS and not describes and not file.name.startswith("~$")


def why_unused(file: Path) -> str:
    if not may_hold_stages(file):
        return "neither a recording nor a scoring"
    if is_a_table_of_nights(file):
        return "a list or a table of nights, which counts only if it is named"
    if read_staged_table(file) is not None:
        return "not made on the present recording of its night"
    return "its night has a file whose name fits better"


def is_a_recording(file: Path) -> bool:
    """Return True if a file is a recording. An empty output of `stage` is not mistaken for a damaged one."""
    is_output = file.name.endswith((".csv", ".html")) or (file.name.endswith(".hypnogram.edf") and not is_edf(file))
    return not is_output and holds_signals(file)


def is_a_table_of_nights(file: Path) -> bool:
    return not is_our_table(file) and (first_bytes(file).startswith(_STATISTICS) or is_night_list(file))
