"""Finding the columns in NumPy's arrays, pandas' frames, and the lists and dictionaries of JSON."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.predictions.columns import SERIES, Column, Source
from dsn_lite.predictions.roles import OUTPUT_ROLES, Rank, Role, meaning_of
from dsn_lite.predictions.scores import with_scores_gathered
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.scorings.labels import named_stage
from dsn_lite.weight_files.numpy_archive import as_numbers

_FEWEST_EPOCHS = 100  # A row this long is a night; a shorter one is a network's input sequence.
_MOST_VALUES = 1 << 23


def is_one_source(given: Mapping[Any, Any]) -> bool:
    """Return True if the keys are the names of arrays, such as `y_pred`, and False if they may be those of nights."""
    meanings = [meaning_of(str(name)) for name in given if not any(map(str.isdigit, str(name)))]
    is_plain = any(role in (*OUTPUT_ROLES, Role.STAGES) and rank != Rank.QUALIFIED for role, rank in meanings)
    return is_plain or {Role.TRUTH, Role.PREDICTION} <= {role for role, _ in meanings} or _is_by_stage(given)


def columns_of(given: Any, title: str) -> Source:
    """Find the columns in one array, a dictionary of arrays, a list of records, a DataFrame or a Series."""
    columns, lengths = [], None
    for number, (name, values) in enumerate(_named(given).items(), 1):
        role = meaning_of(name).role
        try:
            pieces = _pieces(values) if role != Role.NONE else []
        except (ValueError, TypeError, OverflowError) as error:
            if role in OUTPUT_ROLES or not name:
                raise InputError(f"{title} is not an array of stages or probabilities: {error}.") from error
            continue
        if pieces and pieces[0].ndim:
            columns.append(Column(name, np.concatenate(pieces), number))
            lengths = list(map(len, pieces)) if _are_nights(pieces) else lengths
    if lengths is not None:
        columns = _with_nights(columns, lengths)
    return _in_stated_order(Source(title, with_scores_gathered(_with_a_row_for_each_epoch(columns))))


def _named(given: Any) -> dict[str, Any]:
    if hasattr(given, "to_frame") or hasattr(given, "columns"):  # a pandas Series or DataFrame
        frame = given if hasattr(given, "columns") else given.to_frame(SERIES)
        frame = frame.reset_index(allow_duplicates=True)
        return {str(name): _plain_values(values) for name, values in frame.items()}
    if isinstance(given, list) and given and all(isinstance(record, Mapping) for record in given):
        return _flat({name: [record.get(name) for record in given] for name in given[0]})
    return _flat(given) if isinstance(given, Mapping) else {"": given}


def _plain_values(series: Any) -> Any:
    if series.dtype.kind in "fiub":
        return series.to_numpy(np.float64, na_value=np.nan)
    return [None if is_missing else value for value, is_missing in zip(series.tolist(), series.isna(), strict=True)]


def _flat(named: Mapping[Any, Any]) -> dict[str, Any]:
    """Flatten nested data into columns. A vague inner name, such as `N1` or `stage`, gets the outer as a prefix."""
    flat: dict[str, Any] = {}
    for name, values in named.items():
        is_records = isinstance(values, list) and values and isinstance(values[0], Mapping)
        if not (is_records or isinstance(values, Mapping) or hasattr(values, "columns")):
            flat[str(name)] = values
            continue
        for inner, own in _named(values).items():
            role, rank = meaning_of(inner)
            says_little = role in (Role.UNKNOWN, Role.STAGES) or rank == Rank.WEAK or inner in flat
            flat[f"{name} {inner}" if says_little and inner != "index" else inner] = own
    return flat


def _is_by_stage(given: Mapping[Any, Any]) -> bool:
    return {named_stage(str(name)) for name in given} >= set(range(len(STAGES)))


def _pieces(values: Any) -> list[np.ndarray]:
    """Return the array's rows if they are nights or batches, and otherwise a list of just the array."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "O":
        values = values.tolist()
    is_nested = isinstance(values, list | tuple) and all(isinstance(row, list | tuple | np.ndarray) for row in values)
    if is_nested and len(set(map(len, values))) > 1:
        pieces, total = [], 0
        for row in values:
            pieces.append(_as_array(row))
            if (total := total + pieces[-1].size) > _MOST_VALUES:
                raise ValueError("it is implausibly large")
        if len({piece.shape[1:] for piece in pieces}) > 1 or max(map(len, pieces)) <= len(STAGES) + 1:
            raise ValueError("its rows differ in length")
        return pieces
    array = _as_array(values)
    if array.ndim == 2 and array.shape[1] >= _FEWEST_EPOCHS and _are_stages(array):
        return list(array)
    return [array.T if array.ndim == 2 and array.shape[0] == len(STAGES) != array.shape[1] else array]


