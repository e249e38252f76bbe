"""A list of nights, which `stage`, `evaluate`, `statistics` and `train` all take. It says what names cannot."""

import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from dsn_lite._util.text import Row, find_header, read_text
from dsn_lite.errors import InputError
from dsn_lite.recordings.edf_header import is_edf
from dsn_lite.recordings.hypnogram import W
from dsn_lite.scorings import holds_stages
from dsn_lite.scorings.labels import named_stage
from dsn_lite.scorings.tables.table import heading, share

_COLUMNS = {
    "night": ("night", "name"),
    "recording": ("recording", "recordings", "edf", "psg", "file"),
    "subject": ("subject", "subject id", "participant", "participant id", "patient", "patient id"),
    "session": ("session", "session id", "visit"),
    "scorer": ("scorer",),
    "channels": ("channels",),
    "column": ("column",),
}
_SCORING = re.compile(r"(?:scorings?|hypnogram)(?: ?(.+))?")
_SUFFIXES = (".csv", ".tsv", ".txt", "")
_SUFFIX = re.compile(r"\.[A-Za-z]\w{1,5}$")
_SAMPLE_ROWS = 200
_MOST_ROWS_A_NIGHT = 10  # as for the lights of each nap


@dataclass
class ListedNight:
    """`recordings` are one night's parts in time, or its channels. `scorings` give each scorer's name."""

    place: str  # the list and its line, for messages
    folder: Path  # the list's
    name: str
    recordings: list[Path]
    scorings: dict[Path, str] = field(default_factory=dict)
    subject: str = ""
    session: str = ""
    channels: tuple[str, ...] = ()
    column: str | None = None


def is_night_list(path: Path) -> bool:
    try:
        return path.is_file() and path.suffix.lower() in _SUFFIXES and not is_edf(path) and bool(_table(path))
    except InputError:
        return False


def read_night_list(path: Path) -> list[ListedNight]:
    """Rows with the same `night`, or else the same recording, are one night. Paths count from the list's folder."""
    if (table := _table(path)) is None:
        raise InputError(f"{path} is not a list of nights. Give it a header with the columns recording and scoring.")
    names, rows = table
    nights: dict[object, ListedNight] = {}
    listed_as: dict[Path, object] = {}
    seen: set[tuple[str, ...]] = set()
    for row in rows:
        # In a list that semicolons separate, those between a night's files give cells beyond the last column.
        last = ";".join(filter(None, row.cells[len(names) - 1 :]))
        night = _read_row(path, names, Row(row.line, [*row.cells[: len(names) - 1], last]))
        files = [file.resolve() for file in night.recordings]
        key = (night.subject, night.session, night.name) if night.name else tuple(files)  # Each may have a night 1.
        is_repeated = tuple(row.cells) in seen
        if twice := next((file for file in files if listed_as.setdefault(file, key) != key or is_repeated), None):
            raise InputError(f"{night.place}: {twice.name} is listed twice. Keep one row.")
        seen.add(tuple(row.cells))
        _merge(nights.setdefault(key, night), night)
    if not nights:
        raise InputError(f"{path} lists no night. Add a row for each.")
    return list(nights.values())


def _table(path: Path) -> tuple[list[str], list[Row]] | None:
    """A row has a recording, or a night's name with more about it. A scoring or a table of results has neither."""

    def is_header(names: list[str]) -> bool:
        has = {role for role in _COLUMNS if _column(names, role) is not None}
        says_more = has & {"subject", "session"} or any(map(_SCORING.fullmatch, names))
        is_other = {"stage", "onset", "epoch", "sleep min", "kappa"}.intersection(names)
        return not is_other and ("recording" in has or ("night" in has and bool(says_more)))

    text = read_text(path)
    table = (
        find_header(path, text, is_header)
        if re.search("(?i)recording|edf|psg|file|night|name", text[:20_000])
        else None
    )
    return table if table and _lists_nights(path, *table) else None


