"""Putting a file's rows in order of time, with one row for each 30-second epoch."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsn_lite._util.text import Row, parse_number
from dsn_lite.errors import InputError
from dsn_lite.metrics.calibration import Floats
from dsn_lite.predictions.columns import Column, Source
from dsn_lite.predictions.predicted import Predicted
from dsn_lite.predictions.roles import Role
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Span
from dsn_lite.recordings.recording import MAX_HOURS, Recording
from dsn_lite.scorings.entries import Entry, Parsed, TimeOrigin
from dsn_lite.scorings.tables.table import ScoringTable, heading
from dsn_lite.scorings.tables.time_columns import find_time_columns
from dsn_lite.scorings.tables.times import read_times
from dsn_lite.scorings.time.alignment import clock_shift
from dsn_lite.scorings.time.summer_time import across_summer_time
from dsn_lite.scorings.time.timestamps import is_time

_LONGEST_NIGHT = MAX_HOURS * 3600  # seconds
_SHORTEST_STEP = 1.5  # seconds
_LONGEST_STEP = 2 * EPOCH_SECONDS


def in_order_of_time(source: Source, predicted: Predicted, recording: Recording | None) -> Predicted:
    """Sort the rows by time, leave gaps without a stage, and merge rows that are shorter than an epoch.

    `source` has only this night's rows, in the same order as `predicted`.
    """
    single = [column for column in source.columns if not column.is_scores and len(column) == len(predicted)]
    timed = list(filter(_is_named_as_time, single))
    timed = timed or [replace(column, name="time") for column in single if _holds_times(column)][:1]
    if timed and len(predicted) > 1 and (by_times := _by_times(source, timed, predicted, recording)) is not None:
        return by_times
    predicted = _by_index(single, predicted)
    seconds = source.stated.epoch_seconds
    return predicted if seconds in (None, EPOCH_SECONDS) else in_rows_of(predicted, seconds or EPOCH_SECONDS)


def _is_named_as_time(column: Column) -> bool:
    if heading(column.name).role == "epoch":
        return bool(np.isfinite(column.numbers[0]))
    return column.meaning.role == Role.TIME and is_time(column.texts[0])


def _holds_times(column: Column) -> bool:
    """Return True for a column of times such as 23:10:30 that is not named as one, such as a pandas index."""
    if column.meaning.role not in (Role.UNKNOWN, Role.TIME):
        return False
    return is_time(first := column.texts[0]) and parse_number(first) is None and len(set(column.texts)) == len(column)


def in_rows_of(predicted: Predicted, seconds: float) -> Predicted:
    """Resample consecutive rows of `seconds` each to 30-second epochs."""
    onsets = seconds * np.arange(len(predicted), dtype=np.float64)
    return predicted.resampled(onsets, onsets + seconds)


def _by_times(
    source: Source, timed: Sequence[Column], predicted: Predicted, recording: Recording | None
) -> Predicted | None:
    """Resample the rows to epochs by their time columns. Return None if the columns turn out not to hold times."""
    onsets, durations, origin = _read_times(source, timed, recording)
    order = np.argsort(onsets, kind="stable")
    if onsets[order[0]] == onsets[order[-1]]:
        return None
    kept = _without_repeated_rows(source, predicted, onsets, order)
    predicted, onsets, durations = predicted.take(kept), onsets[kept], durations[kept]
    first, onsets = onsets[0], onsets - onsets[0]
    steps = np.diff(onsets)
    step = float(np.sort(steps)[(len(steps) - 1) // 2])
    if not (durations > 0).all() or not EPOCH_SECONDS < onsets[-1] + durations[-1] <= _LONGEST_NIGHT:
        if _lists_changes(predicted) and step >= EPOCH_SECONDS:
            durations = np.append(steps, EPOCH_SECONDS)
        elif not np.mean(abs(steps - step) <= step / 20) > 0.5:
            if source.lines:
                raise InputError(f"{source.title} has rows at irregular times. Give each row its onset and duration.")
            return None
        elif step > _LONGEST_STEP or (step < _SHORTEST_STEP and onsets[-1] < 3600):  # samples, minutes or a count
            onsets, durations, origin = onsets * EPOCH_SECONDS / step, np.full(len(onsets), EPOCH_SECONDS), None
        else:
            durations = np.full(len(onsets), step)
    ends = onsets + durations
    if ends.max() > _LONGEST_NIGHT:
        raise InputError(f"{source.title} lasts over {MAX_HOURS} hours. Give one night, with its times in seconds.")
    is_placed = origin is not None and abs(origin + first) < _LONGEST_NIGHT
    return replace(predicted.resampled(onsets, ends), onset=(origin or 0) + first if is_placed else None)


def _read_times(
    source: Source, timed: Sequence[Column], recording: Recording | None
) -> tuple[Floats, Floats, float | None]:
    """Return each row's onset and duration, and the seconds from the recording's start to onset 0 if known."""
    path, origin = Path(source.title), 0.0
    cells = {column.name: column.texts.tolist() for column in timed}
    roles = {heading(column.name).role: column for column in timed}
    is_placed = True
    if (epochs := roles.get("epoch")) is not None and "onset" not in roles and (first := epochs.numbers.min()) > 1:
        # Epoch numbers may count from 0 or from 1, so they give only the order and the gaps, and not the start.
        cells, is_placed = {epochs.name: [f"{number:.15g}" for number in epochs.numbers - first]}, False
    lines = source.lines or range(1, len(timed[0]) + 1)
    rows = [Row(line, list(own)) for line, own in zip(lines, zip(*cells.values(), strict=True), strict=True)]
    table = ScoringTable(path, list(cells), rows, source.stated, "line" if source.lines else "row")
    times = read_times(table, find_time_columns(table, len(cells)), [True] * len(rows))
    timings = zip(rows, times.onsets, times.durations, strict=True)
    entries = [Entry(table.place(row), "", onset, duration) for row, onset, duration in timings]
    moved = across_summer_time(path, Parsed(entries, clock=times.clock), recording).entries
    by_place = {entry.place: entry for entry in moved}
    entries = [by_place[entry.place] for entry in entries]
    onsets = np.array([entry.onset or 0 for entry in entries], np.float64)
    if times.clock and recording is not None and recording.start_time is not None:
        ends = [Span(onset, EPOCH_SECONDS, 0) for onset in (onsets.min(), onsets.max())]
        origin = clock_shift(path, times.clock, ends, recording)
    elif times.clock and times.clock.origin in (TimeOrigin.FIRST_ROW, TimeOrigin.FIRST_ROW_OR_ELAPSED):
        is_placed = times.clock.origin == TimeOrigin.FIRST_ROW_OR_ELAPSED and not times.clock.seconds
    return onsets, np.array([entry.duration or 0 for entry in entries], np.float64), origin if is_placed else None


def _without_repeated_rows(source: Source, predicted: Predicted, onsets: Floats, order: np.ndarray) -> np.ndarray:
    is_repeat = np.diff(onsets[order]) == 0
    earlier, later = order[:-1][is_repeat], order[1:][is_repeat]
    for stages in (predicted.stages, predicted.labels):
        if stages is not None and (differs := stages[earlier] != stages[later]).any():
            row = later[differs].min()
            where = f"line {source.lines[row]}" if source.lines else f"row {row + 1}"
            raise InputError(
                f"{source.title}, {where}: this time comes twice, so the file seems to hold several nights or models. "
                "Give one model's rows, and name each row's night in a column `night`."
            )
    return order[np.append(True, ~is_repeat)]


def _lists_changes(predicted: Predicted) -> bool:
    return (
        predicted.probabilities is None
        and predicted.labels is None
        and _changes(predicted) > 0.8 * (len(predicted) - 1)
    )


def _changes(predicted: Predicted) -> int:
    return int(np.count_nonzero(np.diff(predicted.stages)))


def _by_index(columns: Sequence[Column], predicted: Predicted) -> Predicted:
    """Order the rows by a counter such as a pandas index, unless that increases the number of stage changes."""
    for column in columns:
        if column.meaning.role != Role.UNKNOWN or len(predicted) < 2 or not np.isfinite(column.numbers).all():
            continue
        order = np.argsort(column.numbers)
        numbers = column.numbers[order] - column.numbers.min()
        step = np.diff(numbers).min()
        counts = step > 0 and not (numbers % step).any() and numbers[-1] / step < 2 * len(numbers)
        if counts and _changes(predicted.take(order)) <= _changes(predicted):
            onsets = numbers / step * EPOCH_SECONDS
            return predicted.take(order).resampled(onsets, onsets + EPOCH_SECONDS)
    return predicted
