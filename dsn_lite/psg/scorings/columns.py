"""From a table to entries: which of its rows are stages, and which are other events."""

from collections import Counter
from dataclasses import replace

from dsn_lite._util.text import Row
from dsn_lite.errors import InputError
from dsn_lite.psg.scorings.entries import Entry, Parsed, Request
from dsn_lite.psg.scorings.events import LIGHTS_ON, are_scattered, is_surely_stage, split_events
from dsn_lite.psg.scorings.labels import is_label, is_other_event, is_scored, names_lights
from dsn_lite.psg.scorings.moments import is_time
from dsn_lite.psg.scorings.sidecars import bids_levels
from dsn_lite.psg.scorings.stage_column import find_stage_column
from dsn_lite.psg.scorings.table import Table, heading, share
from dsn_lite.psg.scorings.time_columns import find_time_columns
from dsn_lite.psg.scorings.times import Times, has_time, read_times
from dsn_lite.psg.scorings.tracks import Track, choose


def parse_table(request: Request, table: Table) -> Parsed:
    if request.words:
        table = replace(table, rows=[Row(row.line, list(map(request.translated, row.cells))) for row in table.rows])
    table, request = _one_scorer(request, table)
    group, stage_rows = _stage_group(table)
    column = find_stage_column(request, replace(table, rows=[_blanked(row, group) for row in stage_rows]))
    if column is None:
        return Parsed([])
    if len(stage_rows) < len(table.rows):
        parsed = _from_events(table, column, stage_rows)
    else:
        parsed = _from_event_list(table, column) if _lists_events(table, column) else _from_stages(table, column)
    return replace(parsed, codes=bids_levels(table.path, table.name(column)))


def _from_stages(table: Table, column: int) -> Parsed:
    rows = list(table.rows)
    while rows and _is_footer(rows[-1], column, table):
        rows.pop()
    if not any(row.get(column) for row in rows):
        return Parsed([])
    table = replace(table, rows=rows)
    times = read_times(table, find_time_columns(table, column), [True] * len(rows))
    entries = _entries(table, column, times)
    remarks = [entry for at in table.named("event") if at != column for entry in _entries(table, at, times)]
    if share(remarks, lambda remark: is_other_event(remark.label)) > 0.5 and are_scattered(entries):
        raise InputError(
            f"{table.path} lists events with the stage in which each fell, not the stage of every epoch. "
            "Export it again with the sleep stages among the events."
        )
    # Without times, a single line may be a marker between two epochs, which would shift the rest.
    fewest = 2 if entries[0].onset is None else 1
    lit = [label for label, count in Counter(table.cells(column)).items() if count >= fewest and names_lights(label)]
    unscored = {"": "?"} | dict.fromkeys(lit, LIGHTS_ON)
    entries = [entry._replace(label=unscored.get(entry.label, entry.label)) for entry in entries]
    others = [remark._replace(duration=None) for remark in remarks if remark.label and remark.onset is not None]
    return Parsed(entries, others, times.clock, table.stated)


def _from_event_list(table: Table, column: int) -> Parsed:
    is_stage = is_surely_stage(table.cells(column))
    parsed = _from_events(table, column, [row for row in table.rows if is_stage(row.get(column))])
    if parsed.entries and parsed.entries[0].onset is None:
        return _from_stages(table, column)  # Without times, to leave a row out would shift the rest.
    stages, others = split_events(sorted(parsed.entries + parsed.others, key=lambda entry: entry.onset or 0))
    return replace(parsed, entries=stages, others=others)


def _from_events(table: Table, column: int, stage_rows: list[Row]) -> Parsed:
    if not stage_rows:
        return Parsed([], [Entry(table.place(row), row.get(column)) for row in table.rows])
    columns = find_time_columns(replace(table, rows=stage_rows), column)
    stage_ids = set(map(id, stage_rows))
    table = replace(table, rows=[row for row in table.rows if id(row) in stage_ids or has_time(row, columns)])
    is_stage = [id(row) in stage_ids for row in table.rows]
    times = read_times(table, columns, is_stage)
    marked = list(zip(_entries(table, column, times), is_stage, strict=True))
    stages = [entry._replace(label=entry.label or "?") for entry, is_one in marked if is_one]
    return Parsed(stages, [entry for entry, is_one in marked if not is_one], times.clock, table.stated)


def _entries(table: Table, column: int, times: Times) -> list[Entry]:
    timed = zip(table.rows, times.onsets, times.durations, strict=True)
    return [Entry(table.place(row), row.get(column), onset, duration) for row, onset, duration in timed]


def _is_footer(row: Row, column: int, table: Table) -> bool:
    is_list_of_labels = sum(map(bool, table.rows[0].cells)) == 1 and len(table.names) <= 1
    return not (is_list_of_labels or is_label(row.get(column)) or any(map(is_time, row.cells)))


def _lists_events(table: Table, column: int) -> bool:
    """Whether other events share the column, so that a label that is no stage is no error."""
    if share(table.rows, lambda row: any(map(is_time, _blanked(row, column).cells))) <= 0.5:
        return False
    unknown = {cell for cell in set(table.cells(column)) if cell and not is_label(cell) and not names_lights(cell)}
    role = heading(table.name(column)).role
    return role == "event" or any(map(is_other_event, unknown)) or (role is None and len(unknown) > 5)


def _stage_group(table: Table) -> tuple[int | None, list[Row]]:
    """Where one column says `stage` and another which, as in Snooz and some BIDS sets: the first, and those rows."""
    for column in table.columns if table.names else ():
        cells = set(table.cells(column))
        if len(cells) > 100 or any(is_scored(cell) or is_time(cell) for cell in cells):
            continue
        groups = {cell for cell in cells if heading(cell.partition("|")[0])[:2] == ("stage", 0)}
        rows = [row for row in table.rows if row.get(column) in groups]
        if share(rows, lambda row: any(map(is_time, row.cells))) > 0.5:
            return column, rows
    return None, table.rows


def _one_scorer(request: Request, table: Table) -> tuple[Table, Request]:
    """Where a column names the scorer of each row, and several have scored the same time: the rows of one."""
    scorers, times = table.named("scorer"), table.named("onset", "epoch")
    if not scorers or not times or len(set(table.cells(times[0]))) == len(table.rows):
        return table, request
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        rows.setdefault(row.get(scorers[0]), []).append(row)
    if len(rows) == 1 or any(map(is_scored, rows)):
        return table, request
    tracks = [Track(name, number, [f"rows of {name}"]) for number, name in enumerate(rows, 1)]
    return replace(table, rows=rows[choose(request, tracks).name]), replace(request, column=None)


def _blanked(row: Row, column: int | None) -> Row:
    return row if column is None else Row(row.line, [*row.cells[:column], "", *row.cells[column + 1 :]])
