"""Training targets: which epochs have one, and their weights. `methods/smoothing.py` softens them."""

import numpy as np
from numpy.typing import NDArray

from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe


def epochs_and_targets(night: CachedNight, recipe: Recipe) -> tuple[NDArray[np.intp], NDArray[np.int8]]:
    """Return the epochs that windows are cut from, and for each its target stage, or `UNSCORED`."""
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
