"""Sleep-EDF Expanded (Kemp et al. 2000): the cassette and the telemetry study, with the usual trims."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset
from dsn_lite.datasets.downloads.hosts import PhysioNet
from dsn_lite.errors import InputError
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.edf_header import read_header
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, W, masked
from dsn_lite.recordings.montage import channel_specs
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import fit_to_recording, read_hypnogram
from dsn_lite.scorings.entries import DAY_SECONDS, seconds_of_day

_WAKE_KEPT = 60  # epochs on each side of sleep
_IN_BED_AFTER_SLEEP = 30  # epochs; the set does not record lights on, and this is RobustSleepNet's stand-in


@dataclass(frozen=True, kw_only=True)
class SleepEdf(PublicDataset):
    records: str  # a pattern for the first six characters of its files
    trim: str  # "30min", "in-bed" or "whole"

    def find(self, files: list[Path]) -> Iterator[Night]:
        # The eighth character of a scoring's name is its scorer's letter.
        scorings = {file.name[:7]: file for file in files if file.name.endswith("-Hypnogram.edf")}
        recordings = [file for file in files if re.fullmatch(rf"{self.records}[A-Z]0-PSG\.edf", file.name)]
        named = ((file.name[:6], file.name[:5], file) for file in recordings)
        return self.paired(named, lambda file: scorings.get(file.name[:7]))

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        return fit_to_recording(self.trimmed(night.scoring), recording)

    def trimmed(self, scoring: Path, read: Callable[[Path], Hypnogram] = read_hypnogram) -> Hypnogram:
        """Read a scoring, and mark all epochs outside the trimmed part as unscored. No signals are needed."""
        hypnogram = read(scoring)
        scored = np.flatnonzero(hypnogram.stages != UNSCORED)
        asleep = np.flatnonzero(hypnogram.stages[scored] != W)
        if self.trim == "whole" or not len(asleep):
            return hypnogram
        if self.trim == "in-bed":
            first, last = lights_off_epoch(scoring), scored[asleep[-1]] + _IN_BED_AFTER_SLEEP
        else:
            # Count only the scored epochs, as DeepSleepNet does. Otherwise the published epoch counts do not match.
            first, last = scored[np.clip([asleep[0] - _WAKE_KEPT, asleep[-1] + _WAKE_KEPT], 0, len(scored) - 1)]
        epochs = np.arange(len(hypnogram))
        return masked(hypnogram, (epochs < first) | (epochs > last))


def lights_off_epoch(scoring: Path) -> int:
    name = f"{scoring.name[:2]}-subjects.xls"
    sheet = next((folder / name for folder in scoring.parents[:2] if (folder / name).exists()), None)
    if sheet is None:
        raise InputError(
            f"{scoring.parent.parent / name} is missing; it has the lights-off times. "
            "Run `dsn-lite data fetch` for this set."
        )
    row = read_sheet(sheet).get((int(scoring.name[3:5]), int(scoring.name[5])))
    start = read_header(scoring).start_time
    if row is None or start is None:
        raise InputError(f"{sheet} and {scoring} do not give the time from the start to lights off. Fetch them again.")
    seconds = round(row.lights_off - seconds_of_day(start)) % DAY_SECONDS
    # On three telemetry nights the lights went off just before the recording began.
    return 0 if seconds > DAY_SECONDS - 3600 else seconds // EPOCH_SECONDS


class SheetRow(NamedTuple):
    lights_off: float  # seconds since midnight
    age: float
    male: bool


@lru_cache(maxsize=2)
def read_sheet(sheet: Path) -> dict[tuple[int, int], SheetRow]:
    """Read the data set's spreadsheet of subjects, by subject and night number."""
    import xlrd

    # The telemetry sheet has both nights in one row, and codes the sexes the other way round.
    pairs, age, sex, male = (((1, 4),), 2, 3, 2) if sheet.name.startswith("SC") else (((3, 4), (5, 6)), 1, 2, 1)
    try:
        table = xlrd.open_workbook(str(sheet), logfile=StringIO()).sheet_by_index(0)
        return {
            (int(row[0]), int(row[night])): SheetRow(row[clock] % 1 * DAY_SECONDS, row[age], row[sex] == male)
            for row in map(table.row_values, range(table.nrows))
            if isinstance(row[0], float)
            for night, clock in pairs
        }
    except Exception as error:  # xlrd raises many kinds for a damaged file
        raise InputError(
            f"{sheet} is not the set's sheet of subjects ({error}). Delete it and fetch it again."
        ) from error


_FILES = "https://physionet.org/files/sleep-edfx/1.0.0/"
_ORIGIN = Origin(
    ("sleep-edfx", "sleep-edf-database-expanded-1.0.0", "sleep-edf"),
    "https://physionet.org/content/sleep-edfx/1.0.0/",
    "ODC-By 1.0",
)
_MONTAGE = (*channel_specs(Kind.EEG, "EEG Fpz-Cz", "EEG Pz-Oz"), *channel_specs(Kind.EOG, "EOG horizontal"))


def _study(name: str, records: str, size: int, *, chin: bool = False) -> tuple[SleepEdf, SleepEdf]:
    """Return a study trimmed to 30 minutes of wake around sleep, and the same study trimmed to time in bed.

    Only the telemetry study has a `chin` lead, since the cassette study's EMG is an envelope at 1 Hz.
    """
    host = PhysioNet(_FILES, rf"{records[:2]}-subjects\.xls|sleep-\w+/{records}.*")
    montage = _MONTAGE + (channel_specs(Kind.EMG, "EMG submental") if chin else ())
    study = SleepEdf(
        name=name, origin=_ORIGIN, host=host, size=size, mains=50, montage=montage, records=records, trim="30min"
    )
    return study, replace(study, name=f"{name}-in-bed", trim="in-bed")


_TELEMETRY = _study("sleep-edf-telemetry", r"ST7\d\d[12]", 44, chin=True)
DATASETS = (
    *_study("sleep-edf-2013", r"SC4[01]\d[12]", 39),
    *_study("sleep-edf-2018", r"SC4\d\d[12]", 153),
    *_TELEMETRY,
    replace(_TELEMETRY[0], name="sleep-edf-telemetry-whole", trim="whole"),
)
