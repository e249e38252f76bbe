"""Uncertainty and calibration, for any model of the package and for your own probabilities.

Probabilities are (epochs, 5). Stages are 0 to 4, and epochs that are -1 or NaN are skipped.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsn_lite._util.folders import PathLike, data_folder
from dsn_lite.analysis.calibration import calibration
from dsn_lite.api.predictions import best_predictions
from dsn_lite.methods.query import MonteCarlo, auroc, check_sampling, query, risk_coverage
from dsn_lite.metrics.agreement import agreement
from dsn_lite.metrics.calibration import (
    BINS,
    apply_temperature,
    brier_score,
    expected_calibration_error,
    fit_temperature,
    log_loss,
    mean_confidence,
    reliability,
    scored_epochs,
)
from dsn_lite.metrics.intervals import subject_interval

__all__ = [
    "MonteCarlo",
    "apply_temperature",
    "auroc",
    "best_predictions",
    "brier_score",
    "calibration",
    "expected_calibration_error",
    "fit_temperature",
    "kappa",
    "log_loss",
    "mean_confidence",
    "monte_carlo",
    "query",
    "reliability",
    "risk_coverage",
    "subject_interval",
    "tfp_calibration",
]


def monte_carlo(
    path: PathLike,
    model: Any,
    *,
    samples: int = 30,
    seed: int = 0,
    channels: str | Sequence[str] | None = None,
    data: PathLike | None = None,
) -> MonteCarlo:
    """Stage a night `samples` times with dropout on, by any one model that `stage` takes."""
    from dsn_lite.staging.ensemble import Ensemble
    from dsn_lite.staging.stager import open_night, prepared_epochs

    check_sampling(samples, seed)
    ensemble = Ensemble(model, data_folder(data))
    epochs = prepared_epochs(open_night(path), ensemble.members[0], channels)
    return MonteCarlo(ensemble.sample(epochs, samples, seed))


def kappa(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """Cohen's kappa of the most probable stages, in the form that `subject_interval` takes."""
    values, labels = scored_epochs(probabilities, stages)
    return agreement(labels, values.argmax(axis=1)).kappa


def tfp_calibration(probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS) -> dict[str, float]:
    """`ece`, `brier_score` and `log_loss` as TensorFlow Probability computes them. It loads TensorFlow."""
    from dsn_lite.layers.backend import import_probability

    tfp = import_probability()
    values, labels = scored_epochs(probabilities, stages)
    logits = np.log(np.maximum(values, 1e-12)).astype(np.float32)
    return {
        "ece": float(tfp.stats.expected_calibration_error(bins, logits=logits, labels_true=labels)),
        # TensorFlow Probability leaves out the constant term.
        "brier_score": 1 + float(np.mean(tfp.stats.brier_score(labels, logits))),
        "log_loss": -float(np.mean(tfp.distributions.Categorical(logits).log_prob(labels))),
    }
