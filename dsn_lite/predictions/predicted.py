"""The options for reading a prediction, and the result."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite.metrics.calibration import Floats
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Stages
from dsn_lite.recordings.recording import Recording

NO_ROW = -1


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for a file of predictions.

    Attributes:
        column: The prediction's column or array, by name or by its number from 1.
        reference_column: The column or array of the true labels.
        shared: Whether the same options apply to the scorings, and so may not be meant for this file.
        recording: The night's recording, which is needed to align rows that give times of day.
    """

    codes: str | None = None
    column: str | None = None
    reference_column: str | None = None
    shared: bool = False
    recording: Recording | None = None

    @classmethod
    def of(cls, codes: str | None, *columns: str | int | None, shared: bool = False) -> "ReadOptions":
        """Make the options from the public functions' `column` and `reference_column`, which may be integers."""
        column, reference_column = (None if one is None else str(one) for one in columns)
        return cls(codes, column, reference_column, shared)


class ColumnsUsed(NamedTuple):
    """The names of the columns or arrays that were taken for each role. A name is empty if there was none."""

    prediction: str = ""
    probabilities: str = ""
    truth: str = ""


@dataclass(frozen=True, eq=False)
class Predicted:
    """A model's outputs for one night, with a row for each epoch.

    Attributes:
        labels: The true stages, if the file includes them.
        onset: Seconds from the recording's start to the first row, if the file gives times.
        is_listing: Whether it is a list of stages in text, which may be assumed to begin with the recording.
        may_have_header: Whether the first row may be the `0` that pandas writes above a series without a name.
        labels_in_doubt: Whether the labels' column has a name, such as `stage`, that a prediction could have too.
        order_is_known: Whether the file names its stages, so that their order cannot be mistaken.
        model_labelled: For each epoch, whether its label is a model's stage that no person checked.
        sampled: The mean probabilities of the `samples` Monte Carlo samples, if a run stored any.
    """

    stages: Stages
    probabilities: Floats | None = None
    labels: Stages | None = None
    onset: float | None = None
    columns: ColumnsUsed = field(default_factory=ColumnsUsed)
    subject: str = ""
    is_listing: bool = False
    may_have_header: bool = False
    labels_in_doubt: bool = False
    order_is_known: bool = False
    model_labelled: NDArray[np.bool_] | None = None
    sampled: Floats | None = None
    samples: int = 0

    def __len__(self) -> int:
        return len(self.stages)

    def take(self, rows: NDArray[np.intp]) -> "Predicted":
        """Return these rows in this order. `NO_ROW` gives an epoch without a stage."""

        def taken(values: np.ndarray | None, empty: float) -> Any:
            if values is None:
                return None
            result = values[rows]
            result[rows == NO_ROW] = empty
            return result

        return replace(
            self,
            stages=taken(self.stages, UNSCORED),
            probabilities=taken(self.probabilities, np.nan),
            labels=taken(self.labels, UNSCORED),
            model_labelled=taken(self.model_labelled, False),
            sampled=taken(self.sampled, np.nan),
        )

    def resampled(self, onsets: Floats, ends: Floats) -> "Predicted":
        """Resample rows to 30-second epochs. The rows are in order, and their times are seconds from the first.

        An epoch gets the mean of its rows' probabilities. If every row's stage is its most probable one, so is the
        epoch's. Otherwise the epoch gets the stage that covers most of it.
        """
        moments = np.arange(max(1, round(ends.max() / EPOCH_SECONDS)) * EPOCH_SECONDS).reshape(-1, EPOCH_SECONDS) + 0.5
        rows = np.searchsorted(onsets, moments, side="right") - 1
        rows[moments >= ends[rows]] = NO_ROW
        if (rows[:, 1:-1] == rows[:, 1:2]).all():  # Clocks jitter by a second at most.
            return self.take(rows[:, 1])
        by_second = self.take(rows)
        probabilities = None if by_second.probabilities is None else _mean_over_seconds(by_second.probabilities)
        follows = self.probabilities is not None and np.array_equal(self.stages, most_probable(self.probabilities))
        return replace(
            self.take(rows[:, 0]),
            stages=most_probable(probabilities) if follows and probabilities is not None else _vote(by_second.stages),
            probabilities=probabilities,
            labels=None if by_second.labels is None else _vote(by_second.labels),
        )

    def with_monte_carlo(self) -> "Predicted | None":
        """Return the prediction by the mean of the Monte Carlo samples, if there are any."""
        if self.sampled is None:
            return None
        return replace(self, stages=most_probable(self.sampled), probabilities=self.sampled, sampled=None)


def most_probable(scores: Floats) -> Stages:
    """Return each row's stage with the highest score. A row with NaN has none."""
    return np.where(np.isnan(scores).any(axis=1), UNSCORED, scores.argmax(axis=1)).astype(np.int8)


def _mean_over_seconds(probabilities: Floats) -> Floats:
    seconds = (~np.isnan(probabilities)).sum(axis=1)
    return np.nansum(probabilities, axis=1) / np.where(seconds >= EPOCH_SECONDS / 2, seconds, np.nan)


def _vote(by_second: Stages) -> Stages:
    """Return the stage that covers most of each epoch. The earlier one wins a tie, as in a scoring."""
    earliness = 1e-3 * 0.5 ** np.arange(EPOCH_SECONDS)
    cover = (np.eye(len(STAGES) + 1)[by_second] * (1 + earliness)[:, None]).sum(axis=1)
    winner = cover.argmax(axis=1)
    return np.where(winner == len(STAGES), UNSCORED, winner).astype(np.int8)
