"""Confidence intervals over nights or subjects. A subject's epochs are correlated, so resampling them is optimistic."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError

NORMAL_95 = 1.96
_RESAMPLES = 2000
# With fewer, the resamples are too alike for a 95% interval to mean anything.
_FEWEST_UNITS = 5
Statistic = Callable[[NDArray[Any]], Any]


class Interval(NamedTuple):
    """An estimate with its confidence interval, which is a 95% one unless another level was asked for.

    Attributes:
        estimate: The value on all the data.
        low: The lower end of the interval. It is not finite where there are too few subjects.
        high: The upper end.
    """

    estimate: float
    low: float
    high: float

    def __neg__(self) -> "Interval":
        return Interval(-self.estimate, -self.high, -self.low)

    def text(self, decimals: int = 1) -> str:
        estimate, low, high = (f"{number:z.{decimals}f}" for number in (self.estimate, self.low, self.high))
        return f"{estimate} ({low} to {high})" if np.isfinite(self.low) else f"{estimate} (no interval)"


def mean_interval(values: ArrayLike) -> Interval:
    """Return the mean with Student's t interval. For a handful of values, a bootstrap would be too narrow."""
    sample = np.asarray(values, dtype=np.float64)
    error = sample.std(ddof=1) / np.sqrt(len(sample)) if len(sample) > 1 else np.nan
    return t_interval(float(sample.mean()), float(error), len(sample))


def difference_of_groups(first: ArrayLike, second: ArrayLike) -> Interval:
    """Return the difference between the means of two independent groups, with Welch's t interval."""
    groups = [np.asarray(group, dtype=np.float64) for group in (first, second)]
    variances = [group.var(ddof=1) / len(group) for group in groups]
    return _welch(float(groups[0].mean() - groups[1].mean()), variances, list(map(len, groups)))


def over_subjects_and_seeds(by_seed: ArrayLike, left_out: ArrayLike) -> Interval:
    """Return the mean of a paired difference over seeds, with a 95% interval that allows for subjects and seeds.

    Subjects and seeds are crossed, so their variances add (Clark 1973, min F'). With one seed it is the jackknife.

    Args:
        by_seed: The difference on all subjects, for each seed.
        left_out: The difference without each subject in turn, as (seeds, subjects).
    """
    seeds, subjects = np.asarray(by_seed, dtype=np.float64), np.asarray(left_out).mean(axis=0)
    estimate = float(seeds.mean())
    if len(seeds) == 1 or len(subjects) == 1:
        return jackknife(estimate, subjects)
    variances = [(len(subjects) - 1) * subjects.var(), seeds.var(ddof=1) / len(seeds)]
    if not sum(variances):
        return Interval(estimate, estimate, estimate)
    return _welch(estimate, variances, [len(subjects), len(seeds)])


def _welch(estimate: float, variances: Sequence[float], counts: Sequence[int]) -> Interval:
    """Return a t interval for a sum of independent variances, with Welch and Satterthwaite's degrees of freedom.

    `counts` are the numbers of values from which the variances were estimated.
    """
    spread = sum(variance**2 / (count - 1) for variance, count in zip(variances, counts, strict=True))
    freedom = sum(variances) ** 2 / spread if spread else 0
    return t_interval(estimate, float(np.sqrt(sum(variances))), freedom + 1)


def t_interval(estimate: float, standard_error: float, count: float) -> Interval:
    """Return the 95% interval by Student's t for an estimate from `count` values. With one, the limits are NaN."""
    from scipy.special import stdtrit

    reach = float(stdtrit(count - 1, 0.975)) * standard_error if count > 1 else np.nan
    return Interval(estimate, estimate - reach, estimate + reach)


def jackknife(estimate: float, left_out: ArrayLike) -> Interval:
    """Return the jackknife interval, from the estimates that leave out each independent part in turn."""
    others = np.asarray(left_out, dtype=np.float64)
    return t_interval(estimate, float(np.sqrt((len(others) - 1) * others.var())), len(others))


