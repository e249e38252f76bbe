"""The DREAMS Subjects database (Devuyst, University of Mons), with its AASM scoring."""

import re
from collections.abc import Iterator
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset, beside
from dsn_lite.datasets.downloads.hosts import Zenodo
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import channel_specs


class Dreams(PublicDataset):
    def find(self, files: list[Path]) -> Iterator[Night]:
        recordings = ((file.stem, file.stem, file) for file in files if re.fullmatch(r"subject\d+\.edf", file.name))
        return self.paired(recordings, lambda file: beside(file, f"HypnogramAASM_{file.stem}.txt"))


DATASETS = (
    Dreams(
        name="dreams",
        origin=Origin(("dreams", "databasesubjects"), "https://zenodo.org/records/2650142", "CC BY-NC-ND 3.0"),
        host=Zenodo("https://zenodo.org/api/records/2650142", r"DatabaseSubjects\.rar"),
        size=20,
        mains=50,
        codes="dreams-aasm",
        montage=(
            *channel_specs(Kind.EEG, "CZ-A1|C3-A1", "FP1-A2|FP1-A1", "O1-A2|O1-A1"),
            *channel_specs(Kind.EOG, "EOG1|EOG1-A2|EOG1-A1", "EOG2|EOG2-A2|EOG2-A1"),
            *channel_specs(
                Kind.EMG, "EMG1"
            ),  # No source says which of the three is the chin; this one is listed with the EEG.
            *channel_specs(Kind.ECG, "ECG", optional=True),
        ),
    ),
)
