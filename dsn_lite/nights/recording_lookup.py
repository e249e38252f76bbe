"""Finding the recording that gives a scoring its start and length.

It is the one that the user named, the one beside the scoring, or what `stage` stored about it.
"""

from collections.abc import Callable, Iterable
from datetime import date, time
from functools import partial
from pathlib import Path

from dsn_lite._util.folders import PathLike, user_path, walk_files
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.nights.matching import NightIndex
from dsn_lite.nights.names import Place, place_of, stem_of
from dsn_lite.nights.table import NightFile, NightFiles
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.edf_header import holds_signals, is_edf, read_header
from dsn_lite.recordings.edf_records import read_annotations
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.joined import open_parts
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.recordings.recording import Recording, Signal
from dsn_lite.staged.provenance import is_staged_edf
from dsn_lite.staged.records import NightRecord

_RECORDING_SUFFIXES = (".edf", ".bdf", ".rec")


class StagedTimeline(Recording):
    """A recording's start and length as `stage` stored them, without its signals."""

    def __init__(self, path: Path, duration: float, start: tuple[date | None, time | None]) -> None:
        self.path, self.channels, self.duration = path, (), duration
        self.start_date, self.start_time = start

    @classmethod
    def of_record(cls, record: NightRecord) -> "StagedTimeline":
        return cls(Path(record.sources[0]), record.current.epochs * EPOCH_SECONDS, record.start)

    @classmethod
    def of_annotations(cls, path: Path) -> "StagedTimeline":
        header = read_header(path)
        ends = [note.onset + note.duration for note in read_annotations(header) if note.duration]
        # Without a date, midnight stands for a start that was not known.
        is_known = header.start_time != time(0) or (header.start_date and header.start_date.year > 1985)
        return cls(path, max(ends, default=0), (header.start_date, header.start_time) if is_known else (None, None))

    def read(self, label: str) -> Signal:
        raise InputError(f"{self.path} holds no signals. Give the recording that it belongs to.")


class Timelines:
    """Finds the recording of each scoring. Each folder is listed only once.

    Args:
        given: The one recording, or a folder of them, if the user names it.
    """

    def __init__(self, given: PathLike | None = None) -> None:
        path = None if given is None else user_path(given)
        self._named = _index(walk_files(path) if path and path.is_dir() else ())
        self._only = read_recording(path) if path and not path.is_dir() else None
        self._beside: dict[Path, NightIndex] = {}

    def check_count(self, nights: int) -> None:
        if self._only and nights > 1:
            raise InputError(
                f"{self._only.path} cannot be the recording of {nights} nights. Give their folder with --recording."
            )

    def of_night(self, night: NightFiles) -> Recording | None:
        """Return a night's recording. A staged night uses its record, so that the recording need not exist."""
        if self._only:
            return self._only
        if night.record and not night.failure:
            return StagedTimeline.of_record(night.record)
        files = [file.path for file in night.predictions or night.scorings]
        if night.recordings and not is_prepared(night.recordings[0]) and all(map(Path.is_file, night.recordings)):
            return _opened(partial(open_parts, night.recordings), night.name)
        return self.of(files[0]) if files else None

    def of(self, scoring: Path) -> Recording | None:
        """Return a scoring's recording. If several match, return None, since the wrong one would shift the night."""
        if self._only:
            return self._only
        folder = scoring.absolute().parent
        if folder not in self._beside:
            self._beside[folder] = _index(sorted(folder.glob("[!.]*")))
        for index in (self._named, self._beside[folder]):
            nights, reading, _ = index.match(NightFile(scoring))
            files = [night.recordings[0] for night in nights if reading.name_is_exact]
            recordings = [file for file in files if holds_signals(file)]
            if len(recordings) == 1:
                return _opened(partial(read_recording, recordings[0]), scoring.name)
            if len(files) == 1:
                return _opened(partial(StagedTimeline.of_annotations, files[0]), scoring.name)
        return None


def _index(files: Iterable[Path]) -> NightIndex:
    """Index the recordings by name. An EDF+ file of `stage` stands in where no recording has its name."""
    by_place: dict[Place, list[Path]] = {}
    for file in files:
        if file.suffix.lower() in _RECORDING_SUFFIXES and is_edf(file) and (is_staged_edf(file) or holds_signals(file)):
            place = place_of(file.absolute()) if is_staged_edf(file) else stem_of(file.absolute())
            by_place.setdefault(place, []).append(file)
    return NightIndex(
        NightFiles(place[-1], place, (file,))
        for place, own in by_place.items()
        for file in list(filter(holds_signals, own)) or own
    )


def _opened(open_it: Callable[[], Recording], name: str) -> Recording | None:
    try:
        with collected_warnings(quietly=True):  # The warnings are about signals, which are not read here.
            return open_it()
    except InputError as error:
        warn(f"{error} {name} is read without it.")
        return None
