"""A user's own nights: a folder with scorings beside the recordings, or a CSV that lists them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite.datasets.dataset import Dataset, Night
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.nights.corrections import check_length, plainest
from dsn_lite.nights.discovery import Given, gather
from dsn_lite.nights.list_file import read_night_list, require_files
from dsn_lite.nights.matching import NightFile, NightFiles
from dsn_lite.nights.names import loose, stem_of, without_signal_word
from dsn_lite.nights.subjects import find_subject, stated_subjects
from dsn_lite.predictions.files import read_labels
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.recordings.hypnogram import Hypnogram, whole_epochs
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import holds_stages, read_hypnogram
from dsn_lite.scorings.sidecars import bids_relatives
from dsn_lite.staged.provenance import is_staged_edf, table_behind


@dataclass(frozen=True, kw_only=True)
class OwnNights(Dataset):
    root: Path

    def find(self, files: list[Path]) -> Iterator[Night]:
        return map(_with_subject, self._scored(files))

    def _scored(self, files: list[Path]) -> Iterator[Night]:
        prepared = list(filter(is_prepared, files))
        yield from (Night(self, self._name(file), "", file, file) for file in prepared)
        given = Given([NightFile(file, root=self.root) for file in files if file not in prepared])
        nights, ambiguous = gather(given)
        if refusals := [cause for file, cause in ambiguous.items() if holds_stages(file, self.codes)]:
            raise InputError(refusals[0])
        by_recording = {night.recordings[0].resolve(): night for night in nights if night.recordings}
        named = ((self._name(file.path), "", file.path) for file in given.recordings)
        yield from self.paired(named, lambda file: self._scoring(file, by_recording.get(file.resolve())))

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        if is_prepared(night.scoring):
            return _prepared_stages(night.scoring, recording)
        hypnogram = read_hypnogram(night.scoring, codes=self.codes, column=night.column, recording=recording)
        check_length(NightFile(night.scoring), hypnogram, len(hypnogram), night.signals.name)
        return hypnogram

    def listed_in(self, path: Path) -> list[Night]:
        nights = []
        for row in read_night_list(path):
            if not row.recordings or not row.scorings:
                lacking = "scoring" if row.recordings else "recording"
                raise InputError(
                    f"{row.place}: the {lacking} is missing. Training needs the columns recording and scoring."
                )
            require_files(row, "recording", row.recordings)
            require_files(row, "scoring", row.scorings)
            (signals, *further), (scoring, *others) = row.recordings, row.scorings
            if others:
                warn(f"{row.place} has several scorings, and training takes the first, {scoring.name}.")
            night = Night(self, self._name(signals), "", signals, scoring, row.channels, column=row.column)
            nights.append(_with_subject(replace(night, _further=tuple(further)), row.subject.casefold(), row.name))
        return sorted(nights, key=lambda night: night.name)

    def _name(self, recording: Path) -> str:
        inside = recording.is_relative_to(self.root)
        return (recording.relative_to(self.root) if inside else recording).with_suffix("").as_posix()

    def _scoring(self, recording: Path, night: NightFiles | None) -> Path | None:
        claims = plainest(_usable(recording, night)) if night else []
        if len(claims) != 1:
            claims = [claim for claim in claims if holds_stages(claim.path, self.codes)]
        if not claims:
            inherited = (file for file in bids_relatives(recording, "events.tsv") if file.name.startswith("sub-"))
            return next((file for file in (*inherited, recording) if holds_stages(file, self.codes)), None)
        chosen = claims[0] if len(claims) == 1 else _marked(recording, claims)
        if not chosen.is_plain:
            self._prove(chosen, recording)
        return chosen.path

    def _prove(self, claim: NightFile, recording: Path) -> None:
        try:
            with collected_warnings(quietly=True):
                hypnogram = read_hypnogram(claim.path, codes=self.codes, recording=read_recording(recording))
        except InputError:
            return  # It is reported when the night is read for training.
        check_length(claim, hypnogram, len(hypnogram), str(recording))


def own_nights(path: Path, codes: str | None = None, column: str | None = None) -> list[Night]:
    """From a folder, a list, or a single recording with its scoring beside it."""
    dataset = OwnNights(name=path.absolute().name, root=path if path.is_dir() else path.parent, codes=codes)
    if path.is_dir():
        nights = dataset.nights_in(path)
    elif holds_signals(path) or is_prepared(path):
        opening = loose(without_signal_word(stem_of(path))[-1])
        near = [
            file for file in sorted(path.parent.iterdir()) if file.is_file() and loose(file.name).startswith(opening)
        ]
        nights = [night for night in replace(dataset, name=path.stem).find(near or [path]) if night.signals == path]
    else:
        nights = dataset.listed_in(path)
    if not nights:
        raise InputError(
            f"{path} holds no scored night. Put each scoring beside its recording and name it after that, as in "
            "night1.edf and night1.scoring.csv; night1_2.csv is taken for another night. Or give a list of nights."
        )
    return [replace(night, column=night.column or column) for night in _spelled_alike(nights)]


def _spelled_alike(nights: list[Night]) -> Iterator[Night]:
    """`P01` and `p01` are one person, whatever gave each name. Nights whose subjects are unknown stay apart."""
    first: dict[str, Night] = {}
    for night in sorted(nights, key=lambda night: not night._study):
        if night._subject_source:
            first.setdefault(night.subject.casefold(), night)
    for night in nights:
        like = first[night.subject.casefold()] if night._subject_source else night
        yield replace(night, subject=like.subject, _study=like._study)


def _with_subject(night: Night, listed: str = "", name: str = "") -> Night:
    """A night whose subject is unknown counts as another person's, and so gives its own name."""
    if len(stated := stated_subjects(night.signals)) > 1:
        raise InputError(f"{night.signals} holds the epochs of {len(stated)} subjects. Save one file for each night.")
    subject = find_subject([*night._files, night.scoring], listed=listed, night=name)
    return replace(night, subject=subject.name or night.name, _study=subject.study, _subject_source=subject.source)


def _prepared_stages(path: Path, recording: Recording) -> Hypnogram:
    stages, epochs = read_labels(path), whole_epochs(recording.duration)
    if len(stages) != epochs:
        raise InputError(f"{path} has {epochs} epochs in x and {len(stages)} in y. Give each epoch one stage.")
    return Hypnogram(stages)


def _usable(recording: Path, night: NightFiles) -> list[NightFile]:
    """Files beside the recording go first. From other folders, a model's own stages are not taken for a scoring."""
    claims = night.claims
    if night.record and not night.record.is_of([recording]):
        warn(f"{recording} has changed since it was staged as {night.name}, so those stages are not used.")
        claims = [claim for claim in claims if table_behind(claim.path) is None]
    outputs = {f"{night.place[-1]}{ending}" for ending in (".csv", ".hypnogram.edf")} if night.is_staged else set()
    beside = [claim for claim in claims if claim.path.parent == recording.parent]
    return beside or [claim for claim in claims if claim.path.name not in outputs and not is_staged_edf(claim.path)]


def _marked(recording: Path, claims: list[NightFile]) -> NightFile:
    for mark in ("scoring", "corrected", "edited"):
        marked = [claim for claim in claims if claim.path.name.lower().count(mark) > recording.name.lower().count(mark)]
        if len(marked) > 1:
            break
        if marked:
            return marked[0]
    raise InputError(
        f"{recording} has several scorings: {', '.join(claim.path.name for claim in claims)}. "
        f"Name the right one {recording.stem}.scoring{claims[0].path.suffix}, or say which it is in a list of nights."
    )
