"""Which stages of a scoring are a model's, with no person having checked them.

A table of ours keeps the model's probabilities. An epoch in it is a person's if its `checked` cell is marked, or if its
stage is no longer the most probable one. Our EDF+ file says only that a model wrote it, so changes in it are known
only while its table is beside it.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.recordings.edf_header import first_bytes, is_edf
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.staged.table import CHECKED, StagedTable, read_staged_table

_RECORDING_FIELD = slice(88, 168)


def model_labelled(path: Path, hypnogram: Hypnogram) -> NDArray[np.bool_]:
    """For each epoch of `hypnogram`, which was read from `path`: whether its stage is a model's, and unchecked.

    All false for a scorer's own file, and for unscored epochs.
    """
    return unchecked_epochs(table_behind(path), hypnogram, is_annotations=is_staged_edf(path))


def table_behind(path: Path) -> StagedTable | None:
    """Read the file itself, or for our EDF+ file the table beside it."""
    beside = path.with_name(path.name.removesuffix(".hypnogram.edf") + ".csv")
    return read_staged_table(beside if is_staged_edf(path) else path)


def unchecked_epochs(table: StagedTable | None, hypnogram: Hypnogram, *, is_annotations: bool) -> NDArray[np.bool_]:
    unchecked = np.full(len(hypnogram), is_annotations)
    if table is not None:
        rows, epochs = table.epochs_in(hypnogram)
        probabilities = table.probabilities[rows]
        # The model may have given several stages after rounding, and any if its numbers are lost.
        is_lost = np.isnan(probabilities).any(axis=1) & ~table.unstaged[rows]
        is_likeliest = probabilities[np.arange(len(rows)), hypnogram.stages[epochs]] == probabilities.max(axis=1)
        is_marked = table.marks(CHECKED)[rows] & (not is_annotations)
        unchecked[epochs] = (is_likeliest | is_lost) & ~is_marked
    return unchecked & (hypnogram.stages != UNSCORED)


def is_staged_edf(path: Path) -> bool:
    return is_edf(path) and b"model-labelled" in first_bytes(path)[_RECORDING_FIELD]
