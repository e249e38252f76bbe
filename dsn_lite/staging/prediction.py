"""The result of staging one night."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsn_lite._util.folders import PathLike
from dsn_lite._util.outputs import Recogniser, check_replaceable, refuse_to_overwrite, write_csv, write_text
from dsn_lite.recordings.edf import stage_texts, write_edf_hypnogram
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.report.night.plots import plot_hypnogram
from dsn_lite.staged.provenance import is_edited, is_staged_edf
from dsn_lite.staged.records import reported_source
from dsn_lite.staged.table import COLUMNS, IN_BED, is_our_table
from dsn_lite.staging.night_report import night_page
from dsn_lite.staging.staged_night import StagedNight

if TYPE_CHECKING:
    import mne
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(StagedNight):
    """A model's stages for one night, with its doubt.

    Attributes:
        source: The recording's file; `array` or `Raw` if it has none.
        model: The model's name.
        probabilities: Epochs by W, N1, N2, N3 and REM; NaN where there is no usable signal.
        variance: The same shape, over Monte Carlo samples; None without them.
        review_share: The share of the staged epochs that `review` marks for the model's doubt.
        query: What measures that doubt: the `mean` or the `variance`.
        quality: For each epoch `ok`, `partial` or `doubtful`; where it is not staged, the fault.
        lead_quality: For each lead and epoch `ok`, `clipped` or `doubtful`; where it is left out, the fault:
            `flat`, `hum`, `noise`, `pops`, `ecg` or `unlike` (not like EEG).
        start_date, start_time: Of the recording, if it has them.
        warnings: What was repaired, left out or looks wrong.
    """

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row an epoch, with the columns of the CSV."""
        import pandas

        return pandas.DataFrame(self._columns())

    def to_annotations(self) -> "mne.Annotations":
        """One an epoch, timed from the first sample: `raw.set_annotations` takes them as they are."""
        try:
            import mne
        except ImportError as error:
            raise ImportError("Annotations need MNE-Python: pip install mne") from error
        return mne.Annotations(self.hypnogram.onsets, EPOCH_SECONDS, stage_texts(self.hypnogram))

    def plot(self, *, ax: Any = None) -> "Figure":
        """The hypnogram over the probabilities and the uncertainty, with the epochs to review marked."""
        return plot_hypnogram(self.probabilities, review=self.review, title=self.source.name, ax=ax)

    def write_csv(self, path: PathLike) -> None:
        """One row an epoch. Like the other two writers, it replaces only a file of its own kind."""
        write_csv(self._replaceable(path, _is_table), *self._table())

    def write_edf(self, path: PathLike) -> None:
        """EDF+ annotations that start when the recording does."""
        self._write_annotations(self._replaceable(path, is_staged_edf))

    def write_report(self, path: PathLike, traces: str = "all") -> None:
        """One self-contained HTML page. The recording is read again for its spectrogram and traces.

        Args:
            traces: Of `all` epochs, which take 4 MB a lead for 1,000 epochs, or only around those to `review`, in about
                4 MB. `auto` takes all if they fit in that, or if the night looks unfamiliar.
        """
        write_text(self._replaceable(path, _is_report), self._page(Path(path), traces))

    def _write_outputs(self, report: Path, table: Path, annotations: Path, traces: str) -> None:
        write_text(report, self._page(report, traces))
        write_csv(table, *self._table())
        self._write_annotations(annotations)

    def _write_annotations(self, path: Path) -> None:
        write_edf_hypnogram(path, self.hypnogram, self.start_date, self.start_time, self._lights.events())

    def _page(self, path: Path, traces: str) -> str:
        return night_page(self, *self._table(), traces, path.name)

    def _replaceable(self, path: PathLike, recognise: Recogniser) -> Path:
        refuse_to_overwrite([Path(path)], [self.source])
        check_replaceable([Path(path)], recognise)
        return Path(path)

    def _columns(self) -> dict[str, list]:
        epochs = np.arange(len(self.probabilities))
        times = epochs, epochs * EPOCH_SECONDS, np.full_like(epochs, EPOCH_SECONDS)
        stages = np.array(self.hypnogram.names), *self.probabilities.T
        columns = dict(zip(COLUMNS, (*times, *stages, self.uncertainty, self.review, self.quality), strict=True))
        if self._lights.known:
            columns[IN_BED] = self._lights.in_bed(self.hypnogram)
        return {name: values.tolist() for name, values in columns.items()}

    def _table(self) -> tuple[list[str], list[tuple[object, ...]]]:
        """The CSV's header and rows."""
        columns = self._columns()
        return list(columns), list(zip(*map(_cells, columns.values()), strict=True))


def _is_table(path: Path) -> bool:
    return is_our_table(path) and not is_edited(path)


def _is_report(path: Path) -> bool:
    return reported_source(path) is not None


def _cells(column: list) -> list:
    if isinstance(column[0], float):
        return ["" if math.isnan(value) else f"{value:.6f}" for value in column]
    return list(map(int, column)) if isinstance(column[0], bool) else column
