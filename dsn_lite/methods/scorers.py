"""One scoring from several: Guillot et al. 2020, section II-B. "Unscored" votes like a sixth stage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.hypnogram import STAGES


class Consensus(NamedTuple):
    """The majority of several scorers, as `consensus` returns it.

    Attributes:
        stages: The winning stage of each epoch, of shape (epochs,).
        weights: The share of the voters who chose that stage, of shape (epochs,).
    """

    stages: NDArray[np.int64]
    weights: NDArray[np.float64]


def consensus(scorings: ArrayLike, best: int | None = None) -> Consensus:
    """Take the majority of several scorers of one night. A tie goes to the one who agrees most with the others.

    Args:
        scorings: The stages that several scorers gave one night, of shape (scorers, epochs), as 0 to 4 or -1 for
            unscored.
        best: The number of scorers who vote, taken from those who agree most with the others. By default all vote.
            Guillot et al. 2020 test their models against the best 4 of 5.

    Returns:
        A named tuple of `stages` and `weights`, both of shape (epochs,). An epoch's weight is the share of the voters
        who chose its stage. Its stage is -1 where "unscored" wins.

    Example:
        >>> from dsn_lite import methods
        >>> stages, weights = methods.consensus([[0, 1, 2], [0, 2, 2], [0, 2, 3]])
        >>> stages, weights.round(2)
        (array([0, 2, 2]), array([1.  , 0.67, 0.67]))
    """
    stages = _as_scorings(scorings)
    if best is not None and best not in range(1, len(stages) + 1):
        raise InputError(f"`best` cannot be {best}. Give a number from 1 to the {len(stages)} scorers.")
    return ranked_consensus(stages[ranking(stages)[:best]])


def soft_consensus(scorings: ArrayLike) -> NDArray[np.float64]:
    """Give each stage's share of several scorers' votes, for each epoch of one night.

    Args:
        scorings: The stages that several scorers gave one night, of shape (scorers, epochs), as 0 to 4 or -1 for
            unscored.

    Returns:
        The shares of W, N1, N2, N3 and REM, of shape (epochs, 5). A scorer who left an epoch unscored does not count
        there, and an epoch that nobody scored gets NaN.

    Example:
        >>> from dsn_lite import methods
        >>> methods.soft_consensus([[0, 1], [0, 2]])
        array([[1. , 0. , 0. , 0. , 0. ],
               [0. , 0.5, 0.5, 0. , 0. ]])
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
