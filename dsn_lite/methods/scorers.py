"""One scoring from several: Guillot et al. 2020, section II-B. "Unscored" votes like a sixth stage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.hypnogram import STAGES


@dataclass(frozen=True, eq=False)
class Consensus:
    """Per epoch: the winning stage, the share of voters for it, and whether another had as many."""

    stages: NDArray[np.int64]
    weights: NDArray[np.float64]
    tied: NDArray[np.bool_]


def soft_agreement(scorings: ArrayLike) -> NDArray[np.float64]:
    """For each row, the others' votes for its stage over their votes for their favourite, averaged."""
    stages = as_stages(scorings)
    ballots = _ballots(stages)
    others = ballots.sum(axis=0) - ballots
    return ((others * ballots).sum(axis=2) / np.maximum(others.max(axis=2), 1)).mean(axis=1)


def ranking(scorings: ArrayLike) -> NDArray[np.intp]:
    """Rows from the highest soft agreement to the lowest; equals keep their order."""
    return np.argsort(-soft_agreement(scorings).round(12), kind="stable")


def consensus(ranked_scorings: ArrayLike) -> Consensus:
    """The majority of the rows. Among tied stages, that of the first row to vote for one stands."""
    stages = as_stages(ranked_scorings)
    ballots = _ballots(stages)
    votes = ballots.sum(axis=0)
    most = votes.max(axis=1)
    decider = ((ballots * votes).sum(axis=2) == most).argmax(axis=0)
    winners = stages[decider, np.arange(stages.shape[1])]
    return Consensus(winners, most / len(stages), (votes == most[:, None]).sum(axis=1) > 1)


def consensus_of_best(scorings: ArrayLike) -> Consensus:
    """What a model meets: the consensus of all but the lowest-ranked row."""
    return consensus(as_stages(scorings)[ranking(scorings)[:-1]])


def _ballots(stages: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.eye(len(STAGES) + 1, dtype=np.int64)[stages]  # -1 takes the last column
