"""Matching files and the rows of lists to nights. `docs/cohorts.md` states the rule for users.

1. The file's name begins with the night's. The longest such name wins, and an exact spelling beats a loose one.
2. If that leaves several nights, the folders decide. A file in `P02` never belongs to a recording in `P01`.
3. A file that is still ambiguous is refused, with a message that lists the candidates.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from dsn_lite._util.fingerprints import of_file
from dsn_lite.nights.names import (
    Reading,
    are_of_other_people,
    exact_keys,
    loose,
    loose_keys,
    readings,
    stem_of,
    without_signal_word,
)
from dsn_lite.nights.table import ListedNight, NightFile, NightFiles

REMEDY = (
    "Put it in a folder named like its recording's, or say which it is in a list of nights. "
    "`dsn-lite nights` shows how the files are matched, and writes such a list."
)
BY_PATH = 1000  # the depth of a match by a file's whole path


class Match(NamedTuple):
    """The nights that a name may refer to. `depth` is how many parts at the end of the path matched their name."""

    nights: Sequence[NightFiles] = ()
    reading: Reading = Reading(())
    depth: int = 0


class Pairing(NamedTuple):
    """Each night's files, the error message for each `ambiguous` file, and the files that match no night."""

    files: dict[NightFiles, list[NightFile]]
    ambiguous: dict[Path, str]
    unmatched: list[NightFile]


class NightIndex:
    """An index of nights under every name by which a file may refer to them."""

    def __init__(self, nights: Iterable[NightFiles]) -> None:
        self._exact: dict[str, dict[NightFiles, None]] = defaultdict(dict)
        self._loose: dict[str, dict[NightFiles, None]] = defaultdict(dict)
        for night in nights:
            for place in night.places:
                for key in exact_keys(place):
                    self._exact[key][night] = None
                for key in (*loose_keys(place), *loose_keys(without_signal_word(place))):
                    self._loose[key][night] = None

    def match(self, file: NightFile) -> Match:
        """Return the nights that a file's name and folders allow."""
        for reading in readings(file.path.absolute()):
            for skipped, (exact, key) in enumerate(
                zip(exact_keys(reading.place), loose_keys(reading.place), strict=True)
            ):
                if named := self._exact.get(exact) or self._loose.get(key):
                    nights = [night for night in named if night.place[:-1] == reading.place[:-1]]
                    return Match(nights or _by_folders(named, file), reading, len(reading.place) - skipped)
        return Match()


def pair(nights: Sequence[NightFiles], files: Iterable[NightFile]) -> Pairing:
    """Give each file to its night."""
    index = NightIndex(nights)
    result = Pairing({night: [] for night in nights}, {}, [])
    undecided = []
    for file in files:
        candidates, reading, depth = index.match(file)
        if not candidates:
            result.unmatched.append(file)
            continue
        reason = "named like the night" if reading.name_is_exact else "its name begins with the night's"
        reason += ", in the night's folder" if depth > 1 else ""
        found = file._replace(scorer=reading.scorer, name_is_exact=reading.name_is_exact, reason=reason)
        if len(candidates) == 1:
            result.files[candidates[0]].append(found)
        else:
            undecided.append((found, candidates))
    placed = [(night, file) for night, own in result.files.items() for file in own]
    served = {(night, folder) for night, file in placed for folder in (file.path.parent, file.root)}
    for file, candidates in undecided:
        left = [night for night in candidates if (night, file.path.parent) not in served]
        if file.root and all((night, file.root) in served for night in candidates):
            result.unmatched.append(file)  # Every candidate already has its own file in that folder.
        elif len(left) == 1 and file.path.parent == file.root:
            result.files[left[0]].append(file._replace(reason="the other nights of that name have their own files"))
        else:
            result.ambiguous[file.path] = f"{file.path} may be of {' or '.join(map(str, candidates[:5]))}. {REMEDY}"
    for night in nights:
        _part_from_others(night, result)
    return result


def match_rows(nights: Sequence[NightFiles], rows: Sequence[ListedNight], *, by_scoring: bool = False) -> list[Match]:
    """Return the nights of each row: by its outputs or its recording where those are known, and else by its names.

    Args:
        by_scoring: Whether a row may also name its night by a scoring, as in a table of lights.
    """
    if not rows:
        return []
    by_file: dict[Path, list[NightFiles]] = defaultdict(list)
    for night in nights:
        scorings = [file.path for file in night.scorings if by_scoring]
        for file in (*night.recordings, *scorings, *filter(None, [night.report])):
            by_file[file.resolve()].append(night)
    index, matches = NightIndex(nights), []
    for row in rows:
        files = [*row.recordings, *(file.path for file in row.scorings if by_scoring)]
        known = by_file.get(row.staged.with_suffix(".html").resolve()) if row.staged else None
        known = known or list(dict.fromkeys(night for file in files for night in by_file.get(file.resolve(), ())))
        matches.append(Match(known, depth=BY_PATH) if known else _by_name(row, files, index))
    return matches


