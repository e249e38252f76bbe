"""Agreement over many nights, with 95% confidence intervals.

The epochs of a night are correlated, so an interval leaves out whole nights, or long blocks of a single night. It is
the jackknife with Student's t, which unlike the bootstrap is wide enough for a handful of nights.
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
    """The bias, which is the mean difference of paired values, and the 95% limits of agreement."""

    pairs: int
    bias: Interval
    low_limit: float
    high_limit: float


def pooled(parts: Sequence[Agreement]) -> Agreement:
    """Return the agreement over the epochs of all parts together."""
    unanswered = sum(part.unanswered for part in parts)
    return Agreement(sum((part.confusion for part in parts), np.zeros((len(STAGES),) * 2)), unanswered)


def pooled_intervals(parts: Sequence[Agreement]) -> dict[str, Interval]:
    """Return each of `MEASURES` on the pooled epochs, with a jackknife interval over the `parts`.

    The parts must be independent, such as nights or subjects. With only one, the limits are NaN.
    """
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
    """Return the mean of each of `MEASURES` over the nights where it is defined, with its interval.

    With `people`, each subject's nights are averaged first.
    """
    groups: dict[object, list[Agreement]] = {}
    for person, night in zip(range(len(nights)) if people is None else people, nights, strict=True):
        groups.setdefault(person, []).append(night)
    intervals = {}
    for name in MEASURES:
        means = [_mean([getattr(night, name) for night in group]).estimate for group in groups.values()]
        intervals[name] = _clipped(_mean(means), name)
    return intervals


def blocks(reference: NDArray[np.integer], other: NDArray[np.integer], weights: NDArray[np.float64]) -> list[Agreement]:
    """Return the agreement in consecutive blocks of one night, as parts for `pooled_intervals`."""
    return [agreement(reference[part], other[part], weights[part]) for part in block_epochs(len(reference))]


def block_epochs(count: int) -> list[NDArray[np.intp]]:
    return np.array_split(np.arange(count), min(_MOST_BLOCKS, max(1, count // _SHORTEST_BLOCK)))


def bland_altman(reference: ArrayLike, other: ArrayLike) -> BlandAltman:
    """Analyse `other` minus `reference`, over the pairs that have both values (Bland and Altman 1986)."""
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
