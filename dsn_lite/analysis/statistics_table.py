"""A cohort's table of sleep statistics: one row for each night, scorer and sleep period."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dsn_lite._util.console import track
from dsn_lite.analysis.flags import Trust, trust_in
from dsn_lite.analysis.sleep_statistics import ADDED_KEYS, FIRST_KEYS, sleep_statistics
from dsn_lite.errors import InputError, warn
from dsn_lite.legacy.night_records import warnings_in_report
from dsn_lite.nights.lights import Lights, LightsSource, warn_if_unlit
from dsn_lite.nights.names import are_of_a_series
from dsn_lite.nights.reading import ScoredNight, ScoringReader, is_meant_as_scoring, lights_of
from dsn_lite.nights.selection import read_files, with_a_row
from dsn_lite.nights.subjects import find_subject
from dsn_lite.nights.table import NightFile, NightFiles, NightTable
from dsn_lite.recordings.edf_header import first_bytes
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram, whole_epochs
from dsn_lite.scorings import holds_stages
from dsn_lite.scorings.tables.row_groups import SeveralRecordingsError
from dsn_lite.staged.corrections import staging_behind
from dsn_lite.staged.table import SCORER

_VERSION_1 = ("night", *FIRST_KEYS, "lights_off_s", "lights_on_s", "model_labelled_epochs", "file")
# Version 2. Later versions only add columns at the end.
COLUMNS = (*_VERSION_1, "subject", "session", "scorer", "model", "model_version", "period", *ADDED_KEYS, *Trust._fields)
_NO_OUTPUTS = "Its CSV and EDF+ file are missing. Stage it again, or delete its record too."


class StatisticsRow(NamedTuple):
    """One row of the table, with what the cohort's page shows beside its cells.

    Attributes:
        cells: By the names in `COLUMNS`.
        checked_epochs: How many of a model's stages a person has checked or changed.
        warnings: The topic of each warning that `stage` gave, by its text. None if they are not known.
    """

    cells: dict[str, Any]
    hypnogram: Hypnogram
    lights: Lights
    night: NightFiles
    checked_epochs: int
    warnings: Mapping[str, str] | None


@dataclass(frozen=True)
class StatisticsTable:
    """`failed` has the cause for each night that has no row."""

    rows: list[StatisticsRow]
    failed: dict[str, str]


def is_statistics_table(path: Path) -> bool:
    return path.is_file() and first_bytes(path).startswith(",".join(_VERSION_1).encode())


def tabulate(table: NightTable, reader: ScoringReader, lights: LightsSource) -> StatisticsTable:
    """Summarise each night that has a scoring. One that cannot be read is warned of, and the others go on."""
    nights = [night for night in map(_as_asked, table.nights) if night.scorings or night.record]
    reader.timelines.check_count(len({night.name.rpartition("/")[2] for night in nights}))
    for cause in table.ambiguous.values():
        warn(f"Left out: {cause}")
    rows: list[StatisticsRow] = []
    unread = {night: night.failure or _NO_OUTPUTS for night in nights if night.failure or not night.scorings}
    for night in track(nights, "Summarising", len(nights)):
        try:
            rows += _rows_of_each_recording(night, reader, lights) if night.scorings else []
        except InputError as error:
            if len(nights) == 1:
                raise
            unread[night] = str(error)
    for night, cause in unread.items():
        warn(f"{night.name} is left out: {cause}")
    failed = {night.name: cause for night, cause in unread.items() if _is_a_night(night, rows)}
    return StatisticsTable(rows, failed | {str(path): cause for path, cause in table.ambiguous.items()})


def _as_asked(night: NightFiles) -> NightFiles:
    """If a recording is given explicitly, read the stages within it, provided that it has some or no other scoring."""
    if night.is_named_outright and night.recordings and (not night.scorings or holds_stages(night.recordings[0])):
        return replace(night, scorings=(NightFile(night.recordings[0]),))
    return night


def _rows_of_each_recording(night: NightFiles, reader: ScoringReader, source: LightsSource) -> list[StatisticsRow]:
    """Return a night's rows. A table that holds several recordings gives rows for each, named `file/recording`."""
    try:
        return list(_rows(night, reader, source))
    except SeveralRecordingsError as error:
        if len(night.scorings) > 1 or reader.timelines.of_night(night):
            raise
        parts = error.parts
    rows = []
    for part in parts:
        subject = find_subject([night.scorings[0].path], listed=part.subject, night=part.name).name or night.subject
        own = {"night": f"{night.name}/{part.name}", "subject": subject, "session": part.session or night.session}
        of_part = _rows(night, replace(reader, part=part.name), source)
        rows += [row._replace(cells=row.cells | own) for row in of_part]
    return rows


