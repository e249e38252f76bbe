"""Detecting edits: which stages of a file are a person's, and whether an output has been changed.

A staged CSV keeps the model's probabilities. An epoch in it is a person's if its `checked` cell is marked, or if its
stage is no longer the most probable one. The EDF+ file only says that a model wrote it, so changes to it can be
detected only while its CSV is beside it.
"""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.outputs import digest
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.edf_header import first_bytes, is_edf
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.scorings import read_hypnogram
from dsn_lite.staged.table import CHECKED, StagedTable, read_as_written, read_staged_table

_RECORDING_FIELD = slice(88, 168)


def model_labelled(path: Path, hypnogram: Hypnogram) -> NDArray[np.bool_]:
    """Return a mask of the epochs whose stage is a model's and was not checked by a person.

    `hypnogram` was read from `path`. The mask is False for unscored epochs, and throughout a scorer's own file.
    """
    return unchecked_epochs(table_behind(path), hypnogram, is_annotations=is_staged_edf(path))


def is_edited(path: Path, digests: Collection[str] = (), epochs: int = 0) -> bool:
    """Return True if a CSV or EDF+ file holds anything that `stage` did not write. Truncation is not an edit.

    Args:
        digests: The checksums that `stage` recorded, if any. They reveal a change in any cell.
        epochs: The night's length, which distinguishes a truncated file from a changed one.
    """
    if not path.is_file() or not path.stat().st_size or digest(path) in digests:
        return False
    if is_annotations := is_staged_edf(path):
        try:
            with collected_warnings(quietly=True):
                table, hypnogram = table_behind(path), read_hypnogram(path)
        except InputError:
            return False
    else:
        table = read_as_written(path, may_be_cut=True)
        if table is None or table.hypnogram is None or CHECKED in table.columns:
            return True
        hypnogram = table.hypnogram
    is_models = unchecked_epochs(table, hypnogram, is_annotations=is_annotations)
    is_unstaged = hypnogram.stages == UNSCORED
    if table is not None and not is_annotations:
        is_unstaged &= table.unstaged
    return not (is_models | is_unstaged).all() or (bool(digests) and len(hypnogram) >= epochs)


def table_behind(path: Path) -> StagedTable | None:
    """Read the file as a staged CSV or, for an EDF+ file of `stage`, read the CSV beside it."""
    beside = path.with_name(path.name.removesuffix(".hypnogram.edf") + ".csv")
    return read_staged_table(beside if is_staged_edf(path) else path)


def unchecked_epochs(table: StagedTable | None, hypnogram: Hypnogram, *, is_annotations: bool) -> NDArray[np.bool_]:
    unchecked = np.full(len(hypnogram), is_annotations)
    if table is not None:
        rows, epochs = table.epochs_in(hypnogram)
        probabilities = table.probabilities[rows]
        # After rounding, several stages may tie as the most probable. Without probabilities, any could be the model's.
        is_lost = np.isnan(probabilities).any(axis=1) & ~table.unstaged[rows]
        is_likeliest = probabilities[np.arange(len(rows)), hypnogram.stages[epochs]] == probabilities.max(axis=1)
        is_marked = table.marks(CHECKED)[rows] & (not is_annotations)
        unchecked[epochs] = (is_likeliest | is_lost) & ~is_marked
    return unchecked & (hypnogram.stages != UNSCORED)


def is_staged_edf(path: Path) -> bool:
    return is_edf(path) and b"model-labelled" in first_bytes(path)[_RECORDING_FIELD]
