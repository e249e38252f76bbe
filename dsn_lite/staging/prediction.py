"""The result of staging one night."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.folders import PathLike
from dsn_lite.outputs import refuse_to_overwrite, write_csv, write_text
from dsn_lite.psg.edf_export import write_edf_hypnogram
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, STAGES
from dsn_lite.report.night_plots import plot_hypnogram
from dsn_lite.staging.night_report import night_page
from dsn_lite.staging.staged_night import StagedNight

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

COLUMNS = ("epoch", "onset", "duration", "stage", *(f"p_{stage}" for stage in STAGES), "uncertainty", "review")


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(StagedNight):
    """A model's stages for one night, with its doubt.

    Attributes:
        source: The recording.
        model: The model's name.
        probabilities: Epochs by W, N1, N2, N3 and REM; NaN where there is no usable signal.
        review_share: The share of the staged epochs that `review` marks.
        start_date, start_time: Of the recording, if it has them.
        warnings: What was repaired, left out or looks wrong.
    """

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row an epoch, with the columns of the CSV."""
        import pandas

        return pandas.DataFrame(list(self._rows()), columns=COLUMNS)

    def plot(self) -> "Figure":
        """The hypnogram over the probabilities and the uncertainty, with the epochs to review marked."""
        return plot_hypnogram(self.probabilities, review=self.review, title=self.source.name)

    def write_csv(self, path: PathLike) -> None:
        write_csv(self._not_the_source(path), COLUMNS, ([_cell(value) for value in row] for row in self._rows()))

    def write_edf(self, path: PathLike) -> None:
        """EDF+ annotations that start when the recording does."""
        write_edf_hypnogram(self._not_the_source(path), self.hypnogram, self.start_date, self.start_time)

    def write_report(self, path: PathLike) -> None:
        """One self-contained HTML page. The recording is read again for its spectrogram and traces."""
        write_text(self._not_the_source(path), night_page(self))

    def _not_the_source(self, path: PathLike) -> Path:
        refuse_to_overwrite([Path(path)], [self.source])
        return Path(path)

    def _rows(self) -> Iterator[tuple[object, ...]]:
        columns = (self.hypnogram.names, self.probabilities.tolist(), self.uncertainty.tolist(), self.review.tolist())
        for epoch, (stage, probabilities, uncertainty, review) in enumerate(zip(*columns, strict=True)):
            yield epoch, epoch * EPOCH_SECONDS, EPOCH_SECONDS, stage, *probabilities, uncertainty, review


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6f}"
    return int(value) if isinstance(value, bool) else value
