"""A model's doubt, and choosing the epochs that a person should look at (Fiorillo et al. 2021, IV and VI-D)."""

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
    """Probabilities with dropout left on, as (samples, epochs, stages); NaN where an epoch has no signal."""

    samples: NDArray[np.floating]

    def __post_init__(self) -> None:
        check_probabilities(self.samples)

    @cached_property
    def mean(self) -> Floats:
        """Equation 10: the prediction."""
        return self.samples.mean(axis=0, dtype=np.float64)

    @cached_property
    def variance(self) -> Floats:
        """Equation 11."""
        return self.samples.var(axis=0, dtype=np.float64)

    def doubt(self, by: str = "mean") -> Floats:
        """For each epoch's predicted stage: one minus its `mean`, or its `variance`."""
        check_measure(by)
        mean = self.mean
        return (1 - mean if by == "mean" else self.variance)[np.arange(len(mean)), mean.argmax(axis=1)]


@dataclass(frozen=True, eq=False)
class RiskCoverage:
    """As the most doubtful epochs are set aside: the share that is kept, and the error rate among those."""

    coverage: Floats
    risk: Floats

    @property
    def area(self) -> float:
        """The mean risk over all coverages; lower is better."""
        return float(np.diff(self.coverage, prepend=0) @ self.risk)


def query(doubt: ArrayLike, share: float = 0.05, *, with_ties: bool = False) -> NDArray[np.bool_]:
    """Mark the most doubtful `share` of one night's epochs, rounded up. Epochs with NaN do not count.

    With `with_ties`, every epoch that is as doubtful as the last marked one is marked too, as by the authors' program.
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
    """By default the doubt is one minus the top probability. Equally doubtful epochs go together."""
    return ErrorsByDoubt.of(*_doubt_and_errors(probabilities, stages, doubt)).risk_coverage()


def auroc(probabilities: ArrayLike, stages: ArrayLike, doubt: ArrayLike | None = None) -> float:
    """How well doubt finds the errors: the chance that a wrong epoch is more doubtful than a right one.

    0.5 is guessing. By default the doubt is one minus the top probability. It is NaN without both kinds of epoch.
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
