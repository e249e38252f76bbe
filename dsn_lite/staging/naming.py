"""Finding the nights to stage, and giving each a unique name in the folder of outputs."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.legacy.staged_names import unrecorded_name
from dsn_lite.nights import resolve
from dsn_lite.nights.discovery import lit_by
from dsn_lite.nights.lights import ListedLights
from dsn_lite.nights.table import NightFiles
from dsn_lite.recordings.joined import likely_parts
from dsn_lite.staged.recognition import Source, recognise
from dsn_lite.staged.records import NightRecord, output_paths

_NOT_IN_A_NAME = re.compile(r'^\.|[\\/:*?"<>|\x00-\x1f]')


@dataclass(frozen=True, eq=False)
class NightToStage:
    """A night that is about to be staged into a folder.

    Attributes:
        files: The files of its recording.
        is_listed: Whether a list says which files it has. Otherwise its record may add more.
        record: Its existing record in the folder.
        parts: The records of files that were staged separately, and are now joined into this night.
        seems_a_part: Whether it and other files look like one night, although no list joins them.
    """

    files: tuple[Path, ...]
    name: str = ""
    subject: str = ""
    session: str = ""
    channels: tuple[str, ...] = ()
    lights: ListedLights = field(default_factory=ListedLights)
    is_listed: bool = False
    record: NightRecord | None = None
    parts: tuple[NightRecord, ...] = ()
    seems_a_part: bool = False

    @property
    def path(self) -> Path:
        return self.files[0]


def nights_to_stage(paths: Sequence[Path]) -> list[NightToStage]:
    """Return a night for each recording in these folders, files and lists."""
    return list(map(_to_stage, resolve(paths, only_recordings=True).nights))


def with_table_of_lights(nights: Sequence[NightToStage], table: Path | None) -> list[NightToStage]:
    """Apply `--lights` to nights that already have their names, since its rows may use those names."""
    rows = [NightFiles(night.name, (night.name,), night.files, lights=night.lights) for night in nights]
    return [replace(night, lights=row.lights) for night, row in zip(nights, lit_by(table, rows), strict=True)]


def name_nights(nights: Sequence[NightToStage], records: dict[str, NightRecord], folder: Path) -> list[NightToStage]:
    """Name the nights. One with a record keeps its name, and a new one gets the shortest that is free."""
    nights = _with_records(nights, records, folder)
    apart = _warn_of_parts([night.path for night in nights if not (night.is_listed or night.files[1:])])
    nights = [replace(night, seems_a_part=night.path in apart) for night in nights]
    new = [night for night in nights if night.record is None]
    names = {night: night.record.name for night in nights if night.record}
    taken = {_as_file_name(name) for name in records}
    present = {_as_file_name(path.name) for path in folder.glob("*")}

    def give(night: NightToStage, name: str) -> None:
        names[night] = name
        taken.add(_as_file_name(name))

    def has_outputs(name: str) -> bool:
        return any(_as_file_name(path.name) in present for path in output_paths(folder, name))

    def is_unrecorded(name: str) -> bool:
        return _as_file_name(name) not in taken and has_outputs(name)

    def is_free(name: str) -> bool:
        return _as_file_name(name) not in taken and not has_outputs(name)

    for night in new if present else ():
        candidates = filter(None, [night.name, *_with_folders(night.path)])
        if name := unrecorded_name(night.files, candidates, folder, is_unrecorded):
            give(night, name)
    recordings = [*(Path(record.sources[0]) for record in records.values()), *(night.path for night in new)]
    stems = Counter(_as_file_name(recording.stem) for recording in recordings)
    wanted = _wanted_names([night for night in new if night not in names], stems)
    # Assign all first choices first, so that a second `n.edf` does not take the name of `n_2.edf`.
    for night, (first, *_) in wanted.items():
        if is_free(first):
            give(night, first)
    for night, choices in wanted.items():
        if night not in names:
            give(night, next(filter(is_free, _or_numbered(choices))))
            refused = folder / choices[0]
            warn(f"{refused}.* belongs to another night or program, so {night.path} is written as {names[night]}.")
    return [replace(night, name=names[night]) for night in nights]


def _to_stage(night: NightFiles) -> NightToStage:
    if (row := night.listed) is None:
        return NightToStage(night.recordings, lights=night.lights)
    if not row.recordings:
        raise InputError(f"{row.place}: the recording is missing. Staging needs the column recording.")
    if _NOT_IN_A_NAME.search(row.name):
        raise InputError(f"{row.place}: {row.name!r} cannot name a night's files. Leave out slashes and the like.")
    # A row that `dsn-lite nights` wrote for a single file must not split a night that was joined.
    is_listed = not row.found_in or len(row.recordings) > 1
    return NightToStage(row.recordings, row.name, row.subject, row.session, row.channels, night.lights, is_listed)


def _with_records(nights: Sequence[NightToStage], records: dict[str, NightRecord], folder: Path) -> list[NightToStage]:
    """Give each night its record. Files that were joined stay one night, until a list says otherwise."""
    sources = recognise([file for night in nights for file in night.files], list(records.values()), folder)
    files = {source: file for file, source in sources.items()}
    free, rejoined, known = dict(records), set(), []
    for night in sorted(nights, key=lambda night: not night.is_listed):
        names = dict.fromkeys(sources[file].night for file in night.files if file in sources)
        own = [free.pop(name) for name in names if name in free]
        if own and not night.is_listed and own[0].sources[1:]:
            parts = (files.get(Source(own[0].name, at), file) for at, file in enumerate(own[0].recordings))
            known.append(replace(night, files=tuple(parts), record=own[0]))
            rejoined.add(own[0].name)
        elif rejoined.isdisjoint(names):
            known.append(replace(night, record=own[0] if own else None, parts=tuple(own[1:])))
    return known


def _warn_of_parts(recordings: Sequence[Path]) -> set[Path]:
    """Warn of files that look like one night, and return them."""
    apart: set[Path] = set()
    for likeness, files in likely_parts(recordings):
        apart.update(files)
        listed, row = ", ".join(map(str, files)), ";".join(map(str, files))
        warn(
            f"{listed} look like {likeness}, but each is staged as a night of its own. To join them, stage a list of "
            f'nights: a CSV in the working folder, with the two lines "recording" and "{row}".'
        )
    return apart


def _wanted_names(nights: Sequence[NightToStage], stems: Counter[str]) -> dict[NightToStage, list[str]]:
    """Return each night's possible names, best first. Recordings with one file name get their folders as a prefix."""
    endings = Counter(_as_file_name(name) for night in nights for name in _with_folders(night.path))
    listed = Counter(_as_file_name(night.name) for night in nights)
    wanted = {}
    for night in nights:
        names = _with_folders(night.path)
        if night.name:
            in_full = "_".join(filter(None, (night.subject, night.session, night.name)))
            wanted[night] = [in_full if listed[_as_file_name(night.name)] > 1 else night.name]
        elif stems[_as_file_name(names[0])] == 1:
            wanted[night] = names[:1]
        else:
            wanted[night] = [name for name in names[1:] if endings[_as_file_name(name)] == 1][:3] or names[:1]
    return wanted


def _with_folders(file: Path) -> list[str]:
    parts = (*Path(os.path.abspath(file)).parent.parts[1:], file.stem)  # noqa: PTH100 - a link keeps its name
    return ["_".join(parts[-depth:]) for depth in range(1, len(parts) + 1)]


def _or_numbered(choices: Sequence[str]) -> Iterator[str]:
    yield from choices
    yield from (f"{choices[0]}_{number}" for number in count(2))


def _as_file_name(name: str) -> str:
    """Normalise a name as Windows and macOS do when they compare file names."""
    return unicodedata.normalize("NFC", name).casefold()
