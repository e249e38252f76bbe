"""Which nights there are to stage, and the one name that each has in a folder of outputs."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from dsn_lite._util.fingerprints import of_contents, of_file
from dsn_lite._util.folders import walk_files
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.nights.list_file import ListedNight, is_night_list, read_night_list
from dsn_lite.nights.recording_lookup import StagedTimeline
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.edf_header import holds_signals, is_edf
from dsn_lite.recordings.hypnogram import whole_epochs
from dsn_lite.recordings.joined import likely_parts
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.staged.provenance import is_staged_edf
from dsn_lite.staged.records import NightRecord, output_paths, records_in, reported_source

_NOT_IN_A_NAME = re.compile(r'^\.|[\\/:*?"<>|\x00-\x1f]')


@dataclass(frozen=True, eq=False)
class NightToStage:
    """`files` are its recording. `record` is what the folder of outputs knows of it already."""

    files: tuple[Path, ...]
    name: str = ""
    subject: str = ""
    session: str = ""
    channels: tuple[str, ...] = ()
    record: NightRecord | None = None

    @property
    def path(self) -> Path:
        return self.files[0]


def nights_to_stage(paths: Sequence[Path]) -> list[NightToStage]:
    """From lists, from folders at any depth, and from files as they are; each once."""
    lists = list(filter(is_night_list, paths))
    nights = [_of_row(row) for path in lists for row in read_night_list(path)]
    seen, unlisted = {file.resolve() for night in nights for file in night.files}, []
    for path in (path for path in paths if path not in lists):
        recordings = _recordings_in(path) if path.is_dir() else [path]
        if not recordings:
            raise InputError(f"{path} holds no EDF or BDF recording, and no prepared epochs. Check the folder.")
        for file in recordings:
            if file.resolve() not in seen:
                unlisted.append(file)
                seen.add(file.resolve())
    for likeness, files in likely_parts(unlisted):
        listed, row = ", ".join(map(str, files)), ";".join(map(str, files))
        warn(
            f"{listed} look like {likeness}, but each is staged as a night of its own. To join them, stage a list of "
            f'nights: a CSV in the working folder, with the two lines "recording" and "{row}".'
        )
    return nights + [NightToStage((file,)) for file in unlisted]


def name_nights(nights: Sequence[NightToStage], folder: Path) -> list[NightToStage]:
    """A night that the folder knows keeps its name. A new one gets the shortest that no other night has."""
    records = records_in(folder)
    known = _known(nights, list(records.values()), folder)
    new = [night for night in nights if night not in known]
    names = {night: record.name for night, record in known.items()}
    taken = {_as_file_name(name) for name in records}
    present = {_as_file_name(path.name) for path in folder.glob("*")}

    def give(night: NightToStage, name: str) -> None:
        names[night] = name
        taken.add(_as_file_name(name))

    def is_free(name: str) -> bool:
        outputs = (_as_file_name(path.name) for path in output_paths(folder, name))
        return _as_file_name(name) not in taken and present.isdisjoint(outputs)

    for night in new if present else ():
        if name := _name_from_v02(night, folder, taken):
            give(night, name)
    recordings = [*(Path(record.sources[0]) for record in records.values()), *(night.path for night in new)]
    stems = Counter(_as_file_name(recording.stem) for recording in recordings)
    wanted = _wanted_names([night for night in new if night not in names], stems)
    # All first choices go first, so that `n_2.edf` is not robbed of its name by a second `n.edf`.
    for night, (first, *_) in wanted.items():
        if is_free(first):
            give(night, first)
    for night, choices in wanted.items():
        if night not in names:
            give(night, next(filter(is_free, _or_numbered(choices))))
            refused = folder / choices[0]
            warn(f"{refused}.* belongs to another night or program, so {night.path} is written as {names[night]}.")
    return [replace(night, name=names[night], record=known.get(night)) for night in nights]


def relative_to_outputs(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file.resolve())


def _recordings_in(folder: Path) -> list[Path]:
    """Prepared epochs beside recordings are usually made from them, and would be staged as further nights."""
    files = list(walk_files(folder))
    return list(filter(_is_a_recording, files)) or list(filter(is_prepared, files))


def _is_a_recording(file: Path) -> bool:
    """An emptied output is no damaged recording."""
    return holds_signals(file) and not (file.name.endswith(".hypnogram.edf") and not is_edf(file))


def _of_row(row: ListedNight) -> NightToStage:
    if not row.recordings:
        raise InputError(f"{row.place}: the recording is missing. Staging needs the column recording.")
    if _NOT_IN_A_NAME.search(row.name):
        raise InputError(f"{row.place}: {row.name!r} cannot name a night's files. Leave out slashes and the like.")
    return NightToStage(tuple(row.recordings), row.name, row.subject, row.session, row.channels)


def _known(
    nights: Sequence[NightToStage], records: Sequence[NightRecord], folder: Path
) -> dict[NightToStage, NightRecord]:
    """By its path, whatever is there now; or else by its content, if nothing is left at the recorded path."""
    by_path = {path: record for record in records for path in (*record.relative_sources, *record.sources)}
    free, known = {record.name for record in records}, {}
    for spell in (lambda file: str(file.resolve()), lambda file: relative_to_outputs(file, folder)):
        for night in (night for night in nights if night not in known):
            candidates = (by_path.get(spell(file)) for file in night.files)
            if record := next((record for record in candidates if record and record.name in free), None):
                known[night] = record
                free.remove(record.name)
    gone = [record for record in records if record.name in free and not record.recording.exists()]
    for night in (night for night in nights if gone and night not in known and all(map(Path.is_file, night.files))):
        same = [record for record in gone if record.current.content == of_contents(night.files)]
        if same:
            known[night] = min(same, key=lambda record: Path(record.sources[0]).name != night.path.name)
            gone.remove(known[night])
    return known


def _name_from_v02(night: NightToStage, folder: Path, taken: set[str]) -> str | None:
    """Version 0.2 kept no records. Its report has the recording's checksum, and its EDF+ file the times."""
    if not night.path.is_file():
        return None
    for stem in (stem for stem in [night.name, *_with_folders(night.path)] if stem):
        for name in (stem, *(f"{stem}_{number}" for number in range(2, 10))):
            report, _, annotations = output_paths(folder, name)
            if _as_file_name(name) in taken:
                continue
            source = reported_source(report)
            if source == of_file(night.path) or (source is None and _has_its_times(annotations, night.path)):
                return name
    return None


def _has_its_times(annotations: Path, night: Path) -> bool:
    try:
        with collected_warnings(quietly=True):
            if not is_staged_edf(annotations):
                return False
            both = StagedTimeline.of_annotations(annotations), read_recording(night)
    except InputError:
        return False
    return len({(timeline.start_date, timeline.start_time, whole_epochs(timeline.duration)) for timeline in both}) == 1


def _wanted_names(nights: Sequence[NightToStage], stems: Counter[str]) -> dict[NightToStage, list[str]]:
    """The best first. Where recordings share a file's name, enough of their folders go before it."""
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
    """As Windows and macOS compare names."""
    return unicodedata.normalize("NFC", name).casefold()
