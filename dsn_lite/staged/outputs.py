"""Writing a night's outputs over its earlier ones, without losing what a person has changed in them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from dsn_lite._util.locks import locked
from dsn_lite._util.outputs import all_or_none, check_replaceable, digest, write_bytes
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.legacy.night_records import hidden_path
from dsn_lite.legacy.staged_names import stand_in_record
from dsn_lite.staged.fingerprint import file_fingerprint
from dsn_lite.staged.provenance import is_edited
from dsn_lite.staged.records import NightRecord, Staging, is_report, read_record, record_path, record_text, write_record
from dsn_lite.staged.table import IN_BED, read_staged_table

_LOCK = ".dsn-lite.lock"
_SAME_MODEL = 1e-3  # Probabilities that differ by less than this are from the same model.


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Lock the folder, so that only one process at a time names nights or replaces outputs in it."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / _LOCK))
        except OSError as error:
            remedy = "Check the folder's permissions and free space, or choose another."
            raise InputError(f"{folder} cannot be written: {error.strerror or error}. {remedy}") from error
        yield


def is_done(record: NightRecord, content: str, settings: str) -> bool:
    """Return True if the outputs were made from this recording with these settings, and are whole and unchanged."""
    if record.failure or (record.content, record.settings) != (content, settings):
        return False
    return all(map(Path.is_file, record.outputs)) and list(map(digest, record.outputs)) == list(record.digests)


def is_edited_output(file: Path, record: NightRecord) -> bool:
    epochs = record.current.epochs if record.stagings else 0
    return is_edited(file, (*record.digests, *record.earlier_digests), epochs)


def update_record(record: NightRecord) -> None:
    """Update the record of a night that needs no staging, for example with the new path of its recording."""
    if (stored := _stored(record)) and record_text(stored) == record_text(record):
        return
    with folder_lock(record.folder):
        if (stored := _stored(record)) and stored.digests == record.digests:
            _replace_record(record)


def record_failure(record: NightRecord, files: Sequence[Path], cause: str) -> None:
    """Record why a night could not be staged, unless its existing outputs are still valid for its recording."""
    is_there = all(file.is_file() and os.access(file, os.R_OK) for file in files)
    fingerprints = list(map(file_fingerprint, files)) if is_there else []
    with folder_lock(record.folder):
        if (stored := _stored(record)) is None:
            return
        is_replaced = is_there and len(files) == len(stored.sources) and not stored.is_of(files)
        if stored.failure or is_replaced:
            _replace_record(replace(record, fingerprints=fingerprints, failure=cause, stagings=stored.stagings))


def _replace_record(record: NightRecord) -> None:
    write_record(record)
    hidden_path(record.folder, record.name).unlink(missing_ok=True)


def write_outputs(
    record: NightRecord, staging: Staging, write: Callable[[Path, Path, Path], None], parts: Sequence[NightRecord] = ()
) -> None:
    """Replace a night's three outputs and its record together.

    Args:
        record: The night's new record, except for its stagings and the checksums of its outputs.
        write: Writes the report, the CSV and the EDF+ file.
        parts: Nights of the folder whose files are now joined into this one. Their outputs are removed.
    """
    report, table, annotations = files = record.outputs
    check_replaceable([report], is_report)
    check_replaceable(file for file in files if file.is_symlink() or file.is_dir())
    with ExitStack() as lock:
        with all_or_none() as pending:
            write(*files)
            new = {target: temporary for temporary, target in pending.items()}
            lock.enter_context(folder_lock(record.folder))
            before = _stored(record) or stand_in_record(record, staging)
            earlier = _earlier_stagings(before, record, staging)
            is_replaced = bool(earlier) and earlier[-1].fingerprint != staging.fingerprint
            edited = [file for file in (table, annotations) if is_edited_output(file, before)]
            keeps_table = table in edited and not is_replaced and _is_an_edit_of(table, new[table])
            moves = {
                file: _set_aside(file, record.name, is_replaced) for file in edited if file != table or not keeps_table
            }
            digests = [digest(new[file]) for file in files]
            others = [other for other in (*(s for part in parts for s in part.stagings), *earlier) if other != staging]
            earlier_digests = [checksum for checksum in before.digests if checksum not in digests]
            stagings = [*(other for other in others if other.model or other.signature != staging.signature), staging]
            write_record(replace(record, digests=digests, earlier_digests=earlier_digests, stagings=stagings))
            # Put the record in place first, so that a killed process leaves no output that it does not describe.
            for file in files:
                pending[new[file]] = pending.pop(new[file])
            if keeps_table:
                del pending[new[table]]
                new[table].unlink()
        hidden_path(record.folder, record.name).unlink(missing_ok=True)
        for part in parts:
            _remove(part, record.name)
    if is_replaced:
        warn(f"{record.sources[0]} has changed since it was staged, so {record.name} now holds the new result.")
    if keeps_table:
        warn(f"{table} was edited, and is kept as it is.")
    use = "is of the earlier recording, and is no longer used" if is_replaced else "still counts as a correction"
    for file, aside in moves.items():
        warn(f"{file} was edited, and is kept as {aside.name}. It {use}.")


def _stored(record: NightRecord) -> NightRecord | None:
    """Read the record again, since another process may have staged the night meanwhile."""
    with collected_warnings(quietly=True):
        return read_record(record.folder, record.name)


def _earlier_stagings(before: NightRecord, now: NightRecord, staging: Staging) -> list[Staging]:
    """Return the earlier stagings, and give those of the same recording its present fingerprint.

    A recording is the same if its checksum is, or if it gives exactly the same probabilities, as it does after an
    unused lead was removed.
    """
    alike = (old for old in before.stagings if old.signature == staging.signature and np.any(staging.signature))
    same = {now.content, *(old.fingerprint for old in alike)}
    return [
        replace(old, fingerprint=staging.fingerprint) if old.fingerprint in same else old for old in before.stagings
    ]


def _is_an_edit_of(edited: Path, fresh: Path) -> bool:
    """Return True if a new CSV differs from an edited one only by the person's changes."""
    table, new = read_staged_table(edited), read_staged_table(fresh)
    if table is None or new is None or new.hypnogram is None or len(table) != len(new):
        return False
    rows, epochs = table.epochs_in(new.hypnogram)
    same_model = np.allclose(table.probabilities[rows], new.probabilities[epochs], atol=_SAME_MODEL, equal_nan=True)
    return same_model and np.array_equal(table.marks(IN_BED)[rows], new.marks(IN_BED)[epochs])


def _remove(part: NightRecord, joined: str) -> None:
    report, table, annotations = part.outputs
    for file in [file for file in (table, annotations) if is_edited_output(file, part)]:
        aside = _set_aside(file, part.name, is_outdated=True)
        warn(f"{file} was edited, and is kept as {aside.name}. It is of one part of {joined}, and is no longer used.")
    records = record_path(part.folder, part.name), hidden_path(part.folder, part.name)
    for file in (*([report] if is_report(report) else []), table, annotations, *records):
        file.unlink(missing_ok=True)
    warn(f"{part.name} is now a part of {joined}, so its own outputs are removed.")


def _set_aside(file: Path, name: str, is_outdated: bool) -> Path:
    """Copy an edited file to a free name with `.edited`. An outdated one also gets `.bak`, which no command reads."""
    ending = file.name.removeprefix(name) + (".bak" if is_outdated else "")
    marks = (".edited" if number == 1 else f".edited ({number})" for number in count(1))
    aside = next(path for mark in marks if not (path := file.with_name(f"{name}{mark}{ending}")).exists())
    write_bytes(aside, file.read_bytes())
    return aside
