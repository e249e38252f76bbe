"""The result of staging one night."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dsn_lite.folders import PathLike
from dsn_lite.metrics.uncertainty import query
from dsn_lite.outputs import refuse_to_overwrite, write_csv
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Hypnogram

if TYPE_CHECKING:
    import pandas

COLUMNS = ("epoch", "onset", "duration", "stage", *(f"p_{stage}" for stage in STAGES), "uncertainty", "review")


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """A model's stages for one night, with its doubt.

    Attributes:
        source: The recording.
        model: The model's name.
        channels: The leads that were used.
        probabilities: Epochs by W, N1, N2, N3 and REM; NaN where there is no usable signal.
        review_share: The share of the staged epochs that `review` marks.
        start_date, start_time: Of the recording, if it has them.
        warnings: What was repaired, left out or looks wrong.
    """

    source: Path
    model: str
    channels: tuple[str, ...]
    probabilities: NDArray[np.float64]
    review_share: float
    start_date: date | None = None
    start_time: time | None = None
    warnings: tuple[str, ...] = ()

    @property
    def hypnogram(self) -> Hypnogram:
        unusable = np.isnan(self.probabilities[:, 0])
        return Hypnogram(np.where(unusable, UNSCORED, self.probabilities.argmax(axis=1)).astype(np.int8))

    @property
    def uncertainty(self) -> NDArray[np.float64]:
        """One minus the chosen stage's probability: the model's own estimate that the epoch is wrong."""
        return 1 - self.probabilities.max(axis=1)

    @property
    def review(self) -> NDArray[np.bool_]:
        """The least certain epochs."""
        return query(self.uncertainty, self.review_share)

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row an epoch, with the columns of the CSV."""
        import pandas

        return pandas.DataFrame(list(self._rows()), columns=COLUMNS)

    def write_csv(self, path: PathLike) -> None:
        refuse_to_overwrite([Path(path)], [self.source])
        write_csv(Path(path), COLUMNS, ([_cell(value) for value in row] for row in self._rows()))

    def _rows(self) -> Iterator[tuple[object, ...]]:
        columns = (self.hypnogram.names, self.probabilities.tolist(), self.uncertainty.tolist(), self.review.tolist())
        for epoch, (stage, probabilities, uncertainty, review) in enumerate(zip(*columns, strict=True)):
            yield epoch, epoch * EPOCH_SECONDS, EPOCH_SECONDS, stage, *probabilities, uncertainty, review


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6f}"
    return int(value) if isinstance(value, bool) else value
