"""Writing files so that a reader never sees a part of one, and so that none of the user's is replaced.

A command that writes where the user says takes two steps:

    check_replaceable(paths)  # before the work
    with own_outputs():
        write_csv(...), write_text(...), write_bytes(...)
"""

import csv
import hashlib
import io
import math
import os
import re
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dsn_lite.errors import InputError, warn

# Recognises an earlier output by its content, for files that the folder's record does not list.
Recogniser = Callable[[Path], bool]

# The checksums of the outputs in each folder. It is only appended to, so that no entry is lost if a process is killed
# or two write at once.
RECORD = ".dsn-lite-outputs"
_RECORD_HEADER = "sha256,name\n"
# We write 16 digits. Leftovers with 12 are recognised too, so that they can be removed.
_PARTIAL = re.compile(r"\.([0-9a-f]{12}|[0-9a-f]{16})\.partial(\.[^.]*)?")
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]+(e[+-]?\d+)?$)")
# Each pending temporary file, with the target that it will replace.
_pending: ContextVar[dict[Path, Path] | None] = ContextVar("pending", default=None)


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `target` only if the block succeeds."""
    temporary = _temporary_for(target)
    with all_or_none() as pending, _naming(target):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
        except BaseException:
            _discard(temporary)
            raise
        pending[temporary] = target


@contextmanager
def all_or_none() -> Iterator[dict[Path, Path]]:
    """Put all the files written in this block in place at its end, or none, so that old and new are never mixed."""
    if (pending := _pending.get()) is not None:
        yield pending
        return
    pending = {}
    token = _pending.set(pending)
    try:
        yield pending
        _put_in_place(pending)
    finally:
        _pending.reset(token)
        for temporary in pending:
            _discard(temporary)


@contextmanager
def apart() -> Iterator[None]:
    """Write the files of this block, such as cache files, independently of any enclosing `all_or_none`."""
    token = _pending.set(None)
    try:
        yield
    finally:
        _pending.reset(token)


@contextmanager
def own_outputs(recognise: Recogniser | None = None) -> Iterator[None]:
    """Write all or none of this block's files, replace only earlier outputs, and record the new ones as outputs."""
    with all_or_none() as pending:
        yield
        check_replaceable(pending.values(), recognise)
        for temporary, target in pending.items():
            with _naming(target):
                _record(target, digest(temporary))


def check_replaceable(targets: Iterable[Path], recognise: Recogniser | None = None) -> None:
    """Raise unless each target is absent, empty, or an unchanged earlier output.

    `recognise` decides about files that the folder's record does not list.
    """
    for target in targets:
        with _naming(target, in_use=os.path.isfile(target)):  # noqa: PTH113 - never raises
            objection = _objection(target, recognise)
        if objection:
            raise InputError(f"{target} {objection}, so it is kept. Move it, or choose another place to write to.")


