"""The authors' prepared nights and their folds, from `data.zip`. Only the nights' stages are read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path, PurePosixPath

import numpy as np

from dsn_lite._util.console import track
from dsn_lite._util.fingerprints import fingerprint, remembered
from dsn_lite.datasets.dataset import Night, abridged
from dsn_lite.datasets.downloads.manifest import artifacts
from dsn_lite.datasets.public.sleep_edf import SleepEdf
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import MissingDataError, warn
from dsn_lite.papers.deepsleepnet_lite import archives
from dsn_lite.papers.deepsleepnet_lite.archives import DATA, ArchiveMember, distinct, in_data_folder, understanding
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Hypnogram, Stages, masked
from dsn_lite.scorings import read_hypnogram
from dsn_lite.weight_files.numpy_archive import as_numbers, read_npz

OUR_CUT = "our in-bed cut, since the authors' own is not here"


@dataclass(frozen=True, kw_only=True)
class _AuthorsCut(SleepEdf):
    """For one night: the first and the last epoch that the authors kept."""

    kept: tuple[int, int]

    def trimmed(self, scoring: Path, read: Callable[[Path], Hypnogram] = read_hypnogram) -> Hypnogram:
        hypnogram, (first, last) = read(scoring), self.kept
        epochs = np.arange(len(hypnogram))
        return masked(hypnogram, (epochs < first) | (epochs > last))


def authors_nights(variant: str, data: Path) -> dict[str, Stages]:
    """The stages of the nights that are here, by names such as `SC4001`."""
    available = in_data_folder(data)
    files = [entry for entry in available.of(DATA) if entry.place.name.upper().startswith("SC4")]
    named = [(entry.place.name[:6].upper(), entry) for entry in files if archives.variant_of(entry.place) == variant]
    if not named:
        folders = abridged(sorted({str(entry.place.parent) for entry in files}))
        others = (
            f"Nights were found in {folders}, but none of {variant}, as in {_folder_of(variant)}. " if files else ""
        )
        raise MissingDataError(others + available.lacking(DATA))
    nights = distinct(named, DATA, lambda entry: entry.size)
    return {name: _stages(nights[name]) for name in track(sorted(nights), f"Reading {DATA.name}", len(nights))}


def authors_cut(nights: Sequence[Night], variant: str, data: Path) -> list[Night] | None:
    """The same nights, unscored outside the authors' cut. None unless `data.zip` gives it for all of them."""
    try:
        theirs = authors_nights(variant, data)
    except MissingDataError:
        return None
    spans = {night: _span(night.scoring, theirs[night.name]) for night in nights if night.name in theirs}
    cut = [_with_cut(night, span) for night, span in spans.items() if span]
    if len(cut) == len(nights):
        return cut
    others = abridged([night.name for night in nights if not spans.get(night)])
    warn(f"The authors' cut of {variant} is not used: {DATA.name} lacks {others}, or has other stages than Sleep-EDF.")
    return None


def authors_folds(nights: Sequence[Night], variant: str, data: Path) -> list[Split] | None:
    """None unless `data.zip` has folds that test each subject once. A fold that lacks a part here is left out."""
    year = archives.year_of(variant)
    files = [entry for entry in in_data_folder(data).of(DATA) if entry.place.name.lower().startswith("data_split")]
    by_variant = distinct(((archives.variant_of(entry.place), entry) for entry in files), DATA, ArchiveMember.checksum)
    if (entry := by_variant.get(variant) or by_variant.get(f"{year} ±30 min")) is None:
        return None
    subjects = subjects_of(year)
    with understanding(entry, DATA), entry.open() as file:
        parts = read_npz(file, ("train_files", "valid_files", "test_files"))
        folds = [[_subjects(row, subjects) for row in fold] for fold in zip(*parts, strict=True)]
    tested = sorted(subject for *_, test in folds for subject in test)
    if tested != subjects:
        warn(f"{entry} is not used: its folds test {len(tested)} subject(s), not each of the {len(subjects)} once.")
        return None
    if year == "2013":  # Their program does not read these training subjects; it takes all others.
        folds = [[set(subjects) - validation - test, validation, test] for _, validation, test in folds]
    members = [[tuple(night for night in nights if night.subject in part) for part in fold] for fold in folds]
    return [Split(train, validation, test) for train, validation, test in members if train and validation and test]


def subjects_of(year: str) -> list[str]:
    """In order, from the names in the set's list of files. The 2013 set is the first 20 of them."""
    names = (PurePosixPath(path).name for path in artifacts())
    pattern = r"SC4[01]\d.*-Hypnogram" if year == "2013" else r"SC4\d\d.*-Hypnogram"
    return sorted({name[:5] for name in names if re.match(pattern, name)})


def as_stages(values: object) -> Stages:
    stages = as_numbers(values).ravel()
    if not stages.size or not np.isin(stages, range(len(STAGES))).all():
        raise ValueError(f"a night has the stages {np.unique(stages)[:8].tolist()}, where 0 to 4 are expected")
    return stages.astype(np.int8)


def _folder_of(variant: str) -> str:
    folder = f"eeg_FpzCz_PzOz_v{1 if archives.year_of(variant) == '2013' else 2}"
    return f"{folder}_trim" if "in bed" in variant else folder


def _subjects(row: object, subjects: Sequence[str]) -> set[str]:
    """A row has ranks from 0, and None as padding."""
    ranks = as_numbers(row).ravel()
    ranks = ranks[~np.isnan(ranks)]
    if not np.isin(ranks, range(len(subjects))).all():
        raise ValueError(f"a fold has the subjects {ranks.tolist()}, where 0 to {len(subjects) - 1} are expected")
    return {subjects[int(rank)] for rank in ranks}


def _stages(entry: ArchiveMember) -> Stages:
    """Cached if zipped: a night's few kB of stages lie behind 25 MB of signal, which must all be inflated."""
    if entry.member is None:
        return _read_stages(entry)
    key = fingerprint(entry.place.name, entry.size, entry.checksum())
    return as_stages(remembered("stages", key, lambda: _read_stages(entry).tolist()))


def _read_stages(entry: ArchiveMember) -> Stages:
    with understanding(entry, DATA), entry.open() as file:
        return as_stages(*read_npz(file, ["y"]))


def _span(scoring: Path, theirs: Stages) -> tuple[int, int] | None:
    """The authors cut unscored epochs out and keep no times, so their stages are looked for among the scored ones."""
    stages = read_hypnogram(scoring).stages
    scored = np.flatnonzero(stages != UNSCORED)
    start = stages[scored].astype(np.int8).tobytes().find(theirs.tobytes())
    return None if start < 0 else (int(scored[start]), int(scored[start + len(theirs) - 1]))


def _with_cut(night: Night, span: tuple[int, int]) -> Night:
    reader = {field.name: getattr(night.dataset, field.name) for field in fields(SleepEdf)}
    return replace(night, dataset=_AuthorsCut(**reader, kept=span))
