"""How well probabilities match outcomes. Each measure takes (epochs, 5) and stages, and skips unscored epochs."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.metrics.intervals import NORMAL_95, t_interval
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED

BINS = 20
_LEAST_PROBABILITY = 1e-12
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Reliability:
    """A reliability diagram: the epoch count, accuracy and mean confidence in each bin of the top probability.

    The accuracy and the confidence of an empty bin are NaN.

    `low` and `high` are the ends of a 95% confidence interval of each accuracy.
    """

    counts: NDArray[np.int64]
    accuracy: Floats
    confidence: Floats
    low: Floats | None = None
    high: Floats | None = None

    @property
    def ece(self) -> float:
        """Return the expected calibration error (Fiorillo et al. 2021, equation 14)."""
        return float(np.nansum(self.counts * np.abs(self.accuracy - self.confidence)) / self.counts.sum())


def is_scored(probabilities: ArrayLike, stages: ArrayLike) -> NDArray[np.bool_]:
    return (np.asarray(stages) != UNSCORED) & ~np.isnan(np.asarray(probabilities, dtype=np.float64)).any(axis=1)


def scored_epochs(probabilities: ArrayLike, stages: ArrayLike) -> tuple[Floats, NDArray[np.int64]]:
    """Return the probabilities and the stages of the epochs that have both."""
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
    """Refuse values, such as logits, that are not probabilities along the last axis. Rows of NaN are allowed."""
    values = np.asarray(probabilities, dtype=np.float64)
    if (values < 0).any() or (np.abs(values.sum(axis=-1) - 1) > 0.02).any():
        raise InputError("Probabilities must be 0 or more and sum to 1 in each row. Apply a softmax to logits first.")


def reliability(
    probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS, *, subjects: ArrayLike | None = None
) -> Reliability:
    """Equations 12 and 13: bin m holds the top probabilities in ((m - 1) / bins, m / bins].

    With each epoch's `subjects`, the intervals allow for how much people differ. Without, they take the epochs as
    independent, and are narrower.
    """
    values, labels = scored_epochs(probabilities, stages)
    group: ArrayLike = 0
    if subjects is not None:
        group = np.unique(for_each_epoch(subjects, stages)[is_scored(probabilities, stages)], return_inverse=True)[1]
    return reliability_of(bin_sums(values.max(axis=1), values.argmax(axis=1) == labels, group, bins))


def reliability_of(sums: Floats) -> Reliability:
    """Return the reliability diagram from `bin_sums` that are grouped by subject."""
    counts, right, confidence = sums.sum(axis=0)
    filled = np.where(counts > 0, counts, np.nan)
    low, high = _wilson(right / filled, filled)
    if len(sums) > 1:
        with np.errstate(invalid="ignore"):
            left_out = (right - sums[:, 1]) / (counts - sums[:, 0])
        reach = t_interval(0, 1, len(sums)).high * np.sqrt((len(sums) - 1) * left_out.var(axis=0))
        low, high = np.fmin(low, right / filled - reach), np.fmax(high, right / filled + reach)
    return Reliability(counts.astype(np.int64), right / filled, confidence / filled, low.clip(0, 1), high.clip(0, 1))


def bin_sums(top: Floats, is_right: NDArray[np.bool_], group: ArrayLike = 0, bins: int = BINS) -> Floats:
    """Sum the epochs, the right answers and the top probability in each bin, as (groups, 3, bins)."""
    cells = np.asarray(group) * bins + np.searchsorted(np.arange(1, bins) / bins, top)
    sums = [np.bincount(cells, weights, (np.max(group) + 1) * bins) for weights in (None, is_right, top)]
    return np.stack(sums).reshape(3, -1, bins).swapaxes(0, 1).astype(np.float64)


def for_each_epoch(names: ArrayLike, stages: ArrayLike) -> np.ndarray:
    if np.shape(names) != np.shape(stages):
        raise InputError(
            f"There are {np.size(names)} subjects or nights for {np.size(stages)} epochs. Give one for each."
        )
    return np.asarray(names).astype(str)


def _wilson(share: Floats, count: Floats) -> tuple[Floats, Floats]:
    squared = NORMAL_95**2 / count
    centre = (share + squared / 2) / (1 + squared)
    reach = np.sqrt(squared * share * (1 - share) + squared**2 / 4) / (1 + squared)
    return centre - reach, centre + reach


def expected_calibration_error(probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS) -> float:
    """The gap between accuracy and confidence, averaged over equal bins of the top probability."""
    return reliability(probabilities, stages, bins).ece


def ece_if_calibrated(probabilities: ArrayLike, stages: ArrayLike, bins: int = BINS) -> float:
    """Return the ECE that perfectly calibrated probabilities would have by chance alone.

    A bin's number of correct predictions then has the variance sum of p(1 - p), and is approximately normal.
    """
    return ece_by_chance(scored_epochs(probabilities, stages)[0].max(axis=1), bins)


def ece_by_chance(top: Floats, bins: int = BINS) -> float:
    """Return `ece_if_calibrated` from each epoch's top probability."""
    variances = np.bincount(np.searchsorted(np.arange(1, bins) / bins, top), np.maximum(top * (1 - top), 0))
    return float(np.sqrt(2 / np.pi * variances).sum() / len(top))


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
