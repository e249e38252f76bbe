"""The CAP Sleep Database (Terzano et al. 2001). Its montages vary, and its scorings give times of day."""

import re
from collections.abc import Iterator
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset, beside
from dsn_lite.datasets.downloads.hosts import PhysioNet
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.recordings.montage import channel_specs
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import read_hypnogram

_RECORD = r"(n|brux|ins|narco|nfle|plm|rbd|sdb)\d+"
# These two have the same size, start time, length and montage.
_SAME_NIGHT = {"rbd11": "rbd10"}


class Cap(PublicDataset):
    def find(self, files: list[Path]) -> Iterator[Night]:
        named_files = (file for file in files if re.fullmatch(rf"{_RECORD}\.edf", file.name))
        recordings = ((file.stem, _SAME_NIGHT.get(file.stem, file.stem), file) for file in named_files)
        return self.paired(recordings, lambda file: beside(file, f"{file.stem}.txt"))

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        return read_hypnogram(night.scoring, recording=recording)


DATASETS = (
    Cap(
        name="cap",
        origin=Origin(
            ("capslpdb", "cap", "cap-sleep-database-1.0.0"),
            "https://physionet.org/content/capslpdb/1.0.0/",
            "ODC-By 1.0",
        ),
        host=PhysioNet("https://physionet.org/files/capslpdb/1.0.0/", rf"{_RECORD}\.(edf|txt)"),
        size=108,
        mains=50,
        montage=(
            *channel_specs(Kind.EEG, "C4-A1|C3-A2|C4-P4|C3-P3"),
            *channel_specs(Kind.EEG, "F3-C3|F4-C4|Fp1-F3|Fp2-F4|F4-A1|F3-A2", "P4-O2|P3-O1|O2-A1|O1-A2", optional=True),
            *channel_specs(Kind.EOG, "ROC-LOC|ROC-A2|ROC|LOC-A1|LOC|ROC-A1|LOC-A2", optional=True),
            *channel_specs(Kind.EMG, "EMG1-EMG2|CHIN1-CHIN2|EMG|EMG-EMG|CHIN1|EMG1|CHIN|milo", optional=True),
            *channel_specs(Kind.ECG, "ECG1-ECG2|ECG|EKG|ECG1", optional=True),
        ),
    ),
)
