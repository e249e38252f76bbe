"""Finding the authors' archives in the data folder, zipped or unpacked, and parsing the paths within them."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Hashable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, TypeVar

from dsn_lite._util.damage import cause_of, reporting_damage
from dsn_lite._util.folders import walk_files
from dsn_lite.errors import InputError

FOLDER = "deepsleepnet-lite"
Key = TypeVar("Key", bound=Hashable)

_MAX_BYTES = 1 << 28  # A 24-hour recording takes 70 MB.
_SPLIT_MARK_BYTES = 4  # all that may precede a zip file's first member

_VERSION = r"(?<![a-z0-9])v([12])(?![0-9])"
_YEARS = {"1": "2013", "2": "2018"}
# `base` is tried last, because the paper calls the smoothed models base+LSu and base+LSs.
_SMOOTHINGS = {"uniform": r"uniform|ls_?u", "conditional": r"stats|conditional|ls_?s", "base": "base(line)?"}
# The number of nights and of folds in each set.
SIZES = {"2013": (39, 20), "2018": (153, 10)}


@dataclass(frozen=True)
class Archive:
    """One of the authors' three downloads. `pattern` matches the file names that tell it from the other two."""

    name: str
    holds: str
    drive: str
    pattern: str
    example: str

    @property
    def link(self) -> str:
        return f"https://drive.google.com/file/d/{self.drive}/view"

    @property
    def remedy(self) -> str:
        return f"Download {self.name} by hand from {self.link} into {FOLDER}/ in the data folder."


DATA = Archive(
    "data.zip",
    "nights and folds",
    "1wDu9tl6_P250k522tQC9LUUVh7ocG1_x",
    r"SC4\d\d[12]\w*\.npz|data_split.*",
    "SC4001E0.npz",
)
MODELS = Archive(
    "model.zip", "trained models", "112_uxXTtAC-LGoFERAyAOd6IqxqHwc4p", r".*\.ckpt.*\.index", "model_fold0.ckpt-7.index"
)
RESULTS = Archive(
    "results.zip", "probabilities", "1SRCi8nsPlEww3yLqeEfhXVqsXyCOGHof", r"output_\D*\d+\.npz", "output_fold0.npz"
)
ARCHIVES = (DATA, MODELS, RESULTS)


@dataclass(frozen=True)
class ArchiveMember:
    """A file, or a zip file's member. `place` is its path below the searched folder, with a zip file as a folder."""

    file: Path
    place: PurePosixPath
    member: zipfile.ZipInfo | None = None

    def __str__(self) -> str:
        return f"{self.member.filename} in {self.file}" if self.member else str(self.file)

    @property
    def size(self) -> int:
        return self.member.file_size if self.member else self.file.stat().st_size

    def checksum(self) -> int:
        return self.member.CRC if self.member else zlib.crc32(self.read())

    def read(self) -> bytes:
        if self.size > _MAX_BYTES:
            raise ValueError("it is implausibly large")
        if self.member is None:
            return self.file.read_bytes()
        with zipfile.ZipFile(self.file) as archive:
            return archive.read(self.member)

    def open(self) -> IO[bytes]:
        """Open it for reading. A zip member is read into memory, since each seek would decompress it again."""
        return io.BytesIO(self.read()) if self.member else self.file.open("rb")


@dataclass(frozen=True)
class Listing:
    """All files below a folder, and what is wrong with the zip files that do not open."""

    folder: Path
    entries: list[ArchiveMember]
    faults: dict[Path, str]

    def of(self, archive: Archive) -> list[ArchiveMember]:
        """Return the archive's files. A damaged zip file is an error, unless it is named after another archive."""
        others = tuple(other.name.removesuffix(".zip") for other in ARCHIVES if other != archive)
        for path, cause in self.faults.items():
            if not path.name.lower().startswith(others):
                raise InputError(f"{path} is not a sound zip file ({cause}). {archive.remedy}")
        return [entry for entry in self.entries if re.fullmatch(archive.pattern, entry.place.name, re.IGNORECASE)]

    def at(self, place: PurePosixPath) -> ArchiveMember | None:
        return self._by_place.get(place)

    @cached_property
    def _by_place(self) -> dict[PurePosixPath, ArchiveMember]:
        return {entry.place: entry for entry in self.entries}

    def lacking(self, archive: Archive) -> str:
        """Say how to get the archive, and describe anything here that has its name but none of its files."""
        stem = archive.name.removesuffix(".zip")
        alike = [entry for entry in self.entries if entry.place.parts[0].lower().startswith(stem)]
        if not alike or self.of(archive):
            return archive.remedy
        description = f"{len(alike)} file(s), such as {alike[0].place}"
        return f"{FOLDER}/ has {description}, but none with a name like {archive.example}. {archive.remedy}"


