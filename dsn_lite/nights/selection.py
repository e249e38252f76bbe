"""Choosing which of a night's scorings to use.

1. Each scorer's own file is used, without duplicates. A model's stages are used only if there is no such file.
2. Among a model's output and its corrections, the complete file with the most checked epochs is used.

`evaluate` uses all the files that remain. `statistics` applies the rule to each folder, and `train` needs one file.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.outputs import digest
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.nights.corrections import is_outdated
from dsn_lite.nights.names import place_of
from dsn_lite.nights.reading import ScoredNight, ScoringReader, is_meant_as_scoring, read_all
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.nights.table import NightFile, NightFiles, NightTable
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram, on_grid
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.scorings import holds_stages, read_hypnogram
from dsn_lite.scorings.sidecars import bids_relatives
from dsn_lite.staged.corrections import REPLACED
from dsn_lite.staged.provenance import is_staged_edf, table_behind
from dsn_lite.staged.records import NightRecord, output_paths

_LEAST_COVER, _SLACK_EPOCHS = 0.8, 10


def most_checked(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """Return every scorer's own file. Without any, return the most checked correction, or else the model's output."""
    return _distinct([scoring for scoring in scorings if not scoring.from_model]) or [_furthest_checked(scorings)]


def with_a_row(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """Return the scorings that `statistics` reports. The model has a row unless a scorer's file is beside it."""
    own = [scoring for scoring in scorings if not scoring.from_model]
    models = [scoring for scoring in scorings if scoring.from_model]
    folders = {Path(scoring.title).parent for scoring in own}
    is_superseded = any(Path(scoring.title).parent in folders for scoring in models)
    return [scoring for group in ([] if is_superseded else models, own) if group for scoring in most_checked(group)]


def to_train_on(night: NightFiles, codes: str | None) -> Path | None:
    """Return the scoring to train on. Files beside the recording come first, and stages within it come last."""
    recording, files = night.recordings[0], [file for file in still_valid(night) if not is_prepared(file.path)]
    outputs = output_paths(night.report.parent, night.report.stem) if night.report else ()
    beside = [file for file in files if file.path.parent == recording.parent and file.path != recording]
    # Outputs of `stage` in other folders are not used as training labels.
    files = beside or [
        file for file in files if file.path not in (recording, *outputs) and not is_staged_edf(file.path)
    ]
    if len(files) != 1:
        files = [file for file in files if holds_stages(file.path, codes)]
    if not files:
        inherited = (file for file in bids_relatives(recording, "events.tsv") if file.name.startswith("sub-"))
        return next((file for file in (*inherited, recording) if holds_stages(file, codes)), None)
    if len(files) > 1:
        own = [file for file in files if not is_from_model(file.path)]
        if not own:
            read = ScoringReader(Timelines(), codes).read
            return most_checked(read_all(read, [file.path for file in files]))[0].path
        files = own
    chosen = files[0] if len(files) == 1 else _marked(recording, files)
    if not chosen.name_is_exact:
        _check_against(chosen, recording, codes)
    return chosen.path


def still_valid(night: NightFiles) -> Sequence[NightFile]:
    """Return the night's scorings, without staged outputs and corrections whose recording has since changed."""
    if not all(map(Path.is_file, night.recordings)):
        return night.scorings
    tables = {file: table_behind(file.path) for file in night.scorings}
    if night.record and any(tables.values()) and not night.record.is_of(night.recordings):
        warn(f"{night.recordings[0]} has changed since it was staged as {night.name}, so those stages are not used.")
        return [file for file, table in tables.items() if table is None]
    outdated = [file for file, table in tables.items() if table and is_outdated(file.path, table, night.recordings)]
    for file in outdated:
        warn(f"{file.path} {REPLACED}, so it is not used. It is left as it is.")
    return [file for file in night.scorings if file not in outdated]


def is_from_model(path: Path) -> bool:
    """Return True for an output of `stage`, however much of it a person has checked since."""
    return is_staged_edf(path) or table_behind(path) is not None


def without_notes(table: NightTable, codes: str | None) -> NightTable:
    """Move the files that were matched by name, but hold no stages, to the table's unmatched files."""
    nights, notes = [], []
    for night in table.nights:
        own = [file for file in night.scorings if file.root and not is_meant_as_scoring(file.path, codes)]
        notes += [file._replace(reason="holds no stages") for file in own]
        kept = tuple(file for file in night.scorings if file not in own)
        if kept or night.recordings or night.listed or night.is_staged:
            nights.append(replace(night, scorings=kept))
    return replace(table, nights=tuple(nights), unmatched=(*table.unmatched, *notes))