def check_writable(folder: Path) -> None:
    """Raise unless files can be created in this folder. Nothing is left behind."""
    with _naming(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()


def first_text(path: Path, size: int = 4096) -> str:
    """Read the start of a file, one character a byte, for a `Recogniser`."""
    with path.open("rb") as file:
        return file.read(size).decode("latin-1")


def _objection(target: Path, recognise: Recogniser | None) -> str | None:
    if target.is_symlink():
        return "is a link"
    if not target.exists():
        return None
    if not target.is_file():
        return "is not a file"
    if not target.stat().st_size:
        return None
    if _recorded_digests(target):  # Read again below, since another process may replace the file meanwhile.
        return None if digest(target) in _recorded_digests(target) else "has changed since dsn-lite wrote it"
    return None if recognise and recognise(target) else "exists and is not an earlier output of this command"


def _recorded_digests(target: Path) -> set[str]:
    try:
        lines = target.with_name(RECORD).read_text(encoding="ascii", errors="replace").splitlines()
    except FileNotFoundError:
        return set()
    return {line[:64] for line in lines if line[64:] == f",{_recorded_name(target)}"}


def _record(target: Path, checksum: str) -> None:
    """Record a new file's checksum before it takes its place, and the old file's too, in case replacing it fails."""
    digests = {checksum, digest(target)} if target.exists() else {checksum}
    lines = [f"{new},{_recorded_name(target)}\n" for new in sorted(digests - _recorded_digests(target))]
    with target.with_name(RECORD).open("ab+") as record:
        if not record.tell():
            lines.insert(0, _RECORD_HEADER)
        else:
            record.seek(-1, os.SEEK_END)
            if record.read(1) != b"\n":  # A full disk or a kill cut the last line off.
                lines.insert(0, "\n")
        record.write("".join(lines).encode("ascii"))


def _recorded_name(target: Path) -> str:
    return quote(os.fsencode(target.name))


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _put_in_place(pending: dict[Path, Path]) -> None:
    """Replace the targets in turn. If one cannot be replaced, those before it are put back from copies."""
    copies: dict[Path, Path] = {}
    replaced: list[Path] = []
    try:
        for target in list(pending.values())[:-1]:  # Nothing can fail after the last.
            if os.path.lexists(target) and target not in copies:
                copies[target] = _temporary_for(target)
                with _naming(target, in_use=True):
                    shutil.copy2(target, copies[target], follow_symlinks=False)
        for temporary, target in pending.items():
            with _naming(target, in_use=target.exists()):
                temporary.replace(target)
            replaced.append(target)
    except BaseException:
        if len(replaced) < len(pending):
            for target in dict.fromkeys(replaced):
                _put_back(target, copies.pop(target, None))
        raise
    finally:
        for copy in copies.values():
            _discard(copy)


def _put_back(target: Path, copy: Path | None) -> None:
    if copy is None:
        _discard(target)
        return
    try:
        copy.replace(target)
    except OSError as error:
        warn(f"{target} is new and could not be put back: {error.strerror}. Its earlier content is in {copy}.")


def is_partial(path: Path) -> bool:
    """Return True if a file has the name of one of our temporary files."""
    return bool(_PARTIAL.fullmatch(path.name))


def discard_leftovers(folder: Path, targets: Iterable[Path]) -> None:
    """Remove the temporary files that killed processes left in `folder` for these targets."""
    tags = set(map(_tag, targets))
    for path in filter(is_partial, folder.glob(".*")):
        if path.name[1:9] in tags:
            _discard(path)


def _temporary_for(target: Path) -> Path:
    return target.with_name(f".{_tag(target)}{uuid.uuid4().hex[:8]}.partial{target.suffix}")


def _tag(target: Path) -> str:
    """Return a short hash of the target's name for its temporary file, since the name itself could be too long."""
    return f"{zlib.crc32(os.fsencode(target.name)):08x}"


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _naming(target: Path, *, in_use: bool = False) -> Iterator[None]:
    """Turn a failure into an error that names `target`. With `in_use`, another program may be holding it open."""
    try:
        yield
    except OSError as error:
        if in_use and isinstance(error, PermissionError):
            raise InputError(
                f"{target} cannot be replaced: {error.strerror or error}. If it is open in a program such as Excel, "
                "close it and try again. The earlier files are as they were."
            ) from error
        raise InputError(
            f"{target} cannot be written: {error.strerror or error}. "
            "Check the folder's permissions and free space, or choose another."
        ) from error


def write_text(target: Path, text: str) -> None:
    with atomic_path(target) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")


def write_bytes(target: Path, content: bytes) -> None:
    with atomic_path(target) as temporary:
        temporary.write_bytes(content)


def write_csv(target: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV in which no text can be taken for a formula by a spreadsheet."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
    write_text(target, buffer.getvalue())


def refuse_to_overwrite(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    existing = [target for target in targets if target.exists()]
    for source in inputs:
        for target in existing:
            if source.exists() and target.samefile(source):
                raise InputError(f"{target} is an input and would be overwritten. Choose another --out folder.")


def as_json(value: Any) -> Any:
    """Replace NaN, which JSON lacks, by None."""
    if isinstance(value, Mapping):
        return {key: as_json(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def rounded(cell: object) -> object:
    """Format a cell for a CSV: a float gets six decimals, and an undefined number becomes an empty cell."""
    if isinstance(cell, float):
        return round(cell, 6) + 0.0 if math.isfinite(cell) else ""
    return cell


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
