"""A cohort's table of sleep statistics: one row for each night, scorer and sleep period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from dsn_lite._util.console import track
from dsn_lite.analysis.flags import Trust, trust_in
from dsn_lite.analysis.sleep_statistics import ADDED_KEYS, FIRST_KEYS, sleep_statistics
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.corrections import read_claims, refuse_outdated
from dsn_lite.nights.discovery import (
    Given,
    add_listed,
    gather,
    give_distinct_names,
    listed_claims,
    night_of_file,
    staged_beside,
)
from dsn_lite.nights.lights import Lights, LightsSource, warn_if_unlit
from dsn_lite.nights.list_file import is_night_list, read_night_list
from dsn_lite.nights.matching import NightFile, NightFiles
from dsn_lite.nights.names import are_of_a_series
from dsn_lite.nights.reading import (
    ScoredNight,
    ScoringReader,
    furthest_checked,
    is_meant_as_scoring,
    lights_of,
    most_checked,
)
from dsn_lite.nights.subjects import find_subject
from dsn_lite.recordings.edf_header import first_bytes
from dsn_lite.recordings.hypnogram import Hypnogram, whole_epochs
from dsn_lite.scorings import holds_stages
from dsn_lite.scorings.tables.row_groups import SeveralRecordingsError
from dsn_lite.staged.corrections import staging_behind
from dsn_lite.staged.table import SCORER, is_our_table

_VERSION_1 = ("night", *FIRST_KEYS, "lights_off_s", "lights_on_s", "model_labelled_epochs", "file")
# Version 2. Later versions only add columns at the end.
COLUMNS = (*_VERSION_1, "subject", "session", "scorer", "model", "model_version", "period", *ADDED_KEYS, *Trust._fields)


class NightRow(NamedTuple):
    """`cells` are by the names in `COLUMNS`. The rest is for the cohort's page."""

    cells: dict[str, Any]
    hypnogram: Hypnogram
    lights: Lights
    night: NightFiles


@dataclass(frozen=True)
class TableOfNights:
    rows: list[NightRow]
    failed: list[str]


def is_table_of_nights(path: Path) -> bool:
    return path.is_file() and first_bytes(path).startswith(",".join(_VERSION_1).encode())


def tabulate(given: Given, reader: ScoringReader, lights: LightsSource, about: Sequence[Path] = ()) -> TableOfNights:
    """`about` are further lists of nights, which give subjects and sessions but no rows."""
    nights, ambiguous = _nights(given)
    add_listed(
        [night for night in nights if not night.listed],
        [replace(row, scorings={}) for path in about for row in read_night_list(path)],
    )
    reader.timelines.check_count(len({night.name.rpartition("/")[2] for night in nights}))
    for cause in ambiguous.values():
        warn(f"Left out: {cause}")
    rows: list[NightRow] = []
    unread = []
    for night in track(nights, "Summarising", len(nights)):
        try:
            rows += _rows_of_each_recording(night, reader, lights)
        except InputError as error:
            if len(nights) == 1:
                raise
            warn(f"{night.name} is left out: {error}")
            unread.append(night)
    failed = [night.name for night in unread if _is_a_night(night, given, rows)]
    return TableOfNights(rows, [*failed, *map(str, ambiguous)])


def _nights(given: Given) -> tuple[list[NightFiles], dict[Path, str]]:
    nights, ambiguous = gather(given)
    staged = cache(lambda folder: staged_beside(folder / "_"))
    named = [night_of_file(path, staged(path.parent)) for path in given.named]
    for night in named:
        refuse_outdated(night.claims[0].path, night)
    add_listed(named, given.listed)
    recordings = {file.path: file for file in given.recordings}
    for night in nights:
        night.claims = [claim for claim in night.claims if not _is_ours_or_a_list(claim, night)] + listed_claims(night)
        if not night.claims:
            night.claims = [recordings[file] for file in night.recordings if file in recordings and holds_stages(file)]
    nights = [night for night in (*nights, *named) if night.claims]
    give_distinct_names(nights)
    return nights, ambiguous


def _is_ours_or_a_list(claim: NightFile, night: NightFiles) -> bool:
    if night.is_staged or is_our_table(claim.path):
        return False
    return is_table_of_nights(claim.path) or is_night_list(claim.path)


def _rows_of_each_recording(night: NightFiles, reader: ScoringReader, source: LightsSource) -> list[NightRow]:
    """A table that holds several recordings gives rows for each, named after the file and the recording."""
    try:
        return list(_rows(night, reader, source))
    except SeveralRecordingsError as error:
        if len(night.claims) > 1 or reader.timelines.of_night(night):
            raise
        parts = error.parts
    rows = []
    for part in parts:
        subject = find_subject([night.claims[0].path], listed=part.subject, night=part.name).name or night.subject
        own = {"night": f"{night.name}/{part.name}", "subject": subject, "session": part.session or night.session}
        of_part = _rows(night, replace(reader, part=part.name), source)
        rows += [row._replace(cells=row.cells | own) for row in of_part]
    return rows


def _rows(night: NightFiles, reader: ScoringReader, source: LightsSource) -> Iterator[NightRow]:
    if night.listed and night.listed.column:
        reader = replace(reader, column=night.listed.column)
    recording = reader.timelines.of_night(night)
    epochs = whole_epochs(recording.duration) if recording else None
    scorings = read_claims(partial(reader.read, fallback=recording), night.claims, night, epochs)
    # The present outputs know the latest lights. A correction keeps those that it was made with.
    latest = [
        candidate
        for candidate in scorings
        if candidate.from_model and candidate.path and candidate.path.name == f"{night.place[-1]}.csv"
    ]
    for scoring in _chosen(scorings):
        path = night.recordings[0] if night.recordings else Path(scoring.title)
        lights = lights_of([*(latest if scoring.from_model else ()), scoring, *scorings], source, path)
        warn_if_unlit(scoring.title, scoring.duration, lights)
        for number, period in enumerate(lights.periods, 1):
            cells = _cells(night, scoring, period) | {"period": number, "periods": len(lights.periods)}
            yield NightRow(cells, scoring.hypnogram, period, night)


def _chosen(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """Every scorer's own file, and the furthest correction of the model's, unless a scorer's lies beside that."""
    own, models = (
        [scoring for scoring in scorings if scoring.from_model == from_model] for from_model in (False, True)
    )
    folders = {Path(scoring.title).parent for scoring in own}
    is_superseded = any(Path(scoring.title).parent in folders for scoring in models)
    return [*([furthest_checked(models)] if models and not is_superseded else []), *(most_checked(own) if own else [])]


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


def _is_a_night(unread: NightFiles, given: Given, rows: Sequence[NightRow]) -> bool:
    """And not a folder's notes, or its list of subjects."""
    if unread.is_staged or unread.listed or any(are_of_a_series(unread.name, row.cells["night"]) for row in rows):
        return True
    return any(claim.path in given.named or is_meant_as_scoring(claim.path) for claim in unread.claims)
