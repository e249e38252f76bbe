"""Checking what is in the data folder: checksums where the host publishes them, and that every night opens."""

from dataclasses import dataclass, field
from pathlib import Path

from dsn_lite._util.console import track
from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.datasets.downloads.fetching import is_present, listed_folders
from dsn_lite.datasets.downloads.manifest import artifacts
from dsn_lite.errors import InputError
from dsn_lite.recordings.hypnogram import UNSCORED


@dataclass
class Verification:
    checksums: int = 0  # files whose checksum is right
    nights: int = 0  # nights whose header, montage and scoring can be read
    absent: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def verify_small_files(data: Path) -> Verification:
    result = Verification()
    for artifact in artifacts().values():
        if not (file := data / artifact.path).exists():
            result.absent.append(f"{file} from {artifact.url}")
        elif fault := artifact.fault(file):
            result.faults.append(f"{file} is damaged: {fault}. Delete it, and it is fetched again.")
        else:
            result.checksums += 1
    return result


def verify_dataset(dataset: PublicDataset, data: Path) -> Verification:
    result = Verification()
    if dataset.host:
        for folder in listed_folders(dataset, data)[:1]:
            listing = dataset.host.listing((folder / dataset.host.index[1]).read_text("utf-8", "replace"))
            for path, remote in track(listing.items(), "Checking checksums", len(listing)):
                if not is_present(file := folder / path):
                    result.absent.append(str(file))
                elif file.exists() and not remote.has_checksum_of(file):
                    result.faults.append(
                        f"{file} has the wrong checksum. Delete it and run `dsn-lite data fetch {dataset.name}`."
                    )
                else:
                    result.checksums += file.exists()
    verify_nights(dataset.available(data), result)
    return result


def verify_nights(nights: list[Night], result: Verification) -> Verification:
    for night in track(nights, "Opening nights", len(nights)):
        try:
            recording = night.open()
            if not night.offer(recording).derivations:
                raise InputError(
                    f"{night.signals} has no channel that can be recognised. Name them in a list of nights."
                )
            if (night.hypnogram(recording).stages == UNSCORED).all():
                raise InputError(
                    f"{night.scoring} scores no epoch of {night.signals.name}. Check that they belong together."
                )
        except InputError as error:
            result.faults.append(str(error))
        else:
            result.nights += 1
    return result
