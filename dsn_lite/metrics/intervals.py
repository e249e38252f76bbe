"""Confidence intervals by resampling subjects. One person's epochs are alike, so resampling those would flatter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsn_lite.errors import InputError


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float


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
    """The percentile bootstrap of `measure(probabilities, stages)`. `subjects` names each epoch's person."""
    values, labels, people = np.asarray(probabilities), np.asarray(stages), np.asarray(subjects)
    groups = [np.flatnonzero(people == person) for person in np.unique(people)]
    if people.shape != labels.shape or len(groups) < 2 or not 0 < level < 1 or resamples < 1:
        raise InputError("An interval needs each epoch's subject, two subjects or more, and a level between 0 and 1.")
    draws = np.random.default_rng(seed).integers(len(groups), size=(resamples, len(groups)))
    chosen = (np.concatenate([groups[index] for index in draw]) for draw in draws)
    low, high = np.nanquantile(
        [measure(values[epochs], labels[epochs]) for epochs in chosen], [(1 - level) / 2, (1 + level) / 2]
    )
    return Interval(measure(values, labels), float(low), float(high))
