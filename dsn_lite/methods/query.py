"""A model's uncertainty, and choosing the epochs that a person should review (Fiorillo et al. 2021, IV and VI-D)."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.calibration import Floats, check_probabilities, is_scored, scored_epochs

_MOST_SAMPLES = 10_000


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """The probabilities of one night, sampled several times with dropout on.

    `monte_carlo` returns one. You can also make one from the samples of your own model.

    Args:
        samples: The probabilities, of shape (samples, epochs, 5). They are NaN where an epoch has no signal.

    Attributes:
        samples: Those probabilities.

    Raises:
        InputError: If a row does not sum to 1.

    Example:
        >>> import numpy as np
        >>> from dsn_lite import uncertainty
        >>> sampled = uncertainty.MonteCarlo(np.array([[[0.9, 0.1, 0, 0, 0]], [[0.7, 0.3, 0, 0, 0]]]))
        >>> sampled.mean
        array([[0.8, 0.2, 0. , 0. , 0. ]])
        >>> sampled.doubt("variance")
        array([0.01])
    """

    samples: NDArray[np.floating]

    def __post_init__(self) -> None:
        check_probabilities(self.samples)

    def __repr__(self) -> str:
        return f"<MonteCarlo: samples of shape {np.shape(self.samples)}>"

    @cached_property
    def mean(self) -> Floats:
        """The mean over the samples, of shape (epochs, 5). It is the prediction (equation 10)."""
        return self.samples.mean(axis=0, dtype=np.float64)

    @cached_property
    def variance(self) -> Floats:
        """The variance over the samples (equation 11), of shape (epochs, 5)."""
        return self.samples.var(axis=0, dtype=np.float64)

    def doubt(self, by: str = "mean") -> Floats:
        """Measure the uncertainty of each epoch's predicted stage.

        Args:
            by: "mean" gives one minus that stage's mean probability, and "variance" gives its variance.

        Returns:
            The uncertainty, of shape (epochs,), as `query` takes it.
        """
        check_measure(by)
        mean = self.mean
        return (1 - mean if by == "mean" else self.variance)[np.arange(len(mean)), mean.argmax(axis=1)]


@dataclass(frozen=True, eq=False)
class RiskCoverage:
    """The error rate that remains as the most uncertain epochs are set aside. `risk_coverage` returns it.

    Attributes:
        coverage: The share of the epochs that is kept, rising to 1, with one value for each level of uncertainty.
        risk: The share of errors among the kept epochs, at each coverage.
    """

    coverage: Floats
    risk: Floats

    def __repr__(self) -> str:
        return f"<RiskCoverage: {len(self.risk):,} points, area {self.area:.3f}>"

    @property
    def area(self) -> float:
        """The mean risk over all coverages. Lower is better."""
        return float(np.diff(self.coverage, prepend=0) @ self.risk)


def query(doubt: ArrayLike, share: float = 0.05, *, with_ties: bool = False) -> NDArray[np.bool_]:
    """Choose the most uncertain epochs of one night, for a person to review.

    Args:
        doubt: The uncertainty of each epoch, of shape (epochs,). Epochs with NaN do not count.
        share: The share of the epochs to choose, from 0 to 1. Their number is rounded up.
        with_ties: Whether to add every epoch that is as uncertain as the last chosen one, as the program of
            DeepSleepNet-Lite's authors does.

    Returns:
        Booleans of shape (epochs,), true for the epochs to review.

    Example:
        >>> from dsn_lite import uncertainty
        >>> uncertainty.query([0.1, 0.6, 0.2, 0.3], share=0.25)
        array([False,  True, False, False])
    """
    check_share(share)
    values = np.asarray(doubt, dtype=np.float64)
    count = queried_count(share, int(np.isfinite(values).sum()))
    marked = np.zeros(len(values), dtype=bool)
    marked[np.argsort(-values, kind="stable")[:count]] = True
    return values >= values[marked].min() if with_ties and count else marked


def queried_count(share: float, epochs: int) -> int:
    return math.ceil(round(share * epochs, 9))


def risk_coverage(probabilities: ArrayLike, stages: ArrayLike, doubt: ArrayLike | None = None) -> RiskCoverage:
    """Measure how the error rate falls as the most uncertain epochs are set aside.

    Epochs that are equally uncertain are set aside together.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.
        doubt: The uncertainty of each epoch, of shape (epochs,). The default is one minus the highest probability.

    Returns:
        A `~dsn_lite.methods.query.RiskCoverage`, whose arrays `coverage` and `risk` hold the share of epochs kept and
        the share of errors among them. `dsn_lite.plots.plot_risk_coverage` draws it.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> curve = uncertainty.risk_coverage(probabilities, stages=[0, 1])
        >>> curve.coverage, curve.risk
        (array([0.5, 1. ]), array([0. , 0.5]))
    """
    return ErrorsByDoubt.of(*_doubt_and_errors(probabilities, stages, doubt)).risk_coverage()


def auroc(probabilities: ArrayLike, stages: ArrayLike, doubt: ArrayLike | None = None) -> float:
    """Measure how well uncertainty finds the errors, as the area under the ROC curve.

    Args:
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). Epochs with NaN are skipped.
        stages: The scorer's stages, of shape (epochs,), as 0 to 4 for W to REM. Epochs with -1 are skipped.
        doubt: The uncertainty of each epoch, of shape (epochs,). The default is one minus the highest probability.

    Returns:
        The chance that a wrong epoch is more uncertain than a right one, where 1 is perfect and 0.5 is guessing. It is
        NaN unless there are both right and wrong epochs.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> uncertainty.auroc(probabilities, stages=[0, 1])
        1.0
    """
    return ErrorsByDoubt.of(*_doubt_and_errors(probabilities, stages, doubt)).auroc()


class ErrorsByDoubt(NamedTuple):
    """The number of epochs and of errors at each level of doubt, from the least doubtful."""

    epochs: Floats
    wrong: Floats

    @classmethod
    def of(cls, doubt: Floats, is_wrong: NDArray[np.bool_]) -> "ErrorsByDoubt":
        levels, counts = np.unique(doubt, return_counts=True)
        wrong = np.bincount(np.searchsorted(levels, doubt[is_wrong]), None, len(levels))
        return cls(counts.astype(np.float64), wrong.astype(np.float64))

    def risk_coverage(self) -> RiskCoverage:
        kept = self.epochs.cumsum()
        return RiskCoverage(kept / kept[-1], self.wrong.cumsum() / kept)

    def auroc(self) -> float:
        right = self.epochs - self.wrong
        pairs = self.wrong.sum() * right.sum()
        return float(self.wrong @ (np.cumsum(right) - right / 2) / pairs) if pairs else np.nan


def _doubt_and_errors(
    probabilities: ArrayLike, stages: ArrayLike, doubt: ArrayLike | None
) -> tuple[Floats, NDArray[np.bool_]]:
    values, labels = scored_epochs(probabilities, stages)
    order = 1 - values.max(axis=1)
    if doubt is not None:
        if np.shape(doubt) != np.shape(stages):
            raise InputError("Give one doubt for each epoch.")
        order = np.asarray(doubt)[is_scored(probabilities, stages)]
    return order, values.argmax(axis=1) != labels


def check_share(share: float) -> None:
    if not 0 <= share <= 1:
        raise InputError(f"{share:g} is not a share of the night. Give a number from 0 to 1, such as 0.05 for 5%.")


def check_measure(by: str) -> None:
    if by not in ("mean", "variance"):
        raise InputError(f"{by!r} is not a measure of doubt. Choose mean or variance.")


def check_sampling(samples: int, seed: int) -> None:
    whole = isinstance(samples, Integral) and isinstance(seed, Integral)
    if not (whole and 1 <= samples <= _MOST_SAMPLES and 0 <= seed < 1 << 24):
        raise InputError(
            f"Monte Carlo needs at least one sample and at most {_MOST_SAMPLES:,}, and a seed from 0 to 16 million."
        )
