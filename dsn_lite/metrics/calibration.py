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
    """The bins of a reliability diagram, as `reliability` returns them. Each array has the shape (bins,).

    Attributes:
        counts: The number of epochs whose confidence lies in each bin.
        accuracy: The share of those epochs that were staged rightly, or NaN in an empty bin.
        confidence: Their mean confidence, or NaN in an empty bin.
        low: The lower end of the 95% confidence interval of each accuracy.
        high: Its upper end.
    """

    counts: NDArray[np.int64]
    accuracy: Floats
    confidence: Floats
    low: Floats | None = None
    high: Floats | None = None

    def __repr__(self) -> str:
        return f"<Reliability: {self.counts.sum():,} epochs in {len(self.counts)} bins, ECE {self.ece:.3f}>"

    @property
    def ece(self) -> float:
        """The expected calibration error, from 0 to 1 (Fiorillo et al. 2021, equation 14)."""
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
    """Sort the epochs into bins by their confidence, and measure the accuracy in each.

    Bin m holds the confidences above (m - 1) / bins and up to m / bins (Fiorillo et al. 2021, equations 12 and 13).

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.
        bins: The number of equally wide bins between a confidence of 0 and 1.
        subjects: The subject of each epoch, of shape (epochs,). The intervals then allow for how much people differ. By
            default they take the epochs as independent, and are narrower.

    Returns:
        A `~dsn_lite.metrics.calibration.Reliability`, with `counts`, `accuracy` and `confidence` of shape (bins,).
        `dsn_lite.plots.plot_reliability` draws it.

    Raises:
        InputError: If the shapes do not fit, a row does not sum to 1, or no epoch has both a stage and probabilities.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> diagram = uncertainty.reliability(probabilities, stages=[0, 1], bins=4)
        >>> diagram.counts, diagram.accuracy
        (array([0, 0, 1, 1]), array([nan, nan,  0.,  1.]))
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


def ece_of(sums: Floats) -> float:
    """Return the expected calibration error from one group's `bin_sums`, or NaN if it has no epochs."""
    counts, right, confidence = sums
    return float(np.abs(right - confidence).sum() / counts.sum()) if counts.any() else np.nan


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
    """Measure the gap between accuracy and confidence, averaged over bins of confidence (ECE).

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.
        bins: The number of equally wide bins between a confidence of 0 and 1.

    Returns:
        The ECE, from 0 for perfect calibration to 1. Each bin counts by its number of epochs.

    Raises:
        InputError: If the shapes do not fit, a row does not sum to 1, or no epoch has both a stage and probabilities.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> round(uncertainty.expected_calibration_error(probabilities, stages=[0, 1]), 2)
        0.35
    """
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
    """Average the highest probability of each epoch. For a calibrated model this is near its accuracy.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.

    Returns:
        The mean confidence, from 0.2 to 1.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> uncertainty.mean_confidence(probabilities, stages=[0, 1])
        0.75
    """
    return float(scored_epochs(probabilities, stages)[0].max(axis=1).mean())


def brier_score(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """Measure the squared distance between the probabilities and the one-hot true stage.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.

    Returns:
        The distance, summed over the five stages and averaged over the epochs. 0 is perfect and 2 is the worst.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> round(uncertainty.brier_score(probabilities, stages=[0, 1]), 2)
        0.37
    """
    values, labels = scored_epochs(probabilities, stages)
    return float(np.square(values - np.eye(len(STAGES))[labels]).sum(axis=1).mean())


def log_loss(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """Measure the cross-entropy, which is the mean negative logarithm of the true stage's probability.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.

    Returns:
        The loss in nats, where 0 is perfect. A probability below 1e-12 counts as 1e-12.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> round(uncertainty.log_loss(probabilities, stages=[0, 1]), 2)
        0.51
    """
    values, labels = scored_epochs(probabilities, stages)
    return float(-_logits(values)[np.arange(len(labels)), labels].mean())


def apply_temperature(probabilities: ArrayLike, temperature: float) -> Floats:
    """Soften or sharpen probabilities by dividing their logits by a temperature. The stages stay the same.

    Args:
        probabilities: The probabilities, of shape (epochs, 5) or (samples, epochs, 5).
        temperature: A number above 0, as from `fit_temperature`. Above 1 it lowers the confidence, and below 1 it
            raises it.

    Returns:
        The new probabilities, in the same shape.

    Example:
        >>> from dsn_lite import uncertainty
        >>> uncertainty.apply_temperature([[0.9, 0.1, 0, 0, 0]], 2).round(2)
        array([[0.75, 0.25, 0.  , 0.  , 0.  ]])
    """
    if not temperature > 0:
        raise InputError(f"{temperature} is not a temperature. Give a number above 0.")
    check_probabilities(probabilities)
    return scipy.special.softmax(_logits(probabilities) / temperature, axis=-1)


def fit_temperature(probabilities: ArrayLike, stages: ArrayLike) -> float:
    """Find the temperature that gives the lowest log loss. Fit it on validation nights, not on test nights.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.

    Returns:
        The temperature for `apply_temperature`, from 0.05 to 20. Above 1, the model was overconfident.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0]] * 4  # 90% sure, and 75% right
        >>> round(uncertainty.fit_temperature(probabilities, stages=[0, 0, 0, 1]), 1)
        2.0
    """
    values, labels = scored_epochs(probabilities, stages)
    logits = _logits(values)

    def loss(sharpness: float) -> float:  # convex in one over the temperature
        return float(-scipy.special.log_softmax(sharpness * logits, axis=1)[np.arange(len(labels)), labels].mean())

    return 1 / float(scipy.optimize.minimize_scalar(loss, bounds=(0.05, 20), method="bounded").x)


def _logits(probabilities: ArrayLike) -> Floats:
    return np.log(np.maximum(np.asarray(probabilities, dtype=np.float64), _LEAST_PROBABILITY))
