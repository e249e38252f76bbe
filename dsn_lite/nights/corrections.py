"""A name proposes a pair, and the file's content must bear it out: its length, its start, and whose edits it holds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsn_lite._util.outputs import digest
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.matching import NightFile, NightFiles, scorer_of
from dsn_lite.nights.reading import ScoredNight, read_all
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.staged.corrections import Origins
from dsn_lite.staged.records import NightRecord, output_paths, read_record
from dsn_lite.staged.table import read_staged_table

FilesByNight = dict[NightFiles, list[NightFile]]

_LEAST_COVER, _SLACK_EPOCHS = 0.8, 10


def follow_edits(claims: FilesByNight, loose: Sequence[NightFile] = ()) -> list[NightFile]:
    """Move each copy or correction of a staged CSV to the night of the recording that it was made on.

    One whose recording has since been replaced is dropped, with a warning. Returns those of `loose` that found a night.
    """
    recorded = [night for night in claims if night.record]
    if not recorded:
        return []
    suspects = [(night, claim) for night in recorded for claim in claims[night] if not _is_output(claim.path, night)]
    adopted, origins = [], Origins(night.record for night in recorded if night.record)
    night_of = {id(night.record): night for night in recorded}
    for named, claim in [*suspects, *((None, claim) for claim in loose)]:
        if read_record(claim.path.parent, claim.path.stem) or (table := read_staged_table(claim.path)) is None:
            continue
        record, objection = origins.of(table, named.record if named else None)
        owner = night_of.get(id(record))
        if named and (owner or objection):
            claims[named].remove(claim)
        if objection:
            warn(f"{claim.path} {objection}, so it is not used. It is left as it is.")
        elif owner:
            claims[owner].append(claim._replace(is_plain=True))
        if not named and (owner or objection):
            adopted.append(claim)
    return adopted


def refuse_outdated(path: Path, night: NightFiles) -> None:
    """For a file that is named outright: it is no night's once its recording has been replaced."""
    table = read_staged_table(path) if night.record and not read_record(path.parent, path.stem) else None
    if table and night.record and (objection := Origins([night.record]).of(table, night.record).objection):
        raise InputError(f"{path} {objection}. Correct that night's present report, or compare other files.")


def _is_output(path: Path, night: NightFiles) -> bool:
    return night.record is not None and path in output_paths(night.record.folder, night.record.name)


def without_twin(claims: Sequence[NightFile], record: NightRecord | None) -> list[NightFile]:
    """Leave out the EDF+ file if both it and the CSV are as `stage` wrote them, since it takes longer to read."""
    if record is None:
        return list(claims)
    _, table, annotations = output_paths(record.folder, record.name)
    paths = {claim.path for claim in claims}
    is_intact = {table, annotations} <= paths and [digest(table), digest(annotations)] == list(record.digests[1:])
    return [claim for claim in claims if not (is_intact and claim.path == annotations)]


def read_claims(
    read: Callable[[Path], ScoredNight], claims: Sequence[NightFile], night: NightFiles, epochs: int | None
) -> list[ScoredNight]:
    """Read a night's files, and hold each scorer's against the night's number of `epochs`, if that is known."""
    by_path = {claim.path: claim for claim in plainest(without_twin(claims, night.record))}

    def checked(path: Path) -> ScoredNight:
        scoring, claim = read(path), by_path[path]
        if not scoring.from_model and scoring.arrays is None and epochs:
            check_length(claim, scoring.hypnogram, epochs, str(night))
        return replace(scoring, scorer="" if scoring.from_model else scorer_of(claim, night))

    return read_all(checked, list(by_path))


def plainest(claims: Sequence[NightFile]) -> list[NightFile]:
    """`night1_anna.csv` counts only in a folder that has no file which is plainly of `night1`."""
    served = {claim.root for claim in claims if claim.is_plain and claim.root}
    return [claim for claim in claims if claim.is_plain or claim.root not in served]


def check_length(claim: NightFile, hypnogram: Hypnogram, epochs: int, night: str) -> None:
    """Reading it against the recording has checked its start, and that it does not run on beyond the end."""
    scored = np.flatnonzero(hypnogram.stages != UNSCORED)
    covered = int(scored[-1] - scored[0]) + 1 if len(scored) else 0
    if covered >= min(_LEAST_COVER * epochs, epochs - _SLACK_EPOCHS) or not covered:
        return
    counts = f"{claim.path} covers only {covered:,} of the {epochs:,} epochs of {night}"
    if not claim.is_plain:
        raise InputError(
            f"{counts}, and its name may be another night's. If it is that night's, say so in a list of nights."
        )
    warn(f"{counts}. Check that they are of one night.")