def in_data_folder(data: Path) -> Listing:
    folder = data / FOLDER
    return listing(folder, walk_files(folder))


def listing(folder: Path, files: Iterable[Path]) -> Listing:
    entries, faults = [], {}
    for file in files:
        place = PurePosixPath(file.relative_to(folder).as_posix())
        if file.suffix.lower() != ".zip":
            entries.append(ArchiveMember(file, place))
            continue
        try:
            entries += _members(file, place)
        except Exception as error:  # zipfile raises many kinds for a damaged file
            faults[file] = f"{cause_of(error)}; the download may have stopped early, or have saved a web page"
    return Listing(folder, entries, faults)


def distinct(
    keyed: Iterable[tuple[Key, ArchiveMember]], archive: Archive, mark: Callable[[ArchiveMember], int]
) -> dict[Key, ArchiveMember]:
    """Return one entry for each key, preferring an unpacked copy. Copies that differ in their `mark` are an error."""
    chosen: dict[Key, ArchiveMember] = {}
    for key, entry in sorted(keyed, key=lambda pair: pair[1].member is not None):
        first = chosen.setdefault(key, entry)
        with understanding(entry, archive):
            if first is not entry and mark(first) != mark(entry):
                raise InputError(f"{first} and {entry} stand for the same file, but differ. Remove one.")
    return chosen


def understanding(entry: ArchiveMember, archive: Archive) -> AbstractContextManager[None]:
    """Turn any failure in reading or interpreting the entry into an error that names it."""
    return reporting_damage(lambda error: f"{entry} is damaged or not understood: {cause_of(error)}. {archive.remedy}")


def describe_archives(data: Path) -> list[str]:
    """Return the lines that `dsn-lite data list` prints about the archives."""
    files = in_data_folder(data)
    lines = [f"DeepSleepNet-Lite's authors' archives. Download them by hand into {files.folder}, zipped or unpacked:"]
    for archive in ARCHIVES:
        try:
            state = f"{count} file(s) found" if (count := len(files.of(archive))) else "absent"
        except InputError:
            state = "a zip file there is damaged"
        lines.append(f"  {archive.name} ({archive.holds}; {state}): {archive.link}")
    return lines


def _members(file: Path, place: PurePosixPath) -> list[ArchiveMember]:
    with zipfile.ZipFile(file) as archive:
        paths = {member: PurePosixPath(member.filename.replace("\\", "/").lstrip("/")) for member in archive.infolist()}
    # A truncated archive can end in one of its .npz files. That is a zip file too, and would be taken for the archive.
    if paths and min(member.header_offset for member in paths) > _SPLIT_MARK_BYTES:
        raise zipfile.BadZipFile("it ends within one of its files")
    return [
        ArchiveMember(file, place / path, member)
        for member, path in paths.items()
        if not member.is_dir() and not any(part.startswith((".", "__MACOSX")) for part in path.parts)
    ]


def variant_of(place: PurePosixPath) -> str | None:
    """Return the data set that a path names: `v1` is 2013 with 30 minutes of wake, and `v2_trim` is 2018 in bed."""
    text = str(place).lower()
    if not (versions := re.findall(_VERSION, text)):
        return None
    in_bed = re.search(r"(?<![a-z])(?<!no[-_])trim|in[-_ ]?bed", text)
    return f"{_YEARS[versions[-1]]} {'in bed' if in_bed else '±30 min'}"


def smoothing_of(place: PurePosixPath) -> str | None:
    """Return the smoothing that a path names. The innermost name counts."""
    for part in reversed(place.parts):
        for name, pattern in _SMOOTHINGS.items():
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])", part.lower()):
                return name
    return None


def samples_of(place: PurePosixPath) -> int:
    """Return the number of Monte Carlo samples that a folder such as `MC30` names, or 0 without such a folder."""
    counts = re.findall(r"(?<![a-z])mc[-_]?(?:dropout)?(\d*)(?![a-z])", str(place.parent).lower())
    return int(counts[-1] or 30) if counts else 0


def fold_of(place: PurePosixPath) -> int | None:
    """Return the fold's number from the folder's name, as the authors' program does, or else from the file's name."""
    folders = [match[1] for part in place.parent.parts if (match := re.fullmatch(r"fold[-_]?(\d+)", part.lower()))]
    numbers = folders[-1:] or re.findall(r"(?:fold|output_\D*)[-_]?(\d+)", place.name.lower())
    return int(numbers[0]) if numbers else None


def year_of(variant: str) -> str:
    return variant[:4]
