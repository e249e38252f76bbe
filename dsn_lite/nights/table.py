"""The table of nights that every command reads. Nothing in it changes once `resolve` has returned it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dsn_lite.nights.lights import ListedLights, Period
from dsn_lite.nights.names import Place, loose, stem_of
from dsn_lite.nights.subjects import Subject, find_subject, session_in
from dsn_lite.staged.records import NightRecord

_TELLING_FOLDERS = 3  # how many of a recording's innermost folders may identify its subject


class NightFile(NamedTuple):
    """A file that may hold a night's stages.

    Attributes:
        name_is_exact: False for a name such as `night1_anna`, which the file's length must confirm.
        root: The folder that the user named, if the file was found in one.
        reason: Why it belongs to its night, or to none.
    """

    path: Path
    scorer: str = ""
    name_is_exact: bool = True
    root: Path | None = None
    reason: str = ""

    @property
    def name(self) -> str:
        """Return its path from the folder that the user named."""
        return (self.path.relative_to(self.root) if self.root else self.path).as_posix()

    @property
    def folders(self) -> list[str]:
        """Return the names of its folders, from the one that the user named downwards."""
        top = self.root or self.path.parent
        return [top.resolve().name, *self.path.parent.relative_to(top).parts]


@dataclass(frozen=True)
class ListedNight:
    """What a list says about one night. Several `recordings` are consecutive parts, or hold different channels."""

    path: Path  # of the list
    line: int
    name: str = ""
    recordings: tuple[Path, ...] = ()
    scorings: tuple[NightFile, ...] = ()
    subject: str = ""
    session: str = ""
    channels: tuple[str, ...] = ()
    column: str | None = None
    lights: tuple[Period, ...] | None = None  # None if the list has no columns for them
    staged: Path | None = None  # the CSV of `stage`
    found_in: Path | None = None  # the folder in which `dsn-lite nights` found it

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    @property
    def is_by_hand(self) -> bool:
        """Return True for a row that the user wrote, and False for one that `dsn-lite nights` wrote."""
        return not (self.found_in or self.staged)


@dataclass(frozen=True, eq=False)
class NightFiles:
    """One row of the table: a night and its files.

    Attributes:
        place: The folders and name of its staged outputs, or else of its recording or its first file.
        recordings: Its recording's files, if they are known. They may no longer exist.
        scorings: The files that may hold its stages. `selection.py` chooses among them.
        predictions: In `evaluate` and `compare`, the files of the model that is evaluated.
        root: The folder that the user named, if its recording or its first file was found in one.
        folders: The folders that may identify its subject, if it has no recording.
        report: Where `stage` wrote its report, if it is a staged night.
        aliases: Other names by which a file may refer to it.
    """

    name: str
    place: Place
    recordings: tuple[Path, ...] = ()
    scorings: tuple[NightFile, ...] = ()
    predictions: tuple[NightFile, ...] = ()
    lights: ListedLights = field(default_factory=ListedLights)
    root: Path | None = None
    folders: tuple[str, ...] = ()
    report: Path | None = None
    record: NightRecord | None = None
    listed: ListedNight | None = None
    aliases: tuple[Place, ...] = ()

    @property
    def is_staged(self) -> bool:
        return self.report is not None

    @property
    def failure(self) -> str:
        """Return why `stage` has no result for the present recording, if it tried and failed."""
        cause = getattr(self.record, "failure", "")
        return f"It could not be staged. {cause}" if cause else ""

    @property
    def is_named_outright(self) -> bool:
        """Return True if the user gave its file, and not a folder or a list."""
        return not (self.root or self.is_staged or (self.listed and (self.listed.recordings or self.listed.name)))

    @property
    def subject(self) -> str:
        return self.person.name

    @property
    def person(self) -> Subject:
        """Return the subject, together with the source that identified it."""
        files = [*self.recordings, *(file.path for file in (*self.scorings, *self.predictions))]
        return find_subject(files, listed=self._stated("subject"), night=self.name)

    @property
    def session(self) -> str:
        return self._stated("session") or session_in("/".join([self.name, *self.own_folders]))

    @property
    def places(self) -> list[Place]:
        named = [tuple(self.listed.name.split("/"))] if self.listed and self.listed.name else []
        return [self.place, *(stem_of(file.absolute()) for file in self.recordings), *named, *self.aliases]

    @property
    def own_folders(self) -> Sequence[str]:
        return stem_of(self.recordings[0].absolute())[:-1][-_TELLING_FOLDERS:] if self.recordings else self.folders

    def scorer_of(self, file: NightFile) -> str:
        """Return the scorer in the file's name, or else its nearest folder that is not the night's."""
        if file.scorer:
            return file.scorer
        own, folders = {loose(part) for part in (*self.own_folders, *self.name.split("/"))}, file.folders
        return next((folder for folder in reversed(folders) if loose(folder) not in own), folders[0])

    def __str__(self) -> str:
        return f"{self.name} ({self.recordings[0]})" if self.recordings else self.name

    def _stated(self, what: str) -> str:
        return getattr(self.listed, what, "") or getattr(self.record, what, "")


@dataclass(frozen=True)
class NightTable:
    """The nights that a command works on.

    Attributes:
        unmatched: The files that belong to no night, each with the reason.
        ambiguous: The files that could belong to several nights, each with its error message.
    """

    nights: tuple[NightFiles, ...] = ()
    unmatched: tuple[NightFile, ...] = ()
    ambiguous: Mapping[Path, str] = field(default_factory=dict)
