"""A night's stages or probabilities as researchers keep them: in arrays, NumPy files, JSON, or a table's columns.

Arrays carry no times, so `placing.py` finds out which epochs they are of.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.text import find_header, first_lines, parse_number, plain_name, read_text, separators, split_rows
from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.calibration import Floats
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Stages
from dsn_lite.scorings.json_scorings import is_json
from dsn_lite.weight_files.numpy_archive import as_numbers, npz_shapes, opened, read_npy, read_npz

_STAGE_OF = {"w": 0, "wake": 0, "n1": 1, "n2": 2, "n3": 3, "r": 4, "rem": 4, "?": UNSCORED, "uns": UNSCORED}
# Words in an array's name. The first pattern that fits decides, so that `pred_labels` is a prediction.
_ROLES = {
    "prediction": re.compile(r"pred|hat\b|prob|logit|softmax|hypnodensity|\bscores?\b|\bout"),
    "labels": re.compile(r"true|truth|label|target|\bref|^y$|\bgt\b"),
    "other": re.compile(r"^x$|epoch|onset|time|ind(ex|ices)|\bidx|conf|\bvar|entropy|subj|\bids?\b|\bch\b|matrix"),
}
_STAGE_COLUMNS = {"stage", "stages", "hypno", "hypnogram", "prediction", "predicted", "predicted stage"}
_NO_ANSWER = ("", "nan", "na", "n/a")
_LEAST_CONSISTENCY = 0.8  # of a file's stages with its own probabilities; smoothing over time changes fewer


@dataclass(frozen=True, eq=False)
class Predicted:
    """One row an epoch. `labels` are the true stages, where the file carries its own."""

    stages: Stages
    probabilities: Floats | None = None
    labels: Stages | None = None


def from_arrays(given: Any, title: str) -> Predicted:
    """Understand one array of stages or probabilities, or several arrays by their names."""
    named = given if isinstance(given, Mapping) else {"prediction": given}
    by_role: dict[str, dict[str, np.ndarray]] = {"prediction": {}, "labels": {}, "unnamed": {}, "other": {}}
    for name, values in named.items():
        if (role := _role(str(name))) != "other" and (array := _as_array(values, title)).ndim:
            by_role[role][str(name)] = array
    answers = by_role["prediction"] or by_role["unnamed"]
    listed = [array for array in answers.values() if array.ndim == 1]
    tables = [array for array in answers.values() if array.ndim > 1]
    if not answers or max(len(listed), len(tables), len(by_role["labels"])) > 1:
        raise InputError(
            f"{title} has the arrays {', '.join(map(str, named)) or 'none'}, and does not show which is the "
            "prediction. Keep one each of y_pred, probs and y_true; either of the first two is enough."
        )
    predicted = _from_scores(tables[0], title) if tables else Predicted(stages_from(listed[0], title))
    labels = next((stages_from(array, title) for array in by_role["labels"].values()), None)
    stages = stages_from(listed[0], title) if listed else predicted.stages
    if len(lengths := {len(part) for part in (stages, predicted.stages, labels) if part is not None}) > 1:
        raise InputError(f"{title} has arrays of {' and '.join(map(str, lengths))} epochs. Give them one length.")
    if np.mean(stages == predicted.stages) < _LEAST_CONSISTENCY:
        raise InputError(
            f"{title}: its stages are not the most probable ones. Order the probabilities as {', '.join(STAGES)}."
        )
    return Predicted(stages, predicted.probabilities, labels)


def read_arrays(path: Path) -> Any:
    """Read a `.npy` file's array, or by their names those of a `.npz` file that may be about epochs."""
    with opened(path) as file:
        is_archive = file.read(2) == b"PK"
        file.seek(0)
        if not is_archive:
            return _plain(read_npy(file))
        names = [name for name, shape in npz_shapes(file).items() if shape and _role(name) != "other"]
        return dict(zip(names, map(_plain, read_npz(file, names)), strict=True))


def read_labels(path: Path) -> Stages:
    """Read the true stages of a NumPy file: those that it names so, or else its only ones."""
    arrays = read_arrays(path)
    named = [name for name in arrays if _role(name) == "labels"] if isinstance(arrays, Mapping) else []
    if len(named) == 1:
        return stages_from(_as_array(arrays[named[0]], str(path)), str(path))
    return from_arrays(arrays, str(path)).stages


def arrays_in_text(path: Path) -> Any | None:
    """Read JSON that is an array or names some, or a table of probabilities without stages. Else return None."""
    text = read_text(path)
    if text.lstrip().startswith(("[", "{")):
        return _arrays_in_json(text)
    if table := probability_table(path, text):
        names, probabilities = table
        return None if _STAGE_COLUMNS.intersection(names) else probabilities
    for separator in separators(text):
        if {len(row.cells) for row in split_rows(path, first_lines(text, 20), separator)} == {len(STAGES)}:
            rows = split_rows(path, text, separator)
            values = np.array([[parse_number(row.get(at)) for at in range(len(STAGES))] for row in rows], np.float64)
            return values if np.allclose(values.sum(axis=1), 1, atol=0.02) else None
    return None


