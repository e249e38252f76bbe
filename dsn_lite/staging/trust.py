"""How far a staged night can be trusted: each lead, each epoch, and the whole."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsn_lite.models.inference import Probabilities
from dsn_lite.models.preparation import Epochs
from dsn_lite.psg.faults import Condition
from dsn_lite.psg.quality import WORDS

DOUBTFUL = WORDS[Condition.DOUBTFUL]
# Below this expected agreement a model is guessing at the whole night, not at single epochs.
_FAMILIAR = 0.7


def lead_quality(inputs: Sequence[Epochs]) -> dict[str, NDArray[np.str_]]:
    return {name: WORDS[found.conditions] for epochs in inputs for name, found in epochs.qualities.items()}


def epoch_quality(inputs: Sequence[Epochs], probabilities: Probabilities) -> NDArray[np.str_]:
    """`ok`, `partial` or `doubtful` where an epoch is staged; elsewhere the fault of its first lead."""
    telling = np.array([found.conditions for epochs in inputs for found in epochs.telling])
    failed = np.array([found.failed for epochs in inputs for found in epochs.qualities.values()])
    return np.select(
        [np.isnan(probabilities[:, 0]), (telling >= Condition.DOUBTFUL).all(axis=0), failed.any(axis=0)],
        [WORDS[telling[0]], DOUBTFUL, "partial"],
        WORDS[Condition.OK],
    )


def is_unfamiliar(expected_agreement: float, staged_quality: NDArray[np.str_]) -> bool:
    """Nothing is staged, the model is unsure of the night as a whole, or most of what it staged from is doubtful."""
    return not len(staged_quality) or expected_agreement < _FAMILIAR or bool(np.mean(staged_quality == DOUBTFUL) > 0.5)
