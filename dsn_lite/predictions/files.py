"""Reading a model's outputs from a table, a NumPy file, JSON, or an object in Python."""

import json
import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.metrics.calibration import Floats
from dsn_lite.predictions.arrays import columns_of, is_one_source
from dsn_lite.predictions.choice import choose_truth, is_a_scoring
from dsn_lite.predictions.columns import SERIES, Source
from dsn_lite.predictions.predicted import ReadOptions
from dsn_lite.predictions.reader import Nights, nights_in
from dsn_lite.predictions.roles import OUTPUT_ROLES, Role, meaning_of
from dsn_lite.predictions.tables import read_table
from dsn_lite.recordings.edf_header import is_edf
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, Stages
from dsn_lite.scorings import scoring_text
from dsn_lite.scorings.entries import Request, Stated
from dsn_lite.scorings.formats.json_scorings import is_json
from dsn_lite.scorings.labels import code_table
from dsn_lite.scorings.sidecars import bids_levels, visbrain_description
from dsn_lite.weight_files.numpy_archive import is_numpy_file, npz_shapes, opened, read_npy, read_npz


def read_predictions(path: Path, options: ReadOptions) -> Nights | None:
    """Read the predictions in a file, by night. Return None for an ordinary scoring, which `scorings` reads."""
    if is_numpy_file(path):
        return from_arrays(_numpy_content(path), str(path), options)
    if (text := _text(path, options)) is None:
        return None
    if is_json(text):
        return _from_json(text, str(path), options)
    if (table := read_table(Request(path, words=code_table(options.codes).words), text)) is None:
        return None
    table = _with_codes(table, options.codes)
    # A title line, a sidecar or the code table may define each line's duration or codes. `scorings` handles those.
    is_described = table.stated != Stated() or visbrain_description(path)[0] is not None
    is_described |= code_table(options.codes).line_seconds != EPOCH_SECONDS
    is_a_list = len(table.columns) == 1 and not table.columns[0].is_scores
    if (is_a_list and is_described) or is_a_scoring(table, options):
        return None
    columns = [replace(column, levels=bids_levels(path, column.name)) for column in table.columns]
    return nights_in(replace(table, columns=columns), options)


def from_arrays(given: Any, title: str, options: ReadOptions) -> Nights:
    """Read one array, several arrays by their names, or a DataFrame."""
    # Arrays usually hold 0 to 4, so integer codes that may be meant for the scorings are not applied to them.
    return nights_in(_with_codes(columns_of(given, title), options.codes, only_words=options.shared), options)


def true_stages(given: Any, title: str, column: str | None = None) -> Stages:
    """Return the stages of arrays that are given as a reference: their true labels, or else their only stages."""
    source = columns_of(given, title)
    return source.stages(choose_truth(source, column))


def read_labels(path: Path, column: str | None = None) -> Stages:
    """Read the true stages of a NumPy file."""
    return true_stages(_numpy_content(path), str(path), column)


def scores_in_yasa_json(path: Path) -> Floats | None:
    """Return the probabilities in a hypnogram that YASA saved as JSON, and None for any other file."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        source = columns_of(json.loads(scoring_text(path))["proba"], str(path))
        return next((source.scores(column) for column in source.columns if column.is_scores), None)
    return None


def _with_codes(source: Source, codes: str | None, *, only_words: bool = False) -> Source:
    table = code_table(codes)
    return replace(source, codes=source.codes or ({} if only_words else table.stages), words=table.words)


def _text(path: Path, options: ReadOptions) -> str | None:
    """Return the file's text, or None for EDF, XML or an unreadable file. `scorings` reads or reports those."""
    with suppress(InputError), collected_warnings(quietly=True):
        text = "" if is_edf(path) else scoring_text(path, options.column, automatic=True)
        return text if text.strip() and not text.lstrip().startswith("<") else None
    return None


