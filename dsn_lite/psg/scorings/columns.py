"""Scorings as a table with a header: CSV, TSV, HMC's text files and RemLogic exports."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.psg.hypnogram import EPOCH_SECONDS
from dsn_lite.psg.scorings.entries import DAY_SECONDS, Entry, Parsed, parse_clock
from dsn_lite.psg.scorings.events import stages_among_events
from dsn_lite.psg.scorings.labels import is_label, named_stage
from dsn_lite.psg.text import Row, parse_number

Times = Sequence[float | None]

_SECONDS_IN = {
    "s": 1,
    "sec": 1,
    "secs": 1,
    "seconds": 1,
    "ms": 1e-3,
    "min": 60,
    "minutes": 60,
    "h": 3600,
    "hours": 3600,
}
_UNIT = rf"(?: (?:in )?({'|'.join(_SECONDS_IN)}|hh mm ss(?: \w+)?))?"
# For each role, the column names that fill it, the surest first.
_NAMES = {
    "stage": ("(sleep ?)?(stages?|staging)", "hypnogram|hypno|score|scoring|label"),
    "event": ("annotations?|events?|description|trial type",),
    "onset": (
        f"(?:recording )?onsets?{_UNIT}",
        f"(?:start|begin)(?: ?time)?{_UNIT}",
        f"(?:clock )?time(?: ?stamp)?{_UNIT}",
    ),
    "duration": (f"(?:duration|length|dur){_UNIT}",),
    "end": (f"(?:end|stop)(?: ?time)?{_UNIT}",),
    "epoch": ("epochs?( (number|no|nr|index))?",),
}


def column(names: list[str], role: str) -> int | None:
    found = (index for pattern in _NAMES[role] for index, name in enumerate(names) if re.fullmatch(pattern, name))
    return next(found, None)


def is_header(names: list[str]) -> bool:
    has_label = any(column(names, role) is not None for role in ("stage", "event"))
    return has_label and any(column(names, role) is not None for role in ("onset", "epoch", "duration"))


def parse_columns(path: Path, names: list[str], rows: list[Row]) -> Parsed:
    labelled = _labelled_rows(names, rows)
    if not labelled:
        return Parsed([])
    rows = [row for row, _ in labelled]
    onsets, durations, clock = _times(path, names, rows)
    entries = [
        Entry(f"line {row.line}", label, onset, duration)
        for (row, label), onset, duration in zip(labelled, onsets, durations, strict=True)
    ]
    return Parsed(entries, clock, needs_clock=clock is not None)


def _labelled_rows(names: list[str], rows: list[Row]) -> list[tuple[Row, str]]:
    stage, event = column(names, "stage"), column(names, "event")
    # RemLogic repeats the stage beside every other event, so its Event column decides.
    remlogic = [(row, row.get(event)) for row in rows if re.match("sleep-", row.get(event), re.IGNORECASE)]
    if remlogic:
        return [(row, label if named_stage(label) is not None else "?") for row, label in remlogic]
    if stage is not None:
        while rows and not is_label(rows[-1].get(stage)) and not any(map(_is_time, rows[-1].cells)):
            rows = rows[:-1]  # a footer
        return [(row, row.get(stage) or "?") for row in rows] if any(row.get(stage) for row in rows) else []
    kept = stages_among_events([Entry(str(index), row.get(event)) for index, row in enumerate(rows)])
    return [(rows[int(entry.place)], entry.label) for entry in kept]


def _is_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_clock(cell) is not None


def _times(path: Path, names: list[str], rows: list[Row]) -> tuple[Times, Times, float | None]:
    """Onsets and durations in seconds, and the time of day at 0 if the onsets were given by the clock."""
    onset, epoch = column(names, "onset"), column(names, "epoch")
    durations = _durations(path, names, rows)
    if onset is not None and parse_clock(rows[0].get(onset)) is None:
        onsets = [_seconds(path, names, row, onset) for row in rows]
        for row, (earlier, later) in zip(rows[1:], pairwise(onsets), strict=True):
            if later < earlier <= 1000 * later and re.fullmatch(r"\d[.,]\d{3}", row.get(onset)):
                raise InputError(
                    f"{path}, line {row.line}: {row.get(onset)!r} goes back in time, unless it has a thousands "
                    "separator. Save the numbers without one."
                )
        return onsets, durations, None
    if epoch is not None:
        numbers = [_seconds(path, names, row, epoch) for row in rows]
        if (first := min(numbers)) in (0, 1):
            length = min([*filter(None, durations), EPOCH_SECONDS])
            return [length * (number - first) for number in numbers], [one or length for one in durations], None
        if onset is None:
            raise InputError(
                f"{path} starts at epoch {first:g}, and does not say whether epochs count from 0 or 1. "
                "Add an onset column, in seconds from the recording's start."
            )
    if onset is not None:
        onsets, clock = _clock_onsets(path, rows, onset)
        return onsets, durations, clock
    if column(names, "duration") is None:
        return durations, durations, None
    if None in durations:
        raise InputError(f"{path}, line {rows[durations.index(None)].line}: the duration is missing. Fill it in.")
    return [0.0, *accumulate(duration or 0.0 for duration in durations[:-1])], durations, None


def _clock_onsets(path: Path, rows: list[Row], index: int) -> tuple[list[float], float | None]:
    times = [_clock(path, row, index) for row in rows]
    # A step back by more than half a day is midnight.
    steps = [(later - earlier + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2 for earlier, later in pairwise(times)]
    # From 0:00:00 the column is elapsed time.
    return [0.0, *accumulate(steps)], times[0] or None


def _durations(path: Path, names: list[str], rows: list[Row]) -> Times:
    duration, end, onset = column(names, "duration"), column(names, "end"), column(names, "onset")
    if duration is not None:
        blank = ("", "n/a", "na", "nan", "none")
        return [None if row.get(duration).lower() in blank else _seconds(path, names, row, duration) for row in rows]
    if end is None or onset is None:
        return [None] * len(rows)
    if parse_clock(rows[0].get(end)) is not None:
        return [(_clock(path, row, end) - _clock(path, row, onset)) % DAY_SECONDS for row in rows]
    return [_seconds(path, names, row, end) - _seconds(path, names, row, onset) for row in rows]


def _clock(path: Path, row: Row, index: int | None) -> float:
    if (seconds := parse_clock(row.get(index))) is None:
        raise InputError(f"{path}, line {row.line}: {row.get(index)!r} is not a time of day. Write it as hh:mm:ss.")
    return seconds


def _seconds(path: Path, names: list[str], row: Row, index: int) -> float:
    cell = row.get(index)
    if (number := parse_number(cell)) is not None:
        return number * _SECONDS_IN.get(names[index].rpartition(" ")[2], 1)
    if (elapsed := parse_clock(cell)) is not None and ":" in cell:
        return elapsed
    raise InputError(
        f"{path}, line {row.line}: {cell!r} in column {names[index]!r} is not a plain number. "
        "Write it without units or thousands separators."
    )
