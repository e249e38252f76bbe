"""Agreement between two scorings of the same epochs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED

_COUNT = len(STAGES)


@dataclass(frozen=True, eq=False)
class Agreement:
    """The agreement between a scoring and its reference, as in `Evaluation.agreement`.

    Measures are fractions, not percentages. One that is undefined is NaN, as F1 is for a stage that neither side uses.
    Arrays are in the order W, N1, N2, N3 and REM.

    Attributes:
        confusion: The number of epochs, of shape (5, 5), with the reference's stages as rows. Against a consensus of
            scorers, each epoch counts by the share of the votes for its stage.

    Example:
        >>> import dsn_lite
        >>> model, scorer = dsn_lite.Hypnogram(["W", "N2", "N2", "N2"]), dsn_lite.Hypnogram(["W", "N1", "N2", "N2"])
        >>> agreement = dsn_lite.evaluate(model, scorer).agreement
        >>> agreement
        <Agreement: accuracy 0.750, kappa 0.556, macro F1 0.600>
        >>> agreement.f1
        array([1. , 0. , 0.8, nan, nan])
    """

    confusion: NDArray[np.float64]
    unanswered: NDArray[np.float64] | float = 0.0

    def __repr__(self) -> str:
        return f"<Agreement: accuracy {self.accuracy:.3f}, kappa {self.kappa:.3f}, macro F1 {self.macro_f1:.3f}>"

    @property
    def support(self) -> NDArray[np.float64]:
        """The reference's number of epochs in each stage, of shape (5,)."""
        return self.confusion.sum(axis=1) + self.unanswered

    @property
    def accuracy(self) -> float:
        """The share of the epochs on which both sides agree."""
        return float(_ratio(self.confusion.trace(), self.support.sum()))

    @property
    def kappa(self) -> float:
        """Cohen's kappa, where 1 is perfect and 0 is chance."""
        return float(kappas(self.confusion, self.unanswered))

    @property
    def precision(self) -> NDArray[np.float64]:
        """For each stage, the share of the epochs called so on which the reference agrees, of shape (5,)."""
        return _ratio(self.confusion.diagonal(), self.confusion.sum(axis=0))

    @property
    def recall(self) -> NDArray[np.float64]:
        """For each stage, the share of the reference's epochs that were found, of shape (5,)."""
        return _ratio(self.confusion.diagonal(), self.support)

    @property
    def f1(self) -> NDArray[np.float64]:
        """For each stage, the harmonic mean of precision and recall, of shape (5,)."""
        return _ratio(2 * self.confusion.diagonal(), self.support + self.confusion.sum(axis=0))

    @property
    def macro_f1(self) -> float:
        """The mean F1 of the stages that either side uses."""
        return float(_ratio(np.nansum(self.f1), np.isfinite(self.f1).sum()))

    @property
    def weighted_f1(self) -> float:
        """The mean F1, weighted by each stage's share of the reference."""
        return float(_ratio(np.nansum(self.f1 * self.support), self.support.sum()))


def agreement(reference: ArrayLike, other: ArrayLike, weights: ArrayLike | None = None) -> Agreement:
    """Compare stages (0 to 4, or -1) on the epochs that the reference scored."""
    reference, other = as_stages(reference), as_stages(other)
    if reference.shape != other.shape:
        raise InputError(f"Scorings of {reference.size} and {other.size} epochs cannot be compared. Align them first.")
    scored = reference != UNSCORED
    cells = reference[scored] * (_COUNT + 1) + other[scored] % (_COUNT + 1)
    counts = np.bincount(cells, None if weights is None else np.asarray(weights)[scored], _COUNT * (_COUNT + 1))
    table = counts.reshape(_COUNT, _COUNT + 1).astype(np.float64)
    return Agreement(table[:, :_COUNT], table[:, _COUNT])


def kappas(confusions: NDArray[np.float64], unanswered: NDArray[np.float64] | float = 0.0) -> NDArray[np.float64]:
    """Return Cohen's kappa for each confusion matrix in a stack."""
    support = confusions.sum(axis=-1) + unanswered
    total = support.sum(axis=-1)
    chance = _ratio((support * confusions.sum(axis=-2)).sum(axis=-1), total**2)
    return _ratio(
        _ratio(np.trace(confusions, axis1=-2, axis2=-1), total) - chance, np.where(1 - chance > 1e-14, 1 - chance, 0)
    )


def as_stages(stages: ArrayLike) -> NDArray[np.int64]:
    try:
        array = np.asarray(stages)
    except ValueError as error:
        raise InputError("The rows of stages differ in length. Align them first.") from error
    if array.size and not _are_stages(array):
        raise InputError("Stages must be 0 to 4 for W, N1, N2, N3 and REM, or -1 for unscored.")
    return array.astype(np.int64)


def _are_stages(array: np.ndarray) -> bool:
    """Return True if all values are stage codes. This avoids `np.isin`, which is slow over thousands of nights."""
    in_range = array.dtype.kind in "iuf" and array.min() >= UNSCORED and array.max() < _COUNT
    return bool(in_range and (array.dtype.kind != "f" or (array == array.round()).all()))


def _ratio(numerator: ArrayLike, denominator: ArrayLike) -> NDArray[np.float64]:
    below = np.asarray(denominator, dtype=np.float64)
    return np.asarray(numerator) / np.where(below > 0, below, np.nan)
