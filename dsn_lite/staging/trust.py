"""How far a staged night can be trusted: each lead, each epoch, and the whole."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsn_lite.models.inference import Probabilities
from dsn_lite.models.preparation import Epochs
from dsn_lite.recordings.hypnogram import STAGES, W
from dsn_lite.recordings.quality.conditions import WORDS
from dsn_lite.recordings.quality.faults import Condition

DOUBTFUL = WORDS[Condition.DOUBTFUL]
# Below this expected agreement a model is guessing at the whole night, not at single epochs.
_FAMILIAR = 0.7
# Nobody keeps one stage of sleep for three hours, but a model can, and be sure of it.
_STUCK_EPOCHS, _STUCK_SHARE = 360, 0.97
_ASLEEP = np.arange(W + 1, len(STAGES))


def lead_quality(inputs: Sequence[Epochs]) -> dict[str, NDArray[np.str_]]:
    return {name: WORDS[found.conditions] for epochs in inputs for name, found in epochs.qualities.items()}


def epoch_quality(inputs: Sequence[Epochs], probabilities: Probabilities) -> NDArray[np.str_]:
    """`ok`, `partial` or `doubtful` where an epoch is staged; elsewhere the fault of its first lead."""
    eeg_and_eog = np.array([found.conditions for epochs in inputs for found in epochs.eeg_and_eog])
    failed = np.array([found.failed for epochs in inputs for found in epochs.qualities.values()])
    return np.select(
        [np.isnan(probabilities[:, 0]), (eeg_and_eog >= Condition.DOUBTFUL).all(axis=0), failed.any(axis=0)],
        [WORDS[eeg_and_eog[0]], DOUBTFUL, "partial"],
        WORDS[Condition.OK],
    )


def is_unfamiliar(expected_agreement: float, stages: NDArray[np.int8], quality: NDArray[np.str_]) -> bool:
    """Of the staged epochs: there are none, the model is unsure of them or stuck, or most have a doubtful signal."""
    if not len(stages):
        return True
    is_stuck = len(stages) >= _STUCK_EPOCHS and np.mean(stages[:, None] == _ASLEEP, axis=0).max() > _STUCK_SHARE
    return bool(expected_agreement < _FAMILIAR or is_stuck or np.mean(quality == DOUBTFUL) > 0.5)
