"""Measuring a network on the validation nights, to decide which round is best and when to stop."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsn_lite.metrics.agreement import agreement
from dsn_lite.metrics.calibration import log_loss
from dsn_lite.models import inference
from dsn_lite.models.model import Architecture
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.recipe import Recipe
from dsn_lite.training.targets import epochs_and_targets

# The probabilities and the stages of a night's epochs that have a target.
Scored = tuple[inference.Probabilities, NDArray[np.int8]]


def validate(
    runner: inference.Runner, architecture: Architecture, nights: Sequence[CachedNight], recipe: Recipe
) -> dict[str, float]:
    """Measure against unsmoothed targets, pooled over epochs except for `macro_f1`. Without any target, return {}."""
    by_night = inference.each_night(runner, lambda night: _predicted(runner, architecture, night, recipe), nights)
    predictions = [prediction for prediction in by_night if prediction]
    if not predictions:
        return {}
    probabilities, stages = map(np.concatenate, zip(*predictions, strict=True))
    pooled = agreement(stages, probabilities.argmax(axis=1))
    measures = {"loss": log_loss(probabilities, stages), "accuracy": pooled.accuracy, "weighted_f1": pooled.weighted_f1}
    if recipe.monitor == "macro_f1":
        measures["macro_f1"] = _macro_f1_by_night(predictions)
    return measures


def _predicted(
    runner: inference.Runner, architecture: Architecture, night: CachedNight, recipe: Recipe
) -> Scored | None:
    kept, stages = epochs_and_targets(night, recipe)
    scored = stages != UNSCORED
    if not scored.any():
        return None
    epochs = night.epochs() if len(kept) == night.shape[0] else night.epochs()[kept]
    if not architecture.stages_whole_window:  # In a split by epoch most windows have no target, and are not run.
        encoded, windows = inference.padded_windows(runner, architecture, epochs, kept, scored)
        return np.exp(inference.classify(runner, encoded, windows)[:, 0]), stages[scored]
    if recipe.validates_every_window:
        probabilities = inference.predict(runner, architecture, epochs, kept)
    else:
        probabilities = inference.predict_tiled(
            runner, inference.encode(runner, epochs, kept), architecture.context, [0]
        )
    return probabilities[scored], stages[scored]


def _macro_f1_by_night(nights: Sequence[Scored]) -> float:
    """Average as RobustSleepNet's program does: over the stages in a night's scoring, then over nights by epochs."""
    each = [agreement(stages, probabilities.argmax(axis=1)) for probabilities, stages in nights]
    scores = [night.f1[night.support > 0].mean() for night in each]
    return float(np.average(scores, weights=[night.support.sum() for night in each]))


def is_new_best(history: Sequence[dict[str, float]], best: int, recipe: Recipe) -> bool:
    """Return True if the latest round is the best so far. Without validation nights it always is."""
    if best == len(history) - 1 or recipe.monitor not in history[-1]:
        return True
    rise = history[-1][recipe.monitor] - history[best][recipe.monitor]
    gain = -rise if recipe.monitor == "loss" else rise
    return gain >= 0 if recipe.tie_is_gain else gain > 0


def should_stop(history: Sequence[dict[str, float]], best: int, recipe: Recipe) -> bool:
    rounds_since_best = len(history) - 1 - best
    return rounds_since_best >= recipe.patience
