"""Turning a table into entries: finding the column of stages, and telling the stage rows from other events."""

from collections import Counter
from dataclasses import replace

from dsn_lite._util.text import Row
from dsn_lite.recordings.hypnogram import REM
from dsn_lite.scorings.entries import Entry, Parsed, Request
from dsn_lite.scorings.events import LIGHTS_ON, is_surely_stage, split_events
from dsn_lite.scorings.labels import (
    integer_code,
    is_label,
    is_other_event,
    is_scored,
    is_surely_scored,
    named_stage,
    names_lights,
)
from dsn_lite.scorings.sidecars import bids_levels
from dsn_lite.scorings.tables.row_groups import rows_of_one_recording, rows_of_one_scorer
from dsn_lite.scorings.tables.scorer_choice import Track, choose, named
from dsn_lite.scorings.tables.table import TIME_ROLES, ScoringTable, heading, may_name_stages, mentions, share
from dsn_lite.scorings.tables.time_columns import find_time_columns, rises
from dsn_lite.scorings.tables.times import Times, has_time, read_times
from dsn_lite.scorings.tables.validation import refuse_list_of_events, refuse_summary, refuse_unused_stages
from dsn_lite.scorings.time.timestamps import is_time
from dsn_lite.scorings.vocabulary import squeezed

_LARGEST_USUAL_CODE = 14  # above it, an integer is more likely a duration
_MOST_CODES = 12
_NOT_A_TIME = ", a scorer"


def parse_table(request: Request, table: ScoringTable) -> Parsed:
    if request.words:
        table = replace(table, rows=[Row(row.line, list(map(request.translated, row.cells))) for row in table.rows])
    table, request = rows_of_one_recording(request, _with_names_borne_out(request, table))
    table, request = rows_of_one_scorer(request, table)
    group, stage_rows = _stage_group(table)
    column = find_stage_column(request, replace(table, rows=[_blanked(row, group) for row in stage_rows]))
    if column is None:
        return Parsed([])
    if len(stage_rows) < len(table.rows):
        parsed = _from_events(table, column, stage_rows)
    else:
        parsed = _from_event_list(table, column) if _lists_events(table, column) else _from_stages(table, column)
    return replace(parsed, codes=bids_levels(table.path, table.name(column)))


def _with_names_borne_out(request: Request, table: ScoringTable) -> ScoringTable:
    """Rename columns that are named like times but hold stages, judging by their content or by `--column`.

    A scorer's initials can spell a unit or a word for time, as MS does.
    """
    names = list(table.names)
    for at in table.named(*TIME_ROLES):
        track = Track(names[at], at + 1, table.cells(at))
        is_wanted = squeezed(names[at]) == squeezed(request.column or "") or str(at + 1) == request.column
        never_grows = _role(track) != "duration" and len(table.rows) > _MOST_CODES
        if share(track.labels, is_scored) > 0.5 or (
            _holds_codes(track) and (is_wanted or never_grows) and _varies(track)
        ):
            names[at] += _NOT_A_TIME
    return replace(table, names=names)


def _from_stages(table: ScoringTable, column: int) -> Parsed:
    rows = list(table.rows)
    while rows and _is_footer(rows[-1], column, table):
        rows.pop()
    if not any(row.get(column) for row in rows):
        return Parsed([])
    table = replace(table, rows=rows)
    columns = find_time_columns(table, column)
    refuse_summary(table, column, columns)
    times = read_times(table, columns, [True] * len(rows))
    entries = _entries(table, column, times)
    refuse_list_of_events(table, column, columns, entries)
    remarks = [entry for at in table.named("event") if at != column for entry in _entries(table, at, times)]
    # Without times, a lone lights label may be a marker between two epochs. Counting it would shift the rest.
    fewest = 2 if entries[0].onset is None else 1
    lit = [label for label, count in Counter(table.cells(column)).items() if count >= fewest and names_lights(label)]
    unscored = {"": "?"} | dict.fromkeys(lit, LIGHTS_ON)
    entries = [entry._replace(label=unscored.get(entry.label, entry.label)) for entry in entries]
    others = [remark._replace(duration=None) for remark in remarks if remark.label and remark.onset is not None]
    return Parsed(entries, others, times.clock, table.stated)


