"""The Haaglanden Medisch Centrum sleep staging database, version 1.1."""

import re
from collections.abc import Iterator
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset, beside
from dsn_lite.datasets.downloads.hosts import PhysioNet
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import channel_specs


class Hmc(PublicDataset):
    def find(self, files: list[Path]) -> Iterator[Night]:
        recordings = ((file.stem, file.stem, file) for file in files if re.fullmatch(r"SN\d{3}\.edf", file.name))
        return self.paired(
            recordings,
            lambda file: beside(file, f"{file.stem}_sleepscoring.edf") or beside(file, f"{file.stem}_sleepscoring.txt"),
        )


DATASETS = (
    Hmc(
        name="hmc",
        origin=Origin(
            ("hmc", "hmc-sleep-staging", "haaglanden-medisch-centrum-sleep-staging-database-1.1"),
            "https://physionet.org/content/hmc-sleep-staging/1.1/",
            "CC BY 4.0",
        ),
        host=PhysioNet("https://physionet.org/files/hmc-sleep-staging/1.1/", r"recordings/.*"),
        size=151,
        mains=50,
        montage=(
            *channel_specs(Kind.EEG, "EEG C4-M1", "EEG C3-M2", "EEG F4-M1", "EEG O2-M1"),
            *channel_specs(Kind.EOG, "EOG E1-M2", "EOG E2-M2"),
            *channel_specs(Kind.EMG, "EMG chin"),
            *channel_specs(Kind.ECG, "ECG", optional=True),
        ),
    ),
)
