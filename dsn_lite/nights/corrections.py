"""Matching a copy or correction of a staged CSV to the recording that it was made from, whatever its name is."""

from collections.abc import Sequence
from pathlib import Path

from dsn_lite.errors import InputError, warn
from dsn_lite.nights.names import place_of
from dsn_lite.nights.table import NightFile, NightFiles
from dsn_lite.staged.corrections import Origins, is_of_another_recording
from dsn_lite.staged.records import read_record
from dsn_lite.staged.table import StagedTable, read_staged_table

_BY_CONTENT = "a copy or correction of this night's staging"


def follow_edits(files: dict[NightFiles, list[NightFile]], loose: Sequence[NightFile] = ()) -> list[NightFile]:
    """Move each copy or correction of a staged CSV to the night of the recording that it was made from.

    A file whose recording has since been replaced is dropped, with a warning. `loose` are the files that no name
    matched to a night. Return those of them that were moved or dropped.
    """
    records = {night: night.record for night in files if night.record}
    if not records:
        return []
    suspects = [(night, file) for night in records for file in files[night] if file.path not in records[night].outputs]
    origins, night_of = Origins(records.values()), {id(record): night for night, record in records.items()}
    adopted = []
    for named, file in [*suspects, *((None, file) for file in loose)]:
        if (table := _copy_or_correction(file.path)) is None:
            continue
        record, objection = origins.of(table, named.record if named else None)
        if named and (record or objection):
            files[named].remove(file)
        elif record or objection:
            adopted.append(file)
        if objection:
            warn(f"{file.path} {objection}, so it is not used. It is left as it is.")
        elif record:
            files[night_of[id(record)]].append(file._replace(name_is_exact=True, reason=_BY_CONTENT))
    return adopted


def refuse_outdated(path: Path, night: NightFiles) -> None:
    """Refuse a file that the user named, if its recording has been replaced or could not be staged again."""
    if night.record and night.failure and path in night.record.outputs:
        raise InputError(f"{path} is out of date. {night.failure}")
    table = _copy_or_correction(path) if night.record else None
    if table and night.record and (objection := Origins([night.record]).of(table, night.record).objection):
        raise InputError(f"{path} {objection}. Correct that night's present report, or compare other files.")


def is_outdated(path: Path, table: StagedTable, recordings: Sequence[Path]) -> bool:
    """Return True if a staged CSV was not made from these recordings, judging by its fingerprint or its record."""
    if table.fingerprint:
        return is_of_another_recording(table, recordings)
    if (record := read_record(path.parent, place_of(path.absolute())[-1])) is None:
        return False
    return not record.is_of(recordings) or bool(Origins([record]).of(table, record).objection)


def _copy_or_correction(path: Path) -> StagedTable | None:
    return None if read_record(path.parent, path.stem) else read_staged_table(path)