def _from_event_list(table: ScoringTable, column: int) -> Parsed:
    is_stage = is_surely_stage(table.cells(column))
    parsed = _from_events(table, column, [row for row in table.rows if is_stage(row.get(column))])
    if parsed.entries and parsed.entries[0].onset is None:
        return _from_stages(table, column)  # Without times, leaving a row out would shift the rest.
    # The file's own order is kept, since only that shows a clock that goes back at the end of summer time.
    order = {table.place(row): index for index, row in enumerate(table.rows)}
    stages, others = split_events(sorted(parsed.entries + parsed.others, key=lambda entry: order[entry.place]))
    return replace(parsed, entries=stages, others=others)


def _from_events(table: ScoringTable, column: int, stage_rows: list[Row]) -> Parsed:
    if not stage_rows:
        return Parsed([], [Entry(table.place(row), row.get(column)) for row in table.rows])
    refuse_unused_stages(table, stage_rows)
    columns = find_time_columns(replace(table, rows=stage_rows), column)
    stage_ids = set(map(id, stage_rows))
    table = replace(table, rows=[row for row in table.rows if id(row) in stage_ids or has_time(row, columns)])
    is_stage = [id(row) in stage_ids for row in table.rows]
    times = read_times(table, columns, is_stage)
    marked = list(zip(_entries(table, column, times), is_stage, strict=True))
    stages = [entry._replace(label=entry.label or "?") for entry, is_one in marked if is_one]
    return Parsed(stages, [entry for entry, is_one in marked if not is_one], times.clock, table.stated)


def _entries(table: ScoringTable, column: int, times: Times) -> list[Entry]:
    timed = zip(table.rows, times.onsets, times.durations, strict=True)
    return [Entry(table.place(row), row.get(column), onset, duration) for row, onset, duration in timed]


def _is_footer(row: Row, column: int, table: ScoringTable) -> bool:
    is_list_of_labels = sum(map(bool, table.rows[0].cells)) == 1 and len(table.names) <= 1
    return not (is_list_of_labels or is_label(row.get(column)) or any(map(is_time, row.cells)))


def _lists_events(table: ScoringTable, column: int) -> bool:
    """Return True if the column mixes stages with other events, so that an unknown label is not an error."""
    if share(table.rows, lambda row: any(map(is_time, _blanked(row, column).cells))) <= 0.5:
        return False
    unknown = {cell for cell in set(table.cells(column)) if cell and not is_label(cell) and not names_lights(cell)}
    role = heading(table.name(column)).role
    return role == "event" or any(map(is_other_event, unknown)) or (role is None and len(unknown) > 5)


def _stage_group(table: ScoringTable) -> tuple[int | None, list[Row]]:
    """Find a column that marks the stage rows with the word `stage`, as in Snooz and some BIDS data sets.

    Return that column and the marked rows. Without such a column, return None and all rows.
    """
    for column in table.columns if table.names else ():
        cells = set(table.cells(column))
        if len(cells) > 100 or any(is_scored(cell) or is_time(cell) for cell in cells):
            continue
        groups = {cell for cell in cells if heading(cell.partition("|")[0])[:2] == ("stage", 0)}
        rows = [row for row in table.rows if row.get(column) in groups]
        if share(rows, lambda row: any(map(is_time, row.cells))) > 0.5:
            return column, rows
    return None, table.rows


def _blanked(row: Row, column: int | None) -> Row:
    return row if column is None else Row(row.line, [*row.cells[:column], "", *row.cells[column + 1 :]])


def find_stage_column(request: Request, table: ScoringTable) -> int | None:
    times = table.named(*TIME_ROLES)
    every = [Track(table.title(at), at + 1, table.cells(at)) for at in table.columns if at not in times]
    tracks = [track for track in every if any(track.labels)]
    if len(tracks) == 1 and not table.names:
        return tracks[0].number - 1
    worded = list(filter(_holds_words, tracks))
    coded = [track for track in tracks if track not in worded and _holds_codes(track)]
    if request.column:
        # A number may be meant for another file of the same command, so it must choose a column that holds labels.
        labelled = [
            track
            for track in tracks
            if track in coded or share(track.labels, lambda cell: named_stage(cell) is not None) > 0.5
        ]
        by_number = [*worded, *(track for track in labelled if track not in worded)]
        by_name = [track._replace(name=track.name.removesuffix(_NOT_A_TIME)) for track in tracks]
        if wanted := named(request.column, by_number if request.column.isdigit() else by_name):
            return wanted.number - 1
    likely = _by_words(tracks, worded, coded) or (_by_names(every, coded) if table.names else _by_place(tracks, coded))
    return choose(request, sorted(likely, key=lambda track: track.number)).number - 1 if likely else None


