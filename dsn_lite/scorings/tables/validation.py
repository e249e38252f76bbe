"""Refusing tables that only look like hypnograms, and readings that leave many of a table's stages unused."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from dsn_lite._util.text import Row, parse_number
from dsn_lite.errors import InputError
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, W
from dsn_lite.scorings.entries import Entry
from dsn_lite.scorings.events import is_multiple
from dsn_lite.scorings.labels import is_label, is_other_event, is_scored, is_surely_scored, named_stage
from dsn_lite.scorings.refusals import PLAIN_LAYOUT
from dsn_lite.scorings.tables.table import ScoringTable, heading, share
from dsn_lite.scorings.tables.time_columns import TimeColumns, rises
from dsn_lite.scorings.time.timestamps import is_time

_EPOCH_LENGTHS = (30, 20, 15, 10, 5, 4)
_LONGEST_STEP = 2 * EPOCH_SECONDS
_LONGEST_NAP = 90 * 60  # seconds. In more than one sleep cycle, some stage occurs twice.
_FEWEST_ROWS = 5  # With fewer rows, their spacing says nothing.


class NoHypnogramError(InputError):
    """The table names stages, but is not a hypnogram."""


def refuse_list_of_events(table: ScoringTable, column: int, times: TimeColumns, entries: Sequence[Entry]) -> None:
    """Refuse a table of events that only notes the stage in which each event occurred.

    A hypnogram lists every epoch, or contiguous periods, or each stage change. Events occur at arbitrary times.
    """
    if len(entries) < 2 or entries[0].onset is None:
        return
    pairs = list(pairwise(sorted(entries, key=lambda entry: entry.onset or 0)))
    steps = [round((later.onset or 0) - (earlier.onset or 0), 1) for earlier, later in pairs]
    durations = [earlier.duration or 0 for earlier, _ in pairs]
    stretches_meet = share(zip(durations, steps, strict=True), lambda pair: abs(pair[0] - pair[1]) <= 1) >= 0.5
    step = _regular_step(steps)
    # Events can be periodic too, as leg movements are, but not at the length of an epoch.
    if stretches_meet or (step is not None and (step <= 2 or round(step) in (*_EPOCH_LENGTHS, _LONGEST_STEP))):
        return
    others = [at for at in table.columns if at != column]
    names_events = any(_names_events(table, at) for at in others)
    if step is not None and not names_events:
        return
    has_durations = share(durations, lambda duration: duration >= 1.5) > 0.5
    is_off_grid = all(share(is_multiple(step, length) for step in steps) < 0.8 for length in _EPOCH_LENGTHS)
    repeats = share(pairs, lambda pair: pair[0].label == pair[1].label)
    # Without durations, each stage lasts until the next row, which is only right if the rows are stage changes.
    has_the_shape = (is_off_grid and (has_durations or repeats > 0)) or (not has_durations and repeats >= 0.2)
    lacks_wake = W not in {named_stage(entry.label) for entry in entries}
    # Rows that start within epochs and hold more than a stage are events, however few they are.
    says_more = names_events or any(_describes(table, at) for at in others if at not in times)
    if (
        (has_the_shape and len(entries) >= _FEWEST_ROWS)
        or (says_more and is_off_grid)
        or (names_events and (repeats or lacks_wake))
    ):
        raise NoHypnogramError(
            f"{table.path} lists events with the stage in which each fell, not the stage of every epoch: its "
            f"{len(entries)} rows come at irregular times. Export it again with the sleep stages. {PLAIN_LAYOUT}"
        )


def refuse_summary(table: ScoringTable, column: int, times: TimeColumns) -> None:
    """Refuse a summary table, which lists each stage once with its minutes or its percentage."""
    stages = [cell for cell in table.cells(column) if is_scored(cell)]
    placing = {times.onset, times.clock, times.end, times.epoch} - {None}
    if len(stages) < 4 or len(set(stages)) < len(stages) or any(_places_epochs(table.cells(at or 0)) for at in placing):
        return
    for at in (at for at in table.columns if at != column):
        numbers = [parse_number(row.get(at).rstrip("% ")) for row in table.rows if is_scored(row.get(column))]
        are_seconds = at == times.duration and (heading(table.name(at)).unit or 1) == 1
        are_runs = are_seconds and all(is_multiple(number or 0, 5) for number in numbers)
        are_runs = are_runs and sum(filter(None, numbers)) <= _LONGEST_NAP
        if not are_runs and len(set(numbers) - {None}) > 2 and not _are_shares(table, at):
            raise NoHypnogramError(
                f"{table.path} seems to be a summary, with one row for each stage, and not the stage of every epoch. "
                f"Give the night's scoring. {PLAIN_LAYOUT}"
            )


def refuse_unused_stages(table: ScoringTable, used: Sequence[Row]) -> None:
    """Refuse a table with many stage names before the first or after the last row that was read as a stage.

    Other events lie between a night's stages, so such rows are stages that were misread.
    """
    lines = {row.line for row in used}
    first, last = min(lines, default=0), max(lines, default=0)
    onsets = table.named("onset", "epoch")[:1] or [at for at in table.columns if used and is_time(used[0].get(at))][:1]
    outside = [row for row in table.rows if not first <= row.line <= last and any(map(is_surely_scored, row.cells))]
    if (
        used
        and onsets
        and len(outside) > max(_FEWEST_ROWS, len(used))
        and not any(map(is_other_event, outside[0].cells))
    ):
        raise table.error(
            outside[0],
            f"this and {len(outside) - 1} more rows name a stage, but only {len(used)} are understood as stages. "
            f"{PLAIN_LAYOUT}",
        )


def _regular_step(steps: list[float]) -> float | None:
    """Return the seconds between most rows, if that could be an epoch length."""
    usual, count = Counter(filter(None, steps) if any(steps) else steps).most_common(1)[0]
    is_usual = count + steps.count(0) > 0.5 * len(steps) and (count > 1 or usual == EPOCH_SECONDS)
    return usual if is_usual and usual <= _LONGEST_STEP else None


def _places_epochs(cells: Sequence[str]) -> bool:
    """Return True if the cells could be the times of epochs, even in rows that were sorted by another column."""
    on_the_grid = all((parse_number(cell) or 0) % EPOCH_SECONDS == 0 for cell in cells)
    return on_the_grid or rises(cells) or rises(cells[::-1])


def _names_events(table: ScoringTable, column: int) -> bool:
    return share(table.cells(column), lambda cell: not is_label(cell) and is_other_event(cell)) > 0.5


def _describes(table: ScoringTable, column: int) -> bool:
    """Return True if the column varies between rows, and mostly holds something other than stages."""
    cells = table.cells(column)
    return len(set(cells)) > 1 and share(cells, lambda cell: cell and not is_label(cell)) > 0.5


def _are_shares(table: ScoringTable, column: int) -> bool:
    """Return True if the column holds values from 0 to 1, such as a model's probabilities for a few epochs."""
    return len(table.columns) > 5 and all(0 <= (parse_number(cell) or 0) <= 1 for cell in table.cells(column))
