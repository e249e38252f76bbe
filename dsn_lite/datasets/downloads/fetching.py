"""Fetching an open data set: first a plan that states the size, then the transfer."""

import shutil
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite._util.console import progress_bar, track
from dsn_lite._util.outputs import write_text
from dsn_lite._util.parallel import in_parallel
from dsn_lite.datasets.dataset import PublicDataset, abridged
from dsn_lite.datasets.downloads import unpack
from dsn_lite.datasets.downloads.hosts import Listing
from dsn_lite.datasets.downloads.transfer import (
    Remote,
    UnreachableError,
    UnwritableError,
    download,
    get_text,
    partial_path,
    remote_size,
)
from dsn_lite.datasets.extents import extent_of
from dsn_lite.errors import InputError, MissingDataError, warn

_AT_ONCE = 8  # files


@dataclass(frozen=True)
class FetchPlan:
    """What `fetch` would do.

    Attributes:
        index: The host's list of files, as name and text.
        growth: How many times its own size an archive of this set unpacks to, roughly.
    """

    folder: Path
    listing: Listing
    needed: Listing
    index: tuple[str, str]
    growth: float

    @property
    def size(self) -> int:
        return sum(remote.size or 0 for remote in self.needed.values())

    @property
    def archives(self) -> Listing:
        """Return the archives that are not unpacked yet, whether or not they have been fetched."""
        archives = {path: remote for path, remote in self.listing.items() if path.endswith(unpack.SUFFIXES)}
        return {
            path: archive
            for path, archive in archives.items()
            if not unpack.unpacked_folder(self.folder / path).exists()
        }

    @property
    def unpacked_size(self) -> float:
        return self.growth * sum(remote.size or 0 for remote in self.archives.values())


def plan_fetch(dataset: PublicDataset, data: Path) -> FetchPlan:
    if (host := dataset.host) is None:
        raise InputError(f"{dataset.name} must be fetched by hand. {dataset.remedy(data)}")
    folder = next(iter(listed_folders(dataset, data)), data / dataset.origin.folders[0])
    try:
        text = get_text(host.index[0], host.listing)
        listing = host.listing(text)
        absent = {path: remote for path, remote in listing.items() if not is_present(folder / path)}
        sized = list(track(in_parallel(_with_size, absent.values(), _AT_ONCE), "Asking for the sizes", len(absent)))
    except MissingDataError as error:
        raise MissingDataError(
            f"{dataset.name} cannot be fetched: {error} By hand: get it from {dataset.origin.page} into {folder}."
        ) from error
    extent = extent_of(dataset)
    growth = extent.megabytes / (extent.archived or extent.megabytes)
    return FetchPlan(folder, listing, dict(zip(absent, sized, strict=True)), (host.index[1], text), growth)


def fetch(plan: FetchPlan) -> None:
    """Download and unpack the files. One failure stops the others only if the host is gone or the disk is full."""
    _check_room(plan)
    write_text(plan.folder / plan.index[0], plan.index[1])
    try:
        failures = _download_all(plan)
    except (UnreachableError, UnwritableError) as error:
        raise MissingDataError(f"{error} Run the command again: it resumes.") from error
    archives = [plan.folder / path for path in plan.archives if path not in failures]
    for archive in track(archives, "Unpacking", len(archives)):
        unpack.unpack(archive)
    if failures:
        raise MissingDataError(f"{plan.folder} still lacks {abridged(failures)}. Run the command again: it resumes.")


def _check_room(plan: FetchPlan) -> None:
    free = shutil.disk_usage(next(folder for folder in (plan.folder, *plan.folder.parents) if folder.exists())).free
    parts = (partial_path(plan.folder / path) for path in plan.needed)
    left = plan.size - sum(part.stat().st_size for part in parts if part.exists())
    if left + plan.unpacked_size > free:
        unpacking = f" and {describe_size(plan.unpacked_size)} to unpack it" if plan.archives else ""
        raise InputError(
            f"{plan.folder} has {describe_size(free)} free, too little for {describe_size(left)}{unpacking}. "
            "Make room, or choose another --data folder."
        )


def _download_all(plan: FetchPlan) -> list[str]:
    """Download several files at a time, and return the paths that failed."""
    done, stopping, failures = dict.fromkeys(plan.needed, 0.0), threading.Event(), []
    with progress_bar("Fetching", plan.size, in_bytes=True) as show:

        def fetch_one(path: str) -> None:
            def advance(count: float) -> None:
                if stopping.is_set():  # A thread cannot be interrupted, and its file may take hours.
                    raise CancelledError
                done[path] = count
                show(sum(done.values()))

            download(plan.needed[path], plan.folder / path, advance)

        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            paths = {pool.submit(fetch_one, path): path for path in plan.needed}
            for future in as_completed(paths):
                try:
                    future.result()
                except (UnreachableError, UnwritableError):
                    raise
                except MissingDataError as error:
                    warn(str(error))
                    failures.append(paths[future])
        finally:
            stopping.set()
            pool.shutdown(wait=False, cancel_futures=True)
    return sorted(failures)


def listed_folders(dataset: PublicDataset, data: Path) -> list[Path]:
    """Return the folders that hold a copy of the host's list of files. The list's paths are relative to them."""
    if dataset.host is None:
        return []
    name = dataset.host.index[1]
    return [
        copy.parent
        for folder in dataset.origin.present(data)
        for pattern in (name, f"*/{name}")
        for copy in sorted(folder.glob(pattern))
    ]


def is_present(file: Path) -> bool:
    """Return True if a file exists, or is an archive that was unpacked and then deleted."""
    return file.exists() or (file.suffix in unpack.SUFFIXES and unpack.unpacked_folder(file).is_dir())


def describe_size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"


def _with_size(remote: Remote) -> Remote:
    try:
        return remote if remote.size else replace(remote, size=remote_size(remote.url))
    except UnreachableError:
        raise
    except MissingDataError:
        return remote  # Some servers refuse HEAD; a file that is really gone fails when it is fetched.
