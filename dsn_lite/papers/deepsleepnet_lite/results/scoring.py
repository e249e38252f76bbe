"""A cross-validation's predictions, scored as the authors' program scores them, whoever made them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from dsn_lite.claims.ledger import Evidence, Value
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.methods.query import MonteCarlo, query
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.calibration import Floats
from dsn_lite.papers.deepsleepnet_lite.results.columns import QUERIED_SHARE, SAMPLES, VARIANTS, Setting
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.training.run import NightResult

Mask = NDArray[np.bool_]

_CAUSE = "The authors' result is from one run, and so is ours."


@dataclass(frozen=True, eq=False)
class PredictedNight:
    """The epochs that count. `variance` is over the samples, of the probability of the stage that was given."""

    subject: str
    stages: NDArray[np.int8]
    probabilities: Floats
    variance: Floats

    def queried(self, by: str, share: float = QUERIED_SHARE) -> Mask:
        return query(self.variance if by == "variance" else -self.probabilities.max(axis=1), share, with_ties=True)


@dataclass(frozen=True, eq=False)
class Pooled:
    """All test nights of all folds. No score is a mean over folds.

    Attributes:
        nights: One night has the same key in every setting of a variant.
        origin: Whose predictions these are, as a caption.
        shortfall: Why they are shown and never judged; empty if they are complete.
        value: From a number, and its tolerance if it was retrained, to a cell's value.
    """

    nights: Mapping[str, PredictedNight]
    evidence: Evidence
    origin: str
    shortfall: str
    value: Callable[[float, float], Value]

    @cached_property
    def stages(self) -> NDArray[np.int8]:
        return np.concatenate([night.stages for night in self.nights.values()])

    @cached_property
    def probabilities(self) -> Floats:
        return np.concatenate([night.probabilities for night in self.nights.values()])

    @cached_property
    def variance(self) -> Floats:
        return np.concatenate([night.variance for night in self.nights.values()])

    @cached_property
    def given(self) -> NDArray[np.int64]:
        return self.probabilities.argmax(axis=1)

    @property
    def caption(self) -> str:
        return self.shortfall or self.origin

    def agreement(self, among: Mask | slice = slice(None)) -> Agreement:
        return agreement(self.stages[among], self.given[among])

    def queried(self, by: str, share: float = QUERIED_SHARE) -> Mask:
        """A share of each night, not of the pool."""
        return np.concatenate([night.queried(by, share) for night in self.nights.values()])


# Our runs or the authors' results; None for a setting that it lacks.
PredictionSource = Callable[[Setting], Pooled | None]


def caption_of(results: Iterable[Pooled]) -> str:
    """Of the weakest."""
    return max(results, key=lambda result: bool(result.shortfall)).caption


def counted(stages: NDArray[np.integer]) -> NDArray[np.intp]:
    """The authors cut unscored epochs out, and then score neither end of the night, since it lacks a neighbour."""
    return np.flatnonzero(stages != UNSCORED)[1:-1]


@lru_cache(maxsize=1)  # for a table, its figure and its conclusions
def from_runs(outcome: StudyResults) -> PredictionSource:
    groups = tested_nights(outcome)

    @cache
    def pooled(setting: Setting) -> Pooled | None:
        if not (results := groups.get((setting.variant, setting.smoothing))):
            return None
        shortfall = outcome.shortfall([VARIANTS[setting.variant]])
        return Pooled(
            {night.name: _scored(night, setting.sampled) for night in results},
            Evidence.RETRAINED,
            f"Retrained on Sleep-EDF {setting.variant}",
            shortfall,
            lambda number, tolerance: outcome.value(number, tolerance, shortfall, _CAUSE),
        )

    return pooled


def tested_nights(outcome: StudyResults) -> dict[tuple[str, str], list[NightResult]]:
    """By variant and smoothing. The paper's way of counting the matrix stands for `conditional`, if it was run."""
    return {(variant, name.removesuffix("-all")): results for (variant, name), results in outcome.grouped().items()}


def _scored(night: NightResult, sampled: bool) -> PredictedNight:
    epochs = counted(night.stages)
    samples = night.samples[:SAMPLES] if sampled else night.probabilities[np.newaxis]
    monte_carlo = MonteCarlo(samples[:, epochs])
    return PredictedNight(night.subject, night.stages[epochs], monte_carlo.mean, monte_carlo.doubt("variance"))