def read_files(
    read: Callable[[Path], ScoredNight], files: Sequence[NightFile], night: NightFiles, epochs: int | None
) -> list[ScoredNight]:
    """Read a night's files, and check each scorer's length against the night's number of `epochs`, if known."""
    by_path = {file.path: file for file in _without_twin(files, night.record)}

    def checked(path: Path) -> ScoredNight:
        scoring, file = read(path), by_path[path]
        if not scoring.from_model and scoring.arrays is None and epochs:
            check_length(file, scoring.hypnogram, epochs, str(night))
        return replace(scoring, scorer="" if scoring.from_model else night.scorer_of(file))

    return read_all(checked, list(by_path))


def check_length(file: NightFile, hypnogram: Hypnogram, epochs: int, night: str) -> None:
    """Warn about a scoring that covers too little of the night, or refuse it if its name is not exact either.

    Its start, and any epochs beyond the recording's end, were already checked when it was read.
    """
    scored = np.flatnonzero(hypnogram.stages != UNSCORED)
    covered = int(scored[-1] - scored[0]) + 1 if len(scored) else 0
    if covered >= min(_LEAST_COVER * epochs, epochs - _SLACK_EPOCHS) or not covered:
        return
    counts = f"{file.path} covers only {covered:,} of the {epochs:,} epochs of {night}"
    if not file.name_is_exact:
        raise InputError(
            f"{counts}, and its name may be another night's. If it is that night's, say so in a list of nights."
        )
    warn(f"{counts}. Check that they are of one night.")


def _without_twin(files: Sequence[NightFile], record: NightRecord | None) -> list[NightFile]:
    """Leave out the EDF+ file if both it and the CSV are as `stage` wrote them, since it takes longer to read."""
    if record is None:
        return list(files)
    _, table, annotations = output_paths(record.folder, record.name)
    paths = {file.path for file in files}
    is_intact = {table, annotations} <= paths and [digest(table), digest(annotations)] == list(record.digests[1:])
    return [file for file in files if not (is_intact and file.path == annotations)]


def _furthest_checked(scorings: Sequence[ScoredNight]) -> ScoredNight:
    """Choose among a model's output and its corrections: the most complete file, and then the most checked one."""

    def checked(scoring: ScoredNight) -> NDArray[np.bool_]:
        return ~scoring.model_labelled & (scoring.hypnogram.stages != UNSCORED)

    def rank(scoring: ScoredNight) -> tuple[float, ...]:
        rows = len(scoring.table) if scoring.table and not scoring.is_annotations else len(scoring.hypnogram)
        return (
            -min(rows, len(scoring.hypnogram)),
            scoring.model_labelled.sum(),
            scoring.is_annotations,
            -_modified(scoring),
        )

    chosen = min(scorings, key=rank) if len(scorings) > 1 else scorings[0]
    for other in scorings:
        taken = on_grid(chosen.hypnogram, other.hypnogram.onset, len(other.hypnogram))
        if (taken.stages != other.hypnogram.stages)[checked(other)].any():
            warn(f"{other.title} has corrections that {chosen.title} lacks. The latter is further on, and is used.")
    if chosen.table and not chosen.is_annotations and len(chosen.table) < len(chosen.hypnogram):
        warn(f"{chosen.title} has only {len(chosen.table):,} of its night's {len(chosen.hypnogram):,} epochs.")
    return chosen


def _distinct(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """Drop copies of a scoring, also those in another format. Other files count as scorers, even if they agree."""
    kept: list[ScoredNight] = []
    for scoring in sorted(scorings, key=lambda scoring: not scoring.markers):
        if not any(_are_twins(scoring, other) for other in kept):
            kept.append(scoring)
    return kept


def _are_twins(one: ScoredNight, other: ScoredNight) -> bool:
    first, second = Path(one.title), Path(other.title)
    is_a_copy = first.suffix != second.suffix or place_of(first) == place_of(second)
    return is_a_copy and np.array_equal(one.hypnogram.stages, other.hypnogram.stages)


def _modified(scoring: ScoredNight) -> float:
    return scoring.path.stat().st_mtime if scoring.path else 0.0


def _check_against(file: NightFile, recording: Path, codes: str | None) -> None:
    try:
        with collected_warnings(quietly=True):
            hypnogram = read_hypnogram(file.path, codes=codes, recording=read_recording(recording))
    except InputError:
        return  # It is reported when the night is read for training.
    check_length(file, hypnogram, len(hypnogram), str(recording))


def _marked(recording: Path, files: list[NightFile]) -> NightFile:
    for mark in ("scoring", "corrected", "edited"):
        marked = [file for file in files if file.path.name.lower().count(mark) > recording.name.lower().count(mark)]
        if len(marked) > 1:
            break
        if marked:
            return marked[0]
    raise InputError(
        f"{recording} has several scorings: {', '.join(file.path.name for file in files)}. "
        f"Name the right one {recording.stem}.scoring{files[0].path.suffix}, or say which it is in a list of nights. "
        "`dsn-lite nights` writes such a list."
    )
