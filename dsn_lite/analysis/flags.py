"""How far a staged night can be trusted: the figures from which a reader can decide to exclude it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite.nights.reading import ScoredNight
from dsn_lite.recordings.hypnogram import STAGES, W
from dsn_lite.staged.records import Staging

DOUBTFUL = "doubtful"
# Below this expected agreement a model is guessing at the whole night, not at single epochs.
_FAMILIAR = 0.7
# Nobody keeps one stage of sleep for three hours, but a model can, and be sure of it.
_STUCK_EPOCHS, _STUCK_SHARE = 360, 0.97
_ASLEEP = np.arange(W + 1, len(STAGES))


class Trust(NamedTuple):
    expected_agreement: float = np.nan
    unfamiliar: float = np.nan  # 1 or 0
    epochs_to_review: float = np.nan


def is_unfamiliar(expected_agreement: float, stages: NDArray[np.integer], quality: NDArray[np.str_]) -> bool:
    """Return True if no epoch is staged, the model is unsure or stuck, or most staged epochs have a doubtful signal."""
    if not len(stages):
        return True
    is_stuck = len(stages) >= _STUCK_EPOCHS and np.mean(stages[:, None] == _ASLEEP, axis=0).max() > _STUCK_SHARE
    return bool(expected_agreement < _FAMILIAR or is_stuck or np.mean(quality == DOUBTFUL) > 0.5)


def trust_in(scoring: ScoredNight, staging: Staging | None) -> Trust:
    """Return a night's figures from its staging's record, or else from its CSV's columns. A scorer's file has none."""
    if (table := scoring.table) is None:
        return Trust()
    rows, epochs = table.epochs_in(scoring.hypnogram)
    still_open = int((table.marks("review")[rows] & scoring.model_labelled[epochs]).sum())
    if staging and staging.model:
        expected = np.nan if staging.expected_agreement is None else staging.expected_agreement
        return Trust(expected, int(staging.unfamiliar), still_open)
    staged = ~np.isnan(table.probabilities).any(axis=1)
    probabilities = table.probabilities[staged]
    expected = float(probabilities.max(axis=1).mean()) if staged.any() else np.nan
    quality = np.array(table.cells("quality"), object)[staged]
    return Trust(expected, int(is_unfamiliar(expected, probabilities.argmax(axis=1), quality)), still_open)
