"""Each row's onset and duration in seconds. Where a table gives a time twice, the two are compared."""

import re
from collections.abc import Sequence
from itertools import accumulate, compress, pairwise
from statistics import median
from typing import NamedTuple

from dsn_lite._util.text import MISSING, Row, parse_number
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.scorings.entries import DAY_SECONDS, OPEN_ENDED, Clock, TimeOrigin
from dsn_lite.scorings.tables.table import ScoringTable, heading, mentions, share
from dsn_lite.scorings.tables.time_columns import TimeColumns, rises
from dsn_lite.scorings.time.timestamps import DATE_ORDERS, WrittenTime, clock_at, is_time, parse_moment, read_date

_BLANK = (*MISSING, "-", ".")
_SLACK_SECONDS = 1.5  # Clocks often lack the fraction of a second.
_HOUR = 3600


class Times(NamedTuple):
    onsets: Sequence[float | None]
    durations: Sequence[float | None]
    clock: Clock | None


def has_time(row: Row, columns: TimeColumns) -> bool:
    """Return True if `read_times` can give this row an onset."""
    moments = {at: parse_moment(row.get(at)) for at in (columns.onset, columns.clock, columns.epoch) if at is not None}
    return all(moment and moment.on_clock == (at == columns.clock) for at, moment in moments.items())


def read_times(table: ScoringTable, columns: TimeColumns, is_stage: list[bool]) -> Times:
    """Return each row's onset and duration. Other events get times too, but only the stages decide the reading."""
    durations = _durations(table, columns, is_stage)
    if columns.onset is not None:
        onsets = _onsets(table, columns.onset)
        clock = None if columns.clock is None else _clock_beside(table, columns.clock, onsets, durations, is_stage)
        return Times(onsets, durations, clock or table.stated.start)
    if columns.clock is not None:
        onsets, first = _by_clock(table, columns.clock, durations, is_stage)
        may_be_elapsed = first.seconds < _HOUR and not first.date and not first.in_halves
        clock = clock_at(first, TimeOrigin.FIRST_ROW_OR_ELAPSED if may_be_elapsed else TimeOrigin.FIRST_ROW)
        if columns.epoch is None:
            return Times(onsets, durations, clock._replace(is_local=not clock.has_utc_offset))
        return _numbered_by_clock(table, columns.epoch, onsets, durations, clock, is_stage)
    if columns.epoch is not None:
        return _numbered(table, columns, durations, is_stage)
    if columns.end is not None and columns.duration is None:
        ends = _onsets(table, columns.end)
        return Times([0.0, *ends[:-1]], [end - start for start, end in pairwise([0.0, *ends])], table.stated.start)
    if columns.duration is not None:
        return Times(_one_after_another(table, columns.duration, durations), durations, table.stated.start)
    return Times(durations, durations, table.stated.start)


def _onsets(table: ScoringTable, column: int) -> list[float]:
    onsets = [_seconds(table, row, column) for row in table.rows]
    if 0 < max(onsets) - min(onsets) < 4 and min(onsets) > 20_000:
        raise table.error(table.rows[0], "the times are a spreadsheet's day numbers. Format them as hh:mm:ss.")
    for row, (earlier, later) in zip(table.rows[1:], pairwise(onsets), strict=True):
        if later < earlier <= 1000 * later and re.fullmatch(r"\d[.,]\d{3}", row.get(column)):
            raise table.error(
                row,
                f"{row.get(column)!r} goes back in time, unless it has a thousands separator. "
                "Save the numbers without one.",
            )
    return onsets


def _one_after_another(table: ScoringTable, column: int, durations: list[float | None]) -> list[float]:
    if None in durations:
        raise table.error(table.rows[durations.index(None)], "the duration is missing. Fill it in.")
    if len(durations) > 5 and rises(table.cells(column)):
        raise InputError(
            f"{table.path}: the column {table.title(column)!r} only grows, so it seems to be when each stage ends. "
            "If so, name it end; else add a column of onsets."
        )
    return [0.0, *accumulate(duration or 0.0 for duration in durations[:-1])]


