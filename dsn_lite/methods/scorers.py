"""One scoring from several: Guillot et al. 2020, section II-B. "Unscored" votes like a sixth stage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.hypnogram import STAGES


class Consensus(NamedTuple):
    """For each epoch: the winning stage, and as its weight the share of the scorers who chose it."""

    stages: NDArray[np.int64]
    weights: NDArray[np.float64]


def consensus(scorings: ArrayLike, best: int | None = None) -> Consensus:
    """Take the majority of several scorers of one night. A tie goes to the one who agrees most with the others.

    Args:
        scorings: Stages as (scorers, epochs). An epoch that "unscored" wins gets -1.
        best: Let only so many vote: those with the highest soft agreement. The paper's models meet the best 4 of 5.
    """
    stages = _as_scorings(scorings)
    if best is not None and best not in range(1, len(stages) + 1):
        raise InputError(f"`best` cannot be {best}. Give a number from 1 to the {len(stages)} scorers.")
    return ranked_consensus(stages[ranking(stages)[:best]])


def soft_consensus(scorings: ArrayLike) -> NDArray[np.float64]:
    """Return each stage's share of the votes, as (epochs, 5), from stages as (scorers, epochs).

    A scorer who left an epoch unscored does not count there. An epoch that nobody scored gets NaN.
    """
    votes = _ballots(_as_scorings(scorings)).sum(axis=0)[:, : len(STAGES)]
    voters = votes.sum(axis=1, keepdims=True)
    return votes / np.where(voters > 0, voters, np.nan)


def soft_agreement(scorings: ArrayLike) -> NDArray[np.float64]:
    """For each row, the others' votes for its stage over their votes for their favourite, averaged."""
    stages = as_stages(scorings)
    ballots = _ballots(stages)
    others = ballots.sum(axis=0) - ballots
    return ((others * ballots).sum(axis=2) / np.maximum(others.max(axis=2), 1)).mean(axis=1)


def ranking(scorings: ArrayLike) -> NDArray[np.intp]:
    """Rows from the highest soft agreement to the lowest; equals keep their order."""
    return np.argsort(-soft_agreement(scorings).round(12), kind="stable")


def ranked_consensus(ranked_scorings: ArrayLike) -> Consensus:
    """The majority of the rows. Among tied stages, that of the first row to vote for one stands."""
    stages = as_stages(ranked_scorings)
    ballots = _ballots(stages)
    votes = ballots.sum(axis=0)
    most = votes.max(axis=1)
    decider = ((ballots * votes).sum(axis=2) == most).argmax(axis=0)
    winners = stages[decider, np.arange(stages.shape[1])]
    return Consensus(winners, most / len(stages))


def ties(scorings: ArrayLike) -> NDArray[np.bool_]:
    """Mark the epochs in which no stage has more votes than every other."""
    votes = _ballots(as_stages(scorings)).sum(axis=0)
    return (votes == votes.max(axis=1, keepdims=True)).sum(axis=1) > 1


def _as_scorings(scorings: ArrayLike) -> NDArray[np.int64]:
    stages = as_stages(scorings)
    if stages.ndim != 2 or not stages.size:
        raise InputError(f"Scorings cannot have the shape {stages.shape}. Give stages as (scorers, epochs).")
    return stages


def _ballots(stages: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.eye(len(STAGES) + 1, dtype=np.int64)[stages]  # -1 takes the last column
