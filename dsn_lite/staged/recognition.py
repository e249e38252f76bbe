"""Recognising the recordings that have already been staged into a folder."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dsn_lite._util.fingerprints import of_content
from dsn_lite.staged.fingerprint import file_fingerprint
from dsn_lite.staged.records import NightRecord


class Source(NamedTuple):
    """One file of a staged night's recording: the night's name, and the file's position in the record's `sources`."""

    night: str
    position: int


def recognise(files: Sequence[Path], records: Sequence[NightRecord], folder: Path) -> dict[Path, Source]:
    """Match files to the records by path, even if their content has changed. A moved file is matched by content."""
    by_path = {
        path: Source(record.name, position)
        for record in records
        for paths in (record.relative_sources, record.sources)
        for position, path in enumerate(paths)
    }
    found: dict[Source, Path] = {}
    for spell in (lambda file: str(file.resolve()), lambda file: relative_to_outputs(file, folder)):
        known = set(found.values())
        for file in files:
            if file not in known and (source := by_path.get(spell(file))):
                found.setdefault(source, file)
    gone: dict[str, dict[Source, str]] = defaultdict(dict)
    for record in records:
        for position, (path, fingerprint) in enumerate(zip(record.recordings, record.fingerprints, strict=False)):
            if (source := Source(record.name, position)) not in found and not path.exists():
                gone[fingerprint][source] = path.name
    sources = {file: source for source, file in found.items()}
    for file in files if gone else ():
        if file in sources or not (file.is_file() and os.access(file, os.R_OK)):
            continue
        # A record may hold the checksum of the whole file in place of a fingerprint.
        if same := gone.get(file_fingerprint(file)) or gone.get(of_content(file)):
            sources[file] = next((source for source, name in same.items() if name == file.name), next(iter(same)))
            del same[sources[file]]
    return sources


def relative_to_outputs(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file.resolve())
