"""The small outside files of `data_manifest.csv`: found in the data folder or fetched, and always verified."""

import csv
import hashlib
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dsn_lite._util.console import progress_bar
from dsn_lite._util.folders import is_offline
from dsn_lite._util.outputs import digest
from dsn_lite._util.sources import note_sources
from dsn_lite.datasets.downloads.transfer import Remote, download
from dsn_lite.errors import InputError, MissingDataError

MANIFEST = Path(__file__).with_name("data_manifest.csv")
_MAX_MEMBER_BYTES = 1 << 24
_REMEDY = (
    "Run `dsn-lite data fetch small-files --data FOLDER` on a machine that can download, "
    "and copy what FOLDER holds into {data}."
)
_lacking: ContextVar[dict[str, str] | None] = ContextVar("lacking", default=None)


@dataclass(frozen=True)
class Artifact:
    """One row of the manifest.

    Attributes:
        path: Within the data folder.
        members: For a zip file, the folders in it that the checksum covers. GitHub builds its
            archives on request, so their own bytes may change while their content does not.
    """

    path: str
    url: str
    size: int | None
    sha256: str
    members: tuple[str, ...]

    def fault(self, file: Path) -> str | None:
        """Return why `file` is not this artifact, or None if its checksum is right."""
        try:
            checksum = _content_hash(file, self.members) if self.members else digest(file)
        except OSError as error:
            return f"it cannot be read ({error.strerror or error})"
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
            return "it is not a sound zip file"
        return None if checksum == self.sha256 else "its SHA-256 is not the published one"


@cache
def artifacts() -> dict[str, Artifact]:
    """Return the manifest's files by path. Rows without a checksum name a data set's folder, and are skipped."""
    with MANIFEST.open(encoding="utf-8", newline="") as file:
        return {
            row["path"]: Artifact(
                row["path"],
                row["source"],
                int(row["bytes"]) if row["bytes"] else None,
                row["sha256"],
                tuple(row["members"].split()),
            )
            for row in csv.DictReader(file)
            if row["sha256"]
        }


def obtain(paths: Iterable[str], data: Path) -> list[Path]:
    """Return the verified files, after fetching any that are absent. Raise if some cannot be fetched."""
    wanted = [artifacts()[path] for path in paths]
    present, missing, cause = obtain_available(wanted, data)
    if missing:
        raise report_missing(missing, data, cause)
    return [present[artifact.path] for artifact in wanted]


def obtain_available(wanted: list[Artifact], data: Path) -> tuple[dict[str, Path], list[Artifact], str]:
    """Fetch what is absent, and return the available files, the missing ones, and the reason why they are missing."""
    absent = [artifact for artifact in wanted if not (data / artifact.path).exists()]
    for artifact in wanted:
        if artifact not in absent and (fault := artifact.fault(data / artifact.path)):
            raise InputError(f"{data / artifact.path} is damaged: {fault}. Delete it, and it is fetched again.")
    cause = _fetch(absent, data) if absent else ""
    missing = [artifact for artifact in absent if not (data / artifact.path).exists()]
    note_sources(artifact.url for artifact in wanted if artifact not in missing)
    return ({artifact.path: data / artifact.path for artifact in wanted if artifact not in missing}, missing, cause)


def report_missing(missing: list[Artifact], data: Path, cause: str) -> MissingDataError:
    """Make the error for files that are needed and could not be fetched, and tell `recorded_missing` of them."""
    if (lacking := _lacking.get()) is not None:
        lacking |= {artifact.path: cause for artifact in missing}
    others = f", with {len(missing) - 1} more," if missing[1:] else ""
    return MissingDataError(
        f"{data / missing[0].path} is missing{others} and could not be fetched: {cause} {_REMEDY.format(data=data)}"
    )


@contextmanager
def recorded_missing() -> Iterator[dict[str, str]]:
    """Record why each needed file could not be fetched, by its path, even where the error is caught."""
    lacking: dict[str, str] = {}
    token = _lacking.set(lacking)
    try:
        yield lacking
    finally:
        _lacking.reset(token)


def describe_missing(lacking: dict[str, str], data: Path) -> str:
    """Sum up what `recorded_missing` holds, with the remedy."""
    first_cause = next(iter(lacking.values()))
    return f"{len(lacking)} small file(s) could not be fetched: {first_cause} {_REMEDY.format(data=data)}"


def json_members(archive: zipfile.ZipFile, folders: tuple[str, ...]) -> dict[str, zipfile.ZipInfo]:
    """Return the JSON files in these folders of the archive, by their names without the top folder that GitHub adds."""
    named = {member.filename.partition("/")[2]: member for member in archive.infolist()}
    return {name: named[name] for name in sorted(named) if name.startswith(folders) and name.endswith(".json")}


def _content_hash(path: Path, folders: tuple[str, ...]) -> str:
    """Return the SHA-256 of each JSON member's name and its content without white space, each followed by a newline."""
    hasher = hashlib.sha256()
    with zipfile.ZipFile(path) as archive:
        for name, member in json_members(archive, folders).items():
            with archive.open(member) as file:
                hasher.update(b"%s\n%s\n" % (name.encode(), file.read(_MAX_MEMBER_BYTES).translate(None, b" \t\r\n")))
    return hasher.hexdigest()


def _fetch(absent: list[Artifact], data: Path) -> str:
    if is_offline():  # Before anything is made in the data folder.
        return "downloads are turned off by DSN_LITE_OFFLINE."
    cause, done = "", 0
    with progress_bar(f"Fetching {len(absent)} small file(s)", sum(a.size or 0 for a in absent), in_bytes=True) as show:

        def show_total(count: float) -> None:
            show(done + count)

        for artifact in absent:
            # `fault` checks either kind of checksum.
            remote = Remote(artifact.url, None if artifact.members else artifact.size)
            try:
                download(remote, data / artifact.path, show_total, artifact.fault)
            except MissingDataError as error:
                cause = cause or str(error)
            done += artifact.size or 0
    return cause
