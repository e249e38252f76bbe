"""Which stages of a scoring are a model's, with no person having checked them.

A table of ours keeps the model's probabilities. An epoch in it is a person's if its `checked` cell is marked, or if its
stage is no longer the most probable one. Our EDF+ file says only that a model wrote it, so changes in it are known
only while its table is beside it.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.text import find_header, parse_number, plain_name
from dsn_lite.errors import InputError
from dsn_lite.recordings.edf_header import first_bytes, is_edf
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Hypnogram
from dsn_lite.scorings import scoring_text

Cells = dict[str, str]

CHECKED = "checked"
_PROBABILITIES = [plain_name(f"p_{stage}") for stage in STAGES]
# With FALSE as spreadsheets translate it. Anything else, such as 1, x or initials, is a mark.
_UNMARKED = {"", "-", "n", "no", "nein", "non", "nee", "não", "na", "nan", "false", "falsch", "faux", "falso", "onwaar"}
_RECORDING_FIELD = slice(88, 168)


def model_labelled(path: Path, hypnogram: Hypnogram) -> NDArray[np.bool_]:
    """For each epoch of `hypnogram`, which was read from `path`: whether its stage is a model's, and unchecked.

    All false for a scorer's own file, and for unscored epochs.
    """
    scored = hypnogram.stages != UNSCORED
    annotations = is_staged_edf(path)
    table = path.with_name(path.name.removesuffix(".hypnogram.edf") + ".csv") if annotations else path
    unchecked = np.full(len(hypnogram), annotations)
    for onset, cells in staged_rows(table):
        epoch = round((onset - hypnogram.onset) / EPOCH_SECONDS)
        marked = not annotations and is_marked(cells.get(CHECKED, ""))
        if 0 <= epoch < len(hypnogram):
            unchecked[epoch] = not marked and hypnogram.stages[epoch] in _likeliest(cells)
    return unchecked & scored


def is_from_model(path: Path) -> bool:
    """Whether the file began as an output of `stage`, corrected since or not."""
    return is_staged_edf(path) or bool(staged_rows(path))


def is_staged_edf(path: Path) -> bool:
    return is_edf(path) and b"model-labelled" in first_bytes(path)[_RECORDING_FIELD]


def staged_rows(path: Path) -> list[tuple[float, Cells]]:
    """Each row's onset and cells, if this is a CSV of `stage` or of its report, however it was saved since."""
    try:
        table = None if is_edf(path) else find_header(path, scoring_text(path), _is_staged_header)
    except InputError:
        return []  # Not a table. If it is no scoring either, reading it says so.
    names, rows = table or ([], [])
    named = [{name: row.get(index) for index, name in enumerate(names)} for row in rows]
    return [(_onset(cells, position), cells) for position, cells in enumerate(named)]


def is_marked(cell: str) -> bool:
    return cell.casefold() not in _UNMARKED and parse_number(cell) != 0


def _onset(cells: Cells, position: int) -> float:
    """A spreadsheet may have sorted or filtered the rows, so their position is the last resort."""
    if (onset := parse_number(cells.get("onset", ""))) is not None:
        return onset
    epoch = parse_number(cells.get("epoch", ""))
    return EPOCH_SECONDS * (position if epoch is None else epoch)


def _is_staged_header(names: list[str]) -> bool:
    ours = {"uncertainty", "review", CHECKED}.intersection(names)
    return set(_PROBABILITIES) <= set(names) or len(ours) >= 2


def _likeliest(cells: Cells) -> list[int]:
    """The stages that the model may have given: several after rounding, and any if its numbers are lost."""
    texts = [cells.get(name) for name in _PROBABILITIES]
    if set(texts) == {""}:
        return []
    values = [parse_number((text or "").rstrip("% ")) for text in texts]
    highest = max(filter(None, values), default=0)
    return [stage for stage, value in enumerate(values) if None in values or value == highest]
