"""Warnings about a prediction that was read without error, but looks wrong when compared with its reference."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import warn
from dsn_lite.metrics.agreement import Agreement
from dsn_lite.metrics.cohort import pooled
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Stages

# Shifting a correctly aligned prediction by one epoch lowers its accuracy by 3 points or more, and never raises it.
SUSPECT_GAIN = 0.02
SHIFTS = (-3, -2, -1, 1, 2, 3)  # epochs
_FEWEST_EPOCHS = 200  # for a gain or a kappa to mean anything
_RENUMBERING_GAIN = 0.1
_RENUMBERING_GAIN_OF_ONE = 0.25  # higher for a single night, in which even a good model may confuse two stages
_BEYOND_SCORERS = 0.95  # No two of DOD's scorers reach this kappa on any of its 80 nights.


def warn_if_shifted(title: str, stages: Stages, reference: NDArray[np.integer]) -> None:
    """Warn if the stages would agree better a few epochs earlier or later, since a length can fit by chance."""

    def accuracy(shift: int) -> float:
        moved = np.roll(stages, shift)
        both = (moved != UNSCORED) & (reference != UNSCORED)
        return float(np.mean(moved[both] == reference[both])) if both.sum() >= _FEWEST_EPOCHS else np.nan

    best = max(SHIFTS, key=accuracy)
    if accuracy(best) > max(accuracy(0) + SUSPECT_GAIN, 0.5):
        warn(
            f"{title} may be misaligned: {abs(best)} epoch(s) {'later' if best > 0 else 'earlier'}, its accuracy would "
            f"be {accuracy(best):.2f} and not {accuracy(0):.2f}."
        )


def warn_if_renumbered(title: str, nights: Mapping[str, Agreement]) -> None:
    """Warn if another order of the classes would agree far better, since bare numbers do not name their stages."""
    if nights and not _warn_of_order(title, pooled(list(nights.values())), _RENUMBERING_GAIN):
        for name, scores in nights.items():
            _warn_of_order(name, scores, _RENUMBERING_GAIN_OF_ONE)


def _warn_of_order(title: str, scores: Agreement, least_gain: float) -> bool:
    from scipy.optimize import linear_sum_assignment

    confusion = scores.confusion
    numbers, meant = linear_sum_assignment(confusion.T, maximize=True)
    if is_better := confusion[meant, numbers].sum() - confusion.trace() > least_gain * confusion.sum():
        warn(
            f"{title} agrees far better if its stages are in the order {', '.join(STAGES[stage] for stage in meant)}. "
            f"They are read as {', '.join(STAGES)}; check the order."
        )
    return bool(is_better)


def warn_if_too_good(nights: Mapping[str, Agreement]) -> None:
    """Warn once about all nights that agree with their reference better than two scorers do.

    The pooled nights are checked too, since a short night cannot be judged alone.
    """

    def is_too_good(scores: Agreement) -> bool:
        return bool(scores.support.sum() >= _FEWEST_EPOCHS and scores.kappa > _BEYOND_SCORERS)

    suspects = [name for name, scores in nights.items() if is_too_good(scores)]
    if suspects or (nights and is_too_good(pooled(list(nights.values())))):
        names = suspects or list(nights)
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
        warn(
            f"The kappa of {listed} is over {_BEYOND_SCORERS}, and scorers seldom agree so well on a whole night. "
            "Check that the true labels were not read as the prediction, that the model was not trained on them, and "
            "that the reference was not made by correcting the prediction."
        )
