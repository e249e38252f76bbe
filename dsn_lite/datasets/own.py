"""A user's own nights: a folder with scorings beside the recordings, or a CSV that lists them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite.datasets.dataset import Dataset, Night
from dsn_lite.errors import InputError, warn
from dsn_lite.nights import resolve
from dsn_lite.nights.list_file import is_night_list, read_night_list, require_files
from dsn_lite.nights.selection import check_length, still_valid, to_train_on
from dsn_lite.nights.subjects import find_subject, stated_subjects
from dsn_lite.nights.table import ListedNight, NightFile, NightFiles, NightTable
from dsn_lite.predictions.files import read_labels
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.recordings.hypnogram import Hypnogram, whole_epochs
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import holds_stages, read_hypnogram


@dataclass(frozen=True, kw_only=True)
class OwnNights(Dataset):
    root: Path

    def find(self, files: list[Path]) -> Iterator[Night]:
        return self.of_table(resolve([self.root]))

    def of_table(self, table: NightTable) -> Iterator[Night]:
        """Yield the scored nights. A warning names the recordings that have no scoring."""
        if refusals := [cause for file, cause in table.ambiguous.items() if holds_stages(file, self.codes)]:
            raise InputError(refusals[0])
        yield from self._prepared((file.path for file in table.unmatched), None)
        unscored = []
        for night in table.nights:
            if night.listed and night.listed.is_by_hand:
                yield from self._as_listed(night, night.listed)
                continue
            dataset = self._where_found(night)
            yield from dataset._prepared((*night.recordings, *(file.path for file in night.scorings)), night.listed)
            if _has_a_given_recording(night):
                if scoring := to_train_on(night, self.codes):
                    yield dataset._night(night, scoring)
                else:
                    unscored.append(night.recordings[0])
        self.warn_of_unscored(unscored, [night.recordings[0] for night in table.nights if night.recordings])

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        if is_prepared(night.scoring):
            return _prepared_stages(night.scoring, recording)
        hypnogram = read_hypnogram(night.scoring, codes=self.codes, column=night.column, recording=recording)
        check_length(NightFile(night.scoring), hypnogram, len(hypnogram), night.signals.name)
        return hypnogram

    def _where_found(self, night: NightFiles) -> "OwnNights":
        """Return the data set of the folder in which `dsn-lite nights` found a listed night, so it keeps its name."""
        return replace(self, name=night.root.resolve().name, root=night.root) if night.listed and night.root else self

    def _prepared(self, files: Iterable[Path], row: ListedNight | None) -> Iterator[Night]:
        for file in filter(is_prepared, dict.fromkeys(files)):
            yield _with_subject(Night(self, self._name(file), "", file, file), row)

    def _as_listed(self, night: NightFiles, row: ListedNight) -> Iterator[Night]:
        if not row.recordings or not row.scorings:
            lacking = "scoring" if row.recordings else "recording"
            raise InputError(
                f"{row.place}: the {lacking} is missing. Training needs the columns recording and scoring."
            )
        require_files(row, "recording", row.recordings)
        require_files(row, "scoring", (file.path for file in row.scorings))
        if files := still_valid(night):
            if files[1:]:
                warn(f"{row.place} has several scorings, and training takes the first, {files[0].path.name}.")
            yield self._night(night, files[0].path)

    def _night(self, night: NightFiles, scoring: Path) -> Night:
        row = night.listed
        signals, *further = row.recordings if row and row.recordings else night.recordings
        channels, column = (row.channels, row.column) if row else ((), None)
        own = Night(self, self._name(signals), "", signals, scoring, channels, column=column, _further=tuple(further))
        return _with_subject(own, row)

    def _name(self, recording: Path) -> str:
        inside = recording.is_relative_to(self.root)
        return (recording.relative_to(self.root) if inside else recording).with_suffix("").as_posix()


def own_nights(path: Path, codes: str | None = None, column: str | None = None) -> list[Night]:
    """Return the scored nights of a folder, a list, or a single recording with its scoring beside it."""
    dataset = OwnNights(name=path.absolute().name, root=path if path.is_dir() else path.parent, codes=codes)
    if path.is_dir():
        nights = dataset.nights_in(path)
    else:
        if holds_signals(path) or is_prepared(path):
            dataset = replace(dataset, name=path.stem)
        elif not is_night_list(path):
            read_night_list(path)  # This raises an error that says what the file lacks.
        nights = sorted(dataset.of_table(resolve([path])), key=lambda night: night.name)
    if not nights:
        raise InputError(
            f"{path} holds no scored night. Put each scoring beside its recording and name it after that, as in "
            "night1.edf and night1.scoring.csv; night1_2.csv is taken for another night. Or give a list of nights."
        )
    return [replace(night, column=night.column or column) for night in _spelled_alike(nights)]


def _has_a_given_recording(night: NightFiles) -> bool:
    """Return True if the user gave the night's recording, directly or in a folder or list.

    A staged night's record may point to a recording elsewhere, which must not be trained on.
    """
    is_given = night.root or night.listed or night.is_named_outright
    return bool(is_given and night.recordings) and not is_prepared(night.recordings[0])


def _spelled_alike(nights: list[Night]) -> Iterator[Night]:
    """Give subjects such as `P01` and `p01` one spelling. Nights whose subject is unknown stay separate."""
    first: dict[str, Night] = {}
    for night in sorted(nights, key=lambda night: not night._study):
        if night._subject_source:
            first.setdefault(night.subject.casefold(), night)
    for night in nights:
        like = first[night.subject.casefold()] if night._subject_source else night
        yield replace(night, subject=like.subject, _study=like._study)


def _with_subject(night: Night, row: ListedNight | None) -> Night:
    """Fill in the night's subject. If that is unknown, the night's own name is used, so it counts as a new subject."""
    if len(stated := stated_subjects(night.signals)) > 1:
        raise InputError(f"{night.signals} holds the epochs of {len(stated)} subjects. Save one file for each night.")
    files, by_hand = [*night._files, night.scoring], row is not None and row.is_by_hand
    subject = find_subject(files, night=row.name if row and by_hand else "")
    # A list from `dsn-lite nights` only repeats the files' subject. Prefer the files, which also tell its data set.
    if row and row.subject and (by_hand or row.subject != subject.name):
        subject = find_subject(files, listed=row.subject.casefold())
    return replace(night, subject=subject.name or night.name, _study=subject.study, _subject_source=subject.source)


def _prepared_stages(path: Path, recording: Recording) -> Hypnogram:
    stages, epochs = read_labels(path), whole_epochs(recording.duration)
    if len(stages) != epochs:
        raise InputError(f"{path} has {epochs} epochs in x and {len(stages)} in y. Give each epoch one stage.")
    return Hypnogram(stages)
