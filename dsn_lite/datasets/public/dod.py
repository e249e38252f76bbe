"""The Dreem Open Datasets (Guillot et al. 2020). Each night's HDF5 file has its signals and the consensus."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset
from dsn_lite.datasets.dod_scorings import ARCHIVE, DodScorings
from dsn_lite.datasets.downloads.hosts import Zenodo
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.edf_header import refuse_if_too_long
from dsn_lite.recordings.hypnogram import Hypnogram, whole_epochs
from dsn_lite.recordings.montage import channel_specs
from dsn_lite.recordings.recording import MICROVOLTS, Channel, Recording, Signal, fill_missing
from dsn_lite.scorings import fit_to_recording

_WITHOUT_CONSENSUS = "5d8e93a5-d26a-436d-bc2c-e9527dc92cbf"


class DreemRecording(Recording):
    """A night in Dreem's HDF5 layout. The values are in µV, whatever the `unit` attribute says."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            arrays = [(name, group, array) for group in file["signals"].values() for name, array in group.items()]
            self._keys = {name: array.name for name, _, array in arrays}
            rates = {name: Fraction(float(group.attrs["fs"])).limit_denominator(1000) for name, group, _ in arrays}
            self.duration = float(min(len(array) / rates[name] for name, _, array in arrays))
        refuse_if_too_long(path, self.duration)
        self.channels = tuple(Channel(name, rate, MICROVOLTS) for name, rate in rates.items())

    def read(self, label: str) -> Signal:
        with self._open() as file:
            values = file[self._keys[label]][:].astype(np.float64)
        fill_missing(self.path, label, values, level=0)
        rate = next(channel.rate for channel in self.channels if channel.label == label)
        return Signal(label, values, rate, MICROVOLTS)

    def hypnogram(self) -> Hypnogram:
        with self._open() as file:
            stages = as_stages(file["hypnogram"][:]).astype(np.int8)
        if abs(len(stages) - whole_epochs(self.duration)) > 1:
            warn(
                f"{self.path} has {len(stages)} stages for {whole_epochs(self.duration)} epochs of signal; "
                "both are taken to start together."
            )
        return Hypnogram(stages)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import h5py

        try:
            with h5py.File(self.path, "r", locking=False) as file:
                yield file
        except (OSError, KeyError, ValueError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise InputError(
                f"{self.path} is not a night in Dreem's HDF5 layout ({error}). Unpack or fetch it again."
            ) from error


@dataclass(frozen=True, kw_only=True)
class Dod(PublicDataset):
    telltale: str  # a channel that the other set lacks; the folders in the archives have no documented names
    scorer: int | None = None  # counted from 0; by default the consensus

    def find(self, files: list[Path]) -> Iterator[Night]:
        for file in files:
            if file.suffix == ".h5" and file.stem != _WITHOUT_CONSENSUS:
                try:
                    labels = [channel.label for channel in DreemRecording(file).channels]
                except InputError as error:
                    warn(f"Left out: {error}")
                    continue
                if self.telltale in labels:
                    yield Night(self, file.stem, file.stem, file, file)

    def open(self, signals: Path) -> Recording:
        return DreemRecording(signals)

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        if self.scorer is None:
            return fit_to_recording(DreemRecording(night.scoring).hypnogram(), recording)
        scorings = _scorings(night.scoring, self.name).scorings.get(night.name)
        if scorings is None or abs(scorings.shape[1] - whole_epochs(recording.duration)) > 1:
            raise InputError(f"{night.scoring} has no scorings of the length of {night.signals}. Fetch both again.")
        return fit_to_recording(Hypnogram(scorings[self.scorer]), recording)


def scored_by_each(nights: Sequence[Night], data: Path) -> list[list[Night]]:
    """Return the nights once with each scorer's labels, from the best-ranked scorer to the worst."""
    [archive], dataset = obtain([ARCHIVE], data), cast(Dod, nights[0].dataset)
    versions = (replace(dataset, scorer=scorer) for scorer in _scorings(archive, dataset.name).ranking)
    return [[replace(night, dataset=version, scoring=archive) for night in nights] for version in versions]


@lru_cache(maxsize=2)
def _scorings(archive: Path, name: str) -> DodScorings:
    return DodScorings(archive, name.replace("-", ""))


def _cohort(letter: str, size: int, mains: float, telltale: str, eeg: str) -> Dod:
    return Dod(
        name=f"dod-{letter}",
        origin=Origin(("dod", "dodh", "dodo", "dod-h", "dod-o"), "https://zenodo.org/records/15900394", "MIT"),
        host=Zenodo("https://zenodo.org/api/records/15900394", rf"dod{letter}\.zip"),
        size=size,
        mains=mains,
        telltale=telltale,
        # In the order of the authors' SimpleSleepNet models.
        montage=(
            *channel_specs(Kind.EEG, *eeg.split()),
            *channel_specs(Kind.EMG, "EMG"),
            *channel_specs(Kind.ECG, "ECG"),
            *channel_specs(Kind.EOG, "EOG1", "EOG2"),
        ),
    )


DATASETS = (
    _cohort("h", 25, 50, "FP1_F3", "C3_M2 F4_M1 F3_F4 F3_M2 F4_O2 F3_O1 FP1_F3 FP1_M2 FP1_O1 FP2_F4 FP2_M1 FP2_O2"),
    _cohort("o", 55, 60, "O1_M2", "C3_M2 C4_M1 F3_F4 F3_M2 F4_O2 F3_O1 O1_M2 O2_M1"),
)
