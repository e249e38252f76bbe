"""Fetching an open data set: first a plan that states the size, then the transfer."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from dsn_lite.datasets import unpack
from dsn_lite.datasets.dataset import PublicDataset, abridged
from dsn_lite.datasets.download import Remote, UnreachableError, download, get_text, remote_size
from dsn_lite.datasets.hosts import Listing
from dsn_lite.errors import InputError, MissingDataError, warn
from dsn_lite.outputs import write_text
from dsn_lite.progress import progress_bar, track


@dataclass(frozen=True)
class Plan:
    """What `fetch` would do. `index` is the host's list of files, as name and text."""

    folder: Path
    listing: Listing
    needed: Listing
    index: tuple[str, str] | None

    @property
    def size(self) -> int:
        return sum(remote.size or 0 for remote in self.needed.values())


def plan_fetch(dataset: PublicDataset, data: Path) -> Plan:
    if (host := dataset.host) is None:
        raise InputError(f"{dataset.name} is not open. {dataset.remedy(data)}")
    folder = next(iter(listed_folders(dataset, data)), data / dataset.origin.folders[0])
    try:
        text = get_text(host.index[0]) if host.index else ""
        listing = host.listing(text)
        absent = {path: remote for path, remote in listing.items() if not is_present(folder / path)}
        with ThreadPoolExecutor(4) as pool:
            sized = list(track(pool.map(_with_size, absent.values()), "Asking for the sizes", len(absent)))
    except MissingDataError as error:
        raise MissingDataError(
            f"{dataset.name} cannot be fetched: {error} By hand: get it from {dataset.origin.page} into {folder}."
        ) from error
    return Plan(folder, listing, dict(zip(absent, sized, strict=True)), (host.index[1], text) if host.index else None)


def fetch(plan: Plan) -> None:
    """A file that fails does not stop the others, unless the host is gone."""
    if plan.index:
        write_text(plan.folder / plan.index[0], plan.index[1])
    free = shutil.disk_usage(next(folder for folder in (plan.folder, *plan.folder.parents) if folder.exists())).free
    begun = sum(part.stat().st_size for part in plan.folder.rglob(".*.part"))
    if plan.size - begun > free:
        raise InputError(
            f"{plan.folder} has {describe_size(free)} free, too little for {describe_size(plan.size)}. "
            "Choose another --data folder."
        )
    failures, done = [], 0
    with progress_bar("Fetching", plan.size, in_bytes=True) as show:

        def show_total(count: float) -> None:
            show(done + count)

        for path, remote in plan.needed.items():
            try:
                download(remote, plan.folder / path, show_total)
            except UnreachableError as error:
                raise MissingDataError(f"{error} Run the command again: it resumes.") from error
            except MissingDataError as error:
                warn(str(error))
                failures.append(path)
            done += remote.size or 0
    archives = [
        plan.folder / path for path in plan.listing if path.endswith(unpack.SUFFIXES) and (plan.folder / path).exists()
    ]
    for archive in track(archives, "Unpacking", len(archives)):
        unpack.unpack(archive)
    if failures:
        raise MissingDataError(f"{plan.folder} still lacks {abridged(failures)}. Run the command again: it resumes.")


def listed_folders(dataset: PublicDataset, data: Path) -> list[Path]:
    """The folders that hold a copy of the host's list, to which its paths are relative."""
    if dataset.host is None or dataset.host.index is None:
        return []
    name = dataset.host.index[1]
    return [
        copy.parent
        for folder in dataset.origin.present(data)
        for pattern in (name, f"*/{name}")
        for copy in sorted(folder.glob(pattern))
    ]


def is_present(file: Path) -> bool:
    """An archive may be deleted once it is unpacked."""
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