def _by_clock(
    table: ScoringTable, column: int, durations: list[float | None], is_stage: list[bool]
) -> tuple[list[float], WrittenTime]:
    """Convert times of day to seconds from the first stage. Also return that stage's time of day."""
    moments = [_time_of_day(table, row, column) for row in table.rows]
    start = is_stage.index(True)
    first = moments[start]
    moments = [moment._replace(seconds=moment.seconds - _zone_change(first, moment)) for moment in moments]
    if days := _days_passed(moments, first):
        dated = zip(days, moments, strict=True)
        return [day * DAY_SECONDS + moment.seconds - first.seconds for day, moment in dated], first
    onsets, latest = [], 0.0
    for moment, duration, is_one in zip(moments, durations, is_stage, strict=True):
        # Choose the day that puts this time nearest to the middle of the previous stage.
        onset = latest + (moment.seconds - first.seconds - latest + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2
        onsets.append(round(onset, 6))
        if is_one:  # A stage seems to last over 23 hours if summer time ends within it.
            latest = onset + (duration / 2 if duration and duration < DAY_SECONDS - _HOUR else 0)
    return onsets, first


def _zone_change(earlier: WrittenTime, later: WrittenTime) -> float:
    """Return the seconds by which the clock was put forward between two times, if both have a UTC offset."""
    return 0 if earlier.utc_offset is None or later.utc_offset is None else later.utc_offset - earlier.utc_offset


def _days_passed(moments: list[WrittenTime], first: WrittenTime) -> list[int] | None:
    """Return each row's days since the first stage, if the dates can be read as a few consecutive days.

    Return None otherwise, and also if all rows have one date, since some programs never advance it.
    """
    texts = {moment.date for moment in moments}
    for order in DATE_ORDERS if 1 < len(texts) <= 5 else ():
        days = {text: day.toordinal() for text in texts if (day := read_date(text, order))}
        if len(days) == len(texts) and max(days.values()) - min(days.values()) < 5:
            return [days[moment.date] - days[first.date] for moment in moments]
    return None


def _clock_beside(
    table: ScoringTable, column: int, onsets: list[float], durations: list[float | None], is_stage: list[bool]
) -> Clock | None:
    moments = set(map(parse_moment, table.cells(column)))
    if len(moments) == 1 < len(onsets) or not all(moment and moment.on_clock for moment in moments):
        return None  # The column does not give each row's own time of day.
    by_clock, first = _by_clock(table, column, durations, is_stage)
    start = onsets[is_stage.index(True)]
    for row, onset, shown in compress(zip(table.rows, onsets, by_clock, strict=True), is_stage):
        if abs(onset - start - shown) > _SLACK_SECONDS:
            warn(
                f"{table.path}, {table.place(row)}: the onset and the clock differ by {onset - start - shown:g} s. "
                "The onsets are followed; check that they are in seconds."
            )
            break
    is_elapsed = abs(first.seconds - start) <= _SLACK_SECONDS
    return None if is_elapsed else clock_at(first, TimeOrigin.START, start)


def _numbered(table: ScoringTable, columns: TimeColumns, durations: list[float | None], is_stage: list[bool]) -> Times:
    numbers = [_number(table, row, columns.epoch) for row in table.rows]
    if (first := min(numbers)) not in (0, 1):
        raise InputError(
            f"{table.path} starts at epoch {first:g}, and does not say whether epochs count from 0 or 1. "
            "Add an onset column, in seconds from the recording's start."
        )
    steps = [later - earlier for earlier, later in pairwise(compress(numbers, is_stage))]
    shown = [
        duration / step
        for duration, step in zip(compress(durations, is_stage), steps, strict=False)
        if duration and step > 0
    ]
    length = table.stated.epoch_seconds or (median(shown) if shown else EPOCH_SECONDS)
    if columns.last_epoch is not None:
        lasts = [parse_number(row.get(columns.last_epoch)) for row in table.rows]
        spans = zip(numbers, lasts, strict=True)
        durations = [None if last is None else length * (last - number + 1) for number, last in spans]
    onsets = [length * (number - first) for number in numbers]
    return Times(onsets, _whole_epochs(durations, length, steps, is_stage), table.stated.start)


def _numbered_by_clock(
    table: ScoringTable,
    column: int,
    onsets: list[float],
    durations: list[float | None],
    clock: Clock,
    is_stage: list[bool],
) -> Times:
    """Time rows that have an epoch number and a time of day. The clock gives the epoch length and the start."""
    numbers = [_number(table, row, column) for row in table.rows]
    stages = list(compress(zip(numbers, onsets, table.rows, strict=True), is_stage))
    steps = [(later[0] - earlier[0], later[1] - earlier[1]) for earlier, later in pairwise(stages)]
    length = median([seconds / epochs for epochs, seconds in steps if epochs] or [EPOCH_SECONDS])
    if length < 1:
        raise InputError(f"{table.path}: the clock does not advance with the epoch numbers. Export it again.")
    first = stages[0][0]
    drifts = [(onset - length * (number - first), row) for number, onset, row in stages]
    if jump := next(((drift, row) for drift, row in drifts if abs(drift) > length / 2), None):
        is_summer_time = abs(abs(jump[0]) - _HOUR) <= _SLACK_SECONDS
        outcome = "as at a change to or from summer time; the numbers are" if is_summer_time else "and it is"
        warn(
            f"{table.path}, {table.place(jump[1])}: the clock jumps {jump[0]:+g} s against the epochs, "
            f"{outcome} followed."
        )
        onsets = [length * (number - first) for number in numbers] if is_summer_time else onsets
    durations = _whole_epochs(durations, length, [epochs for epochs, _ in steps], is_stage)
    counts_from = min(numbers) if min(numbers) in (0, 1) else 1
    before = length * (first - counts_from)
    from_first_epoch = [onset + before for onset in onsets]
    if clock.origin == TimeOrigin.FIRST_ROW_OR_ELAPSED and clock.seconds - before in (0, length):
        return Times(from_first_epoch, durations, None)  # Elapsed time, at each epoch's start or end.
    if min(numbers) == counts_from:
        return Times(
            from_first_epoch, durations, clock._replace(seconds=clock.seconds - before, origin=TimeOrigin.FIRST_EPOCH)
        )
    return Times(onsets, durations, clock)


def _whole_epochs(
    durations: Sequence[float | None], length: float, steps: list[float], is_stage: list[bool]
) -> list[float | None]:
    """Fill in missing durations. A numbered stage lasts one epoch, unless the file lists only the stage changes."""
    lists_changes = len(steps) > 2 and share(steps, lambda step: step > 1) > 0.5
    usual = None if lists_changes else length
    return [duration or (usual if is_one else None) for duration, is_one in zip(durations, is_stage, strict=True)]


def _durations(table: ScoringTable, columns: TimeColumns, is_stage: list[bool]) -> list[float | None]:
    durations: list[float | None] = []
    disagreement = None
    for row, is_one in zip(table.rows, is_stage, strict=True):
        try:
            stated, between = _stated_duration(table, row, columns.duration), _start_to_end(table, row, columns)
        except InputError:
            if is_one and (columns.duration is None or not is_time(row.get(columns.duration))):
                raise
            stated, between = _stated_duration(table, row, columns.duration) if is_one else None, None
        if is_one and stated and between and abs(stated - between) > _SLACK_SECONDS and not disagreement:
            disagreement = (
                f"{table.place(row)}: the duration is {stated:g} s, but start and end are {between:g} s apart"
            )
        durations.append(between if stated is None else stated)
    if disagreement:
        warn(f"{table.path}, {disagreement}. The durations are followed; check that they are in seconds.")
    return durations


def _stated_duration(table: ScoringTable, row: Row, column: int | None) -> float | None:
    if column is None or row.get(column).lower() in _BLANK:
        return None
    in_epochs = re.search(r"epochs\W*$", table.name(column), re.IGNORECASE) and mentions(
        table.name(column), "{duration}"
    )
    return _seconds(table, row, column) * ((table.stated.epoch_seconds or EPOCH_SECONDS) if in_epochs else 1)


def _start_to_end(table: ScoringTable, row: Row, columns: TimeColumns) -> float | None:
    cell = row.get(columns.end)
    end = parse_moment(cell)
    if cell in ("...", "…"):
        return OPEN_ENDED
    if columns.end is None or cell.lower() in _BLANK:
        start = parse_moment(row.get(columns.onset))
        return (start.lasts or None) if start else None
    if cell.startswith("+"):
        return _seconds(table, row, columns.end)
    if end and end.on_clock and columns.clock is not None:
        begin = _time_of_day(table, row, columns.clock)
        return (end.seconds - begin.seconds - _zone_change(begin, end)) % DAY_SECONDS
    if columns.onset is None:
        return None
    return _seconds(table, row, columns.end) + (end.lasts if end else 0) - _seconds(table, row, columns.onset)


def _time_of_day(table: ScoringTable, row: Row, column: int) -> WrittenTime:
    moment = parse_moment(row.get(column))
    if moment is None or not moment.on_clock:
        raise table.error(row, f"{row.get(column)[:60]!r} is not a time of day. Write it as hh:mm:ss.")
    return moment


def _seconds(table: ScoringTable, row: Row, column: int) -> float:
    moment = parse_moment(row.get(column))
    if moment and not moment.date and parse_number(row.get(column)) is None:
        return moment.seconds
    return _number(table, row, column) * (heading(table.name(column)).unit or 1)


def _number(table: ScoringTable, row: Row, column: int | None) -> float:
    if (number := parse_number(row.get(column))) is None:
        raise table.error(
            row,
            f"{row.get(column)[:60]!r} in {table.title(column or 0)!r} is not a plain number. "
            "Write it without units or thousands separators.",
        )
    return number
