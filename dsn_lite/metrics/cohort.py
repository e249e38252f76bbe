"""Agreement over many nights, with 95% intervals.

One night's epochs are alike, so an interval leaves out whole nights, or long blocks of one. It is the jackknife with
Student's t: unlike a bootstrap's, it widens as it should for the handful of nights that a lab starts with.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.intervals import NORMAL_95, Interval, jackknife, mean_interval
from dsn_lite.recordings.hypnogram import STAGES

MEASURES = {"accuracy": "Accuracy", "kappa": "Kappa", "macro_f1": "Macro F1", "weighted_f1": "Weighted F1"}
_MOST_BLOCKS = 20
_SHORTEST_BLOCK = 20  # epochs


class BlandAltman(NamedTuple):
    """Of the differences between paired values: their mean, and the limits that hold 95% of them."""

    pairs: int
    bias: Interval
    low_limit: float
    high_limit: float


def pooled(parts: Sequence[Agreement]) -> Agreement:
    """As if all the epochs were of one night."""
    unanswered = sum(part.unanswered for part in parts)
    return Agreement(sum((part.confusion for part in parts), np.zeros((len(STAGES),) * 2)), unanswered)


def pooled_intervals(parts: Sequence[Agreement]) -> dict[str, Interval]:
    """Each of `MEASURES` over independent `parts`, such as nights or people. One part gives no ends, but NaN."""
    whole = pooled(parts)
    rests = [Agreement(whole.confusion - part.confusion, whole.unanswered - part.unanswered) for part in parts]
    return {
        name: _clipped(jackknife(getattr(whole, name), [getattr(rest, name) for rest in rests]), name)
        for name in MEASURES
    }


def pooled_by(groups: Sequence[Hashable], parts: Sequence[Agreement]) -> list[Agreement]:
    """Pool each group's parts, such as a subject's nights."""
    by_group: dict[Hashable, list[Agreement]] = {}
    for group, part in zip(groups, parts, strict=True):
        by_group.setdefault(group, []).append(part)
    return list(map(pooled, by_group.values()))


def mean_intervals(nights: Sequence[Agreement], people: Sequence[str] | None = None) -> dict[str, Interval]:
    """Each of `MEASURES` as the mean of the nights that have it. With `people`, each person's are averaged first."""
    groups: dict[object, list[Agreement]] = {}
    for person, night in zip(range(len(nights)) if people is None else people, nights, strict=True):
        groups.setdefault(person, []).append(night)
    intervals = {}
    for name in MEASURES:
        means = [_mean([getattr(night, name) for night in group]).estimate for group in groups.values()]
        intervals[name] = _clipped(_mean(means), name)
    return intervals


def blocks(reference: NDArray[np.integer], other: NDArray[np.integer], weights: NDArray[np.float64]) -> list[Agreement]:
    """One night in consecutive parts, for `pooled_intervals`."""
    return [agreement(reference[part], other[part], weights[part]) for part in block_epochs(len(reference))]


def block_epochs(count: int) -> list[NDArray[np.intp]]:
    return np.array_split(np.arange(count), min(_MOST_BLOCKS, max(1, count // _SHORTEST_BLOCK)))


def bland_altman(reference: ArrayLike, other: ArrayLike) -> BlandAltman:
    """Of `other` minus `reference`, where both have a value (Bland and Altman 1986)."""
    differences = _finite(np.subtract(other, reference))
    bias = _mean(differences)
    reach = NORMAL_95 * _deviation(differences)
    return BlandAltman(len(differences), bias, bias.estimate - reach, bias.estimate + reach)


def _mean(values: ArrayLike) -> Interval:
    known = _finite(values)
    return mean_interval(known) if len(known) else Interval(math.nan, math.nan, math.nan)


def _clipped(interval: Interval, measure: str) -> Interval:
    return Interval(*np.clip(interval, -1 if measure == "kappa" else 0, 1).tolist())


def _deviation(values: NDArray[np.float64]) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def _finite(values: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    return array[np.isfinite(array)]