def bootstrap(units: ArrayLike, statistic: Statistic = np.mean, level: float = 0.95) -> Interval:
    """Return the percentile bootstrap interval of `statistic`, resampling the first axis with a fixed seed."""
    sample = np.asarray(units)
    estimate = float(statistic(sample))
    if len(sample) < _FEWEST_UNITS:
        return Interval(estimate, -np.inf, np.inf)
    return Interval(estimate, *_percentile_ends(lambda draw: statistic(sample[draw]), len(sample), level))


def paired_interval(
    first: ArrayLike, second: ArrayLike, statistic: Statistic = np.mean, level: float = 0.95
) -> Interval:
    """Return the bootstrap interval of `statistic(first) - statistic(second)`. Row k of both is the same night.

    A row may be a score, or a confusion matrix for a statistic that pools them.
    """
    pairs = np.stack([np.asarray(first), np.asarray(second)], axis=1)
    return bootstrap(pairs, lambda drawn: statistic(drawn[:, 0]) - statistic(drawn[:, 1]), level)


def sums_by(groups: Sequence[object], values: ArrayLike) -> NDArray[np.float64]:
    """Add up the rows of each group, such as a subject's nights, in the order in which the groups first appear."""
    rows, numbers = np.asarray(values, dtype=np.float64), {group: at for at, group in enumerate(dict.fromkeys(groups))}
    sums = np.zeros((len(numbers), *rows.shape[1:]))
    np.add.at(sums, [numbers[group] for group in groups], rows)
    return sums


def subject_interval(
    measure: Callable[[np.ndarray, np.ndarray], float],
    probabilities: ArrayLike,
    stages: ArrayLike,
    subjects: ArrayLike,
    *,
    level: float = 0.95,
    resamples: int = 1000,
    seed: int = 0,
) -> Interval:
    """Give a measure a confidence interval by resampling subjects (the percentile bootstrap).

    One person's epochs are alike, so resampling epochs would give too narrow an interval.

    Args:
        measure: A function of probabilities and stages that returns a number, such as `kappa` or `brier_score`.
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5).
        stages: The scorer's stages, of shape (epochs,).
        subjects: The subject of each epoch, of shape (epochs,).
        level: The confidence level, between 0 and 1.
        resamples: How many times the subjects are drawn.
        seed: The seed of the draws.

    Returns:
        A named tuple of `estimate`, `low` and `high`, in the unit of the measure.

    Raises:
        InputError: If there are fewer than two subjects.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> uncertainty.subject_interval(uncertainty.mean_confidence, probabilities, [0, 1], ["anna", "ben"])
        Interval(estimate=0.75, low=0.6, high=0.9)
    """
    values, labels, people = np.asarray(probabilities), np.asarray(stages), np.asarray(subjects)
    groups = [np.flatnonzero(people == person) for person in np.unique(people)]
    if people.shape != labels.shape or len(groups) < 2 or not 0 < level < 1 or resamples < 1:
        raise InputError("An interval needs each epoch's subject, two subjects or more, and a level between 0 and 1.")

    def of_draw(draw: NDArray[np.integer]) -> float:
        epochs = np.concatenate([groups[index] for index in draw])
        return measure(values[epochs], labels[epochs])

    return Interval(measure(values, labels), *_percentile_ends(of_draw, len(groups), level, resamples, seed))


def _percentile_ends(
    of_draw: Statistic, units: int, level: float = 0.95, resamples: int = _RESAMPLES, seed: int = 0
) -> tuple[float, float]:
    draws = np.random.default_rng(seed).integers(units, size=(resamples, units))
    values = np.array([of_draw(draw) for draw in draws], dtype=np.float64)
    if np.isnan(values).all():
        return np.nan, np.nan
    low, high = np.nanquantile(values, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)
