"""ISRUC-Sleep (Khalighi et al. 2016), with its first scorer's stages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset, beside
from dsn_lite.errors import InputError
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.edf import EdfRecording
from dsn_lite.recordings.montage import channel_specs
from dsn_lite.recordings.recording import Recording, microvolts_per

_SUBGROUP = re.compile(r"(?:subgroup|cohort)[ _-]*(I{1,3}|[123])$", re.IGNORECASE)
_PAGE = "https://sleeptight.isr.uc.pt/?page_id=48"
_BY_HAND = f"Download each cohort's folder from its MEGA link at {_PAGE}, and name it Cohort I, II or III."


@dataclass(frozen=True, kw_only=True)
class Isruc(PublicDataset):
    subgroup: int

    def find(self, files: list[Path]) -> Iterator[Night]:
        recordings = []
        for file in files:
            if re.fullmatch(r"\d+\.rec", file.name) and _subgroup(file) == self.subgroup:
                # In subgroup II the file's number is the session, and the outer folder's is the subject.
                number = file.parent.parent.name if self.subgroup == 2 else file.stem
                if not number.isdigit():
                    raise InputError(
                        f"{file} should lie in <subject>/<session>/, as it does where it is downloaded from."
                    )
                subject = f"{'I' * self.subgroup}-{int(number):03}"
                recordings.append((f"{subject}-{file.stem}" if self.subgroup == 2 else subject, subject, file))
        return self.paired(recordings, lambda file: beside(file, f"{file.stem}_1.txt"))

    def open(self, signals: Path) -> Recording:
        """Open a night without trusting its µV. About a quarter of cohorts I and III are 11 times too small."""
        return EdfRecording(signals, lambda signal: microvolts_per(signal.unit) == 1)


def _subgroup(file: Path) -> int:
    for folder in file.parents:
        if match := _SUBGROUP.search(folder.name):
            return int(match[1]) if match[1].isdigit() else len(match[1])
    raise InputError(
        f"{file} is in no folder named Cohort I, II or III (or subgroupI, subgroupII or subgroupIII), and each "
        "numbers its nights from 1. Move it into its cohort's folder."
    )


DATASETS = tuple(
    Isruc(
        name=f"isruc{subgroup}",
        origin=Origin(("isruc", "isruc_sleep", "isruc-sleep"), _PAGE, "open; cite Khalighi et al. 2016", _BY_HAND),
        subgroup=subgroup,
        size=size,
        mains=50,
        codes="isruc",
        montage=(
            *channel_specs(Kind.EEG, "C4-M1", "C3-M2"),
            *channel_specs(Kind.EEG, "F4-M1", "F3-M2", "O2-M1", "O1-M2", optional=True),
            *channel_specs(Kind.EOG, "E1-M2", "E2-M1"),
            *channel_specs(Kind.EMG, "X1|24"),
            *channel_specs(Kind.ECG, "X2|25", optional=True),
        ),
    )
    for subgroup, size in ((1, 100), (2, 16), (3, 10))
)