def probability_table(path: Path, text: str) -> tuple[list[str], Floats] | None:
    """Find the five columns that are named after the stages, in any order. Return all names, and those columns."""

    def columns(names: list[str]) -> list[int]:
        words = [re.sub(r"^(p|prob|proba|probability) | (prob|proba|probability)$", "", name) for name in names]
        column_of_stage = {
            _STAGE_OF[word]: index for index, word in enumerate(words) if _STAGE_OF.get(word, UNSCORED) >= 0
        }
        return [column_of_stage[stage] for stage in sorted(column_of_stage)]

    if (table := find_header(path, text, lambda names: len(columns(names)) == len(STAGES))) is None:
        return None
    names, rows = table
    wanted = columns(names)
    cells = {row.line: [row.get(column).rstrip("% ") for column in wanted] for row in rows}
    values = np.array([list(map(parse_number, own)) for own in cells.values()], np.float64).reshape(-1, len(STAGES))
    if not _STAGE_COLUMNS.intersection(names):  # The rows are then the epochs, and nothing else gives their stages.
        for (line, own), numbers in zip(cells.items(), values, strict=True):
            if np.isnan(numbers).any() and any(cell.lower() not in _NO_ANSWER for cell in own):
                raise InputError(
                    f"{path}, line {line}: {', '.join(own)[:80]!r} are not five probabilities. Give five numbers, or "
                    "leave all five empty."
                )
    return names, values


def probabilities_by_row(path: Path, text: str) -> Floats | None:
    """Those that a scoring gives beside its stages: in a table's columns, or under `proba` in YASA's JSON."""
    if not is_json(text):
        return (probability_table(path, text) or (None, None))[1]
    try:
        by_stage = {_STAGE_OF[name.lower()]: values for name, values in json.loads(text)["proba"].items()}
        return np.column_stack([np.array(by_stage[stage], np.float64) for stage in range(len(STAGES))])
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def as_probabilities(scores: Floats) -> Floats | None:
    """Return shares that sum to 1, from probabilities, percentages or log-probabilities. None for anything else."""
    scores = np.where(np.isnan(scores).any(axis=1, keepdims=True), np.nan, scores)
    known = ~np.isnan(scores[:, 0])
    for shares in (scores, scores / 100, np.exp(np.minimum(scores, 1))):
        if (shares[known] >= 0).all() and np.allclose(shares[known].sum(axis=1), 1, atol=0.02):
            return shares
    return None


def stages_from(array: np.ndarray, title: str) -> Stages:
    """From numbers, names or one-hot rows."""
    if array.ndim > 1:
        return _from_scores(array, title).stages
    if array.dtype.kind in "SU":
        values = np.array([_STAGE_OF.get(word.strip().lower(), np.inf) for word in array.astype(str).tolist()])
    else:
        values = np.where(np.isnan(array), UNSCORED, array)
    if not len(values):
        raise InputError(f"{title} holds no epoch. Give one stage, or five probabilities, for each.")
    if not (are_stages := np.isin(values, range(UNSCORED, len(STAGES)))).all():
        strange = ", ".join(map(str, np.unique(array[~are_stages])[:5].tolist()))
        raise InputError(f"{title} holds {strange}. Give 0 to 4 for {', '.join(STAGES)}, and -1 for no stage.")
    return values.astype(np.int8)


def _from_scores(array: np.ndarray, title: str) -> Predicted:
    scores = array.T if array.ndim == 2 and array.shape[1] != len(STAGES) else array
    if scores.ndim != 2 or scores.shape[1] != len(STAGES) or scores.dtype.kind != "f" or not len(scores):
        raise InputError(f"{title} has an array of shape {array.shape}. Give one stage, or five numbers, an epoch.")
    is_empty = np.isnan(scores).any(axis=1) | ~scores.any(axis=1)
    scores = np.where(is_empty[:, None], np.nan, scores)
    stages = np.where(is_empty, UNSCORED, scores.argmax(axis=1)).astype(np.int8)
    if (probabilities := as_probabilities(scores)) is None:
        warn(f"{title}: its rows do not sum to 1, so only the highest of each is used. Apply a softmax to logits.")
    return Predicted(stages, probabilities)


def _as_array(values: Any, title: str) -> np.ndarray:
    """Without axes of length 1. A DataFrame's columns are taken by their names, which YASA sorts."""
    if hasattr(values, "columns"):
        stages = {_STAGE_OF.get(str(name).lower().removeprefix("p_"), UNSCORED): name for name in values.columns}
        if set(range(len(STAGES))) <= set(stages):
            values = values[[stages[stage] for stage in range(len(STAGES))]]
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and all(isinstance(value, str) for value in array.flat):
            array = array.astype(str)
        array = array if array.dtype.kind in "SU" else array.astype(np.float64)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{title} is not an array of stages or probabilities: {error}.") from error
    return array if array.ndim < 2 or array.shape == (1, len(STAGES)) else array.squeeze()


def _plain(array: Any) -> np.ndarray:
    return array if isinstance(array, np.ndarray) else as_numbers(array)


def _role(name: str) -> str:
    words = plain_name(name)
    if words.startswith("ch "):
        return "other"
    return next((role for role, pattern in _ROLES.items() if pattern.search(words)), "unnamed")


def _arrays_in_json(text: str) -> Any | None:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        return None

    def is_array(value: Any) -> bool:
        first = value[0] if isinstance(value, list) and value else None
        return isinstance(first[0] if isinstance(first, list) and first else first, int | float)

    if not isinstance(content, dict):
        return content if is_array(content) else None
    if "freq" in content:
        return None  # YASA's hypnogram, which is a scoring
    arrays = {name: value for name, value in content.items() if isinstance(value, list)}
    return arrays if any(_role(name) == "prediction" or is_array(value) for name, value in arrays.items()) else None
