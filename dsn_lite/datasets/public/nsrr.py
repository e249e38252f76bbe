"""SHHS, MESA and MrOS, from the National Sleep Research Resource. They share one layout."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite.datasets.dataset import Night, Origin, PublicDataset, abridged
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.errors import warn
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec, channel_specs


@dataclass(frozen=True, kw_only=True)
class Nsrr(PublicDataset):
    prefix: str  # the start of its file names; the subject's id follows, and is the same at every visit
    misscored: tuple[str, ...] = ()
    mains: float | None = 60

    def montage_with_aliases(self) -> tuple[ChannelSpec, ...]:
        slots = super().montage_with_aliases()
        return tuple(replace(slot, names=("EEG", "EEG1")) if slot.names == ("EEG",) else slot for slot in slots)

    def find(self, files: list[Path]) -> Iterator[Night]:
        by_name = {file.name: file for file in files}
        pattern = re.compile(rf"{self.prefix}-(\w+)\.edf")
        recordings = [(file.stem, match[1], file) for file in files if (match := pattern.fullmatch(file.name))]
        if bad := [name for name, subject, _ in recordings if subject in self.misscored]:
            warn(f"{self.name}: left out because their scoring is known to be wrong: {abridged(bad)}.")
        return self.paired(
            (recording for recording in recordings if recording[1] not in self.misscored),
            lambda file: by_name.get(f"{file.stem}-nsrr.xml") or by_name.get(f"{file.stem}-profusion.xml"),
        )

    def remedy(self, data: Path) -> str:
        """Say how to get the data. Only this visit's folders are named, since the others can be much larger."""
        signals, scorings = self._folders()
        return (
            f"Request access at {self.origin.page}, and download `{signals}` and `{scorings}`. Then put the files, as "
            f"downloaded, in {data / self.origin.folders[0]}."
        )

    def files_of(self, night: str) -> tuple[str, str]:
        """Return a night's recording and scoring by their paths at the NSRR, as `nsrr download` takes them."""
        signals, scorings = self._folders()
        return f"{signals}/{night}.edf", f"{scorings}/{night}-nsrr.xml"

    def known_nights(self, data: Path) -> dict[str, str] | None:
        """Return the subject of each night that RobustSleepNet's authors list, or None if their list is not here.

        That is all of SHHS's second visit, and the nights that they took of MrOS's.
        """
        path = f"robustsleepnet/scripts/train/config/perf_by_records/{self.origin.folders[0]}.json"
        if not (data / path).exists():
            return None
        names = json.loads(obtain([path], data)[0].read_text(encoding="utf-8"))
        return {name: name.removeprefix(f"{self.prefix}-") for name in names if name.startswith(self.prefix)}

    def _folders(self) -> tuple[str, str]:
        visit = re.search(r"shhs\d|visit\d", self.prefix)
        top, below = f"{self.origin.folders[0]}/polysomnography", f"/{visit[0]}" if visit else ""
        return f"{top}/edfs{below}", f"{top}/annotations-events-nsrr{below}"


def _origin(name: str) -> Origin:
    page = f"https://sleepdata.org/datasets/{name}"
    return Origin(
        (name,),
        page,
        "NSRR data use agreement",
        f"Request access at {page} and download `polysomnography/`.",
        needs_agreement=True,
    )


_SHHS = Nsrr(
    name="shhs1",
    origin=_origin("shhs"),
    prefix="shhs1",
    size=5793,
    montage=(
        *channel_specs(Kind.EEG, "EEG", "EEG(sec)|EEG2"),
        *channel_specs(Kind.EOG, "EOG(L)", "EOG(R)"),
        *channel_specs(Kind.EMG, "EMG"),
        *channel_specs(Kind.ECG, "ECG", optional=True),
    ),
)
_MROS = Nsrr(
    name="mros1",
    origin=_origin("mros"),
    prefix="mros-visit1",
    size=2907 - 11,  # three have no scoring, and eight a wrong one
    misscored=("aa2033", "aa3905", "aa4225", "aa4398", "aa4928", "aa5622", "aa5660", "aa5781"),
    # Most records store each electrode against Fpz, so these are differences.
    montage=(
        *channel_specs(Kind.EEG, "C4-M1", "C3-M2"),
        *channel_specs(Kind.EOG, "E1-M2|E1", "E2-M1|E2"),
        *channel_specs(Kind.EMG, "L Chin-R Chin"),
        *channel_specs(Kind.ECG, "ECG L-ECG R", optional=True),
    ),
)
DATASETS = (
    _SHHS,
    replace(_SHHS, name="shhs2", prefix="shhs2", size=2651),
    Nsrr(
        name="mesa",
        origin=_origin("mesa"),
        prefix="mesa-sleep",
        size=2056 - 2,
        misscored=("1738", "6476"),
        montage=(
            *channel_specs(Kind.EEG, "EEG3", "EEG1", "EEG2"),  # C4-M1, Fz-Cz, Cz-Oz
            *channel_specs(Kind.EOG, "EOG-L", "EOG-R"),
            *channel_specs(Kind.EMG, "EMG"),
            *channel_specs(Kind.ECG, "EKG", optional=True),
        ),
    ),
    _MROS,
    replace(_MROS, name="mros2", prefix="mros-visit2", size=1026, misscored=()),
)
