"""Writing a night's outputs over its earlier ones, without losing what a person has changed in them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from dsn_lite._util.outputs import (
    all_or_none,
    check_replaceable,
    digest,
    refuse_to_overwrite,
    write_bytes,
    write_csv,
    write_text,
)
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.scorings import read_hypnogram
from dsn_lite.staged.provenance import is_staged_edf, table_behind, unchecked_epochs
from dsn_lite.staged.records import NightRecord, Staging, output_paths, signature_of, write_record
from dsn_lite.staged.table import IN_BED, read_staged_table
from dsn_lite.staging.naming import NightToStage, relative_to_outputs
from dsn_lite.staging.prediction import Prediction, is_report, unedited_stages

_MOST_STAGINGS = 30  # that a record remembers
_SAME_MODEL = 1e-3  # between probabilities


def is_done(night: NightToStage, folder: Path, content: str, settings: str) -> bool:
    """Whether its outputs were made from this recording with these settings, and are whole and unchanged."""
    if night.record is None or (night.record.current.content, night.record.current.settings) != (content, settings):
        return False
    files = output_paths(folder, night.name)
    return all(map(Path.is_file, files)) and list(map(digest, files)) == list(night.record.current.digests)


def update_record(night: NightToStage, folder: Path) -> None:
    """For a night that is done, but has moved, or that a list now says more about."""
    if night.record and (record := _described(night, folder, night.record)) != night.record:
        write_record(record)


def write_outputs(
    night: NightToStage, folder: Path, prediction: Prediction, staging: Staging, version: str, traces: str
) -> Sequence[Path]:
    """`staging` has the recording's content and the settings. The three outputs and the record change together."""
    report, table, annotations = files = output_paths(folder, night.name)
    refuse_to_overwrite(files, night.files)
    check_replaceable([report], is_report)
    earlier = _earlier_stagings(night, table, staging.content)
    is_replaced = bool(earlier) and earlier[-1].content != staging.content
    edited = [file for file in (table, annotations) if _is_edited(file, earlier)]
    keeps_table = table in edited and not is_replaced and _is_an_edit_of(table, prediction)
    in_the_way = [file for file in edited if not (file == table and keeps_table)]
    with all_or_none() as pending:
        moves = {file: _set_aside(file, night.name, is_replaced) for file in in_the_way}
        before = len(pending)
        write_text(report, prediction._page(traces))
        if not keeps_table:
            write_csv(table, *prediction._table())
        prediction._write_annotations(annotations)
        written = {target: digest(temporary) for temporary, target in list(pending.items())[before:]}
        staging = replace(staging, digests=[written.get(file, "") for file in files])
        write_record(_described(night, folder, _record(night, folder, prediction, [*earlier, staging], version)))
        _record_first(pending)
    if is_replaced:
        warn(f"{night.path} has changed since it was staged, so {night.name} now holds the new result.")
    if keeps_table:
        warn(f"{table} was edited, and is kept as it is.")
    use = "is of the earlier recording, and is no longer used" if is_replaced else "still counts as a correction"
    for file, aside in moves.items():
        warn(f"{file} was edited, and is kept as {aside.name}. It {use}.")
    return files


def _record_first(pending: dict[Path, Path]) -> None:
    """So that a process that is killed halfway leaves no output which the folder cannot trace to its recording."""
    *others, _ = pending
    for temporary in others:
        pending[temporary] = pending.pop(temporary)


def _earlier_stagings(night: NightToStage, table: Path, content: str) -> list[Staging]:
    """Outputs without a record are known to be of this recording, or the night would not have their name."""
    if night.record:
        return list(night.record.stagings)
    staged = read_staged_table(table) if table.is_file() else None
    if staged is None or staged.hypnogram is None:
        return []
    return [Staging(content, len(staged), signature_of(staged.probabilities))]


def _record(
    night: NightToStage, folder: Path, prediction: Prediction, stagings: list[Staging], version: str
) -> NightRecord:
    *earlier, current = stagings
    others = [
        replace(staging, settings="", digests=())
        for staging in earlier
        if (staging.content, staging.signature) != (current.content, current.signature)
    ]
    expected = prediction.expected_agreement
    return NightRecord(
        night.name,
        (),
        (),
        [*others[-_MOST_STAGINGS:], current],
        subject=night.record.subject if night.record else "",
        session=night.record.session if night.record else "",
        model=prediction.model,
        model_version=version,
        start_date=prediction.start_date.isoformat() if prediction.start_date else None,
        start_time=prediction.start_time.isoformat() if prediction.start_time else None,
        expected_agreement=round(expected, 6) if np.isfinite(expected) else None,
        unfamiliar=prediction.unfamiliar,
        folder=folder,
    )


def _described(night: NightToStage, folder: Path, record: NightRecord) -> NightRecord:
    return replace(
        record,
        sources=[str(file.resolve()) for file in night.files],
        relative_sources=[relative_to_outputs(file, folder) for file in night.files],
        subject=night.subject or record.subject,
        session=night.session or record.session,
        folder=folder,
    )


def _is_edited(file: Path, earlier: Sequence[Staging]) -> bool:
    """An output that is empty or cut off holds nothing of a person's."""
    if file.is_symlink() or file.is_dir():
        check_replaceable([file])
    if not file.exists() or not file.stat().st_size or (earlier and digest(file) in earlier[-1].digests):
        return False
    if file.suffix == ".csv":
        return unedited_stages(file) is None
    if not is_staged_edf(file):
        return True
    with suppress(InputError), collected_warnings(quietly=True):
        hypnogram, table = read_hypnogram(file), table_behind(file)
        is_changed = ~unchecked_epochs(table, hypnogram, is_annotations=True) & (hypnogram.stages != UNSCORED)
        is_whole = table is None or len(hypnogram) >= len(table)
        return bool(is_changed.any()) or (is_whole and bool(earlier and earlier[-1].digests))
    return False


def _is_an_edit_of(path: Path, prediction: Prediction) -> bool:
    """Whether a new CSV would differ from it only by the person's changes."""
    if (table := read_staged_table(path)) is None or len(table) != len(prediction.hypnogram):
        return False
    rows, epochs = table.epochs_in(prediction.hypnogram)
    in_bed = prediction._lights.in_bed(prediction.hypnogram) & prediction._lights.known
    same_model = np.allclose(
        table.probabilities[rows], prediction.probabilities[epochs], atol=_SAME_MODEL, equal_nan=True
    )
    return same_model and np.array_equal(table.marks(IN_BED)[rows], in_bed[epochs])


def _set_aside(file: Path, name: str, is_outdated: bool) -> Path:
    """An outdated copy gets a suffix that no command reads."""
    ending = file.name.removeprefix(name) + (".bak" if is_outdated else "")
    marks = (".edited" if number == 1 else f".edited ({number})" for number in count(1))
    aside = next(path for mark in marks if not (path := file.with_name(f"{name}{mark}{ending}")).exists())
    write_bytes(aside, file.read_bytes())
    return aside
