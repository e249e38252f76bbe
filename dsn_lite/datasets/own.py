"""A user's own nights: a folder with scorings beside the recordings, or a CSV that lists them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite._util.text import Row, find_header, read_text
from dsn_lite.cohorts.night_names import subject_in
from dsn_lite.datasets.dataset import Dataset, Night
from dsn_lite.datasets.prepared import is_prepared, open_prepared, prepared_stages
from dsn_lite.errors import InputError
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import holds_stages, read_hypnogram
from dsn_lite.scorings.sidecars import bids_relatives, is_sidecar

_NOT_SCORINGS = (".html", ".png", ".pdf", ".jpg", ".zip", ".gz")
_COLUMNS = {
    "recording": ("recording", "edf", "psg", "file"),
    "scoring": ("scoring", "hypnogram"),
    "subject": ("subject", "subject id", "participant", "participant id", "patient", "patient id"),
    "channels": ("channels",),
    "column": ("column",),
}


@dataclass(frozen=True, kw_only=True)
class OwnNights(Dataset):
    root: Path

    def find(self, files: list[Path]) -> Iterator[Night]:
        prepared = list(filter(is_prepared, files))
        yield from (Night(self, self._name(file), self._subject(file), file, file) for file in prepared)
        recordings = [file for file in files if holds_signals(file)]
        others = sorted(set(files) - {*recordings, *prepared})
        candidates: dict[Path, list[Path]] = {recording: [] for recording in recordings}
        for file in others:
            # `night1_b.csv` belongs to `night1_b.edf` if there is one, and else to `night1.edf`.
            owners = [one for one in recordings if one.parent == file.parent and _starts_with(file, one)]
            if owners and file.suffix.lower() not in _NOT_SCORINGS and not is_sidecar(file):
                candidates[max(owners, key=lambda owner: len(_base(owner)))].append(file)
        named = ((self._name(file), self._subject(file), file) for file in recordings)
        yield from self.paired(named, lambda recording: _scoring(recording, candidates[recording], self.codes))

    def open(self, signals: Path) -> Recording:
        return open_prepared(signals) if is_prepared(signals) else super().open(signals)

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        if is_prepared(night.scoring):
            return prepared_stages(night.scoring, recording)
        return read_hypnogram(night.scoring, codes=self.codes, column=night.column, recording=recording)

    def _name(self, recording: Path) -> str:
        inside = recording.is_relative_to(self.root)
        return (recording.relative_to(self.root) if inside else recording).with_suffix("").as_posix()

    def _subject(self, recording: Path) -> str:
        name = self._name(recording)
        # Runs of earlier versions are known by their subjects, and took each of Sleep-EDF's EDF files for one.
        return subject_in(name, of_sleep_edf=is_prepared(recording)) or name

    def listed_in(self, path: Path) -> list[Night]:
        table = find_header(
            path, read_text(path), lambda names: None not in (_column(names, "recording"), _column(names, "scoring"))
        )
        if table is None:
            raise InputError(
                f"{path} is not a list of nights. Give it a header with the columns recording and scoring."
            )
        names, rows = table
        nights: dict[Path, Night] = {}
        for row in rows:
            signals, scoring = (_file(path, row, names, role) for role in ("recording", "scoring"))
            if signals.resolve() in nights:
                raise InputError(f"{path}, line {row.line}: {signals.name} is listed twice. Keep one row.")
            subject = row.get(_column(names, "subject")).casefold()
            if not subject and _column(names, "subject") is not None:
                raise InputError(f"{path}, line {row.line}: the subject is missing. Fill it in.")
            channels = tuple(filter(None, row.get(_column(names, "channels")).split(";")))
            night = Night(self, self._name(signals), subject or self._subject(signals), signals, scoring, channels)
            nights[signals.resolve()] = replace(night, column=row.get(_column(names, "column")) or None)
        return sorted(nights.values(), key=lambda night: night.name)


def own_nights(path: Path, codes: str | None = None, column: str | None = None) -> list[Night]:
    """From a folder, a list, or a single recording with its scoring beside it."""
    dataset = OwnNights(name=path.absolute().name, root=path if path.is_dir() else path.parent, codes=codes)
    if path.is_dir():
        nights = dataset.nights_in(path)
    elif holds_signals(path) or is_prepared(path):
        near = [file for file in sorted(path.parent.iterdir()) if file.is_file() and _starts_with(file, path)]
        nights = [night for night in replace(dataset, name=path.stem).find(near) if night.signals == path]
    else:
        nights = dataset.listed_in(path)
    if not nights:
        raise InputError(
            f"{path} holds no scored night. Put each scoring beside its recording, with a name that starts "
            "with the recording's (night1.edf, night1.scoring.csv), or list the pairs in a CSV."
        )
    return [replace(night, column=night.column or column) for night in nights]


def _base(recording: Path) -> str:
    return re.sub(r"[ _.-](psg|i?eeg)$", "", recording.stem.casefold())


def _starts_with(file: Path, recording: Path) -> bool:
    return bool(re.match(rf"{re.escape(_base(recording))}([\W_]|$)", file.name.casefold()))


def _scoring(recording: Path, candidates: list[Path], codes: str | None) -> Path | None:
    if len(candidates) != 1:
        candidates = [file for file in candidates if holds_stages(file, codes)]
    if len(candidates) > 1:
        return _marked(recording, candidates)
    inherited = (file for file in bids_relatives(recording, "events.tsv") if file.name.startswith("sub-"))
    elsewhere = (file for file in (*inherited, recording) if holds_stages(file, codes))
    return candidates[0] if candidates else next(elsewhere, None)


def _marked(recording: Path, candidates: list[Path]) -> Path:
    for mark in ("scoring", "corrected"):
        marked = [file for file in candidates if mark in file.name[len(_base(recording)) :].lower()]
        if len(marked) > 1:
            break
        if marked:
            return marked[0]
    raise InputError(
        f"{recording} has several scorings: {', '.join(file.name for file in candidates)}. "
        f"Name the right one {recording.stem}.scoring{candidates[0].suffix}, or list the pairs in a CSV."
    )


def _column(names: list[str], role: str) -> int | None:
    return next((names.index(name) for name in _COLUMNS[role] if name in names), None)


def _file(path: Path, row: Row, names: list[str], role: str) -> Path:
    cell = row.get(_column(names, role))
    file = path.parent / Path(cell.replace("\\", "/")).expanduser()
    if not file.is_file():
        raise InputError(
            f"{path}, line {row.line}: the {role} {cell!r} is not a file. Give its path from the list's "
            "folder, and save the list as UTF-8 if the path has accents."
        )
    return file
