"""Where a night's outputs can go without destroying anything: another night's, or a person's corrections."""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count
from pathlib import Path

from dsn_lite._util.fingerprints import fingerprint, of_content, of_file
from dsn_lite._util.folders import walk_files
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.scorings import read_hypnogram
from dsn_lite.staging.prediction import unedited_stages


def find_recordings(paths: Sequence[Path]) -> list[Path]:
    """Files as they are, and from folders every recording, at any depth; each once."""
    nights: dict[Path, Path] = {}
    for path in paths:
        found = [file for file in walk_files(path) if holds_signals(file)] if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no EDF or BDF recording. Check the folder.")
        for file in found:
            nights.setdefault(file.resolve(), file)
    return list(nights.values())


def output_stems(nights: Sequence[Path]) -> list[str]:
    """Each night's stem. Where stems are the same, in any letter case, folder names go before them."""
    parts = [(*night.absolute().parent.parts[1:], night.stem) for night in nights]
    depths = [1] * len(nights)
    while True:
        stems = ["_".join(own[-depth:]) for own, depth in zip(parts, depths, strict=True)]
        groups: dict[str, list[int]] = {}
        for index, stem in enumerate(stems):
            groups.setdefault(stem.casefold(), []).append(index)
        growing = [
            index
            for group in groups.values()
            if len({parts[member][:-1] for member in group}) > 1
            for index in group
            if depths[index] < len(parts[index])
        ]
        if not growing:
            return _numbered(stems)
        for index in growing:
            depths[index] += 1


def _numbered(stems: list[str]) -> list[str]:
    """For what folders cannot tell apart, such as `a.edf` beside `a.bdf`."""
    taken = Counter(stem.casefold() for stem in stems)
    seen, unique = set(), []
    for stem in stems:
        name, number = stem, 1
        while name.casefold() in seen or (number > 1 and taken[name.casefold()]):
            number += 1
            name = f"{stem}_{number}"
        seen.add(name.casefold())
        unique.append(name)
    return unique


def output_paths(folder: Path, stem: str) -> tuple[Path, Path, Path]:
    """The report, the CSV and the EDF+ file, in the order in which they are written."""
    return folder / f"{stem}.html", folder / f"{stem}.csv", folder / f"{stem}.hypnogram.edf"


def free_stem(night: Path, folder: Path, stem: str, reserved: Collection[str] = ()) -> str:
    """`stem`, or else `stem_2` and so on, passing over the `reserved` stems of other nights."""
    taken = {name.casefold() for name in reserved}
    numbered = (name for number in count(2) if (name := f"{stem}_{number}").casefold() not in taken)
    if _is_replaceable(night, *output_paths(folder, stem)):
        return stem
    free = next(name for name in numbered if _is_replaceable(night, *output_paths(folder, name)))
    warn(f"{folder / stem}.* belongs to another night or was edited, and is kept. This night is written as {free}.")
    return free


def _is_replaceable(night: Path, report: Path, table: Path, annotations: Path) -> bool:
    """True if they are absent, or are this night's outputs as they were written."""
    if not report.exists():
        return not (table.exists() or annotations.exists())
    try:
        with report.open("rb") as file:
            if f'"dsn-lite-source" content="{of_file(night)}"'.encode() not in file.read(400):
                return False
        if not table.exists():
            return not annotations.exists()
        stages = unedited_stages(table)
        return stages is not None and (not annotations.exists() or read_hypnogram(annotations).names == stages)
    except (OSError, ValueError, InputError):
        return False


def add_receipt(files: Sequence[Path], night: Path, settings: str) -> None:
    """`files` begin with the report."""
    report, *others = files
    line = _line(report.read_bytes(), others, night, settings)
    with report.open("ab") as page:
        page.write(line)


def has_receipt(files: Sequence[Path], night: Path, settings: str) -> bool:
    """Whether they were made from this night with these settings, and are whole and unchanged."""
    report, *others = files
    try:
        page, start, rest = report.read_bytes().rpartition(b"<!-- dsn-lite receipt")
        return bool(start) and start + rest == _line(page, others, night, settings)
    except OSError:
        return False


def _line(page: bytes, others: Sequence[Path], night: Path, settings: str) -> bytes:
    contents = [hashlib.sha256(content).hexdigest() for content in (page, *map(Path.read_bytes, others))]
    return f"<!-- dsn-lite receipt 1 {fingerprint(of_content(night), settings, contents)} -->\n".encode()
