"""The one rule by which a file finds its night. `docs/cohorts.md` states it for users.

1. The file's name begins with the night's. The longest such name wins, and an exact spelling goes before a loose one.
2. Where that leaves several nights, the folders decide. A file in `P02` is never of a recording in `P01`.
3. What is still ambiguous is refused, with the candidates.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from dsn_lite.nights.list_file import ListedNight
from dsn_lite.nights.names import (
    Place,
    Reading,
    are_of_other_people,
    exact_keys,
    loose,
    loose_keys,
    readings,
    stem_of,
    without_signal_word,
)
from dsn_lite.nights.subjects import find_subject, session_in
from dsn_lite.staged.records import NightRecord

REMEDY = "Put it in a folder named like its recording's, or say which it is in a list of nights."
_TELLING_FOLDERS = 3  # so many of a recording's folders may say whose night it is


class NightFile(NamedTuple):
    """A file of a night. Unless its name is `plain`, its length must confirm that."""

    path: Path
    scorer: str = ""
    is_plain: bool = True
    root: Path | None = None  # the folder that the user named


@dataclass(eq=False)
class NightFiles:
    """A night, and the files that may hold its stages.

    Attributes:
        place: Where it lies: its outputs, or else its recording or its first file.
        recordings: Its recording's files, where they are known. They may be gone.
        folders: Those that may say whose night it is, if it has no recording.
        report: Where `stage` wrote its report, if it is a staged night.
    """

    name: str
    place: Place
    recordings: Sequence[Path] = ()
    folders: Sequence[str] = ()
    report: Path | None = None
    record: NightRecord | None = None
    listed: ListedNight | None = None
    claims: list[NightFile] = field(default_factory=list)

    @property
    def is_staged(self) -> bool:
        return self.report is not None

    @property
    def subject(self) -> str:
        return self.subject_with(())

    def subject_with(self, scorings: Iterable[NightFile]) -> str:
        """Scorings from elsewhere may tell whose night it is, as those in a BIDS set do."""
        files = [*self.recordings, *(claim.path for claim in (*scorings, *self.claims))]
        return find_subject(files, listed=self._given("subject"), night=self.name).name

    @property
    def session(self) -> str:
        return self._given("session") or session_in(self._whereabouts)

    @property
    def places(self) -> list[Place]:
        named = [(self.listed.name,)] if self.listed and self.listed.name else []
        return [self.place, *(stem_of(file.absolute()) for file in self.recordings), *named]

    @property
    def own_folders(self) -> Sequence[str]:
        return stem_of(self.recordings[0].absolute())[:-1][-_TELLING_FOLDERS:] if self.recordings else self.folders

    def __str__(self) -> str:
        return f"{self.name} ({self.recordings[0]})" if self.recordings else self.name

    @property
    def _whereabouts(self) -> str:
        return "/".join([self.name, *self.own_folders])

    def _given(self, what: str) -> str:
        return getattr(self.listed, what, "") or getattr(self.record, what, "")


class Pairing(NamedTuple):
    """`ambiguous` has each such file's refusal, and `strangers` are of none of the nights."""

    claims: dict[NightFiles, list[NightFile]]
    ambiguous: dict[Path, str]
    strangers: list[NightFile]


class NightIndex:
    """Nights by every name under which a file may mean them."""

    def __init__(self, nights: Iterable[NightFiles]) -> None:
        self._exact: dict[str, dict[NightFiles, None]] = defaultdict(dict)
        self._loose: dict[str, dict[NightFiles, None]] = defaultdict(dict)
        for night in nights:
            for place in night.places:
                for key in exact_keys(place):
                    self._exact[key][night] = None
                for key in (*loose_keys(place), *loose_keys(without_signal_word(place))):
                    self._loose[key][night] = None

    def candidates(self, file: Path, root: Path | None = None) -> tuple[list[NightFiles], Reading | None]:
        """Steps 1 and 2."""
        folders = _folders(file, root)
        for reading in readings(file.absolute()):
            keys = zip(exact_keys(reading.place), loose_keys(reading.place), strict=True)
            if named := next(
                filter(None, (self._exact.get(exact) or self._loose.get(key) for exact, key in keys)), None
            ):
                beside = [night for night in named if night.place[:-1] == reading.place[:-1]]
                possible = [night for night in named if not are_of_other_people(folders, night.own_folders)]
                return beside or _nearest(possible, stem_of(file.absolute())[:-1]), reading
        return [], None


