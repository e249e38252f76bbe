"""A cohort's folders: which files are of one night, and which scorings go with which staged night."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dsn_lite._util.folders import walk_files
from dsn_lite.cohorts.night_names import name_key, name_keys, name_parts, owner_key
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.scorings import holds_stages

_NOT_SCORINGS = (".html", ".png", ".svg", ".pdf", ".jpg", ".zip", ".gz", ".md", ".log", ".py", ".dsn", ".lock")


@dataclass(frozen=True)
class NightFiles:
    """The files in one folder that are named after one night, and may hold its stages."""

    name: str
    files: list[Path]


@dataclass(frozen=True)
class Pair:
    name: str
    predictions: list[Path]
    scorings: list[Path]


def may_hold_stages(file: Path) -> bool:
    return file.suffix.lower() not in _NOT_SCORINGS


def nights_in(paths: Sequence[Path], ignored: Iterable[Path] = ()) -> list[NightFiles]:
    """From folders each night, at any depth. A file that is named outright stands for itself."""
    groups: list[list[Path]] = []
    seen = {path.resolve() for path in ignored}
    for path in paths:
        found = walk_files(path) if path.is_dir() else [path]
        new = [file for file in found if file.resolve() not in seen]
        seen.update(file.resolve() for file in new)
        groups += _by_night(new) if path.is_dir() else [[file] for file in new]
    names = _distinct_names([files[0] for files in groups])
    return [NightFiles(name, files) for name, files in zip(names, groups, strict=True)]


def pair_nights(staged: Sequence[NightFiles], scored: Sequence[NightFiles]) -> tuple[list[Pair], list[Path]]:
    """The staged nights that have scorings, and a file of each night on either side that has no partner."""
    by_key: dict[str, NightFiles] = {}
    for night in staged:
        by_key.setdefault(name_key(night.name), night)
    plainly: dict[str, list[Path]] = {}
    perhaps: dict[str, list[Path]] = {}
    for night in scored:
        if owner := owner_key(night.files[0].absolute(), by_key):
            key, is_plain = owner
            (plainly if is_plain else perhaps).setdefault(key, []).extend(night.files)
    partners = perhaps | plainly
    pairs = [Pair(night.name, night.files, partners[key]) for key, night in by_key.items() if key in partners]
    paired = {file for pair in pairs for file in (*pair.predictions, *pair.scorings)}
    alone = (night for night in (*staged, *scored) if paired.isdisjoint(night.files))
    unpaired = (next(filter(holds_stages, night.files), None) for night in alone)
    return pairs, list(dict.fromkeys(filter(None, unpaired)))


def _by_night(files: Iterable[Path]) -> list[list[Path]]:
    """A recording counts only if its night has no other file, and it holds stages itself."""
    grouped: dict[str, list[Path]] = {}
    for file in files:
        if may_hold_stages(file):
            grouped.setdefault(name_keys(file.absolute())[0], []).append(file)
    groups = (
        [file for file in group if not holds_signals(file)] or [file for file in group if holds_stages(file)]
        for group in grouped.values()
    )
    return [group for group in groups if group]


def _distinct_names(files: Sequence[Path]) -> list[str]:
    """Each file's night. Where several folders have a night of one name, enough of them go before it."""
    paths = [name_parts(file.absolute()) for file in files]
    endings = Counter(name_key("_".join(path[first:])) for path in set(paths) for first in range(len(path)))

    def shortest(path: tuple[str, ...]) -> str:
        names = ["/".join(path[-depth:]) for depth in range(1, len(path) + 1)]
        return next((name for name in names if endings[name_key(name)] == 1), names[-1])

    return [shortest(path) for path in paths]
