"""The Montreal Archive of Sleep Studies (O'Reilly et al. 2014), subsets SS1 and SS3."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import channel_specs


@dataclass(frozen=True, kw_only=True)
class Mass(PublicDataset):
    subset: int

    def find(self, files: list[Path]) -> Iterator[Night]:
        # Some downloaders turn the space in these names into an underscore.
        by_name = {re.sub(r"^(.{10})_", r"\1 ", file.name): file for file in files}
        pattern = re.compile(rf"01-0{self.subset}-\d{{4}} PSG\.edf")
        recordings = ((name[:10], name[:10], file) for name, file in by_name.items() if pattern.fullmatch(name))
        endings = (" Base.edf", " Base_annotations.txt", ".saf")
        return self.paired(
            recordings, lambda file: next(filter(None, (by_name.get(file.name[:10] + end) for end in endings)), None)
        )


# The leads that both of Dreem's papers take from this set.
DREEM_MONTAGE = (
    *channel_specs(Kind.EEG, "C4-O1", "F4-EOG Left Horiz", "F8-Cz"),
    *channel_specs(Kind.EOG, "EOG Left Horiz+EOG Right Horiz"),
    *channel_specs(Kind.EMG, "EMG Chin1+EMG Chin2"),
)
_PAGE = "https://borealisdata.ca/dataverse/MASS"
DATASETS = tuple(
    Mass(
        name=f"mass-ss{subset}",
        origin=Origin(
            ("mass",),
            _PAGE,
            "MASS licence agreement",
            "Apply, with your ethics approval, at http://ceams-carsm.ca/mass/.",
            needs_agreement=True,
        ),
        subset=subset,
        size=size,
        mains=60,
        # The EEG is stored against linked ears, real (LER) or computed (CLE), and is not re-referenced.
        montage=(
            *channel_specs(Kind.EEG, "C4", "C3", "F4", "F3", "O2", "O1"),
            *channel_specs(Kind.EOG, "EOG Left Horiz", "EOG Right Horiz"),
            *channel_specs(Kind.EMG, "EMG Chin1-EMG Chin2|EMG Chin"),
            *channel_specs(Kind.ECG, "ECG ECGI|ECG I", optional=True),
        ),
    )
    for subset, size in ((1, 53), (3, 62))
)