def pair(nights: Sequence[NightFiles], files: Iterable[NightFile]) -> Pairing:
    index = NightIndex(nights)
    result = Pairing({night: [] for night in nights}, {}, [])
    undecided = []
    for file in files:
        candidates, reading = index.candidates(file.path, file.root)
        if reading is None or not candidates:
            result.strangers.append(file)
            continue
        claim = file._replace(scorer=reading.scorer, is_plain=reading.is_plain)
        if len(candidates) == 1:
            result.claims[candidates[0]].append(claim)
        else:
            undecided.append((claim, candidates))
    placed = [(night, claim) for night, claims in result.claims.items() for claim in claims]
    served = {(night, folder) for night, claim in placed for folder in (claim.path.parent, claim.root)}
    for claim, candidates in undecided:
        left = [night for night in candidates if (night, claim.path.parent) not in served]
        if claim.root and all((night, claim.root) in served for night in candidates):
            result.strangers.append(claim)  # Each has its own file there already.
        elif len(left) == 1 and claim.path.parent == claim.root:
            result.claims[left[0]].append(claim)  # Each of the others has.
        else:
            result.ambiguous[claim.path] = f"{claim.path} may be of {' or '.join(map(str, candidates[:5]))}. {REMEDY}"
    for night in nights:
        _part_from_others(night, result)
    return result


def scorer_of(claim: NightFile, night: NightFiles) -> str:
    """The name in the file's own, or else that of its nearest folder that is not the night's."""
    own = {loose(part) for part in (*night.own_folders, *night.name.split("/"))}
    folders = _folders(claim.path, claim.root)
    return claim.scorer or next((folder for folder in reversed(folders) if loose(folder) not in own), folders[0])


def _part_from_others(night: NightFiles, result: Pairing) -> None:
    """Files of one name in several folders are a night's scorers, unless the folders are those of several people."""
    claims = result.claims[night]
    if len({claim.path.parent for claim in claims}) < 2:
        return
    folders = {claim: _folders(claim.path, claim.root)[1:] for claim in claims}
    home = night.own_folders[-1] if night.own_folders else None
    at_home = {claim.root for claim in claims if home in folders[claim] and not _is_beside(claim, night)}
    strangers = [claim for claim in claims if claim.root in at_home and folders[claim] and home not in folders[claim]]
    kept = [claim for claim in claims if claim not in strangers]
    result.strangers.extend(strangers)
    apart = [
        claim for two in combinations(kept, 2) if are_of_other_people(*map(folders.__getitem__, two)) for claim in two
    ]
    paths = ", ".join(str(claim.path) for claim in dict.fromkeys(apart))
    result.ambiguous.update({claim.path: f"Only one of {paths} can be of {night}. {REMEDY}" for claim in apart})
    result.claims[night] = [claim for claim in kept if claim not in apart]


def _is_beside(claim: NightFile, night: NightFiles) -> bool:
    return any(claim.path.absolute().parent == file.absolute().parent for file in night.recordings)


def _nearest(nights: list[NightFiles], folders: Sequence[str]) -> list[NightFiles]:
    """Those that share most of their own folders with the file."""
    if len(nights) < 2:
        return nights
    ours = set(map(loose, folders))
    theirs = {night: set(map(loose, night.own_folders)) for night in nights}
    common = set.intersection(*theirs.values())
    shared = {night: len((own - common) & ours) for night, own in theirs.items()}
    return [night for night in nights if shared[night] == max(shared.values())]


def _folders(file: Path, root: Path | None) -> list[str]:
    """From the folder that the user named, or from the file's own, downwards."""
    top = file.parent if root is None else root
    return [top.resolve().name, *file.parent.relative_to(top).parts]
