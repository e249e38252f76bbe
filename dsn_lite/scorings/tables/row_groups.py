"""Tables that hold several recordings or several scorers, with a column that says which one each row belongs to."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

from dsn_lite._util.text import Row, plain_name
from dsn_lite.scorings.entries import DAY_SECONDS, Request
from dsn_lite.scorings.events import is_surely_stage
from dsn_lite.scorings.labels import is_scored
from dsn_lite.scorings.tables.scorer_choice import SeveralScoringsError, Track, choose, named
from dsn_lite.scorings.tables.table import ScoringTable, heading, share
from dsn_lite.scorings.time.timestamps import is_time, parse_moment
from dsn_lite.scorings.vocabulary import pattern, squeezed

_MOST_SCORERS = 12


class TablePart(NamedTuple):
    """One of the recordings in a table. `name` joins the cells that distinguish it from the others."""

    name: str
    subject: str
    session: str


class SeveralRecordingsError(SeveralScoringsError):
    """The table holds the stages of several recordings."""

    parts: Sequence[TablePart] = ()


def rows_of_one_recording(request: Request, table: ScoringTable) -> tuple[ScoringTable, Request]:
    """Keep the rows of one recording: the one that the user chose, or the one named like the recording's file."""
    people, sessions = (_varying(table, words) for words in ("{subject}", "{session}"))
    groups = _grouped(table.rows, [*people, *sessions])
    if len(groups) < 2 or not _are_recordings(table, list(groups.values())):
        return table, request
    tracks = [Track(name, number, ()) for number, name in enumerate(groups, 1)]
    if request.part in groups:
        return replace(table, rows=groups[request.part]), request
    if (choice := _choice_of_rows(request, table)) and (wanted := named(choice, tracks)):
        return replace(table, rows=groups[wanted.name]), replace(request, column=None)
    if len(own := [name for name in groups if _is_named_in(name, request.recording)]) == 1:
        return replace(table, rows=groups[own[0]]), request
    error = SeveralRecordingsError(
        f"{table.path} holds several recordings, each with its own rows: {', '.join(list(groups)[:12])[:400]}. "
        "Choose one with --column, or save one file for each."
    )
    error.parts = [TablePart(name, _key(rows[0], people), _key(rows[0], sessions)) for name, rows in groups.items()]
    raise error


def rows_of_one_scorer(request: Request, table: ScoringTable) -> tuple[ScoringTable, Request]:
    """Keep one scorer's rows where several have scored the same epochs. `choose` decides which scorer."""
    times = table.named("onset", "epoch")
    if not times or not _repeats(table.rows, times[0]):
        return table, request
    is_stage = is_surely_stage(cell for row in table.rows for cell in row.cells)
    staged = [row for row in table.rows if any(map(is_stage, row.cells))] or table.rows
    if not _repeats(staged, times[0]):
        return table, request
    candidates = [*table.named("scorer"), *(at for at in table.columns if _names_scorers(table, staged, at, times[0]))]
    for column in candidates:
        scorers = _grouped(staged, [column])
        if len(scorers) > 1 and not any(map(is_scored, scorers)):
            tracks = [
                Track(name, number, [_scored_as(row, times[0], column) for row in rows])
                for number, (name, rows) in enumerate(scorers.items(), 1)
            ]
            choice = _choice_of_rows(request, table)
            chosen = choose(replace(request, column=choice), tracks).name
            # Keep the events that belong to none of the scorers, such as the lights.
            rows = [row for row in table.rows if row.get(column) == chosen or row.get(column) not in scorers]
            return replace(table, rows=rows), replace(request, column=None) if choice else request
    return table, request


def _choice_of_rows(request: Request, table: ScoringTable) -> str | None:
    """Return `--column` as a choice of scorer or recording, unless it is the name of a column."""
    return None if squeezed(request.column or "") in map(squeezed, table.names) else request.column


def _repeats(rows: Sequence[Row], column: int) -> bool:
    return len({row.get(column) for row in rows}) < len(rows)


def _varying(table: ScoringTable, words: str) -> list[int]:
    """List the columns whose name is one of `words`, and which are filled in every row but are not constant."""
    naming = pattern(rf"(?:{words})(?:{{number}}|name)?")
    columns = [at for at in table.columns if naming.fullmatch(squeezed(table.name(at)))]
    return [at for at in columns if len(set(table.cells(at))) > 1 and all(table.cells(at))]


def _are_recordings(table: ScoringTable, groups: Sequence[Sequence[Row]]) -> bool:
    """Return True if the groups are separate recordings, listed one after another and each with stages.

    Groups whose times continue from one to the next are parts of a single recording.
    """
    is_stage = is_surely_stage(cell for row in table.rows for cell in row.cells)

    def is_a_scoring(rows: Sequence[Row]) -> bool:
        return len({tuple(row.cells) for row in rows if any(map(is_stage, row.cells))}) > 1

    if list(chain(*groups)) != table.rows or share(groups, is_a_scoring) <= 0.5:
        return False
    times = table.named("onset", "epoch")
    return not times or any(
        _starts_again(earlier[-1].get(times[0]), later[0].get(times[0])) for earlier, later in pairwise(groups)
    )


def _starts_again(last: str, first: str) -> bool:
    end, start = parse_moment(last), parse_moment(first)
    if end is None or start is None:
        return False
    step = start.seconds - end.seconds
    return step % DAY_SECONDS > DAY_SECONDS / 2 if start.on_clock else step <= 0


def _is_named_in(part: str, recording: str) -> bool:
    """Return True if the recording's file name contains the part's name. A bare number could match by chance."""
    words = plain_name(part)
    return bool(re.search(r"[^\d ]", words)) and f" {words} " in f" {plain_name(recording)} "


def _names_scorers(table: ScoringTable, staged: Sequence[Row], column: int, time: int) -> bool:
    """Return True if the column, whatever its name, divides the rows into scorings that all start at the same time."""
    groups = _grouped(staged, [column])
    if heading(table.name(column)).role not in (None, "event", "stage") or len(groups) > _MOST_SCORERS:
        return False
    times = [[row.get(time) for row in rows] for rows in groups.values()]
    are_names = all(name and not is_time(name) for name in groups)
    return are_names and all(1 < len(own) == len(set(own)) for own in times) and len({own[0] for own in times}) == 1


def _scored_as(row: Row, time: int, scorer: int) -> str:
    """Return a row's time and stage, for comparing scorers. Without a stage name, all its other cells are used."""
    others = [cell for at, cell in enumerate(row.cells) if at not in (time, scorer)]
    return " ".join([row.get(time), *(list(filter(is_scored, others)) or others)])


def _grouped(rows: Sequence[Row], columns: Sequence[int]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows if columns else ():
        groups.setdefault(_key(row, columns), []).append(row)
    return groups


def _key(row: Row, columns: Sequence[int]) -> str:
    return "_".join(map(row.get, columns))
