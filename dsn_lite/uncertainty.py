"""Uncertainty and calibration, for any model of the package and for your own probabilities.

Probabilities have the shape (epochs, 5), and stages are 0 to 4 for W, N1, N2, N3 and REM. Epochs whose stage is -1 or
whose probabilities are NaN are skipped. An epoch's confidence is its highest probability.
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


def __dir__() -> list[str]:
    return __all__


def monte_carlo(
    path: PathLike,
    model: Any,
    *,
    samples: int = 30,
    seed: int = 0,
    channels: str | Sequence[str] | None = None,
    data: PathLike | None = None,
) -> MonteCarlo:
    """Stage a night several times with dropout on, and keep every sample.

    Args:
        path: The night's EDF or BDF file.
        model: One model that `dsn_lite.stage` takes, such as "robustsleepnet:sleep_edf" or the folder of a run.
        samples: How many times the night is staged.
        seed: The seed of the dropout.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        A `MonteCarlo`, whose `samples` have the shape (samples, epochs, 5).

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> run = dsn_lite.train("deepsleepnet-lite", "nights", "runs/trial", settings=brief)
        >>> sampled = dsn_lite.uncertainty.monte_carlo(files[0], run.model, samples=3)
        >>> sampled.samples.shape, sampled.doubt().shape
        ((3, 30, 5), (30,))
    """
    from dsn_lite.staging.ensemble import Ensemble
    from dsn_lite.staging.stager import open_night, prepared_epochs

    check_sampling(samples, seed)
    ensemble = Ensemble(model, data_folder(data))
    epochs = prepared_epochs(open_night(path), ensemble.members[0], channels)
    return MonteCarlo(ensemble.sample(epochs, samples, seed))


def kappa(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """Measure Cohen's kappa of the most probable stages, in the form that `subject_interval` takes.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.

    Returns:
        Kappa, where 1 is perfect and 0 is chance. It is NaN if both sides use one and the same stage throughout.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> uncertainty.kappa(probabilities, stages=[0, 1])
        0.0
    """
    values, labels = scored_epochs(probabilities, stages)
    return agreement(labels, values.argmax(axis=1)).kappa


def tfp_calibration(probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS) -> dict[str, float]:
    """Compute three measures with TensorFlow Probability, as a check on this module's own. It loads TensorFlow.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.
        bins: The number of equally wide bins between a confidence of 0 and 1.

    Returns:
        A dictionary of "ece", "brier_score" and "log_loss", each on the scale of this module's function.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> round(uncertainty.tfp_calibration(probabilities, stages=[0, 1])["ece"], 2)
        0.35
    """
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
