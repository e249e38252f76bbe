"""Agreement between two scorings of the same epochs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED

_COUNT = len(STAGES)


@dataclass(frozen=True, eq=False)
class Agreement:
    """Measures from 0 to 1; NaN where one is undefined, as F1 is for a stage that neither side uses.

    Attributes:
        confusion: Epochs, or their summed weights. Rows are the reference's stages, columns the other's.
        unanswered: For each stage of the reference, what the other left unscored. It counts as wrong.
    """

    confusion: NDArray[np.float64]
    unanswered: NDArray[np.float64] | float = 0.0

    @property
    def support(self) -> NDArray[np.float64]:
        return self.confusion.sum(axis=1) + self.unanswered

    @property
    def accuracy(self) -> float:
        return float(_ratio(self.confusion.trace(), self.support.sum()))

    @property
    def kappa(self) -> float:
        """Cohen's kappa."""
        return float(kappas(self.confusion, self.unanswered))

    @property
    def precision(self) -> NDArray[np.float64]:
        return _ratio(self.confusion.diagonal(), self.confusion.sum(axis=0))

    @property
    def recall(self) -> NDArray[np.float64]:
        return _ratio(self.confusion.diagonal(), self.support)

    @property
    def f1(self) -> NDArray[np.float64]:
        """For W, N1, N2, N3 and REM."""
        return _ratio(2 * self.confusion.diagonal(), self.support + self.confusion.sum(axis=0))

    @property
    def macro_f1(self) -> float:
        """The mean over the stages that either side uses."""
        return float(_ratio(np.nansum(self.f1), np.isfinite(self.f1).sum()))

    @property
    def weighted_f1(self) -> float:
        """Weighted by each stage's share of the reference."""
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
