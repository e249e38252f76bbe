"""Writing files so that a reader sees the old content or the new, and never a part."""

import csv
import io
import os
import re
import uuid
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from dsn_lite.errors import InputError

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]+(e[+-]?\d+)?$)")
# Temporary files, and the targets that they wait to replace.
_pending: ContextVar[dict[Path, Path] | None] = ContextVar("pending", default=None)


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `target` only if the block succeeds."""
    temporary = target.with_name(f".{_tag(target)}{uuid.uuid4().hex[:8]}.partial{target.suffix}")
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
    """Files written in this block take their places at its end, so that a full disk cannot mix old and new."""
    if (pending := _pending.get()) is not None:
        yield pending
        return
    pending = {}
    token = _pending.set(pending)
    try:
        yield pending
        for temporary, target in pending.items():
            with _naming(target):
                temporary.replace(target)
    finally:
        _pending.reset(token)
        for temporary in pending:
            _discard(temporary)


def is_partial(path: Path) -> bool:
    return path.name.startswith(".") and ".partial" in path.name


def discard_leftovers(folder: Path, targets: Iterable[Path]) -> None:
    """Remove what killed processes had written of these files of `folder`."""
    tags = set(map(_tag, targets))
    for path in filter(is_partial, folder.glob(".*")):
        if path.name[1:9] in tags:
            _discard(path)


def _tag(target: Path) -> str:
    """Its name could be too long to add to."""
    return f"{zlib.crc32(os.fsencode(target.name)):08x}"


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror or error}. "
            "Check the folder's permissions and free space, or choose another."
        ) from error


def write_text(target: Path, text: str) -> None:
    with atomic_path(target) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")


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


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
