"""The St. Vincent's University Hospital and University College Dublin sleep apnea database."""

import re
from collections.abc import Iterator
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset, beside
from dsn_lite.datasets.downloads.hosts import PhysioNet
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.edf import EdfRecording
from dsn_lite.recordings.montage import channel_specs
from dsn_lite.recordings.recording import Recording


class Dublin(PublicDataset):
    def find(self, files: list[Path]) -> Iterator[Night]:
        # The `.rec` files are the EDF recordings; the `_lifecard.edf` files hold only a Holter ECG.
        recordings = ((file.stem, file.stem, file) for file in files if re.fullmatch(r"ucddb\d{3}\.rec", file.name))
        return self.paired(recordings, lambda file: beside(file, f"{file.stem}_stage.txt"))

    def open(self, signals: Path) -> Recording:
        """Open a night. Its EEG is not in µV, and the header's `NV` must not be read as nanovolts."""
        return EdfRecording(signals, lambda signal: signal.label != "ECG")


class _DublinOrigin(Origin):
    def present(self, data: Path) -> list[Path]:
        """Also accept `files/`, to which the set's zip file unpacks, if that folder holds the set's files."""
        unzipped = data / "files"
        return super().present(data) + ([unzipped] if any(unzipped.glob("ucddb*")) else [])


DATASETS = (
    Dublin(
        name="dublin",
        origin=_DublinOrigin(("ucddb", "dublin"), "https://physionet.org/content/ucddb/1.0.0/", "ODC-By 1.0"),
        host=PhysioNet("https://physionet.org/files/ucddb/1.0.0/", r"ucddb\d{3}(\.rec|_stage\.txt)"),
        size=25,
        mains=50,
        codes="dublin",
        montage=(
            *channel_specs(Kind.EEG, "C4A1", "C3A2"),
            *channel_specs(Kind.EOG, "Lefteye", "RightEye"),
            *channel_specs(Kind.EMG, "EMG"),
            *channel_specs(Kind.ECG, "ECG", optional=True),
        ),
    ),
)