def _as_array(values: Any) -> np.ndarray:
    """Convert values to an array of text or floats, without axes of length 1."""
    if isinstance(values, list | tuple):
        is_flat = not any(isinstance(value, list | tuple | np.ndarray | Mapping) for value in values)
        if is_flat and not all(value is None or isinstance(value, int | float | np.number) for value in values):
            return np.array(["" if value is None else _as_word(value) for value in values])
        values = as_numbers(values)
    array = np.asarray(values)
    array = array.astype(str if array.dtype.kind in "SUM" else np.float64)
    if array.ndim < 2 or array.shape == (1, len(STAGES)):
        return array
    return array.squeeze() if array.size > 1 else array.ravel()


def _as_word(value: object) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value))[:80]


def _are_stages(rows: np.ndarray) -> bool:
    """Return True if the rows hold stages, and not scores or signals."""
    if rows.dtype.kind != "f":
        return True
    known = rows[~np.isnan(rows)]
    return bool((known == known.round()).all() and 1 < known.max(initial=0) <= 9)


def _are_nights(pieces: list[np.ndarray]) -> bool:
    """Return True if the pieces are nights, not batches. Batches have equal lengths, except for a shorter last one."""
    *first, last = map(len, pieces)
    return bool(first) and not (len(first) > 1 and len(set(first)) == 1 and last < first[0])


def _with_nights(columns: list[Column], lengths: list[int]) -> list[Column]:
    """Add a column with each epoch's night: the name that the file gives it, or else its number."""
    kept = []
    for column in columns:
        if column.values.ndim == 3 and [column.values.shape[1]] * len(column) == lengths:
            column = replace(column, values=np.concatenate(column.values))
        elif column.meaning.role in (Role.NIGHT, Role.SUBJECT) and len(column) == len(lengths):
            column = replace(column, values=np.repeat(column.values, lengths))
        kept.append(column)
    if any(column.meaning.role == Role.NIGHT and len(column) == sum(lengths) for column in kept):
        return kept
    return [*kept, Column("night", np.repeat(np.arange(1.0, len(lengths) + 1), lengths))]


def _with_a_row_for_each_epoch(columns: list[Column]) -> list[Column]:
    """Remove an extra axis, so that each array has one row per epoch.

    The shape of the true labels shows what the axis is. Sequences are concatenated, and Monte Carlo samples or ensemble
    members are averaged.
    """
    shapes = {column.values.shape for column in columns if column.meaning.role == Role.TRUTH}

    def reshaped(column: Column) -> Column:
        shape = column.values.shape
        if len(shape) > 1 and shape[:2] in shapes and shape[1] != len(STAGES):
            return replace(column, values=np.concatenate(column.values))
        if len(shape) == 3 and shape[1:2] in shapes and column.meaning.role in (Role.PREDICTION, Role.PROBABILITIES):
            return replace(
                column, name=f"the mean of {column}", heading=column.name, values=column.numbers.mean(axis=0)
            )
        return column

    return list(map(reshaped, columns))


def _in_stated_order(source: Source) -> Source:
    """Apply the order of stages that an array of their five names, such as `classes`, gives to scores and integers."""
    for legend in source.columns:
        order = [named_stage(text) for text in legend.texts.tolist()] if len(legend) == len(STAGES) else []
        others = [column for column in source.columns if column is not legend]
        if set(order) == set(range(len(STAGES))) and any(len(column) > len(STAGES) for column in others):
            columns = [
                replace(column, values=column.values[:, np.argsort(np.array(order))], names_its_stages=True)
                if column.values.shape[1:] == (len(STAGES),) and not column.names_its_stages
                else column
                for column in others
            ]
            return replace(source, columns=columns, codes=dict(enumerate(np.array(order).tolist())) | {-1: -1})
    return source