def _by_words(tracks: list[Track], worded: list[Track], coded: list[Track]) -> list[Track]:
    """Return the columns that hold stage names, and any others whose header suggests that they hold stages."""
    events = [track for track in worded if _role(track) == "event" and share(track.labels) > 0.9]
    full = [track for track in worded if _role(track) != "event" and share(filter(None, track.labels), is_label) > 0.5]
    rivals = [track for track in tracks if _is_plainly_stage(track) or (track in coded and _is_hinted(track))]
    if not events and not full:
        return [] if rivals else worded
    # RemLogic and Noxturnal repeat the stage beside every other event, so the column of events decides.
    others = full + [track for track in rivals if track not in full]
    return events + [track for track in others if not any(_echoes(track, event) for event in events)]


def _by_names(tracks: list[Track], coded: list[Track]) -> list[Track]:
    hinted = [track for track in tracks if _is_plainly_stage(track) or (track in coded and _is_hinted(track))]
    if any(_role(track) == "stage" for track in hinted):
        return hinted
    # Beside a column of automatic stages, integers under an uninformative header may be a human scorer's.
    varying = [track for track in coded if track in hinted or _varies(track)]
    labelled = [track for role in ("stage", "event") for track in tracks if _role(track) == role]
    return varying or labelled[:1] or [track for track in coded if may_name_stages(track.name)]


def _by_place(tracks: list[Track], coded: list[Track]) -> list[Track]:
    """Return the columns that may hold the stages in a table without a header, judging by their position.

    Flags and constants come after the stage, as in SpiSOP. A constant such as 5 or 10 before it is a duration.
    """
    if not coded or len(tracks[0].labels) == 1:
        return [track for track in tracks[-1:] if len(set(track.labels)) <= _MOST_CODES and not rises(track.labels)]
    first, *later = coded
    if later and first is not tracks[0] and {integer_code(label) for label in first.labels} in ({4}, {5}, {10}):
        first, *later = later
    return [first, *(track for track in later if _varies(track) and not _flags(track, first))]


def _flags(track: Track, stages: Track) -> bool:
    """Return True if a column looks like a flag: it is mostly 0, and has fewer distinct values than the stages."""
    zeros, own_zeros = (share(column.labels, lambda label: integer_code(label) == 0) for column in (stages, track))
    return zeros < 0.5 < 0.75 <= own_zeros and len(set(track.labels)) < len(set(stages.labels))


def _role(track: Track) -> str | None:
    return heading(track.name).role


def _is_plainly_stage(track: Track) -> bool:
    return _role(track) == "stage" and not heading(track.name).doubt


def _is_hinted(track: Track) -> bool:
    is_a_scorers = mentions(track.name, "{scorer}") and mentions(track.name, "{sleep}?{stage}")
    return is_a_scorers or (may_name_stages(track.name) and _varies(track))


def _holds_words(track: Track) -> bool:
    stages = {named_stage(label) for label in set(track.labels) if is_surely_scored(label)}
    may_be_a_side = stages == {REM} and "R" in track.labels and _role(track) is None
    return bool(stages) and not may_be_a_side


def _holds_codes(track: Track) -> bool:
    codes = [integer_code(label) for label in track.labels if label and named_stage(label) is None]
    are_small = share(codes, lambda code: code is not None and abs(code) <= _LARGEST_USUAL_CODE) > 0.5
    if not are_small or len(set(codes)) > _MOST_CODES:
        return False
    return not (rises(track.labels) and (track.number == 1 or len(codes) > 6))


def _varies(track: Track) -> bool:
    """Return True if a column's integers vary, and are not just the 0 and 1 of a flag."""
    codes = set(map(integer_code, track.labels)) - {None}
    return len(codes) > 1 and not codes <= {0, 1}


def _echoes(track: Track, events: Track) -> bool:
    both = [pair for pair in zip(track.labels, events.labels, strict=True) if all(map(is_scored, pair))]
    has_other_events = not all(map(is_label, set(events.labels)))
    agreement = share(both, lambda pair: named_stage(pair[0]) == named_stage(pair[1]))
    return agreement == 1 or (has_other_events and agreement > 0.8)
