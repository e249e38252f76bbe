"""Measuring a network on the validation nights, and from that which round is best and when to stop."""

from collections.abc import Sequence

import numpy as np

from dsn_lite.metrics.agreement import agreement
from dsn_lite.metrics.calibration import log_loss
from dsn_lite.models import inference
from dsn_lite.models.model import Architecture
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe


def validate(runner: inference.Runner, architecture: Architecture, nights: Sequence[CachedNight]) -> dict[str, float]:
    """Pooled over epochs, against hard targets. Windows that stage all their epochs do not overlap here."""
    if not nights:
        return {}
    found = [
        inference.predict_tiled(runner, inference.encode(runner, night.epochs()), architecture.context, [0])
        if architecture.stages_whole_window
        else inference.predict(runner, architecture, night.epochs())
        for night in nights
    ]
    probabilities, stages = np.concatenate(found), np.concatenate([night.targets for night in nights])
    measures = agreement(stages, probabilities.argmax(axis=1))
    return {"loss": log_loss(probabilities, stages), "accuracy": measures.accuracy, "weighted_f1": measures.weighted_f1}


def is_new_best(history: Sequence[dict[str, float]], best: int, recipe: Recipe) -> bool:
    """Of the latest round. Without validation nights it always is."""
    if best == len(history) - 1 or recipe.monitor not in history[-1]:
        return True
    gain = history[-1][recipe.monitor] - history[best][recipe.monitor]
    return gain < 0 if recipe.monitor == "loss" else gain > 0


def should_stop(history: Sequence[dict[str, float]], best: int, recipe: Recipe) -> bool:
    rounds_since_best = len(history) - 1 - best
    return rounds_since_best >= recipe.patience