def _numpy_content(path: Path) -> Any:
    """Return the array of a `.npy` file, or the arrays of a `.npz` file that may hold a value for each epoch."""
    with opened(path) as file:
        is_archive = file.read(2) == b"PK"
        file.seek(0)
        if not is_archive:
            return read_npy(file)
        arrays = {}
        for name, shape in npz_shapes(file).items():
            role = meaning_of(name).role
            if shape and role in OUTPUT_ROLES:
                [arrays[name]] = read_npz(file, [name])
            elif shape and role != Role.NONE and (role == Role.STAGES or len(shape) == 1 or len(STAGES) in shape):
                with suppress(ValueError, pickle.UnpicklingError):  # The prediction can do without it.
                    [arrays[name]] = read_npz(file, [name])
        return arrays


def _from_json(text: str, title: str, options: ReadOptions) -> Nights | None:
    content = _without_pandas_layout(_parse_json(text))
    if isinstance(content, dict) and "freq" not in content:  # That key marks YASA's hypnogram, which is a scoring.
        nested = {name: own for name, own in content.items() if _holds_an_array(own)}
        if len(nested) > 1 and not is_one_source(nested) and all(any(map(str.isdigit, name)) for name in nested):
            return {
                "/".join(filter(None, (name, inner))): night
                for name, own in nested.items()
                for inner, night in from_arrays(own, f"{title}, {name}", options).items()
            }
        return from_arrays(nested, title, options) if nested else None
    if not isinstance(content, list) or not content:
        return None
    if isinstance(content[0], list):
        return None if content[0] and isinstance(content[0][0], dict) else from_arrays(content, title, options)
    source = _with_codes(columns_of(content, title), options.codes)
    return None if is_a_scoring(source, options) else nights_in(source, options)


def _holds_an_array(value: Any, depth: int = 2) -> bool:
    """Return True for a list of numbers or stages, or of rows of them, and for a dictionary that holds one."""
    if isinstance(value, dict):
        return depth > 0 and any(_holds_an_array(own, depth - 1) for own in value.values())
    first = next((item for item in value if item is not None), None) if isinstance(value, list) else None
    if isinstance(first, list | dict):
        return depth > 0 and _holds_an_array(list(first.values()) if isinstance(first, dict) else first, depth - 1)
    return isinstance(first, int | float) or (isinstance(first, str) and len(value) >= len(STAGES))


def _parse_json(text: str) -> Any:
    """Parse JSON or JSON Lines. Return None for anything else, which `scorings` then reports."""
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError, RecursionError):
        return [json.loads(line) for line in text.split("\n") if line.strip()]
    return None


def _without_pandas_layout(content: Any) -> Any:
    """Turn each layout of `DataFrame.to_json` and `Series.to_json` into a list of records."""
    if not isinstance(content, dict) or not content:
        return content
    if isinstance(data := content.get("data"), list) and {"columns", "index", "schema"} & set(content):
        names = content.get("columns")
        if isinstance(names, list) and all(isinstance(row, list) for row in data):
            data = [dict(zip(map(str, names), row, strict=False)) for row in data]
        index = content.get("index")
        return _with_index(dict(zip(map(str, index), data, strict=False))) if isinstance(index, list) else data
    if len(content) > len(STAGES) + 1 and _is_indexed(content):
        return _with_index(content)
    if all(isinstance(own, dict) and _is_indexed(own) for own in content.values()):
        index = next(iter(content.values()))
        return _with_index({key: {name: own.get(key) for name, own in content.items()} for key in index})
    return content


def _is_indexed(rows: Mapping[str, Any]) -> bool:
    """Return True if the keys number epochs, and not nights."""
    first = next(iter(rows.values()), None)
    cells = first.values() if isinstance(first, dict) else [first]
    return all(map(str.isdigit, rows)) and not any(isinstance(cell, list) and len(cell) > len(STAGES) for cell in cells)


def _with_index(rows: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [{"index": key, **(row if isinstance(row, dict) else {SERIES: row})} for key, row in rows.items()]
