"""Finding the columns of a table that give its times, by their names or else by their content."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.scorings.entries import DAY_SECONDS
from dsn_lite.scorings.tables.table import ScoringTable, heading, mentions, share
from dsn_lite.scorings.time.timestamps import WrittenTime, is_time, parse_moment

_MOST = 0.8
_NAME_THEM = "Add a header that names the columns, such as onset, duration, end, epoch and stage."


class TimeColumns(NamedTuple):
    onset: int | None = None  # elapsed time
    clock: int | None = None  # the time of day
    epoch: int | None = None
    duration: int | None = None
    end: int | None = None
    last_epoch: int | None = None


def find_time_columns(table: ScoringTable, stage: int) -> TimeColumns:
    """Find the time columns of a table that holds only stage rows. `stage` is the column of the stages."""
    onsets = [at for at in table.named("onset") if any(table.cells(at))]
    clocks = [at for at in onsets if _is_clock(table, at) and not mentions(table.name(at), "elapsed|relative")]
    by_name = TimeColumns(
        onset=_first([at for at in onsets if at not in clocks]),
        clock=_first(clocks),
        **{role: _first(table.named(role)) for role in ("epoch", "duration", "end", "last_epoch")},
    )
    if by_name.onset is not None:
        return by_name
    unnamed = [at for at in table.columns if at != stage and heading(table.name(at)).role is None]
    return _by_content(table, stage, by_name, [at for at in unnamed if share(table.cells(at), is_time) > 0.5])


def rises(cells: Sequence[str]) -> bool:
    return share(_steps(cells), lambda step: step > 0) >= _MOST


def _by_content(table: ScoringTable, stage: int, by_name: TimeColumns, unknown: list[int]) -> TimeColumns:
    if by_name.clock is None and by_name.end is None:
        clocks = [at for at in unknown if _is_clock(table, at) and (rises(table.cells(at)) or len(table.rows) == 1)]
        by_name = by_name._replace(clock=_first(clocks))
    numbers = [at for at in unknown if not _is_clock(table, at)]
    if by_name.epoch is None and (not table.names or by_name.clock is None):
        by_name = by_name._replace(epoch=_first([at for at in numbers if _counts(table, at)]))
    if by_name.epoch is not None:  # Some exports repeat the epoch's number at the end of the row.
        unknown = [at for at in unknown if table.cells(at) != table.cells(by_name.epoch)]
    numbers = [at for at in numbers if at in unknown]
    if by_name.clock is None and by_name.end is None:
        by_name = by_name._replace(onset=_onset_column(table, stage, numbers, by_name.epoch is not None))
    start = by_name.onset if by_name.onset is not None else by_name.clock
    left = [at for at in unknown if at not in by_name]
    if start is not None and by_name.duration is None and by_name.end is None:
        end = _first([at for at in left if at > start and _ends(table, start, at)])
        durations = [at for at in left if _lasts(table, start, at, leads_stage=at == stage - 1 and not table.names)]
        return by_name._replace(end=end) if end is not None else by_name._replace(duration=_first(durations))
    if start is None and not table.names:
        long = [at for at in left if share(_values(table.cells(at)), lambda value: value > 3) > _MOST]
        if by_name.epoch is not None:
            return by_name._replace(duration=_first([at for at in long if len(set(table.cells(at))) == 1]))
        if long:
            raise InputError(f"{table.path} does not say what the numbers in column {long[0] + 1} are. {_NAME_THEM}")
    return by_name


def _onset_column(table: ScoringTable, stage: int, numbers: list[int], is_numbered: bool) -> int | None:
    rising = [at for at in numbers if rises(table.cells(at)) and (at < stage or max(_values(table.cells(at))) > 1)]
    if table.names:
        return _onset_under_an_unknown_name(table, rising, is_numbered)
    if not rising:
        distinct = [
            at
            for at in numbers
            if (at < stage or len(table.rows) == 1) and len(set(table.cells(at))) == len(table.rows)
        ]
        return None if is_numbered else _first(distinct)  # rows in any order
    first = rising[0]
    if first > stage and numbers[-1] == first and _values(table.cells(first))[0] and not is_numbered:
        raise InputError(
            f"{table.path} does not say whether column {first + 1} is when each stage starts or when it ends. "
            f"{_NAME_THEM}"
        )
    return first


def _onset_under_an_unknown_name(table: ScoringTable, rising: list[int], is_numbered: bool) -> int | None:
    for column in rising:
        steps = {round(step, 2) for step in _steps(table.cells(column))}
        are_even = len(steps) == 1
        # Regular steps that are not a plausible epoch length in seconds count something else, such as samples.
        if (are_even and not 2 <= min(steps) <= 2 * EPOCH_SECONDS) or (is_numbered and not are_even):
            continue
        if min(steps) < 5 and _values(table.cells(column))[0]:
            continue  # a measurement that happens to rise
        if steps != {EPOCH_SECONDS} or _values(table.cells(column))[0]:
            warn(
                f"{table.path}: the column {table.title(column)!r} is taken as each stage's onset in seconds. "
                "If it is that, name it onset."
            )
        return column
    return None


def _counts(table: ScoringTable, column: int) -> bool:
    cells = table.cells(column)
    if table.names and _values(cells)[0] not in (0, 1):
        return False
    return rises(cells) and share(_steps(cells), lambda step: step == 1) > 0.5 and _values(cells)[0].is_integer()


def _ends(table: ScoringTable, start: int, column: int) -> bool:
    if _is_clock(table, start) != _is_clock(table, column):
        return False
    if len(table.rows) == 1:
        return _is_clock(table, start) or column == len(table.rows[0].cells) - 1  # as Luna has it
    if not rises(table.cells(column)):
        return False
    pairs = list(zip(_values(table.cells(column)), _values(table.cells(start))[1:], strict=False))
    return share(pairs, lambda pair: abs(pair[0] - pair[1]) <= 1) >= (0.5 if len(pairs) > 2 else 1) and not (
        len(pairs) == 1 and _lasts(table, start, column, leads_stage=False)
    )


def _lasts(table: ScoringTable, start: int, column: int, *, leads_stage: bool) -> bool:
    pairs = zip(_values(table.cells(column)), _steps(table.cells(start)), strict=False)
    fills_steps = share(pairs, lambda pair: pair[0] > 0 and abs(pair[0] - pair[1]) < 0.5) > 0.5
    return fills_steps or (leads_stage and not (len(table.rows) > 5 and rises(table.cells(column))))


def _is_clock(table: ScoringTable, column: int) -> bool:
    first = next(filter(None, map(parse_moment, table.cells(column))), None)
    return first is not None and first.on_clock


def _moments(cells: Sequence[str]) -> list[WrittenTime]:
    return list(filter(None, map(parse_moment, cells)))


def _values(cells: Sequence[str]) -> list[float]:
    return [float(moment.seconds) for moment in _moments(cells)]


def _steps(cells: Sequence[str]) -> list[float]:
    steps = [(later.seconds - earlier.seconds, later.on_clock) for earlier, later in pairwise(_moments(cells))]
    return [step % DAY_SECONDS if on_clock else step for step, on_clock in steps]


def _first(columns: list[int]) -> int | None:
    return columns[0] if columns else None
