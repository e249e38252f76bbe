"""Measuring a network on the validation nights."""

from collections.abc import Sequence

import numpy as np

from dsn_lite.metrics.agreement import agreement
from dsn_lite.metrics.calibration import log_loss
from dsn_lite.training import inference
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.model import Architecture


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
