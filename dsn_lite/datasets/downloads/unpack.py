"""Unpacking downloaded archives. The folder appears only once it is complete."""

import shutil
import subprocess
import zipfile
import zlib
from pathlib import Path

from dsn_lite.datasets.downloads.transfer import one_at_a_time
from dsn_lite.errors import MissingDataError

SUFFIXES = (".zip", ".rar")
# Python has no RAR decoder. Both programs refuse paths that lead out of the folder they run in.
_RAR_PROGRAMS = {"unrar": ("x", "-idq", "-p-"), "bsdtar": ("-xf",)}


def unpacked_folder(archive: Path) -> Path:
    return archive.with_suffix("")


def unpack(archive: Path) -> None:
    target = unpacked_folder(archive)
    partial = archive.with_name(f".{archive.name}.unpacking")
    try:
        with one_at_a_time(archive):
            if target.exists():
                return
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            try:
                (_unzip if archive.suffix == ".zip" else _unrar)(archive, partial)
                partial.rename(target)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise MissingDataError(
            f"{archive} cannot be unpacked: {error.strerror or error}. Check the folder's permissions and free space, "
            "and run the command again: the archive is kept."
        ) from error


def _unzip(archive: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(archive) as zipped:
            zipped.extractall(folder, [name for name in zipped.namelist() if "__MACOSX" not in name])
    except (zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise MissingDataError(
            f"{archive} cannot be unpacked: {error}. Unpack it into {unpacked_folder(archive)}."
        ) from error


def _unrar(archive: Path, folder: Path) -> None:
    program = next(filter(shutil.which, _RAR_PROGRAMS), None)
    remedy = f"or unpack it into {unpacked_folder(archive)} yourself"
    if program is None:
        raise MissingDataError(
            f"{archive} is fetched but not unpacked. Install unrar or bsdtar and run this again, {remedy}."
        )
    command = [program, *_RAR_PROGRAMS[program], str(archive.absolute())]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0]
        raise MissingDataError(f"{archive} cannot be unpacked ({cause}). Delete it and fetch it again, {remedy}.")
