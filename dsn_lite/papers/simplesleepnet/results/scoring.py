"""Models and scorers against the consensus of four scorers, night by night (sections II-B and III-B)."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dsn_lite.methods.scorers import Consensus, consensus, ranked_consensus, ranking
from dsn_lite.metrics.agreement import agreement
from dsn_lite.recordings.hypnogram import STAGES, Stages

METRICS = ("F1", "Accuracy", "Kappa", *STAGES)
Scores = NDArray[np.float64]  # nights by METRICS, in percent


class ScorerPanel:
    """The scorers of one data set. They are ranked anew on each night."""

    def __init__(self, scorings: Mapping[str, Stages]) -> None:
        self.scorings = scorings

    @cached_property
    def references(self) -> dict[str, Consensus]:
        return {night: consensus(stages, best=len(stages) - 1) for night, stages in self.scorings.items()}

    @cached_property
    def against_others(self) -> list[list[tuple[Consensus, Stages]]]:
        """For each night and scorer: the consensus of the others, and that scorer's stages."""
        return [
            [(ranked_consensus(stages[order[order != scorer]]), stages[scorer]) for scorer in range(len(stages))]
            for stages, order in zip(self.scorings.values(), map(ranking, self.scorings.values()), strict=True)
        ]

    @cached_property
    def scorers(self) -> Scores:
        """Scorers by nights by metrics."""
        return np.array([[night_scores(*pair) for pair in night] for night in self.against_others]).swapaxes(0, 1)

    def score(self, predictions: Iterable[tuple[str, Stages]]) -> Scores:
        return np.array([night_scores(self.references[night], stages) for night, stages in predictions])


def night_scores(reference: Consensus, stages: Stages) -> list[float]:
    scores = agreement(reference.stages, stages, reference.weights)
    return [100 * value for value in (scores.weighted_f1, scores.accuracy, scores.kappa, *np.nan_to_num(scores.f1))]


def mean_and_deviation(scores: Scores) -> dict[str, float]:
    """By the tables' column names. The deviation is the population's."""
    means = dict(zip(METRICS, scores.mean(axis=0), strict=True))
    return means | {f"{metric} SD": value for metric, value in zip(METRICS, scores.std(axis=0), strict=True)}
