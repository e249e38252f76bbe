"""Label smoothing, uniform and conditional: Fiorillo et al. 2021, section III."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED

_COUNT = len(STAGES)


def conditional_matrix(nights: Iterable[ArrayLike]) -> NDArray[np.float64]:
    """Estimate how often each stage lies between each pair of neighbours (DeepSleepNet-Lite's equation 8).

    Args:
        nights: One array of stages for each night, as 0 to 4 or -1 for unscored. No count reaches across two nights, or
            includes an unscored epoch.

    Returns:
        The probability of a stage given its neighbours, of shape (5, 5, 5) and indexed `[before, stage, after]`. It is
        NaN for neighbours that never occur.

    Example:
        >>> from dsn_lite import methods
        >>> matrix = methods.conditional_matrix([[2, 2, 2, 2, 2, 1, 2]])
        >>> matrix[2, :, 2]  # between two epochs of N2
        array([0.  , 0.25, 0.75, 0.  , 0.  ])
    """
    counts = np.zeros((_COUNT,) * 3)
    for stages in map(_one_night, nights):
        triples = np.stack([stages[:-2], stages[1:-1], stages[2:]])
        np.add.at(counts, tuple(triples[:, (triples != UNSCORED).all(axis=0)]), 1)
    totals = counts.sum(axis=1, keepdims=True)
    return counts / np.where(totals > 0, totals, np.nan)


def smooth_labels(stages: ArrayLike, alpha: float, matrix: ArrayLike | None = None) -> NDArray[np.float32]:
    """Apply label smoothing to one night's stages, which gives the targets (1 - alpha) × one-hot + alpha × prior.

    Args:
        stages: The stages in the order of time, of shape (epochs,), as 0 to 4 or -1 for unscored.
        alpha: The weight of the prior, from 0 to 1. The paper takes 0.1 for uniform smoothing, and 0.2 for conditional.
        matrix: The result of `conditional_matrix`. The prior then depends on the epoch's neighbours (equation 9), and
            the target stays one-hot where a neighbour is missing or the pair never occurred. By default the prior is
            uniform (equation 6).

    Returns:
        The targets, of shape (epochs, 5). An unscored epoch gets zeros, and so adds nothing to a cross-entropy.

    Example:
        >>> from dsn_lite import methods
        >>> methods.smooth_labels([2], alpha=0.1)
        array([[0.02, 0.02, 0.92, 0.02, 0.02]], dtype=float32)
    """
    labels = _one_night(stages)
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha cannot be {alpha}. Give a number from 0 to 1, such as 0.1.")
    hard = np.eye(_COUNT)[labels]
    prior = np.full_like(hard, 1 / _COUNT)
    if matrix is not None:
        padded = np.pad(labels, 1, constant_values=UNSCORED)
        before, after = padded[:-2], padded[2:]
        prior = _checked(matrix)[before, :, after]
        unknown = (before == UNSCORED) | (after == UNSCORED) | np.isnan(prior).any(axis=1)
        prior[unknown] = hard[unknown]
    return (((1 - alpha) * hard + alpha * prior) * (labels != UNSCORED)[:, None]).astype(np.float32)


def _one_night(stages: ArrayLike) -> NDArray[np.int64]:
    labels = as_stages(stages)
    if labels.ndim != 1:
        raise InputError(
            f"A night's stages cannot have the shape {labels.shape}. Give one stage an epoch, and nights in a list."
        )
    return labels


def _checked(matrix: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(matrix, dtype=np.float64)
    if values.shape != (_COUNT,) * 3 or (values < 0).any() or (np.abs(values.sum(axis=1) - 1) > 0.02).any():
        raise InputError("The matrix must be (5, 5, 5) and sum to 1 along its middle axis, as conditional_matrix's.")
    return values
