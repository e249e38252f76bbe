"""The ensemble of Alvarez-Estevez and Rijsman: a majority vote among models that were trained on different sets."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError
from dsn_lite.metrics.calibration import Floats, check_probabilities
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED


def majority_vote(probabilities: ArrayLike) -> NDArray[np.intp]:
    """Give each epoch the stage that most models choose. Among tied stages, the highest mean probability wins.

    Args:
        probabilities: Each model's probabilities, of shape (models, epochs, 5). A model abstains where it has NaN.

    Returns:
        The stages, of shape (epochs,), as 0 to 4. An epoch in which every model abstains gets -1.

    Example:
        >>> from dsn_lite import methods
        >>> methods.majority_vote([[[1, 0, 0, 0, 0]], [[0.4, 0, 0.6, 0, 0]], [[0.4, 0, 0.6, 0, 0]]])
        array([2])
    """
    shares = vote_shares(probabilities)
    return np.where(np.isnan(shares[:, 0]), UNSCORED, shares.argmax(axis=1))


def vote_shares(probabilities: ArrayLike) -> Floats:
    """Return each stage's share of the votes, with the models' mean as one more voter who splits its vote.

    The mean can break a tie, but never overturn a majority.
    """
    known = _with_abstentions_as_zeros(probabilities)
    ballots = np.eye(len(STAGES))[known.argmax(axis=2)] * known.any(axis=2, keepdims=True)
    return _normalised(ballots.sum(axis=0) + _normalised(known.sum(axis=0)))


def mean_of_models(probabilities: ArrayLike) -> Floats:
    """Average the models that do not abstain."""
    return _normalised(_with_abstentions_as_zeros(probabilities).sum(axis=0))


def _with_abstentions_as_zeros(probabilities: ArrayLike) -> Floats:
    remedy = "Give probabilities as (models, epochs, 5)."
    try:
        values = np.asarray(probabilities, dtype=np.float64)
    except ValueError as error:
        raise InputError(f"The models' arrays differ in shape, or are not numbers. {remedy}") from error
    if values.ndim != 3 or values.shape[2] != len(STAGES) or not len(values):
        raise InputError(f"An array of shape {values.shape} cannot be voted on. {remedy}")
    check_probabilities(values)
    return np.where(np.isnan(values).any(axis=2, keepdims=True), 0, values)


def _normalised(values: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return values / values.sum(axis=-1, keepdims=True)
