"""Reading back the CSV that `stage` or its report wrote, even after a spreadsheet has saved it again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.text import find_header, parse_number, plain_name
from dsn_lite.errors import InputError
from dsn_lite.metrics.calibration import Floats
from dsn_lite.recordings.edf_header import first_bytes, is_edf
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Hypnogram, runs_of
from dsn_lite.scorings import scoring_text
from dsn_lite.staged.fingerprint import FINGERPRINT_PATTERN

PROBABILITY_COLUMNS = tuple(f"p_{stage}" for stage in STAGES)
COLUMNS = ("epoch", "onset", "duration", "stage", *PROBABILITY_COLUMNS, "uncertainty", "review", "quality")
IN_BED, CHECKED, SCORER, FINGERPRINT = "in_bed", "checked", "scorer", "fingerprint"  # the columns that may follow

_OPENING = ",".join(COLUMNS[:11]).encode()  # the columns that every version of the format begins with
_MOST_BYTES = 1 << 22
_PLAIN_NAMES = {name: plain_name(name) for name in (*COLUMNS, IN_BED, CHECKED, SCORER, FINGERPRINT)}
_STAGE_OF = {name: stage for stage, name in enumerate(STAGES)} | {"?": UNSCORED}
# Cells that do not mark an epoch, with FALSE as spreadsheets translate it. Anything else, such as 1, x or initials, is
# a mark.
UNMARKED = ("", "-", "n", "no", "nein", "non", "nee", "não", "na", "nan", "false", "falsch", "faux", "falso", "onwaar")


@dataclass(frozen=True, eq=False)
class StagedTable:
    """A staged CSV's cells, by normalised column name. `hypnogram` is set only if the layout is exactly as written."""

    columns: Mapping[str, Sequence[str]]
    hypnogram: Hypnogram | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def cells(self, name: str) -> Sequence[str]:
        return self.columns.get(_PLAIN_NAMES[name], [""] * len(self))

    def marks(self, name: str) -> NDArray[np.bool_]:
        if (cells := self.columns.get(_PLAIN_NAMES[name])) is None:
            return np.zeros(len(self), bool)
        is_mark = {cell: cell.casefold() not in UNMARKED and parse_number(cell) != 0 for cell in set(cells)}
        return np.fromiter(map(is_mark.__getitem__, cells), bool, len(cells))

    @cached_property
    def onsets(self) -> Floats:
        """Return each row's onset. The row's position is the last resort, since rows may be sorted or filtered."""
        if self.hypnogram is not None:
            return self.hypnogram.onsets
        onsets, epochs = _numbers(self.cells("onset")), _numbers(self.cells("epoch"))
        epochs = np.where(np.isnan(epochs), np.arange(len(self)), epochs)
        return np.where(np.isnan(onsets), EPOCH_SECONDS * epochs, onsets)

    @cached_property
    def probabilities(self) -> Floats:
        """Return each row's probabilities, with NaN where the model gave none or they are no longer readable."""
        return np.column_stack([_numbers(self.cells(name)) for name in PROBABILITY_COLUMNS])

    @cached_property
    def unstaged(self) -> NDArray[np.bool_]:
        """Return a mask of the rows for which the model gave no probabilities."""
        columns = [self.columns.get(_PLAIN_NAMES[name]) for name in PROBABILITY_COLUMNS]
        unstaged = np.zeros(len(self), dtype=bool)
        for row in np.flatnonzero(np.isnan(self.probabilities[:, 0])).tolist():
            unstaged[row] = all(cells is not None and not cells[row] for cells in columns)
        return unstaged

    @cached_property
    def fingerprint(self) -> str:
        """Return the fingerprint of the recording that a corrected CSV was made from. It is empty if there is none."""
        return next(filter(FINGERPRINT_PATTERN.fullmatch, self.cells(FINGERPRINT)), "")

    @property
    def in_bed_periods(self) -> list[tuple[float, float]]:
        """Return lights off and on, in seconds, for each run of rows marked `in_bed`. Deleted rows do not end a run."""
        order = np.argsort(self.onsets)
        onsets, runs = self.onsets[order].tolist(), runs_of(self.marks(IN_BED)[order])
        return [(onsets[first], onsets[after - 1] + EPOCH_SECONDS) for first, after in runs]

    def epochs_in(self, hypnogram: Hypnogram) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the rows that lie within the hypnogram, and the epoch of each."""
        epochs = np.round((self.onsets - hypnogram.onset) / EPOCH_SECONDS)
        rows = np.flatnonzero((epochs >= 0) & (epochs < len(hypnogram)))
        return rows, epochs[rows].astype(np.intp)


def is_our_table(path: Path) -> bool:
    """Return True if the file begins exactly like a staged CSV. A re-saved one needs `read_staged_table`."""
    return first_bytes(path).startswith(_OPENING)


def read_staged_table(path: Path) -> StagedTable | None:
    """Read a staged CSV, however it was saved. Return None for any other file."""
    if (table := read_as_written(path)) is not None:
        return table
    try:
        header_and_rows = None if is_edf(path) else find_header(path, scoring_text(path), _is_staged_header)
    except InputError:
        return None  # It is not a table. If it is not a scoring either, the reader of scorings reports that.
    if not header_and_rows or not header_and_rows[1]:
        return None
    names, rows = header_and_rows
    return StagedTable({name: [row.get(index) for row in rows] for index, name in enumerate(names)})


def read_as_written(path: Path, *, may_be_cut: bool = False) -> StagedTable | None:
    """Read a CSV that is laid out exactly as `stage` writes it, a hundred times faster than the general parser."""
    try:
        with path.open("rb") as file:
            if file.read(len(_OPENING)) != _OPENING:
                return None
            header, _, body = (_OPENING + file.read(_MOST_BYTES)).decode("ascii").partition("\n")
    except (OSError, UnicodeDecodeError):
        return None
    if may_be_cut:
        body = body[: body.rfind("\n") + 1] if body.rpartition("\n")[2].count(",") < header.count(",") else f"{body}\n"
    names, count = header.split(","), body.count("\n")
    cells = body.replace("\n", ",").split(",")[:-1]
    is_regular = body.endswith("\n") and len(cells) == count * len(names) and not any(mark in body for mark in '"\r ')
    if not is_regular or not set(names) <= set(_PLAIN_NAMES):
        return None
    columns = {_PLAIN_NAMES[name]: cells[index :: len(names)] for index, name in enumerate(names)}
    is_in_order = columns["onset"] == list(map(str, range(0, count * EPOCH_SECONDS, EPOCH_SECONDS)))
    if (
        not is_in_order
        or set(columns["duration"]) != {str(EPOCH_SECONDS)}
        or not set(columns["stage"]) <= set(_STAGE_OF)
    ):
        return None
    return StagedTable(columns, Hypnogram(np.fromiter(map(_STAGE_OF.__getitem__, columns["stage"]), np.int8, count)))


def _is_staged_header(names: list[str]) -> bool:
    ours = {"uncertainty", "review", CHECKED}.intersection(names)
    return {_PLAIN_NAMES[name] for name in PROBABILITY_COLUMNS} <= set(names) or len(ours) >= 2


def _numbers(cells: Sequence[str]) -> Floats:
    try:
        return np.array(cells if all(cells) else [cell or "nan" for cell in cells], np.float64)
    except ValueError:
        return np.array([parse_number(cell.rstrip("% ")) for cell in cells], dtype=np.float64)