def _rows(night: NightFiles, reader: ScoringReader, source: LightsSource) -> Iterator[StatisticsRow]:
    if night.listed and night.listed.column:
        reader = replace(reader, column=night.listed.column)
    recording = reader.timelines.of_night(night)
    epochs = whole_epochs(recording.duration) if recording else None
    scorings = read_files(partial(reader.read, fallback=recording), night.scorings, night, epochs)
    # The current outputs have the latest times of lights off and on. A corrected copy keeps those it was made with.
    latest = [
        candidate
        for candidate in scorings
        if candidate.from_model and candidate.path and candidate.path.name == f"{night.place[-1]}.csv"
    ]
    warnings = _staging_warnings(night)
    for scoring in with_a_row(scorings):
        path = night.recordings[0] if night.recordings else Path(scoring.title)
        lights = lights_of([*(latest if scoring.from_model else ()), scoring, *scorings], source, path, night.lights)
        warn_if_unlit(scoring.title, scoring.duration, lights)
        for number, period in enumerate(lights.periods, 1):
            cells = _cells(night, scoring, period) | {"period": number, "periods": len(lights.periods)}
            yield StatisticsRow(cells, scoring.hypnogram, period, night, _checked_epochs(scoring), warnings)


def _staging_warnings(night: NightFiles) -> Mapping[str, str] | None:
    """Return the topic of each warning that `stage` gave, by its text, or None if they are not known."""
    if night.failure:
        return {}  # The outputs in the folder are of an earlier recording.
    if night.record and night.record.warnings is not None:
        return night.record.warnings
    return warnings_in_report(night.report) if night.report else None


def _checked_epochs(scoring: ScoredNight) -> int:
    if not scoring.from_model or scoring.table is None:
        return 0
    rows, epochs = scoring.table.epochs_in(scoring.hypnogram)
    is_left_unstaged = scoring.table.unstaged[rows] & (scoring.hypnogram.stages[epochs] == UNSCORED)
    return int((~scoring.model_labelled[epochs] & ~is_left_unstaged).sum())


def _cells(night: NightFiles, scoring: ScoredNight, lights: Lights) -> dict[str, Any]:
    staging = staging_behind(scoring.table, night.record) if scoring.from_model else None
    unknown_model = "not recorded" if scoring.from_model else ""
    initials = sorted(set(scoring.table.cells(SCORER)) - {""}) if scoring.table else []
    return {
        "night": night.name,
        **sleep_statistics(scoring.hypnogram, lights),
        "lights_off_s": math.nan if lights.off is None else float(lights.off),
        "lights_on_s": math.nan if lights.on is None else float(lights.on),
        "model_labelled_epochs": int((scoring.model_labelled & lights.in_bed(scoring.hypnogram)).sum()),
        "file": scoring.title,
        "subject": night.subject,
        "session": night.session,
        "scorer": scoring.scorer or " ".join(initials),
        "model": (staging.model if staging else "") or unknown_model,
        "model_version": staging.model_version if staging else "",
        **trust_in(scoring, staging)._asdict(),
    }


def _is_a_night(unread: NightFiles, rows: Sequence[StatisticsRow]) -> bool:
    """Return False for what is probably a folder's notes, or its list of subjects."""
    if unread.is_staged or unread.listed or unread.is_named_outright:
        return True
    in_series = (are_of_a_series(unread.name, row.cells["night"]) for row in rows)
    return any(in_series) or any(is_meant_as_scoring(file.path) for file in unread.scorings)