def _lists_nights(path: Path, names: list[str], rows: list[Row]) -> bool:
    """Tell a list by its rows. A scoring's title may read like a list's header, as `Scoring of night 1` does."""
    if not rows:
        return len(names) > 1 and not holds_stages(path)
    rows = rows[:_SAMPLE_ROWS]
    naming = [at for role in ("night", "subject", "session") if (at := _column(names, role)) is not None]
    of_files = [at for at, name in enumerate(names) if at == _column(names, "recording") or _SCORING.fullmatch(name)]
    rows_a_night = len(rows) / len({tuple(map(row.get, (*naming, *of_files))) for row in rows})
    names_stages = any(heading(name).role == "stage" for at, name in enumerate(names) if at not in of_files)
    if rows_a_night > _MOST_ROWS_A_NIGHT or (names_stages and rows_a_night >= 2):
        return False  # A scoring may repeat its night's name on every row.
    if cells := [[row.get(at) for at in of_files] for row in rows if any(map(row.get, of_files))]:
        return share(cells, lambda own: any(_is_a_file(path, cell) for cell in own)) >= 0.5
    return _column(names, "recording") is None and _names_nights(names, rows, naming)


def _is_a_file(path: Path, cell: str) -> bool:
    return bool(_SUFFIX.search(cell)) or any(map(os.path.isfile, _files(path, cell)))


def _names_nights(names: list[str], rows: list[Row], naming: list[int]) -> bool:
    """Without files, `Name,Anna,Subject,3` may be a header or a title. Below a title come a scoring's header or rows.

    `N1` and `S2` are common names for nights and subjects, so only wake shows that a column holds stages.
    """
    has_stages_below = any(named_stage(row.get(at)) == W for row in rows for at in naming)
    has_header_below = any(share(filter(None, row.cells), lambda cell: heading(cell).role) > 0.5 for row in rows)
    fitting = [row for row in rows if not any(row.cells[len(names) :])]
    fit_the_header = sum(sum(bool(row.get(at)) for at in naming) > 1 for row in fitting) >= len(rows) / 2
    return fit_the_header and not (any(map(str.isdigit, names)) or has_stages_below or has_header_below)


def _read_row(path: Path, names: list[str], row: Row) -> ListedNight:
    place, cells = f"{path}, line {row.line}", {role: row.get(_column(names, role)) for role in _COLUMNS}
    # An accent can be stored in two ways, which must not make two people of one.
    cells |= {role: unicodedata.normalize("NFC", cells[role]) for role in ("subject", "session")}
    if not cells["subject"] and _column(names, "subject") is not None:
        raise InputError(f"{place}: the subject is missing. Fill it in.")
    if not cells["recording"] and not cells["night"]:
        raise InputError(f"{place}: the recording is missing. Fill it in.")
    scorings = {
        file: heading[1] or cells["scorer"]
        for index, name in enumerate(names)
        if (heading := _SCORING.fullmatch(name))
        for file in _files(path, row.get(index))
    }
    channels = tuple(filter(None, cells["channels"].split(";")))
    recordings = _files(path, cells["recording"])
    return ListedNight(
        place,
        path.parent,
        cells["night"],
        recordings,
        scorings,
        cells["subject"],
        cells["session"],
        channels,
        cells["column"] or None,
    )


def _merge(night: ListedNight, more: ListedNight) -> None:
    if (night.subject, night.session, night.column) != (more.subject, more.session, more.column):
        raise InputError(f"{more.place}: {more.name or more.recordings[0].name} is listed twice. Keep one row.")
    night.recordings += [file for file in more.recordings if file not in night.recordings]
    night.scorings |= more.scorings


def require_files(night: ListedNight, role: str, files: Iterable[Path]) -> None:
    if absent := next((file for file in files if not file.is_file()), None):
        cell = absent.relative_to(night.folder) if absent.is_relative_to(night.folder) else absent
        raise InputError(
            f"{night.place}: the {role} {str(cell)!r} is not a file. Give its path from the list's folder, and save "
            "the list as UTF-8 if the path has accents."
        )


def _files(path: Path, cell: str) -> list[Path]:
    """Several are parted by semicolons."""

    def file(text: str) -> Path:
        return path.parent / Path(text.strip().replace("\\", "/")).expanduser()

    if os.path.isfile(file(cell)):  # noqa: PTH113 - never raises
        return [file(cell)]
    return [file(text) for text in cell.split(";") if text.strip()]


def _column(names: list[str], role: str) -> int | None:
    return next((names.index(name) for name in _COLUMNS[role] if name in names), None)
