"""How well probabilities match outcomes. Each measure takes (epochs, 5) and stages, and skips unscored epochs."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED

BINS = 20
_LEAST_PROBABILITY = 1e-12
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Reliability:
    """Per bin of the top probability: epochs, their accuracy and their mean confidence (NaN if it is empty)."""

    counts: NDArray[np.int64]
    accuracy: Floats
    confidence: Floats

    @property
    def ece(self) -> float:
        """Expected calibration error: Fiorillo et al. 2021, equation 14."""
        return float(np.nansum(self.counts * np.abs(self.accuracy - self.confidence)) / self.counts.sum())


def is_scored(probabilities: ArrayLike, stages: ArrayLike) -> NDArray[np.bool_]:
    return (np.asarray(stages) != UNSCORED) & ~np.isnan(np.asarray(probabilities, dtype=np.float64)).any(axis=1)


def scored_epochs(probabilities: ArrayLike, stages: ArrayLike) -> tuple[Floats, NDArray[np.int64]]:
    """The epochs that have both a stage and probabilities."""
    values, labels = np.asarray(probabilities, dtype=np.float64), as_stages(stages)
    if values.shape != (*labels.shape, len(STAGES)) or labels.ndim != 1:
        raise InputError(
            f"Probabilities of shape {values.shape} do not fit {labels.size} stages. Give one row of five an epoch."
        )
    if not (kept := is_scored(values, labels)).any():
        raise InputError("No epoch has both a stage and probabilities.")
    check_probabilities(values[kept])
    return values[kept], labels[kept]


def check_probabilities(probabilities: ArrayLike) -> None:
    """Refuses logits, and whatever else is no distribution along the last axis. Rows of NaN pass."""
    values = np.asarray(probabilities, dtype=np.float64)
    if (values < 0).any() or (np.abs(values.sum(axis=-1) - 1) > 0.02).any():
        raise InputError("Probabilities must be 0 or more and sum to 1 in each row. Apply a softmax to logits first.")


def reliability(probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS) -> Reliability:
    """Equations 12 and 13: bin m holds the top probabilities in ((m - 1) / bins, m / bins]."""
    values, labels = scored_epochs(probabilities, stages)
    top = values.max(axis=1)
    index = np.searchsorted(np.arange(1, bins) / bins, top)
    counts = np.bincount(index, minlength=bins)
    filled = np.where(counts > 0, counts, np.nan)
    return Reliability(
        counts,
        np.bincount(index, values.argmax(axis=1) == labels, bins) / filled,
        np.bincount(index, top, bins) / filled,
    )


def expected_calibration_error(probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS) -> float:
    """The gap between accuracy and confidence, averaged over equal bins of the top probability."""
    return reliability(probabilities, stages, bins).ece


def mean_confidence(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """The mean top probability."""
    return float(scored_epochs(probabilities, stages)[0].max(axis=1).mean())


def brier_score(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """The squared distance to the true stage, summed over stages: 0 is perfect and 2 the worst."""
    values, labels = scored_epochs(probabilities, stages)
    return float(np.square(values - np.eye(len(STAGES))[labels]).sum(axis=1).mean())


def log_loss(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """The mean negative natural logarithm of the true stage's probability."""
    values, labels = scored_epochs(probabilities, stages)
    return float(-_logits(values)[np.arange(len(labels)), labels].mean())


def apply_temperature(probabilities: ArrayLike, temperature: float) -> Floats:
    """Divide the logits by `temperature`: above 1 softens, below 1 sharpens, and the stages stay the same."""
    if not temperature > 0:
        raise InputError(f"{temperature} is not a temperature. Give a number above 0.")
    check_probabilities(probabilities)
    return scipy.special.softmax(_logits(probabilities) / temperature, axis=-1)


def fit_temperature(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """The temperature, from 0.05 to 20, with the least log loss. Fit it on validation nights, not test nights."""
    values, labels = scored_epochs(probabilities, stages)
    logits = _logits(values)

    def loss(sharpness: float) -> float:  # convex in one over the temperature
        return float(-scipy.special.log_softmax(sharpness * logits, axis=1)[np.arange(len(labels)), labels].mean())

    return 1 / float(scipy.optimize.minimize_scalar(loss, bounds=(0.05, 20), method="bounded").x)


def _logits(probabilities: ArrayLike) -> Floats:
    return np.log(np.maximum(np.asarray(probabilities, dtype=np.float64), _LEAST_PROBABILITY))
