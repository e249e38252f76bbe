"""The result of staging one night."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.outputs import Recogniser, check_replaceable, refuse_to_overwrite, write_csv, write_text
from dsn_lite.recordings.edf import stage_texts, write_edf_hypnogram
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.report.night.plots import plot_hypnogram
from dsn_lite.staged.provenance import is_edited, is_staged_edf
from dsn_lite.staged.records import is_report
from dsn_lite.staged.table import COLUMNS, IN_BED, is_our_table
from dsn_lite.staging.night_report import night_page
from dsn_lite.staging.staged_night import StagedNight

if TYPE_CHECKING:
    import mne
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(StagedNight):
    """A model's stages for one night, with their uncertainty, as `stage` returns them.

    Attributes:
        source: The path of the recording, or "array" or "Raw" if it has no file.
        model: The name of the model.
        probabilities: The probabilities of W, N1, N2, N3 and REM, of shape (epochs, 5). They are NaN where there is no
            usable signal.
        variance: Their variance over the Monte Carlo samples, in the same shape, or None without samples.
        review_share: The share of the staged epochs that `review` marks for their uncertainty.
        quality: A word for each epoch. It is "ok", "partial" if a lead was left out, or "doubtful". Where the epoch is
            not staged, it names the fault.
        lead_quality: For each lead's name, a word for each epoch. It is "ok", "clipped" or "doubtful". Where the lead
            is left out, it is "flat", "hum", "noise", "pops", "ecg" or "unlike" (not like EEG).
        start_date: The date on which the recording starts, or None.
        start_time: The time of day at which it starts, or None.
        warnings: The messages about what was repaired, was left out or looks wrong.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> prediction = dsn_lite.stage(files[0])
        >>> prediction
        <Prediction of 'simulated-d01-30x0.edf' by robustsleepnet...: 30 epochs, 2 to review, ... warning(s)>
        >>> to_review = prediction.to_dataframe().query("review")
        >>> prediction.statistics()["recording_min"]
        15.0
    """

    def __repr__(self) -> str:
        counts = f"{len(self.probabilities):,} epochs, {self.review.sum()} to review, {len(self.warnings)} warning(s)"
        return f"<Prediction of {self.source.name!r} by {self.model}: {counts}>"

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return a DataFrame with one row for each epoch.

        Returns:
            The columns epoch, onset and duration in seconds, stage, the probabilities p_W to p_REM, uncertainty, review
            and quality. If lights off or on is known, in_bed follows.
        """
        import pandas

        return pandas.DataFrame(self._columns())

    def to_annotations(self) -> "mne.Annotations":
        """Return the stages as `mne.Annotations`, timed from the first sample, for `raw.set_annotations`."""
        try:
            import mne
        except ImportError as error:
            raise ImportError("Annotations need MNE-Python: pip install mne") from error
        return mne.Annotations(self.hypnogram.onsets, EPOCH_SECONDS, stage_texts(self.hypnogram))

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw the hypnogram above the probabilities and the uncertainty, with the epochs to review marked.

        Args:
            ax: Three Matplotlib axes to draw into, or one for the hypnogram alone. By default a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        return plot_hypnogram(self.probabilities, review=self.review, title=self.source.name, ax=ax)

    def write_csv(self, path: PathLike) -> None:
        """Write the table of `to_dataframe` as CSV.

        Args:
            path: The file to write. It may replace an earlier table of this kind, but no other file.
        """
        write_csv(self._replaceable(path, _is_table), *self._table())

    def write_edf(self, path: PathLike) -> None:
        """Write the stages as EDF+ annotations that start when the recording does.

        Args:
            path: The file to write. It may replace earlier annotations of this kind, but no other file.
        """
        self._write_annotations(self._replaceable(path, is_staged_edf))

    def write_report(self, path: PathLike, traces: str = "all") -> None:
        """Write a self-contained HTML page in which a scorer can review and correct the stages.

        The recording is read again, for its spectrogram and traces.

        Args:
            path: The file to write. It may replace an earlier report, but no other file.
            traces: The epochs whose signals the page holds. "all" takes 4 MB for each lead and 1,000 epochs. "review"
                takes those around the epochs to review, in about 4 MB. "auto" takes all if they fit in 4 MB or the
                night looks unfamiliar.
        """
        write_text(self._replaceable(path, is_report), self._page(Path(path), traces))

    def _write_outputs(self, report: Path, table: Path, annotations: Path, traces: str) -> None:
        write_text(report, self._page(report, traces))
        write_csv(table, *self._table())
        self._write_annotations(annotations)

    def _write_annotations(self, path: Path) -> None:
        write_edf_hypnogram(path, self.hypnogram, self.start_date, self.start_time, self._lights.events())

    def _page(self, path: Path, traces: str) -> str:
        return night_page(self, *self._table(), traces, path.name)

    def _replaceable(self, path: PathLike, recognise: Recogniser) -> Path:
        target = user_path(path)
        refuse_to_overwrite([target], [self.source])
        check_replaceable([target], recognise)
        return target

    def _columns(self) -> dict[str, list]:
        epochs = np.arange(len(self.probabilities))
        times = epochs, epochs * EPOCH_SECONDS, np.full_like(epochs, EPOCH_SECONDS)
        stages = np.array(self.hypnogram.names), *self.probabilities.T
        columns = dict(zip(COLUMNS, (*times, *stages, self.uncertainty, self.review, self.quality), strict=True))
        if self._lights.known:
            columns[IN_BED] = self._lights.in_bed(self.hypnogram)
        return {name: values.tolist() for name, values in columns.items()}

    def _table(self) -> tuple[list[str], list[tuple[object, ...]]]:
        """Return the CSV's header and rows."""
        columns = self._columns()
        return list(columns), list(zip(*map(_cells, columns.values()), strict=True))


def _is_table(path: Path) -> bool:
    return is_our_table(path) and not is_edited(path)


def _cells(column: list) -> list:
    if isinstance(column[0], float):
        return ["" if math.isnan(value) else f"{value:.6f}" for value in column]
    return list(map(int, column)) if isinstance(column[0], bool) else column
