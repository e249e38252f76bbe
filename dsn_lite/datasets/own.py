"""A user's own nights: a folder with scorings beside the recordings, or a CSV that lists them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite._util.fingerprints import of_content
from dsn_lite.cohorts.night_files import Given, gather
from dsn_lite.cohorts.night_list import read_night_list, require_files
from dsn_lite.cohorts.night_names import loose, stem_of, subject_in, without_signal_word
from dsn_lite.cohorts.pairing import NightFile, NightFiles
from dsn_lite.cohorts.provenance import is_staged_edf, table_behind
from dsn_lite.cohorts.proving import check_length, plainest
from dsn_lite.datasets.dataset import Dataset, Night
from dsn_lite.datasets.prepared import is_prepared, open_prepared, prepared_stages
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import holds_stages, read_hypnogram
from dsn_lite.scorings.sidecars import bids_relatives


@dataclass(frozen=True, kw_only=True)
class OwnNights(Dataset):
    root: Path

    def find(self, files: list[Path]) -> Iterator[Night]:
        prepared = list(filter(is_prepared, files))
        yield from (Night(self, self._name(file), self._subject(file), file, file) for file in prepared)
        given = Given([NightFile(file, root=self.root) for file in files if file not in prepared])
        nights, ambiguous = gather(given)
        if refusals := [cause for file, cause in ambiguous.items() if holds_stages(file, self.codes)]:
            raise InputError(refusals[0])
        by_recording = {night.recordings[0].resolve(): night for night in nights if night.recordings}
        named = ((self._name(file.path), self._subject(file.path), file.path) for file in given.recordings)
        yield from self.paired(named, lambda file: self._scoring(file, by_recording.get(file.resolve())))

    def open(self, signals: Path) -> Recording:
        return open_prepared(signals) if is_prepared(signals) else super().open(signals)

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        if is_prepared(night.scoring):
            return prepared_stages(night.scoring, recording)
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
            subject = row.subject.casefold() or self._subject(signals)
            night = Night(self, self._name(signals), subject, signals, scoring, row.channels, column=row.column)
            nights.append(replace(night, _further=tuple(further)))
        return sorted(nights, key=lambda night: night.name)

    def _name(self, recording: Path) -> str:
        inside = recording.is_relative_to(self.root)
        return (recording.relative_to(self.root) if inside else recording).with_suffix("").as_posix()

    def _subject(self, recording: Path) -> str:
        name = self._name(recording)
        # Runs of earlier versions are known by their subjects, and took each of Sleep-EDF's EDF files for one.
        return subject_in(name, of_sleep_edf=is_prepared(recording)) or name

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
    return [replace(night, column=night.column or column) for night in nights]


def _usable(recording: Path, night: NightFiles) -> list[NightFile]:
    """Files beside the recording go first. From other folders, a model's own stages are not taken for a scoring."""
    claims = night.claims
    if night.record and night.record.current.content != of_content(recording):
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