def mentioned_night(name: str, nights: Iterable[str]) -> str | None:
    """Return the public data set's night whose name occurs anywhere in `name`, if there is exactly one."""
    found = [night for night in nights if re.search(rf"{re.escape(night.lower())}(?!\d)", name.lower())]
    return found[0] if len(found) == 1 else None


def _by_name(row: ListedNight, files: Sequence[Path], index: NightIndex) -> Match:
    """Match a row by its names. This is for rows with only a name, and for recordings that are unknown or moved."""
    names = ["_".join(filter(None, (row.subject, row.session, row.name))), row.name] if row.name else []
    cells = (file.relative_to(row.path.parent) if file.is_relative_to(row.path.parent) else file for file in files[:1])
    for name in (*names, *cells):
        path = Path("/", str(name).replace("\\", "/"))  # The working folder says nothing about a name in a list.
        nights, reading, depth = index.match(NightFile(path, root=Path(path.anchor)))
        nights = [night for night in nights if not _has_another_recording(night, row)]
        if depth == 1:
            nights = [night for night in nights if not _is_named_after_its_folder(night, reading)]
        apart = any(
            are_of_other_people(one.own_folders, other.own_folders) for one, other in combinations(nights[:9], 2)
        )
        if nights and not reading.scorer and not apart:
            return Match(nights, reading, depth)
    return Match()


def _has_another_recording(night: NightFiles, row: ListedNight) -> bool:
    if not (row.recordings and night.recordings and row.recordings[0].is_file() and night.recordings[0].is_file()):
        return False
    return of_file(row.recordings[0]) != of_file(night.recordings[0])


def _is_named_after_its_folder(night: NightFiles, reading: Reading) -> bool:
    """Return True if the night's name has a folder as its prefix, and the name that is looked up lacks it.

    `P02/night1.edf` is staged as `P02_night1` because another night is `night1`, so `night1` does not refer to it.
    """
    name = loose(night.name.replace("/", "_"))
    with_folders = loose_keys(stem_of(night.recordings[0].absolute()))[:-1] if night.recordings else []
    return name in with_folders and name != loose(reading.place[-1])


def _part_from_others(night: NightFiles, result: Pairing) -> None:
    """Remove the files that lie in another subject's folder from a night.

    Files of the same name in several folders are otherwise taken for several scorers of that night.
    """
    files = result.files[night]
    if len({found.path.parent for found in files}) < 2:
        return
    folders = {found: found.folders[1:] for found in files}
    home = night.own_folders[-1] if night.own_folders else None
    at_home = {found.root for found in files if home in folders[found] and not _is_beside(found, night)}
    unmatched = [found for found in files if found.root in at_home and folders[found] and home not in folders[found]]
    kept = [found for found in files if found not in unmatched]
    result.unmatched.extend(unmatched)
    apart = [
        found for two in combinations(kept, 2) if are_of_other_people(*map(folders.__getitem__, two)) for found in two
    ]
    paths = ", ".join(str(found.path) for found in dict.fromkeys(apart))
    result.ambiguous.update({found.path: f"Only one of {paths} can be of {night}. {REMEDY}" for found in apart})
    result.files[night] = [found for found in kept if found not in apart]


def _is_beside(found: NightFile, night: NightFiles) -> bool:
    return any(found.path.absolute().parent == file.absolute().parent for file in night.recordings)


def _by_folders(named: Iterable[NightFiles], file: NightFile) -> list[NightFiles]:
    """Return the nights that share the most folder names with the file, excluding those of other subjects."""
    folders = file.folders
    nights = [night for night in named if not are_of_other_people(folders, night.own_folders)]
    if len(nights) < 2:
        return nights
    ours = set(map(loose, stem_of(file.path.absolute())[:-1]))
    theirs = {night: set(map(loose, night.own_folders)) for night in nights}
    common = set.intersection(*theirs.values())
    shared = {night: len((own - common) & ours) for night, own in theirs.items()}
    most = max(shared.values())
    return [night for night in nights if shared[night] == most]
