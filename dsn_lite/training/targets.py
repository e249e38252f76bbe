"""Training targets: which epochs have one, their weights, and label smoothing (Fiorillo et al. 2021, III)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe

_COUNT = len(STAGES)


def epochs_and_targets(night: CachedNight, recipe: Recipe) -> tuple[NDArray[np.intp], NDArray[np.int8]]:
    """The epochs that windows are cut from, and for each the stage to learn or validate on, if any."""
    if not recipe.cuts_unscored:
        return np.arange(night.shape[0]), night.targets
    epochs = np.flatnonzero(night.hypnogram.stages != UNSCORED)
    stages = night.targets[epochs]
    stages[[0, -1]] = UNSCORED
    return epochs, stages


def stage_weights(recipe: Recipe, counts: NDArray[np.integer]) -> NDArray[np.float32]:
    if not recipe.weighs_by_rarity:
        return np.array(recipe.stage_weights, np.float32)
    return np.sqrt(counts.max() / np.maximum(counts, 1)).astype(np.float32)


def conditional_matrix(nights: Iterable[NDArray[np.integer]]) -> NDArray[np.float64]:
    """Equation 8: M[before, stage, after] = P(stage | before, after). NaN for a context that never occurs."""
    counts = np.zeros((_COUNT,) * 3)
    for stages in nights:
        triples = np.stack([stages[:-2], stages[1:-1], stages[2:]])
        np.add.at(counts, tuple(triples[:, (triples != UNSCORED).all(axis=0)]), 1)
    totals = counts.sum(axis=1, keepdims=True)
    return counts / np.where(totals > 0, totals, np.nan)


def smoothed(
    stages: NDArray[np.integer], alpha: float, matrix: NDArray[np.float64] | None = None
) -> NDArray[np.float32]:
    """A night's targets: equation 6, or with `matrix` equation 9. Unscored epochs get zeros.

    Where the context was never seen, or a neighbour is unscored or beyond the night's end, the matrix
    knows nothing, and the target stays hard.
    """
    hard = np.eye(_COUNT)[stages]
    prior = np.full_like(hard, 1 / _COUNT)
    if matrix is not None:
        padded = np.pad(stages, 1, constant_values=UNSCORED)
        before, after = padded[:-2], padded[2:]
        prior = matrix[before, :, after]
        unknown = (before == UNSCORED) | (after == UNSCORED) | np.isnan(prior[:, 0])
        prior[unknown] = hard[unknown]
    return (((1 - alpha) * hard + alpha * prior) * (stages != UNSCORED)[:, None]).astype(np.float32)
