"""The recording that places a scoring in time: the one named, the one beside it, or what `stage` kept of it."""

from collections.abc import Iterable
from datetime import time
from pathlib import Path

from dsn_lite._util.folders import PathLike, walk_files
from dsn_lite.cohorts.night_names import name_keys, owner_key
from dsn_lite.cohorts.provenance import is_staged_edf
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.edf_header import holds_signals, is_edf, read_header
from dsn_lite.recordings.edf_records import read_annotations
from dsn_lite.recordings.recording import Recording, Signal

_RECORDING_SUFFIXES = (".edf", ".bdf", ".rec")


class _StagedTimeline(Recording):
    """A recording's start and length, from the EDF+ hypnogram of `stage`."""

    def __init__(self, path: Path) -> None:
        header = read_header(path)
        self.path, self.channels = path, ()
        ends = [note.onset + note.duration for note in read_annotations(header) if note.duration]
        self.duration = max(ends, default=0)
        # Without a date, midnight stands for a start that was not known.
        if header.start_time != time(0) or (header.start_date and header.start_date.year > 1985):
            self.start_date, self.start_time = header.start_date, header.start_time

    def read(self, label: str) -> Signal:
        raise InputError(f"{self.path} holds no signals. Give the recording that it belongs to.")


class Timelines:
    """Finds the recordings of any number of scorings, and lists each folder once.

    Args:
        given: The one recording, or a folder of them, if the user names it.
    """

    def __init__(self, given: PathLike | None = None) -> None:
        path = None if given is None else Path(given)
        self._named = _by_key(walk_files(path)) if path and path.is_dir() else {}
        self._only = read_recording(path) if path and not path.is_dir() else None
        self._beside: dict[Path, dict[str, list[Path]]] = {}

    def check_count(self, nights: int) -> None:
        if self._only and nights > 1:
            raise InputError(
                f"{self._only.path} cannot be the recording of {nights} nights. Give their folder with --recording."
            )

    def of(self, scoring: Path) -> Recording | None:
        if self._only:
            return self._only
        folder = scoring.absolute().parent
        if folder not in self._beside:
            self._beside[folder] = _by_key(sorted(folder.glob("[!.]*")))
        for files in (self._named, self._beside[folder]):
            key, is_plain = owner_key(scoring.absolute(), files) or ("", False)
            if is_plain and (recording := _open(files[key], scoring)):
                return recording
        return None


def _by_key(files: Iterable[Path]) -> dict[str, list[Path]]:
    by_key: dict[str, list[Path]] = {}
    for file in files:
        if file.suffix.lower() in _RECORDING_SUFFIXES:
            for key in name_keys(file.absolute()):
                by_key.setdefault(key, []).append(file)
    return by_key


def _open(files: list[Path], scoring: Path) -> Recording | None:
    """None where several may be meant, since the wrong one would shift the night."""
    try:
        recordings = [file for file in files if is_edf(file) and holds_signals(file)]
        staged = [file for file in files if is_staged_edf(file)]
        with collected_warnings(quietly=True):  # They are about signals, which are not read.
            if len(recordings) == 1:
                return read_recording(recordings[0])
            return _StagedTimeline(staged[0]) if len(staged) == 1 else None
    except InputError as error:
        warn(f"{error} {scoring.name} is read without it.")
        return None
